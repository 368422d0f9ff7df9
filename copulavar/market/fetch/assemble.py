"""From the pieces of series to one table."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from copulavar.errors import InputError
from copulavar.market.fetch.download import FetchError
from copulavar.market.fetch.settings import FetchSettings, Piece, formula_terms
from copulavar.market.fetch.sources import Sources
from copulavar.market.units import compounded
from copulavar.reader.series import Span

# Enough earlier prices to know whether the first one repeats a holiday's.
_LEAD_IN = timedelta(days=31)


def assemble(settings: FetchSettings, sources: Sources) -> pd.DataFrame:
    """Build the price table: join each series' pieces, blank closed days, and derive series."""
    series = {name: _joined(name, settings, sources) for name in settings.series}
    table = pd.concat(series, axis=1, sort=True)
    for members in map(list, settings.markets.values()):
        prices = table[members]
        closed = (prices.isna() | (prices == prices.ffill().shift())).all(axis=1)
        table.loc[closed, members] = np.nan
    for name, formula in settings.derive.items():
        table[name] = _derived(formula, table)
        if table[name].isna().all():
            raise InputError(f"fetch.derive.{name}: the series in {formula} share no date.")
    return table[list(settings.columns or table)].dropna(how="all")


def _joined(name: str, settings: FetchSettings, sources: Sources) -> pd.Series:
    parts: list[pd.Series] = []
    first = settings.start
    for piece in settings.series[name]:
        last = min(filter(None, (piece.until, settings.end)), default=None)
        if first and last and first > last:
            continue
        lead_in = first and max(first, date.min + _LEAD_IN) - _LEAD_IN
        figures = sources.figures(name, piece, Span(lead_in, last))
        part = _as_prices(figures, piece, first, parts[-1].iloc[-1] if parts else None)
        if part.empty:
            raise FetchError(
                f"The source of {name} has no figures from {first or 'its start'} to "
                f"{last or 'its end'}. Check fetch.start, fetch.end and fetch.series.{name}."
            )
        parts.append(part)
        first = piece.until and piece.until + timedelta(1)
    if not parts:
        raise InputError(f"fetch.series.{name} ends before fetch.start. Check `until`.")
    return pd.concat(parts)


def _as_prices(
    figures: pd.Series, piece: Piece, first: date | None, previous: float | None
) -> pd.Series:
    """Convert a piece's figures to prices from `first` on, dropping any padded holidays.

    Returns are compounded from `previous`, the last price of the piece before, or else from 100.
    """
    start = first and pd.Timestamp(first)
    figures = figures * piece.scale
    if piece.values == "prices":
        return (figures[figures.diff() != 0] if piece.holidays_padded else figures).loc[start:]
    returns = figures.loc[start:].copy()
    traded = (returns != 0) | (not piece.holidays_padded)
    if previous is None and len(returns):
        returns.iloc[0], traded.iloc[0] = 0.0, True  # The first date is the base, at 100.
    return (compounded(returns, piece.values) * ((previous or 100.0) / 100))[traded]


def _derived(formula: str, table: pd.DataFrame) -> pd.Series:
    result = pd.Series(1.0, index=table.index)
    for operator, term in formula_terms(formula):
        factor = table[term] if term in table else float(term)
        result = result * factor if operator == "*" else result / factor
    return result.where(np.isfinite(result))
