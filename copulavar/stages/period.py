"""`report --from --to`: a period of a ledger, as a page or a workbook."""

import shlex
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from copulavar.atomic import write_atomically
from copulavar.config.schema import Config
from copulavar.errors import InputError
from copulavar.report.content import ReportContent
from copulavar.stages.run import Options, Run, opened
from copulavar.store.folder import as_bytes
from copulavar.store.latest import read_latest
from copulavar.store.ledger import (
    AMENDMENTS,
    BREACH_CAUSES,
    LEDGER,
    LIMIT_HISTORY,
    limits_in_force,
    read_ledger,
)
from copulavar.wording import level_name

if TYPE_CHECKING:
    from copulavar.nightly.period import Headline, Period


@dataclass(frozen=True)
class PeriodReport:
    """A period's file, and the tables that it shows."""

    path: Path
    tables: dict[str, pd.DataFrame]


def period_report(
    config: Config,
    start: date | None = None,
    end: date | None = None,
    format: str = "html",
    **options: Any,
) -> PeriodReport:
    """Write reports/period-START-to-END.html or .xlsx. A date left out is the ledger's own."""
    from copulavar.report.export import workbook
    from copulavar.report.period import render_period

    if format not in ("html", "xlsx"):
        raise InputError(f"A period's report is html or xlsx, and not {format}. Change --format.")
    if start and end and start > end:
        raise InputError(f"--from {start} is after --to {end}. Swap them.")
    if not (config.folder / LEDGER).exists():
        raise InputError(
            f"{config.folder} has no {LEDGER}, which a period's report is made from. Name the "
            "nightly run's folder with --out; for part of a backtest, see evaluation.periods."
        )
    with opened(config, Options(**options)) as run:
        content = _content(run, start, end, format)
        name = f"period-{content.data['first']}-to-{content.data['last']}.{format}"
        path = run.folder.path / "reports" / name
        made = render_period(content) if format == "html" else workbook(content)
        write_atomically(path, as_bytes(made))
        run.warn(content.warnings)
        return PeriodReport(path, dict(content.tables))


def _content(run: Run, start: date | None, end: date | None, format: str) -> ReportContent:
    from copulavar.holdings.dated_money import read_actual_pnl
    from copulavar.holdings.net_asset_value import NetAssetValue
    from copulavar.nightly.period import Headline, Period, headline_of, outcome_tables, risk_tables
    from copulavar.nightly.record import Record

    config, path = run.config, run.folder.path
    record = Record(read_ledger(path), read_ledger(path, AMENDMENTS))
    history, cutoffs = read_ledger(path, LIMIT_HISTORY), record.ledger["cutoff"].dt.date
    period = Period(start or cutoffs.min(), end or cutoffs.max())
    if (stamps := period.of(record.ledger)).empty:
        raise InputError(
            f"{path / LEDGER} has no night from {period.start} to {period.end}. It runs from "
            f"{cutoffs.min()} to {cutoffs.max()}; choose dates between those."
        )
    stated = Headline(config.headline_model, config.nightly.limits.horizon, config.headline_level)
    headline = headline_of(history, period, stated)
    tables = risk_tables(record, history, period, headline)
    if tables["nights"].empty:
        raise InputError(
            f"{path / LEDGER} has no {headline.horizon}-day forecast of the model "
            f"{headline.model!r} at {headline.level:g} in this period. Run nightly to fill it in, "
            "or --set nightly.model and nightly.limits to what was issued."
        )
    actual, value = read_actual_pnl(config), NetAssetValue.of(config, config.headline_model)
    causes = read_ledger(path, BREACH_CAUSES)
    tables |= outcome_tables(record, history, causes, period, headline, actual, value)
    words = ["copulavar", "report", str(config.path), "--from", str(period.start)]
    words += ["--to", str(period.end), "--format", format, "--out", str(path)]
    words += [word for override in config.overrides for word in ("--set", override)]
    facts = {
        "simulated": False,
        "first": str(period.start),
        "last": str(period.end),
        "model": headline.model,
        "horizon": headline.horizon,
        "level": headline.level,
        "currency": read_latest(path).get("currency") or config.portfolio.currency or "",
        "has_actual": actual is not None,
    }
    return ReportContent(
        name=config.name,
        nightly=True,
        tables=tables,
        model=headline.model,
        level=headline.level,
        value=None,
        data=facts,
        manifest=stamps.sort_values("issued_at").iloc[-1][["data_hash", "code_version"]].to_dict(),
        command=shlex.join(words),
        warnings=(
            *_gaps(period, tables, history, cutoffs.min(), cutoffs.max()),
            *_changes_of_headline(period, history, headline),
            *(actual.warnings if actual else ()),
        ),
    )


def _changes_of_headline(
    period: "Period", history: pd.DataFrame, headline: "Headline"
) -> list[str]:
    """Say so if the limits were not set on one model, horizon and level throughout."""
    nights = period.of(limits_in_force(history))
    keys = nights[list(headline._fields)]
    firsts = nights[(keys != keys.shift()).any(axis=1)]
    if len(firsts) < 2:
        return []
    steps = "; ".join(
        f"{row.model}, {row.horizon}-day {level_name(row.level)} from {row.cutoff:%Y-%m-%d}"
        for row in firsts.itertuples()
    )
    return [
        f"The headline changed in this period: {steps}. VaR and overshootings are those of each "
        "night's own model, at the last horizon and level."
    ]


def _gaps(
    period: "Period",
    tables: dict[str, pd.DataFrame],
    history: pd.DataFrame,
    first: date,
    last: date,
) -> list[str]:
    """Say which part of the period the ledger and the history of limits do not cover."""
    lines = []
    if len(pd.bdate_range(period.start, first, inclusive="left")) and period.start < first:
        lines.append(f"The ledger starts on {first}, after the period does.")
    if len(pd.bdate_range(last, period.end, inclusive="right")) and last < period.end:
        lines.append(f"The ledger ends on {last}, before the period does.")
    nights = tables["nights"]["cutoff"]
    if untested := int((~nights.isin(history["cutoff"])).sum()):
        lines.append(
            f"No limit is on record for {untested:,} of the period's {len(nights):,} days, so "
            "days in breach are counted on the others only."
        )
    return lines
