"""From the `data:` section to aligned moves."""

from copy import deepcopy
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from copulavar.errors import InputError
from copulavar.factors import Factors
from copulavar.market.builtin import CREDITS
from copulavar.market.calendars import is_sparse, on_shared_dates, own_moves, sum_onto_grid
from copulavar.market.checks import check_prices
from copulavar.market.curves import bridged
from copulavar.market.declared import declared_factors
from copulavar.market.exchange_rates import crossed_rates
from copulavar.market.exogenous import exogenous_variables, implied_series
from copulavar.market.holidays import read_holidays
from copulavar.market.listings import (
    TOTAL_LOSS,
    Birth,
    births,
    report_losses,
    total_losses,
    with_proxies,
)
from copulavar.market.market import Market, UnusableDataError
from copulavar.market.quotes import OpenTables, Quotes, read_quotes
from copulavar.market.repairs import repaired, splits_in
from copulavar.market.requirements import FactorUniverse, MarketRequirements, universe_of
from copulavar.market.sample import from_the_start, last_useful_date, sample_grid
from copulavar.market.settings import DataSettings, builtin_in
from copulavar.market.units import as_prices
from copulavar.market.yields import likely_yields
from copulavar.reader.findings import Findings
from copulavar.reader.series import Span
from copulavar.wording import counted, listed

# A market that is closed on the first date carries a close from at most this long before.
_LEAD_IN = timedelta(days=45)
_EVERYTHING = MarketRequirements()
_CROSSED = "Exchange rates are crossed from the European Central Bank's euro reference rates."


class MarketFiles:
    """The files of a `data:` section, read once and aligned to any requirements.

    A file that changes afterwards is not read again.
    """

    def __init__(self, settings: DataSettings) -> None:
        self.settings = settings
        self._tables = OpenTables()
        self._quotes: dict[tuple[Span, bool, bool], tuple[Quotes, Findings]] = {}

    def market(
        self, as_of: date | None = None, requirements: MarketRequirements = _EVERYTHING
    ) -> Market:
        """Return the prices checked and aligned. Nothing dated after `as_of` is used."""
        return self._market(self.settings, as_of, requirements)

    def market_from(
        self, start: date, as_of: date | None, requirements: MarketRequirements
    ) -> Market:
        """Return the market from an earlier `start`, for replaying its moves.

        Neither a series that begins later nor a nonpositive price stops it.
        """
        settings = self.settings.model_copy(update={"start": start, "nonpositive": "drop"})
        requirements = replace(requirements, changing=True, ranges=False, implied=False)
        return self._market(settings, as_of, requirements)

    def has_prices_after(
        self, market: Market, as_of: date | None, requirements: MarketRequirements
    ) -> bool:
        """Return whether `market`, which was cut at `as_of`, would end later without the cut."""
        if as_of is None:
            return False
        try:
            return self.market(None, requirements).data_end > market.data_end
        except InputError:
            # The prices up to `as_of` did load, so the fault lies in later ones.
            return True

    def _market(
        self, settings: DataSettings, as_of: date | None, requirements: MarketRequirements
    ) -> Market:
        ends = [pd.Timestamp(day).date() for day in (settings.end, as_of) if day]
        first = settings.start and max(settings.start, date.min + _LEAD_IN) - _LEAD_IN
        span = Span(first, min(ends, default=None))
        key = span, requirements.changing, requirements.ranges
        if key not in self._quotes:
            findings = Findings()
            quotes = read_quotes(settings, span, findings, requirements, self._tables)
            self._quotes[key] = quotes, findings
        quotes, findings = self._quotes[key]
        return _aligned(quotes, settings, span, requirements, deepcopy(findings))


def load_market(
    settings: DataSettings,
    as_of: date | None = None,
    requirements: MarketRequirements = _EVERYTHING,
) -> Market:
    """Read, check and align the prices. Nothing dated after `as_of` is used."""
    return MarketFiles(settings).market(as_of, requirements)


def _aligned(
    quotes: Quotes,
    settings: DataSettings,
    span: Span,
    requirements: MarketRequirements,
    findings: Findings,
) -> Market:
    source, wanted = quotes.source, Span(settings.start, span.last)
    if quotes.figures.loc[settings.start and pd.Timestamp(settings.start) :].isna().all(axis=None):
        _require_figures(quotes.figures, wanted, source)
    prices, factors = _all_levels(quotes, settings, requirements, findings)
    derived = list(prices.columns.difference(quotes.figures.columns))
    universe = universe_of(
        requirements,
        factors,
        prices.index,
        derived=derived,
        from_the_start=lambda held: from_the_start(prices, held, settings),
    )
    _require_figures(prices[universe.standing], wanted, source)
    implied = implied_series(factors, universe.used, requirements.implied, findings)
    heard = list(dict.fromkeys([*universe.used, *implied.values()]))
    if unused := listed(name for name in quotes.figures if name not in heard):
        findings.notes.append(f"Nothing held depends on {unused}.")
    prices, losses = _cleaned(prices, settings, factors, universe, requirements.changing, findings)
    universe = replace(
        universe, required=[name for name in universe.required if name not in losses]
    )
    born = births(prices, factors)
    check_prices(prices[heard].dropna(how="all"), factors, born, findings)
    ranged = [name for name in universe.used if not factors[name].absolute]
    exogenous = exogenous_variables(prices, quotes.ranges, implied, ranged, findings)
    if settings.nonpositive == "stop":
        _refuse_nonpositive(findings, source)
    _require_figures(prices[universe.standing], wanted, source)
    prices = with_proxies(prices, factors)
    for name, day in losses.items():
        prices.loc[prices.index[prices.index.searchsorted(day) :][:1], name] = 0.0
    prices = prices.loc[: last_useful_date(prices.notna(), universe, factors, findings)]
    own, levels, priced = _moves_and_levels(prices, factors, universe, born, findings)
    splits = splits_in(settings, prices)
    for split in splits:
        levels[split.asset] /= split.ratio
    grid, sample_end = sample_grid(priced, universe, factors, settings, source, findings)
    own = own[own.index > grid[0]]
    credits = [CREDITS[name] for name in settings.builtins if not quotes.simulated]
    if builtin_in(settings.fx or "") and set(universe.derived) & set(universe.used):
        credits.append(_CROSSED)
    plain = [n for n in quotes.figures if settings.values == "prices" and factors[n].is_ratio]
    return Market(
        factors=factors,
        universe=universe,
        # Tomorrow's forecast starts from the latest prices, though their date is not on the grid.
        moves=sum_onto_grid(own, grid.union(prices.index[-1:])[1:]),
        own_moves=own,
        levels=levels,
        grid_end=grid[-1],
        sample_end=sample_end,
        first_date=grid[0],
        last_price_dates=priced[::-1].idxmax()[priced.any()].to_dict(),
        data_end=prices.index[-1],
        births={name: birth for name, birth in born.items() if priced[name].any()},
        splits=splits,
        holidays=read_holidays(settings, prices, derived, findings),
        issues=findings.table(),
        notes=tuple(dict.fromkeys(findings.notes)),
        warnings=tuple(dict.fromkeys(findings.warnings)),
        simulated=quotes.simulated,
        source=source,
        credit=" ".join(credits),
        yields=tuple(likely_yields(quotes.figures[plain])),
        exogenous=exogenous,
    )


def _all_levels(
    quotes: Quotes, settings: DataSettings, requirements: MarketRequirements, findings: Findings
) -> tuple[pd.DataFrame, Factors]:
    """The source's series, then the exchange rates that data.fx adds over the same span."""
    factors = declared_factors(quotes, settings, requirements.currency, findings)
    prices = as_prices(quotes, settings, factors).dropna(how="all")
    if settings.fx:
        rates, factors = crossed_rates(settings.fx, factors)
        if is_sparse(prices.index):
            rates = rates.ffill().reindex(prices.index, method="ffill", tolerance=_LEAD_IN / 9)
        rates = rates.loc[prices.index[0] - _LEAD_IN : prices.index[-1]]
        earlier = rates.loc[: prices.index[0]].ffill().tail(1)
        rates = pd.concat([earlier, rates[rates.index > prices.index[0]]])
        prices = pd.concat([prices, rates], axis=1, sort=True)
    return _from_start(prices, settings.start), factors


def _cleaned(
    prices: pd.DataFrame,
    settings: DataSettings,
    factors: Factors,
    universe: FactorUniverse,
    changing: bool,
    findings: Findings,
) -> tuple[pd.DataFrame, dict[str, pd.Timestamp]]:
    """With the dates of total losses, whose zeros are taken out."""
    mortal = [f.name for f in factors.factors if f.kind == "price" and not f.absolute]
    losses = total_losses(prices, mortal) if changing and settings.nonpositive == "stop" else {}
    report_losses({name: day for name, day in losses.items() if name in universe.used}, findings)
    prices = prices.copy()
    for name, day in losses.items():
        prices.loc[day:, name] = np.nan
    prices = repaired(prices, settings, factors, universe.used, findings)
    kept = prices.notna().any(axis=1) | prices.index.isin(list(losses.values()))
    return on_shared_dates(prices[kept], findings), losses


def _moves_and_levels(
    prices: pd.DataFrame,
    factors: Factors,
    universe: FactorUniverse,
    born: dict[str, Birth],
    findings: Findings,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """And whether each series has a price on each date. A tenor is as old as its curve."""
    absolute = [factor.name for factor in factors.factors if factor.absolute]
    own = own_moves(prices, absolute).replace(-np.inf, TOTAL_LOSS)
    levels, priced = prices.ffill(), prices.notna()
    for curve in factors.curves:
        tenors = list(curve.tenors)
        is_used = bool(set(tenors) & set(universe.used))
        quoted, own[tenors] = bridged(prices, curve, findings if is_used else Findings())
        levels[tenors] = quoted.reindex(prices.index, method="ffill")
        for tenor in tenors:
            priced[tenor] = prices.index.isin(quoted.index)
            if len(quoted):
                born[tenor] = Birth(quoted.index[0], quoted.index[0])
    return own, levels, priced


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
            "If a last zero is a total loss, set data.universe: changing. If the figures are "
            "returns, set data.values; if they can be negative, give the series changes: absolute "
            "under data.series.",
            findings.table(),
        )
