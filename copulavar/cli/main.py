"""The commands. Each imports what it needs when it runs, so that --help is instant."""

import atexit
import gc
import sys
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from copulavar.cli.invocation import Call, reported, shortened, takes_config
from copulavar.errors import LIMIT_TRIPPED, InputError
from copulavar.memory import keep_freed_memory

if TYPE_CHECKING:
    from copulavar.store.results import Results

_DATE = click.DateTime(["%Y-%m-%d"])
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


class _InOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(cls=_InOrder, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="copulavar", prog_name="copulavar")
def main() -> None:
    """Forecast a portfolio's VaR and ES with GARCH-EVT-copula models, and backtest them.

    Start with `copulavar init`, then `copulavar backtest copulavar.yaml`.
    """
    # The collector would spend a tenth of a short run walking the libraries' own objects.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    keep_freed_memory()


@main.command()
@click.argument("config", type=click.Path(path_type=Path), default="copulavar.yaml")
@click.option("--positions", type=click.Path(path_type=Path), metavar="FILE", help="Your holdings.")
@click.option("--prices", multiple=True, metavar="FILE", help="Your prices. Repeatable.")
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
@click.option("--quiet", is_flag=True, help="Print only errors.")
def init(
    config: Path, positions: Path | None, prices: tuple[str, ...], force: bool, quiet: bool
) -> None:
    """Write a config that runs as it is: an example, or one for your files."""
    from copulavar.cli.terminal import say
    from copulavar.stages.init import write_config
    from copulavar.wording import counted

    if positions and not prices:
        raise click.UsageError("--positions needs --prices FILE, or --prices builtin:NAME.")
    with reported():
        config = config / "copulavar.yaml" if config.is_dir() else config
        if config.exists() and not force:
            raise InputError(f"{config} already exists. Name another file, or add --force.")
        guesses = write_config(config, positions, prices)
        marked = f", with {counted(guesses, 'line')} marked GUESS" * bool(guesses)
        command = "check" if prices else "backtest"
        if not quiet:
            say(f"Wrote {config}{marked}. Next: copulavar {command} {config}")


@main.command()
@takes_config()
def check(call: Call) -> None:
    """Validate a config and its data; say what a run would do."""
    from copulavar import stages
    from copulavar.cli import show_fits

    plan = stages.check(call.config)
    if not call.quiet:
        show_fits.plan(call.config, plan)


@main.command()
@takes_config()
def fetch(call: Call) -> None:
    """Download the config's prices."""
    from copulavar import stages
    from copulavar.cli.terminal import say

    fetched = stages.fetch(call.config)
    for line in () if call.quiet else fetched.lines:
        say(line)


@main.command()
@takes_config()
def prepare(call: Call) -> None:
    """Turn prices into aligned returns, and look for bad data."""
    from copulavar import stages
    from copulavar.cli import show_fits

    call.finish(stages.prepare(call.config, **call.options), show_fits.prepared)


@main.command()
@takes_config()
def margins(call: Call) -> None:
    """Fit each asset's margin to the whole sample."""
    from copulavar import stages
    from copulavar.cli import show_fits

    call.finish(stages.margins(call.config, **call.options), show_fits.margins)


@main.command()
@takes_config()
def copulas(call: Call) -> None:
    """Fit and compare the copulas on the whole sample."""
    from copulavar import stages
    from copulavar.cli import show_fits

    call.finish(stages.copulas(call.config, **call.options), show_fits.copulas)


@main.command()
@takes_config()
def forecast(call: Call) -> None:
    """Give the next day's VaR and ES, contributions and stress."""
    from copulavar import stages
    from copulavar.cli import show_risk

    results = stages.forecast(call.config, **call.options)
    call.finish(results, lambda found: show_risk.forecast(call.config, found))


@main.command()
@takes_config()
@click.option(
    "--trades",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Rows as in a positions file. Default: whatif.trades.",
)
def whatif(call: Call, trades: Path | None) -> None:
    """Give the next day's VaR and ES with some trades added."""
    from copulavar import stages
    from copulavar.cli import show_answers

    results = stages.whatif(call.config, trades, **call.options)
    call.finish(results, lambda found: show_answers.question(call.config, found))


@main.command()
@takes_config()
def backtest(call: Call) -> None:
    """Forecast every past day, and say which models pass."""
    _backtest(call)


def _backtest(call: Call) -> None:
    from copulavar import stages
    from copulavar.cli import show_risk, show_study

    def show(found: "Results") -> None:
        show_risk.backtest(call.config, found)
        show_study.periods(call.config, found)
        show_study.performance(found)

    call.finish(stages.backtest(call.config, **call.options), show)


@main.command()
@takes_config(required=False)
@click.option(
    "--forecasts",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Judge this table (date, realized, var, ...) in place of a config.",
)
@click.option("--level", type=float, help="The file's confidence level, such as 0.99.")
@click.option(
    "--column",
    "named",
    multiple=True,
    metavar="NAME=LABEL",
    help="The file's label for a column, such as var=VaR99. Repeatable.",
)
@click.option("--sheet", help="The file's worksheet.")
@click.option("--encoding", help="The file's text encoding.")
@click.option("--date-column", help="The file's column of dates.")
@click.option("--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="Of the file's dates.")
@click.option("--decimal", type=click.Choice(["point", "comma"]), help="The file's decimal mark.")
def evaluate(
    call: Call, forecasts: Path | None, level: float | None, named: tuple[str, ...], **reading: Any
) -> None:
    """Test and rank a backtest, or any system's forecasts."""
    if forecasts is None:
        if level is not None or named or any(reading.values()):
            raise click.UsageError("--level and the reading options go with --forecasts FILE.")
        return _backtest(call)
    if call.path or call.overrides:
        raise click.UsageError("Give either a CONFIG or --forecasts FILE, not both.")
    if not all("=" in each for each in named):
        raise click.UsageError("Write --column like var=LABEL.")
    columns = dict(each.split("=", 1) for each in named)
    from copulavar import stages
    from copulavar.cli import show_risk

    out = call.out or Path("results", forecasts.stem)
    call.finish(stages.evaluate_file(forecasts, out, level, columns, **reading), show_risk.verdict)


@main.command()
@takes_config()
@click.option(
    "--format",
    "kind",
    type=click.Choice(["html", "csv", "xlsx", "latex"]),
    default="html",
    help="The page (default), its tables, or a LaTeX document with figures.",
)
@click.option("--from", "start", type=_DATE, metavar="DATE", help="Report on a ledger from then.")
@click.option("--to", "end", type=_DATE, metavar="DATE", help="Report on a ledger up to then.")
def report(call: Call, kind: str, start: datetime | None, end: datetime | None) -> None:
    """Write a backtest's report.html, its tables, or a LaTeX document.

    In a folder with a nightly ledger, the page is backtest.html and csv and xlsx hold the ledger.
    With --from or --to, it is the report on that period of the ledger, as html or xlsx.
    """
    from copulavar import stages
    from copulavar.cli.terminal import say

    if start or end:
        from copulavar.cli import show_fund_tables

        first, last = (day.date() if day else None for day in (start, end))
        period = stages.period_report(call.config, first, last, kind, **call.options)
        if not call.quiet:
            show_fund_tables.period(period.tables)
            say(f"Report: {shortened(period.path)}")
        return
    results = stages.report(call.config, kind, **call.options)
    name, *_ = results.manifest["stages"]["report" if kind == "html" else kind]["files"]
    written = results.folder / ("csv" if kind == "csv" else name)
    call.finish(results, lambda _: None)
    if not call.quiet:
        say(f"Report: {shortened(written)}")


@main.command()
@takes_config()
@click.argument("others", nargs=-1, type=click.Path(path_type=Path), metavar="[CONFIG]...")
@click.option(
    "--summary",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Write index.html and funds.parquet there, with a row for each CONFIG.",
)
@click.option(
    "--as-of",
    type=_DATE,
    metavar="DATE",
    help="Replay this night, from the data up to then.",
)
def nightly(
    call: Call, others: tuple[Path, ...], summary: Path | None, as_of: datetime | None
) -> None:
    """Settle past forecasts, issue the next, and write the report.

    Exits with 3 if a limit trips, 4 if prices or positions are stale, and 5 if another run holds
    the folder. Several CONFIGs run in turn, and the exit code is the gravest.
    """
    from copulavar import stages
    from copulavar.cli import show_risk
    from copulavar.cli.terminal import tell
    from copulavar.config.loading import folder_of_broken
    from copulavar.store.latest import mark_unopened

    day = as_of.date() if as_of else None
    if others or summary:
        return _several_funds(call, others, summary, day)
    try:
        config = call.config
    except InputError as error:
        assert call.path is not None
        mark_unopened(folder_of_broken(call.path, call.overrides, call.out), str(error), day)
        raise
    night = stages.nightly(config, day, **call.options)
    if not call.quiet:
        show_risk.night(call.config, night)
    for alert in night.alerts:
        tell(f"LIMIT: {alert}", "red")
    if night.alerts:
        tell(f"See {night.report}")
        sys.exit(LIMIT_TRIPPED)


def _several_funds(
    call: Call, others: tuple[Path, ...], summary: Path | None, day: date | None
) -> None:
    from copulavar import stages
    from copulavar.cli import show_funds

    assert call.path is not None
    paths = [call.path, *others]
    funds = stages.nightly_funds(
        paths, summary, day, call.overrides, call.out, show_funds.problems, **call.options
    )
    if not call.quiet:
        show_funds.overview(funds, summary)
    sys.exit(funds.exit_code)


@main.command()
@takes_config()
def tables(call: Call) -> None:
    """Reproduce a paper: its tables, figures and claims. Or run a grid."""
    from copulavar import stages
    from copulavar.cli import show_study
    from copulavar.cli.terminal import say

    results = stages.tables(call.config, **call.options)
    if call.config.has_grid:
        return call.finish(results, lambda found: show_study.variants(call.config, found))
    facts = results.facts("tables")
    lines = [f"{claim}: {verdict}" for claim, verdict in facts["claims"].items()]
    unjudged = f"{facts['label']}: no claim is judged, and there is no comparison page."
    call.finish(results, lambda _: say("\n".join(lines) or unjudged))
