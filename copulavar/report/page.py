"""report.html: one file that loads nothing and runs nothing."""

from collections.abc import Callable
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from copulavar.report.blocks import Block, folded
from copulavar.report.content import ReportContent
from copulavar.report.formats import short
from copulavar.report.sections import (
    book,
    breaches,
    contributions,
    covar,
    dependence,
    forecast,
    last_day,
    limits,
    margins,
    models,
    over_time,
    overshootings,
    performance,
    provenance,
    record,
    sensitivities,
    stress,
    subsamples,
    summary,
    whatif,
)
from copulavar.wording import base_name

Builder = Callable[[ReportContent], list[Block]]
_SECTIONS: tuple[tuple[str, str, *tuple[Builder, ...]], ...] = (
    ("limits", "Limits and net asset value", limits.build),
    ("pnl", "The last day's P&L", last_day.build),
    (
        "record",
        "Track record",
        *(record.build, overshootings.build, breaches.build, record.traffic_light),
    ),
    ("forecast", "Forecast", forecast.build, forecast.against_benchmark),
    ("contributions", "Contributions", contributions.build),
    ("whatif", "What if", whatif.build),
    ("book", "Book", book.build, sensitivities.build),
    ("stress", "Stress", stress.build, covar.build),
    ("models", "Models and tests", models.build),
    ("periods", "Sub-periods and variants", subsamples.periods, subsamples.variants),
    ("performance", "Portfolio performance", performance.build),
    ("margins", "Margins", margins.build),
    ("dependence", "Dependence", dependence.build, over_time.build),
    ("data", "Data and fallbacks", provenance.data),
    ("reproduce", "Reproducing this run", provenance.reproduction),
)

# A night's readers look for limits and P&L, so these sections start folded.
_DIAGNOSTICS = {
    "models": "Tests of the track record",
    "margins": "Each series' fit",
    "dependence": "The copula's fit",
    "reproduce": "Command, hashes and config",
}


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("copulavar.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["short"] = short
    return templates


def render_page(content: ReportContent) -> str:
    """Render report.html. The same content always gives the same page."""
    sections = [
        (key, title, found)
        for key, title, *builders in _SECTIONS
        if (found := [block for build in builders for block in build(content)])
    ]
    if content.nightly:
        sections = [
            (key, title, folded(_DIAGNOSTICS[key], found) if key in _DIAGNOSTICS else found)
            for key, title, found in sections
        ]
    base = base_name(content.base_of(content.model)[1]) or "portfolio value"
    above, below = summary.findings(content)
    return rendered(
        name=content.name,
        kind="Daily risk report" if content.nightly else "Backtest report",
        simulated=content.simulated,
        subtitle=summary.subtitle(content),
        findings=above,
        tiles=summary.tiles(content),
        after_tiles=below,
        notices=summary.notices(content),
        sections=sections,
        footer=f"VaR and ES are losses, in percent of the {base}.",
        has_folds=True,
    )


def rendered(**parts: Any) -> str:
    """Fill templates/page.html, which every page shares. `tiles` are rows of them."""
    optional = {
        "simulated": False,
        "has_folds": False,
        "tiles": (),
        "after_tiles": (),
        "notices": (),
    }
    page = _templates().get_template("page.html").render(optional | parts)
    # A file name that is not valid Unicode must not stop the page from being written.
    return page.encode(errors="replace").decode()
