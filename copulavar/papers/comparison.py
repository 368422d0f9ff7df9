"""The page that sets a paper's published figures beside ours.

published/NAME/tableN.csv has the figures of one table, under the row and column names of ours.
published/NAME/notes.yaml has the citation, what is known of the differences, and any columns of
ours that the page shows although the paper has none. A further table of ours has a letter after its
number, and stands alone unless the notes' `beside` names a published table for it.
"""

import textwrap
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from copulavar.flags import split_status
from copulavar.papers.content import Claim, Runs, joined
from copulavar.report.paper_tables import PaperTable, is_text, markdown_grid, markdown_text, shown

PUBLISHED = Path(__file__).parent / "published"
_ABSENT = "–"
_MOST_DECIMALS = 6


def notes_on(paper: str) -> dict[str, Any]:
    """Read a paper's notes.yaml."""
    return yaml.safe_load((PUBLISHED / paper / "notes.yaml").read_text(encoding="utf-8"))


def published_table(paper: str, number: str) -> pd.DataFrame:
    """Read a published table as text, so that each figure keeps its printed digits."""
    return pd.read_csv(PUBLISHED / paper / f"table{number}.csv", dtype=str, keep_default_na=False)


def _both(published: str, ours: object) -> str:
    """Format a cell as "published / ours".

    Ours takes the published figure's decimals, and at least three if it is below 1.
    """
    text = shown(ours)
    if isinstance(ours, float) and text and published.lstrip("-").replace(".", "", 1).isdigit():
        decimals = min(len(published.partition(".")[2]), _MOST_DECIMALS)
        text = f"{ours:z.{max(decimals, 3 * (abs(ours) < 1))}f}"
    return f"{published or _ABSENT} / {text or _ABSENT}" if published or text else ""


def side_by_side(table: PaperTable, published: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """Return headers and rows that set each published cell beside ours.

    A key that the published table lacks matches each of our rows.
    """
    keys = list(table.frame.columns[: table.keys])
    values = [name for name in published if name not in keys]
    records = table.frame.astype(object).to_dict("records")
    rows = []
    for theirs in published.to_dict("records"):
        named = [key for key in keys if key in theirs]
        matches = [ours for ours in records if all(str(ours[k]) == theirs[k] for k in named)]
        rows += [
            [str(ours.get(key, theirs.get(key, ""))) for key in keys]
            + [_both(theirs[name], ours.get(name)) for name in values]
            for ours in matches or [{}]
        ]
    return keys + values, rows


def _paragraph(text: str) -> str:
    # A wrapped line must not start like a list item or a heading.
    lines = textwrap.wrap(markdown_text(text), 100, break_on_hyphens=False, break_long_words=False)
    page = lines[0]
    for line in lines[1:]:
        first = line.split()[0]
        marker = first in ("-", "+", "=") or first[0] == "#" or first.rstrip(".)").isdigit()
        page += (" " if marker else "\n") + line
    return page


def _flagged(runs: Runs) -> str:
    """Say how many of the forecasts have each flag, and which whole-sample margins have any."""
    statuses = pd.concat(
        results["forecasts"].drop_duplicates(["date", "model"])["status"]
        for results in runs.results.values()
        if "forecasts" in results
    )
    flagged = statuses[statuses != "ok"]
    counts = Counter(flag for status in flagged for flag in split_status(status))
    kinds = joined(f"{flag} {count:,}" for flag, count in counts.most_common())
    margins = (
        f"{row.status}:{row.asset} in {'-'.join(key)}"
        for key, results in runs.results.items()
        if "margin_fits" in results
        for row in results["margin_fits"].itertuples()
        if row.status != "ok"
    )
    return (
        f"Of the {len(statuses):,} daily forecasts behind this page, {len(flagged):,} are flagged"
        + (f" ({kinds})." if counts else ".")
        + f" Flagged fits to a whole sample: {joined(margins)}."
    )


def _grid(paper: str, notes: dict[str, Any], table: PaperTable) -> str:
    """Return a table in Markdown, beside the published figures if there are any."""
    number = notes.get("beside", {}).get(table.number, table.number)
    if (PUBLISHED / paper / f"table{number}.csv").exists():
        added = dict.fromkeys(notes.get("our_columns", {}).get(table.number, ()), "")
        headers, rows = side_by_side(table, published_table(paper, number).assign(**added))
    else:
        headers = list(table.frame)
        rows = [list(map(shown, row)) for row in table.frame.astype(object).to_numpy()]
    text = dict(zip(table.frame, is_text(table), strict=True))
    return markdown_grid(headers, rows, [text.get(name, False) for name in headers])


def comparison_page(
    paper: str,
    runs: Runs,
    tables: list[PaperTable],
    claims: list[Claim],
    changed: Sequence[str] = (),
) -> str:
    """Return the Markdown page of the paper's claims, and of its tables beside ours.

    `changed` are the config keys that were overridden.
    """
    notes = notes_on(paper)
    verdicts = [[claim.statement, claim.verdict, claim.evidence] for claim in claims]
    parts = [
        f"# {notes['title']}",
        _paragraph(notes["citation"]),
        f"Generated by `make paper-{paper}`. [The papers](../papers.md) says how to read it.",
        _paragraph(f"This run changes the config's {', '.join(changed)}.") if changed else "",
        "## The paper's claims on our run",
        markdown_grid(["Claim", "Verdict", "Evidence"], verdicts, [True] * 3),
        "## Data and method",
        *map(_paragraph, [*notes["setting"], _flagged(runs)]),
        "## Published / ours",
        f"Each cell has the published figure and then ours; {_ABSENT} means that there is none. A "
        "difference\nthat the text under its table does not account for is unexplained.",
    ]
    for table in tables:
        parts += [
            f"### Table {table.number}. {markdown_text(table.title)}",
            _grid(paper, notes, table),
            _paragraph(f"{table.note} {notes['tables'][table.number]}".strip()),
        ]
    return "\n\n".join(filter(None, parts)) + "\n"
