"""Every asset's margin on one window, and the data that they hand to a copula."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from copulavar.forecasters.adjustments import adjusted_margins, lacks_implied
from copulavar.forecasters.day import Day
from copulavar.forecasters.leads import Leads
from copulavar.forecasters.missing import fill_gaps
from copulavar.forecasters.reopening import NO_EFFECT, break_kinds, is_scaled, reopening_scales
from copulavar.forecasters.sessions import Series, series_of
from copulavar.forecasters.specs import MarginsSpec
from copulavar.margins.margin import (
    Margin,
    MarginChoice,
    fit_margin,
    select_margin,
    selected_margin,
)
from copulavar.market.closures import Closures, chance_of_trading, closure_record
from copulavar.market.history import SILENT_ROWS
from copulavar.market.trading_days import expected_sessions, is_daily, usual_spacing
from copulavar.numerics import normal
from copulavar.numerics.arrays import DAY, Bools, Dates, Floats, Ints, Json
from copulavar.progress import tracked

_FROZEN_PRICES = 5
_EDGE = 1e-10


Sessions = list[list[tuple[float, ...]]]
"""For each coming grid date and each asset, the scale of each session expected up to it."""


@dataclass(frozen=True)
class ClosureProbabilities:
    """The chances that markets are shut when expected to open, or open when expected to be shut.

    `days` says on which of the closures' days each of an asset's sessions falls. `surprises` are
    the chances of a session for the assets that are expected to have none.
    """

    closures: Closures | None
    days: list[Ints]
    surprises: Floats

    @cached_property
    def chances_open(self) -> Floats:
        """Return each asset's mean chance of trading, over its expected sessions."""
        if self.closures is None:
            return np.ones(len(self.days))
        chances = self.closures.chances_open
        return np.array([chances[d, a].mean() if len(d) else 1.0 for a, d in enumerate(self.days)])


@dataclass(frozen=True, eq=False)
class MarginSet:
    """Every modelled series' fitted margin on one day.

    `series` are what the margins were fitted to. `reopening` holds each asset's volatility scale
    for each kind of break.
    """

    spec: MarginsSpec
    day: Day
    margins: tuple[Margin, ...]
    series: tuple[Series, ...]
    reopening: tuple[Sequence[float], ...]
    leads: Leads | None = None

    @cached_property
    def ahead(self) -> tuple[Margin, ...]:
        """Return the margins to forecast with, which replace any that has missed a break."""
        return tuple(margin.ahead for margin in self.margins)

    @cached_property
    def _session_dates(self) -> list[Dates]:
        return expected_sessions(self.day.window, self.day.targets, self.day.request.calendar)

    @cached_property
    def sessions(self) -> Sessions:
        """Return the scale of each session expected, by coming grid date and asset."""
        window, targets = self.day.window, self.day.targets
        if self.spec.clock == "grid":
            return [[(1.0,)] * len(self.margins) for _ in targets]
        sessions: Sessions = [[()] * len(self.margins) for _ in targets]
        for asset, dates in enumerate(self._session_dates):
            past = window.own[asset].dates
            known = np.concatenate([past[-1:] if len(past) else window.close_dates[-1:], dates])
            kinds = break_kinds((known[1:] - known[:-1]).view(np.int64)).tolist()
            for day, kind in zip(targets.searchsorted(dates).tolist(), kinds, strict=True):
                sessions[day][asset] += (self.reopening[asset][kind],)
        return sessions

    def closure_probabilities(self, horizon: int) -> ClosureProbabilities | None:
        """Return the chances of closures in a period's last step, or None if all is certain.

        An earlier closure needs none, as its move is made up on reopening.
        """
        day = self.day
        if self.spec.clock == "grid":
            return None
        return day.shared(
            ("closure probabilities", horizon), lambda: self._closure_probabilities(horizon)
        )

    def _closure_probabilities(self, horizon: int) -> ClosureProbabilities | None:
        day, window = self.day, self.day.window
        if not is_daily(window) or all(map(window.keeps_grid, window.own)):
            return None
        start, end = np.append(window.cutoff, day.targets)[horizon - 1 : horizon + 1]
        dates = [each[(each > start) & (each <= end)] for each in self._session_dates]
        first = min((each[0] for each in dates if len(each)), default=end)
        record = day.shared("closures", lambda: closure_record(window))
        closures = record.on(np.arange(first, end + DAY)) if record else None
        surprises = np.zeros(len(dates))
        for asset, own in enumerate(window.own):
            if not len(dates[asset]) and end not in own.holidays:
                surprises[asset] = chance_of_trading(window, own, start)
        if not (closures or surprises.any()):
            return None
        return ClosureProbabilities(
            closures, [(each - first).view(np.int64) for each in dates], surprises
        )

    @cached_property
    def flags(self) -> tuple[str, ...]:
        """Return each fallback or data problem, as flag:asset."""
        window, flags = self.day.window, []
        each = zip(window.columns, window.assets, self.margins, window.own, strict=True)
        for column, asset, margin, own in each:
            found = list(margin.forecast_flags)
            if 10 * len(own.dates) < len(window) and usual_spacing(own.dates) > SILENT_ROWS:
                found.append("sparse")
            elif column in window.silent:
                found.append("suspended")
            elif "constant" not in found and not own.returns[-_FROZEN_PRICES:].any():
                # A rate or a spread is quoted so coarsely that it often stands still.
                is_coarse = column in window.absolute or window.reverting.get(column) == "spread"
                found += [] if is_coarse else ["frozen"]
            if lacks_implied(margin, self.series[window.place_of[column]]):
                found.append("no_implied")
            flags += [f"{flag}:{asset}" for flag in found]
        return tuple(flags)

    def grid_uniforms(self, method: str) -> Floats:
        """Return uniforms (rows, assets), with NaN where a market was shut.

        `method` is ifm (model transforms) or cml (ranks). Several trading days in one row are
        joined through the sum of their normal scores.
        """
        window = self.day.window
        u = np.full((len(self.margins), len(window)), np.nan)
        for column, margin, series in zip(u, self.margins, self.series, strict=True):
            if "constant" in margin.flags:
                continue
            own = margin.uniforms if method == "ifm" else _ranks(margin)
            rows = series.rows
            column[rows] = own
            several = np.flatnonzero(np.bincount(rows) > 1)
            if len(several):
                sums = np.bincount(rows, series.scales * normal.quantile(own))[several]
                variances = np.bincount(rows, series.scales**2)[several]
                column[several] = normal.cdf(sums / np.sqrt(variances))
        return u.T

    def copula_data(self, method: str) -> Floats:
        """Return `grid_uniforms` with the gaps filled, less any rows in which nothing traded."""
        return self.day.shared(("copula data", self, method), lambda: self._copula_data(method))

    @cached_property
    def copula_rows(self) -> Bools:
        """Return which of the window's rows the copula's data has."""
        traded = np.zeros(len(self.day.window), bool)
        for margin, series in zip(self.margins, self.series, strict=True):
            traded[series.rows] |= "constant" not in margin.flags
        return traded | ~traded.any()

    def _copula_data(self, method: str) -> Floats:
        u = self.grid_uniforms(method)
        seen = ~np.isnan(u)
        if not seen.all():
            keep = self.copula_rows
            u, seen, keys = u[keep], seen[keep], self.day.window.dates.view(np.int64)[keep]
            if not seen.all():
                scores = normal.quantile(np.where(seen, u, 0.5)) * seen
                u[~seen] = normal.cdf(fill_gaps(scores, seen, keys)[~seen])
        return np.asfortranarray(np.clip(u, _EDGE, 1 - _EDGE))


def _ranks(margin: Margin) -> Floats:
    z = margin.standardised
    ranks = np.empty(len(z))
    ranks[np.argsort(z, kind="stable")] = np.arange(1, len(z) + 1) / (len(z) + 1)
    return ranks


def _select(spec: MarginsSpec, day: Day, asset: int) -> Json:
    window = day.window
    own, one, reopening = window.own[asset], spec.specs[asset], NO_EFFECT
    returns = series_of(spec.clock, window, asset, reopening).returns
    # Hundreds of cold fits would be most of a block's work, so there it starts from the selection.
    keep = day.is_wide
    choice = select_margin(one, returns, keep)
    if spec.reopening and choice.x and is_scaled(window, own, day.request.calendar):
        z = choice.estimate(returns).filtered.standardised
        reopening = reopening_scales(z, break_kinds(own.gaps))
    if reopening != NO_EFFECT:
        choice = select_margin(one, series_of(spec.clock, window, asset, reopening).returns, keep)
    return choice.to_dict() | {"reopening": reopening}


def select_margins(spec: MarginsSpec, day: Day) -> list[Json]:
    """Choose each series' margin model, tail shares and reopening scales.

    `spec` is for the whole data, and `day` has the series to model.
    """
    spec, assets = spec.only(day.window.columns), range(len(day.window.assets))
    return day.shared(
        ("choices", spec),
        lambda: [_select(spec, day, asset) for asset in tracked(assets, "Selecting margins")],
    )


def fit_margins(
    spec: MarginsSpec, day: Day, choices: list[Json], last: MarginSet | None, estimate: bool = True
) -> MarginSet:
    """Fit every margin, starting from the `last` day's; without `estimate`, only filter.

    Models with the same spec and the same last fit share the result.
    """
    spec, is_new = spec.only(day.window.columns), estimate or last is None

    def fit() -> MarginSet:
        # Leads change every margin's residuals, and its distribution is fitted to those.
        return _adjusted(_filters(spec, day, choices, last, estimate, not spec.leads), is_new)

    return day.shared(("margins", spec, last or repr(choices)), fit)


def filters_only(
    spec: MarginsSpec, day: Day, choices: list[Json], last: MarginSet | None, estimate: bool
) -> MarginSet:
    """Fit as much of the margins as the next day's estimate starts from. They cannot forecast."""
    spec = spec.only(day.window.columns)
    key = "filters", spec, last or repr(choices)
    return day.shared(key, lambda: _filters(spec, day, choices, last, estimate, tails=False))


def selected_margins(spec: MarginsSpec, day: Day) -> MarginSet:
    """Return the margins on the day of their selection, without estimating them again."""
    choices, spec = select_margins(spec, day), spec.only(day.window.columns)

    def fit_one(asset: int, returns: Floats) -> Margin:
        choice = MarginChoice.from_dict(choices[asset])
        return selected_margin(spec.specs[asset], choice, returns, not spec.leads)

    return day.shared(
        ("selected", spec), lambda: _adjusted(_each(spec, day, choices, fit_one), True)
    )


def _filters(
    spec: MarginsSpec,
    day: Day,
    choices: list[Json],
    last: MarginSet | None,
    estimate: bool,
    tails: bool,
) -> MarginSet:
    def fit_one(asset: int, returns: Floats) -> Margin:
        if last is None:
            choice = MarginChoice.from_dict(choices[asset])
            return fit_margin(spec.specs[asset], choice, returns, choice.start(returns), tails)
        margin = last.margins[asset]
        return margin.refit(returns, tails) if estimate else margin.advance(returns)

    if last and last.day is not day:
        last.day.forget()
    return _each(spec, day, choices, fit_one)


def _each(
    spec: MarginsSpec, day: Day, choices: list[Json], fit: Callable[[int, Floats], Margin]
) -> MarginSet:
    reopening = tuple(choice["reopening"] for choice in choices)
    series = tuple(series_of(spec.clock, day.window, *each) for each in enumerate(reopening))
    margins = tuple(fit(asset, each.returns) for asset, each in enumerate(series))
    return MarginSet(spec, day, margins, series, reopening)


def _adjusted(plain: MarginSet, estimate: bool) -> MarginSet:
    spec, series, rows = plain.spec, plain.series, len(plain.day.window)
    if not (spec.leads or any(len(each.exogenous) for each in series)):
        return plain
    margins, leads = adjusted_margins(plain.margins, series, rows, spec.leads, estimate)
    return replace(plain, margins=margins, leads=leads)
