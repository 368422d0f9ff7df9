"""From the `data:` section to aligned returns."""

from datetime import date, timedelta

import pandas as pd

from copulavar.errors import InputError
from copulavar.market.builtin import CREDITS
from copulavar.market.calendars import on_shared_dates, own_log_returns, sum_onto_grid
from copulavar.market.checks import check_prices
from copulavar.market.holidays import read_holidays
from copulavar.market.market import Market, UnusableDataError
from copulavar.market.quotes import read_quotes
from copulavar.market.repairs import repaired
from copulavar.market.sample import sample_grid
from copulavar.market.settings import DataSettings
from copulavar.market.units import as_prices
from copulavar.market.yields import likely_yields
from copulavar.reader.findings import Findings
from copulavar.reader.series import Span
from copulavar.wording import counted, listed

# A market that is closed on the first date carries a close from at most this long before.
_LEAD_IN = timedelta(days=45)


def load_market(settings: DataSettings, as_of: date | None = None) -> Market:
    """Reads, checks and aligns the prices. Nothing dated after `as_of` is used."""
    findings = Findings()
    ends = [pd.Timestamp(day).date() for day in (settings.end, as_of) if day]
    first = settings.start and max(settings.start, date.min + _LEAD_IN) - _LEAD_IN
    span = Span(first, min(ends, default=None))
    quotes = read_quotes(settings, span, findings)
    source = quotes.source
    _require_figures(quotes.figures, Span(settings.start, span.last), source)
    prices = _from_start(as_prices(quotes, settings), settings.start)
    prices = on_shared_dates(repaired(prices, settings, findings).dropna(how="all"), findings)
    check_prices(prices, findings)
    if settings.nonpositive == "stop":
        _refuse_nonpositive(findings, source)
    _require_figures(prices, Span(settings.start, span.last), source)
    grid, sample_end = sample_grid(prices, settings, source, findings)
    # Tomorrow's forecast starts from the latest prices, though their date is not on the grid.
    edges = grid.union(prices.index[-1:])
    own = own_log_returns(prices)
    own = own[own.index > grid[0]]
    holidays = read_holidays(settings, prices, findings)
    return Market(
        moves=sum_onto_grid(own, edges[1:]),
        own_moves=own,
        grid_end=grid[-1],
        sample_end=sample_end,
        first_date=grid[0],
        last_price_dates={asset: prices[asset].last_valid_index() for asset in prices},
        data_end=prices.index[-1],
        holidays=holidays,
        issues=findings.table(),
        notes=tuple(dict.fromkeys(findings.notes)),
        warnings=tuple(dict.fromkeys(findings.warnings)),
        simulated=quotes.simulated,
        source=source,
        credit=CREDITS.get(settings.builtin or "", ""),
        yields=tuple(likely_yields(quotes.figures) if settings.values == "prices" else ()),
    )


def _require_figures(figures: pd.DataFrame, span: Span, source: str) -> None:
    inside = figures.loc[span.first and pd.Timestamp(span.first) :]
    if empty := [asset for asset in inside if inside[asset].isna().all()]:
        when = f" from {span.first}" * bool(span.first) + f" up to {span.last}" * bool(span.last)
        fix = "Check data.start, data.end and data.assets" if when else "Check data.assets"
        raise InputError(f"{source} has no usable figures for {listed(empty)}{when}. {fix}.")


def _from_start(prices: pd.DataFrame, start: date | None) -> pd.DataFrame:
    """Of the prices up to `start`, keeps only each asset's last."""
    if start is None:
        return prices
    early = prices.loc[: pd.Timestamp(start)].notna()
    superseded = early[::-1].cumsum()[::-1] > 1
    return prices.mask(superseded.reindex(prices.index, fill_value=False)).dropna(how="all")


def _refuse_nonpositive(findings: Findings, source: str) -> None:
    if bad := sorted(issue for issue in findings.issues if issue.kind == "nonpositive"):
        day, asset, _, price = bad[0]
        raise UnusableDataError(
            f"{source}: {asset} is {price} on {day:%Y-%m-%d} "
            f"({counted(len(bad), 'zero or negative price')} in all), so it has no log return. "
            "Correct it, or set data.nonpositive: drop to treat such days as a closed market. "
            "If the figures are returns, set data.values.",
            findings.table(),
        )
