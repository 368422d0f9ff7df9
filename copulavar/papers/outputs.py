"""Every file of one paper."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module

from copulavar.papers import extracts
from copulavar.papers.comparison import comparison_page, notes_on
from copulavar.papers.content import Claim, Paper, Runs
from copulavar.report import drawing
from copulavar.report import paper_tables as formats

_FORMATS = {"md": formats.as_markdown, "csv": formats.as_csv, "tex": formats.as_latex}


@dataclass(frozen=True)
class Outputs:
    """A paper's files by path, the label of its data, and its judged claims.

    `label` is empty on the paper's own data. On any other no claim is judged.
    """

    files: dict[str, str | bytes]
    label: str
    claims: list[Claim]


def paper_named(name: str) -> Paper:
    """Import and return the paper of this name."""
    return import_module(f"copulavar.papers.{name}").PAPER


def data_label(name: str, runs: Runs) -> str:
    """Return a warning label if the data is simulated or its assets are not the paper's."""
    if any(results.simulated for results in runs.results.values()):
        return "SIMULATED data, not the paper's"
    assets = {asset for results in runs.results.values() for asset in extracts.assets_of(results)}
    return "" if assets == set(notes_on(name)["assets"]) else "NOT the paper's data"


def paper_outputs(name: str, runs: Runs, changed: Sequence[str] = ()) -> Outputs:
    """Render a paper's tables and figures, and on its own data the comparison page."""
    paper, label = paper_named(name), data_label(name, runs)
    tables, claims = paper.tables(runs), [] if label else paper.claims(runs)
    files: dict[str, str | bytes] = {
        f"tables/table{table.number}.{suffix}": write(table, label)
        for table in tables
        for suffix, write in _FORMATS.items()
    }
    with drawing.styled():
        for stem, figure in paper.figures(runs):
            images = drawing.rendered(figure, label)
            files |= {f"figures/{stem}.{suffix}": image for suffix, image in images.items()}
    if not label:
        files["comparison.md"] = comparison_page(name, runs, tables, claims, changed)
    return Outputs(files, label, claims)
