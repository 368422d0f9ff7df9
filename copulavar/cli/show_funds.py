"""Printing a night of several funds."""

from pathlib import Path

from copulavar.cli.terminal import number, say, table, tell
from copulavar.stages.funds import Fund, Funds


def problems(fund: Fund) -> None:
    """Print a fund's failure or its tripped limits, which are mailed however quiet the run."""
    if fund.night is None:
        return tell(f"Error: {fund.name}: {fund.error}", "red")
    for alert in fund.night.alerts:
        tell(f"LIMIT: {fund.name}: {alert}", "red")
    if fund.night.alerts:
        tell(f"See {fund.night.report}")


def overview(funds: Funds, summary: Path | None) -> None:
    """Print a row for each fund, and where the summary is."""
    rows = [
        (
            row.name,
            row.status,
            row.horizon if row.report else "-",
            number(row.var, ".2%"),
            number(row.limit_use, ".0%"),
            row.light or "-",
        )
        for row in funds.table.itertuples()
    ]
    table(["Fund", "Status", "Days", "VaR", "Limit use", "Light"], rows, left=2)
    if summary:
        say(f"Summary: {summary / 'index.html'}")
