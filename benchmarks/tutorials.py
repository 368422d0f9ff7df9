"""Run the tutorials from their own Markdown, and renew their output and pictures. `make tutorials`.

A fence marked `file=NAME` is saved under that name. An `sh` fence is run, and must exit with 0, or
with N if it is marked `exit=N`. A `text` fence shows whole paragraphs of the last command's output,
and a line of `...` stands for those left out. tests/docs checks the pages with the same code.
"""

import argparse
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGES = sorted((ROOT / "docs" / "tutorials").glob("*.md"))
# For each page: the file that its picture comes from, and in a report the first and last element.
PICTURES = {
    "study": ("results/study/report.html", "#record", "#record figure + p"),
    "fund": ("results/fund/report.html", "body", "#summary"),
    "other-system": ("desk.png",),
}
GAP = "..."
_FENCE = re.compile(r"^```(?P<language>\w+)(?P<marks>.*)\n(?P<body>(?:.*\n)*?)```$", re.MULTILINE)
_PROGRAMS = {"copulavar": [sys.executable, "-m", "copulavar"], "python": [sys.executable]}
_DATE_OR_NUMBER = re.compile(r"\d{4}-\d\d-\d\d|(?P<number>[-+]?\d(?:[\d,]*\d)?(?:\.\d+)?%?)")
# Simulated figures may differ by this share. P-values and percentages may differ by this much too.
_TOLERANCE = 0.05


def outputs(page: Path, folder: Path) -> Iterator[tuple[re.Match, str]]:
    """Follow a tutorial in `folder`, and yield each `text` fence with what it should now show."""
    printed = ""
    for fence in _FENCE.finditer(page.read_text(encoding="utf-8")):
        marks = dict(mark.split("=") for mark in fence["marks"].split())
        if "file" in marks:
            (folder / marks["file"]).write_text(fence["body"], encoding="utf-8")
        elif fence["language"] == "sh":
            for command in fence["body"].replace("\\\n", " ").splitlines():
                printed = _run(command, folder, int(marks.get("exit", 0)))
        elif fence["language"] == "text":
            yield fence, excerpt(printed, fence["body"])


def _run(command: str, folder: Path, exit_code: int) -> str:
    program, *words = shlex.split(command, comments=True)
    settings = {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1", "COLUMNS": "100", "MPLBACKEND": "agg"}
    done = subprocess.run(
        [*_PROGRAMS[program], *words],
        cwd=folder,
        env=os.environ | settings,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    if done.returncode != exit_code:
        raise RuntimeError(f"`{command}` gave {done.returncode}, not {exit_code}:\n{done.stdout}")
    lines = done.stdout.replace(str(folder.resolve()), "/path/to").splitlines()
    return "\n".join(line.rstrip() for line in lines if not line.startswith("Compiling"))


def excerpt(printed: str, shown: str) -> str:
    """Return the paragraphs of `printed` that answer to those `shown`, with the same gaps.

    Each run of paragraphs is found by the words of its first line.
    """
    paragraphs, found = printed.strip().split("\n\n"), []
    for part in re.split(rf"^({re.escape(GAP)})$", shown, flags=re.MULTILINE):
        if part == GAP:
            found.append(GAP)
        elif part := part.strip():
            opening = part.splitlines()[0]
            openings = [_words(each.partition("\n")[0]) for each in paragraphs]
            if _words(opening) not in openings:
                raise RuntimeError(f"No paragraph starts like {opening!r} in:\n{printed}")
            start = openings.index(_words(opening))
            end = start + part.count("\n\n") + 1 if GAP in shown.splitlines() else None
            found.append("\n\n".join(paragraphs[start:end]))
            paragraphs = paragraphs[end:]
    return "\n".join(found) + "\n"


def _words(text: str) -> list[str]:
    """Return the words and dates, with a mark for each number and for each table's rule."""
    masked = _DATE_OR_NUMBER.sub(lambda found: "#" if found["number"] else found[0], text)
    return re.sub("─+", "─", masked).split()


def agree(shown: str, printed: str) -> bool:
    """Return whether two outputs have the same words and dates, and nearly the same numbers."""
    old, new = (filter(None, _DATE_OR_NUMBER.findall(text)) for text in (shown, printed))
    return _words(shown) == _words(printed) and all(map(_is_near, old, new))


def _is_near(shown: str, printed: str) -> bool:
    old, new = (float(text.replace(",", "").rstrip("%")) for text in (shown, printed))
    return abs(new - old) <= _TOLERANCE * max(abs(old), 1)


def renew(page: Path) -> None:
    from benchmarks.report_picture import photograph, save_small

    text = page.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        for fence, printed in reversed(list(outputs(page, Path(scratch)))):
            if not agree(fence["body"], printed):
                print(f"{page.name}: an output has changed; read the words around it again.")
            text = text[: fence.start("body")] + printed + text[fence.end("body") :]
        page.write_text(text, encoding="utf-8")
        name, *elements = PICTURES[page.stem]
        source = Path(scratch, name)
        png = photograph(source, *elements) if elements else source.read_bytes()
    save_small(png, ROOT / "docs" / "images" / f"{page.stem}.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(PICTURES)}; all by default")
    names = parser.parse_args().names
    if unknown := set(names) - set(PICTURES):
        parser.error(f"there is no tutorial {min(unknown)}")
    for page in PAGES:
        if not names or page.stem in names:
            renew(page)


if __name__ == "__main__":
    main()
