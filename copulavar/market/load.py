"""From the `data:` section to aligned moves."""

from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from copulavar.errors import InputError
from copulavar.factors import Factors
from copulavar.market.builtin import CREDITS
from copulavar.market.calendars import on_shared_dates, own_moves, sparse_spacing, sum_onto_grid
from copulavar.market.carried import carried_notices, with_carried
from copulavar.market.checks import check_prices
from copulavar.market.curves import bridged
from copulavar.market.declared import declared_factors
from copulavar.market.exchange_rates import crossed_rates
from copulavar.market.exogenous import exogenous_variables, implied_series
from copulavar.market.history import Voters
from copulavar.market.holidays import read_holidays
from copulavar.market.listings import (
    TOTAL_LOSS,
    FirstPrice,
    listings_of,
    report_losses,
    total_losses,
)
from copulavar.market.market import Market, UnusableDataError
from copulavar.market.materiality import exposure_shares, material_factors
from copulavar.market.proxies import with_estimated_multiples, with_proxies
from copulavar.market.quotes import OpenTables, Quotes, read_quotes
from copulavar.market.raw_quotes import RawQuotes
from copulavar.market.reference_rates import check_exchange_rates
from copulavar.market.renames import latest_names, renamed, with_latest_names
from copulavar.market.repairs import repaired, splits_in
from copulavar.market.requirements import (
    POSITIONS_AHEAD,
    FactorRequirements,
    FactorUniverse,
    MarketRequirements,
    universe_of,
)
from copulavar.market.rolls import back_adjusted, without_rolls
from copulavar.market.sample import from_the_start, last_useful_date, sample_grid
from copulavar.market.settings import DataSettings, builtin_in
from copulavar.market.units import as_prices
from copulavar.market.voting import (
    closed_market_notices,
    closes_on_another_week,
    voters_at,
    votes_of,
)
from copulavar.market.yields import likely_yields
from copulavar.notices import Notice
from copulavar.numerics.arrays import Floats
from copulavar.reader.findings import Findings
from copulavar.reader.series import Span
from copulavar.wording import counted, listed

# A market that is closed on the first date carries a close from at most this long before.
_LEAD_IN = timedelta(days=45)
# A weekly or monthly price is converted at an exchange rate from at most this long before.
_OLDEST_RATE = timedelta(days=5)
_DAY, _SATURDAY = timedelta(days=1), 5
_EVERYTHING = MarketRequirements()
_CROSSED = "Exchange rates are crossed from the European Central Bank's euro reference rates."


class MarketFiles:
    """The files of a `data:` section, read once and aligned to any requirements.

    A file that changes afterwards is not read again.
    """

    def __init__(self, settings: DataSettings) -> None:
        self.settings = with_latest_names(settings)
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
        quotes, findings = self._read(settings, span, requirements)
        # An undated book is today's, so is in the shares of the files' last date.
        dates = [day for each in settings.splits.values() for day in each]
        if span.last and max(dates, default=span.last) > span.last:
            with suppress(InputError):
                last = self._read(settings, Span(first, None), requirements)[0].figures.index[-1]
                night = max(last.date(), requirements.night or date.min)
                requirements = replace(requirements, night=night)
        return _aligned(quotes, settings, span, requirements, deepcopy(findings))

    def _read(
        self, settings: DataSettings, span: Span, requirements: MarketRequirements
    ) -> tuple[Quotes, Findings]:
        key = span, requirements.changing, requirements.ranges
        if key not in self._quotes:
            findings = Findings()
            read = partial(read_quotes, span=span, requirements=requirements, files=self._tables)
            quotes = _under_either_name(partial(read, findings=findings), settings)
            self._quotes[key] = renamed(quotes, settings.renames), findings
        return self._quotes[key]


def _under_either_name(read: Callable[[DataSettings], Quotes], settings: DataSettings) -> Quotes:
    """Read the series in `data.assets`, under their new names if the files lack the old."""
    try:
        return read(settings)
    except InputError:
        latest = latest_names(settings.renames)
        if not settings.assets or latest.keys().isdisjoint(settings.assets):
            raise
    assets = tuple(dict.fromkeys(latest.get(name, name) for name in settings.assets))
    return read(settings.model_copy(update={"assets": assets}))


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
    """Repair and check the figures, then difference them on the calendar of what is held."""
    source, wanted = quotes.source, Span(settings.start, span.last)
    if quotes.figures.loc[settings.start and pd.Timestamp(settings.start) :].isna().all(axis=None):
        _require_figures(quotes.figures, wanted, source)
    prices, factors = _all_levels(quotes, settings, requirements, findings)
    as_read = prices
    derived = list(prices.columns.difference(quotes.figures.columns))
    needed = requirements.factors_needed(factors)
    universe = universe_of(
        requirements,
        needed,
        factors,
        prices.index[-1],
        derived,
        from_the_start=lambda held: from_the_start(prices, held, settings),
    )
    _require_figures(prices[universe.standing], wanted, source)
    implied = implied_series(factors, universe.used, requirements.implied, findings)
    checked = list(dict.fromkeys([*universe.used, *implied.values()]))
    if unused := listed(name for name in quotes.figures if name not in checked):
        findings.notes.append(f"Nothing held depends on {unused}.")
    prices, losses = _cleaned(prices, settings, factors, universe, requirements.changing, findings)
    universe = replace(
        universe, required=[name for name in universe.required if name not in losses]
    )
    own_prices = prices
    prices, factors, carried = with_carried(prices, factors)
    material, exposures = _sizes(prices, losses, needed, factors, settings)
    prices, rolls = without_rolls(prices, settings, factors, findings)
    universe = _with_materiality(universe, material, prices.index[-1])
    if spacing := sparse_spacing(prices[[n for n in universe.material if n not in derived]]):
        prices = _by_period(prices, spacing, [*universe.ever, *needed.shocked], universe, findings)
    listings = listings_of(prices, factors)
    check_prices(prices[checked].dropna(how="all"), factors, listings, universe.material, findings)
    check_exchange_rates(prices[[n for n in universe.used if n not in derived]], factors, findings)
    ranged = [name for name in universe.used if not factors[name].absolute]
    exogenous = exogenous_variables(prices, quotes.ranges, implied, ranged, findings)
    if settings.nonpositive == "stop":
        _refuse_nonpositive(findings, source)
    _require_figures(prices[universe.standing], wanted, source)

    prices = _with_losses(with_proxies(prices, factors), losses)
    latest_prices = _last_price_dates(prices.notna())
    prices = prices.loc[: last_useful_date(prices.notna(), universe, factors, findings)]
    first_dates = {name: listing.date for name, listing in listings.items()}
    uncarried = prices.assign(**{name: own_prices[name] for name in carried})
    factors, of_proxies = with_estimated_multiples(factors, uncarried, first_dates, universe.used)
    of_proxies += carried_notices(own_prices, carried, factors, universe.final)
    own, levels, priced = _moves_and_levels(prices, factors, universe, listings, findings)
    levels = back_adjusted(levels, rolls)
    splits = splits_in(settings, prices, requirements.night)
    for split in splits:
        levels[split.asset] /= split.ratio
        if split.date > prices.index[-1] and split.asset in universe.used:
            findings.warnings.append(
                f"The split of {split.asset} on {split.date:%Y-%m-%d} is after the prices, which "
                "are restated for it. Undated positions are taken to be in the new shares."
            )
    holidays = read_holidays(settings, prices, derived, findings)
    grid = _grid(
        priced, material, exposures, holidays, universe, factors, settings, source, findings
    )
    own = own[own.index > grid.closes[0]]
    # A price that is left for a later forecast still shows that its feed is alive.
    last_price_dates = {
        name: max(day, latest_prices.get(name, day))
        for name, day in _last_price_dates(priced).items()
    }
    credits = [CREDITS[name] for name in settings.builtins if not quotes.simulated]
    if builtin_in(settings.fx or "") and set(universe.derived) & set(universe.used):
        credits.append(_CROSSED)
    plain = [n for n in quotes.figures if settings.values == "prices" and factors[n].is_ratio]
    return Market(
        factors=factors,
        universe=universe,
        moves=sum_onto_grid(own, grid.closes[1:]),
        own_moves=own,
        levels=levels,
        quotes=RawQuotes(as_read, settings, factors, requirements.night),
        grid_end=grid.end,
        sample_end=grid.sample_end,
        first_date=grid.closes[0],
        last_price_dates=last_price_dates,
        data_end=prices.index[-1],
        listings={name: listing for name, listing in listings.items() if priced[name].any()},
        splits=splits,
        holidays=holidays,
        voters=grid.voters,
        closes_on_another_week=grid.closes_on_another_week,
        issues=findings.table(),
        notes=tuple(dict.fromkeys(findings.notes)),
        warnings=tuple(dict.fromkeys(findings.warnings)),
        notices=(*of_proxies, *grid.notices),
        simulated=quotes.simulated,
        source=source,
        credit=" ".join(credits),
        yields=tuple(likely_yields(quotes.figures[plain], quotes.described_as_yields)),
        rolls=tuple(rolls),
        exogenous=exogenous,
        carried=carried,
    )


class _GridDates(NamedTuple):
    """`closes` are the grid's dates up to its `end`, then that of any later price."""

    closes: pd.DatetimeIndex
    end: pd.Timestamp
    sample_end: pd.Timestamp
    voters: Voters
    closes_on_another_week: pd.DatetimeIndex
    notices: list[Notice]


def _grid(
    priced: pd.DataFrame,
    material: pd.DataFrame,
    exposures: Callable[[pd.DatetimeIndex], Floats],
    holidays: dict[str, tuple[date, ...]],
    universe: FactorUniverse,
    factors: Factors,
    settings: DataSettings,
    source: str,
    findings: Findings,
) -> _GridDates:
    """Return the grid that the material holdings vote for, and the voters on its coming dates."""

    def votes_given(held_on: pd.DatetimeIndex) -> pd.DataFrame:
        held = material.loc[held_on].set_axis(priced.index)
        shares = partial(exposures, held_on)
        return votes_of(priced, held, shares, universe, factors, settings.calendar)

    # A date is decided by what was held going into it, and those to come by what is held after.
    votes = votes_given(priced.index - _DAY)
    dates, sample_end = sample_grid(priced, votes, universe, settings, source, findings)
    votes = votes_given(priced.index)
    # Tomorrow's forecast starts from the latest prices, though their date is not on the grid.
    closes = dates.union(priced.index[-1:])
    voters = voters_at(closes, votes, priced, holidays)
    held_now = priced.loc[:, material.loc[closes[-1]] & priced.any()]
    last_votes, calendar = votes.iloc[-1], settings.calendar
    return _GridDates(
        closes,
        dates[-1],
        sample_end,
        voters,
        closes_on_another_week(closes, voters, last_votes, priced, calendar),
        closed_market_notices(held_now, closes, voters, last_votes, holidays, factors, calendar),
    )


def _all_levels(
    quotes: Quotes, settings: DataSettings, requirements: MarketRequirements, findings: Findings
) -> tuple[pd.DataFrame, Factors]:
    """Return the source's series, then the exchange rates that data.fx adds over that span."""
    factors = declared_factors(quotes, settings, requirements.currency, findings)
    prices = as_prices(quotes, settings, factors).dropna(how="all")
    if settings.fx:
        rates, factors = crossed_rates(settings.fx, factors)
        rates = rates.loc[prices.index[0] - _LEAD_IN : prices.index[-1]]
        earlier = rates.loc[: prices.index[0]].ffill().tail(1)
        rates = pd.concat([earlier, rates[rates.index > prices.index[0]]])
        prices = pd.concat([prices, rates], axis=1, sort=True)
    return _from_start(prices, settings.start), _with_weekends(factors, prices)


def _with_weekends(factors: Factors, prices: pd.DataFrame) -> Factors:
    """Mark the factors that have a price on most Saturdays."""
    priced = prices.notna()
    saturdays = priced[prices.index.day_of_week == _SATURDAY].sum()
    trade = saturdays > priced.sum() / 14
    marked = (replace(f, trades_weekends=True) if trade[f.name] else f for f in factors.factors)
    return replace(factors, factors=tuple(marked))


def _cleaned(
    prices: pd.DataFrame,
    settings: DataSettings,
    factors: Factors,
    universe: FactorUniverse,
    changing: bool,
    findings: Findings,
) -> tuple[pd.DataFrame, dict[str, pd.Timestamp]]:
    """Return the repaired prices, and the dates of total losses, whose zeros are taken out."""
    can_fail = [f.name for f in factors.factors if f.kind == "price" and not f.absolute]
    losses = total_losses(prices, can_fail) if changing and settings.nonpositive == "stop" else {}
    report_losses({name: day for name, day in losses.items() if name in universe.used}, findings)
    prices = prices.copy()
    for name, day in losses.items():
        prices.loc[day:, name] = np.nan
    prices = repaired(prices, settings, factors, universe.used, findings)
    kept = prices.notna().any(axis=1) | prices.index.isin(list(losses.values()))
    return prices[kept], losses


def _with_losses(prices: pd.DataFrame, losses: dict[str, pd.Timestamp]) -> pd.DataFrame:
    prices = prices.copy()
    for name, day in losses.items():
        prices.loc[prices.index[prices.index.searchsorted(day) :][:1], name] = 0.0
    return prices


def _sizes(
    prices: pd.DataFrame,
    losses: dict[str, pd.Timestamp],
    needed: FactorRequirements,
    factors: Factors,
    settings: DataSettings,
) -> tuple[pd.DataFrame, Callable[[pd.DatetimeIndex], Floats]]:
    """Return what is materially held, and a function that gives its exposure shares on any days.

    The table has each date, the day before it, and a day soon after the last.
    """
    prices = _with_losses(with_proxies(prices, factors), losses)
    quoted = prices.copy()
    for split in splits_in(settings, prices):
        quoted.loc[split.date :, split.asset] /= split.ratio
    dates = prices.index
    days = dates.union(dates - _DAY).union(dates[-1:] + POSITIONS_AHEAD)
    material = material_factors(needed.exposures, prices, quoted, factors, days)
    return material, partial(exposure_shares, needed.exposures, quoted, factors)


def _with_materiality(
    universe: FactorUniverse, material: pd.DataFrame, last_date: pd.Timestamp
) -> FactorUniverse:
    ever, final = material.any(), material.loc[last_date:].any()
    return replace(
        universe, material=list(ever.index[ever]), final_material=list(final.index[final])
    )


def _by_period(
    prices: pd.DataFrame,
    spacing: float,
    wanted: list[str],
    universe: FactorUniverse,
    findings: Findings,
) -> pd.DataFrame:
    """Put a weekly or monthly book's series, and its crossed exchange rates, on the same dates."""
    rates = prices[universe.derived].dropna(how="all").ffill()
    source = prices.drop(columns=universe.derived)
    sparse = [name for name in source if name in wanted and sparse_spacing(source[[name]])]
    joined = on_shared_dates(source[sparse].dropna(how="all"), spacing, findings)
    dates = joined.index[joined.filter(items=universe.material).notna().any(axis=1)]
    rates = rates.reindex(dates, method="ffill", tolerance=_OLDEST_RATE)
    parts = joined, source.drop(columns=sparse), rates
    return (
        pd.concat(parts, axis=1, sort=True).reindex(prices.index)[prices.columns].dropna(how="all")
    )


def _last_price_dates(priced: pd.DataFrame) -> dict[str, pd.Timestamp]:
    return priced[::-1].idxmax()[priced.any()].to_dict()


def _moves_and_levels(
    prices: pd.DataFrame,
    factors: Factors,
    universe: FactorUniverse,
    listings: dict[str, FirstPrice],
    findings: Findings,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return each series' own moves, its levels, and whether it is priced on each date.

    A tenor is as old as its curve, which is noted in `listings`.
    """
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
                listings[tenor] = FirstPrice(quoted.index[0], quoted.index[0])
    return own, levels, priced


def _require_figures(figures: pd.DataFrame, span: Span, source: str) -> None:
    inside = figures.loc[span.first and pd.Timestamp(span.first) :]
    if empty := [asset for asset in inside if inside[asset].isna().all()]:
        when = f" from {span.first}" if span.first else ""
        if span.last:
            when += f" up to {span.last}"
        fix = "Check data.start, data.end and data.assets" if when else "Check data.assets"
        raise InputError(f"{source} has no usable figures for {listed(empty)}{when}. {fix}.")


def _from_start(prices: pd.DataFrame, start: date | None) -> pd.DataFrame:
    """Drop the prices up to `start`, but for each asset's last."""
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
