"""A fitted margin: an ARMA-GARCH filter and the distribution of its standardised residuals."""

from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from copulavar.errors import FitError
from copulavar.margins.garch import GarchFit, fit_garch
from copulavar.margins.semiparametric import SemiParametric, fit_semiparametric
from copulavar.margins.smoothing import SLOW_DECAY, recent_volatilities
from copulavar.margins.spec import GarchModel, MarginSpec
from copulavar.margins.thresholds import choose_share, threshold_at
from copulavar.margins.variance.protocol import PERSISTENCE_CAP
from copulavar.numerics.arrays import Floats, Json
from copulavar.numerics.newton import Optimum

FEWEST_MOVES = 30
_EDGE = 1e-10
_BEYOND_USUAL, _BEYOND_FILTER, _NEW_WORLD = 0.5, 4.0, 10.0
# No floating market's calm month is this many times quieter than its worst.
_MONTH, _PEGGED, _PEGGED_SHARE = 20, 30.0, 0.1
_SMOOTHED_DF = 5.0
_TAIL_FLAGS = ("parametric_tails", "tail_capped")


class Distribution(Protocol):
    """The distribution of a standardised residual. Arrays are one-dimensional."""

    def cdf(self, z: Floats) -> Floats:
        """Return the distribution function at z."""

    def quantile(self, p: Floats) -> Floats:
        """Return the standardised residuals at probabilities p."""


@dataclass(frozen=True)
class Empirical:
    """The empirical distribution of an ascending sample, joined by straight lines."""

    ordered: Floats

    @cached_property
    def _positions(self) -> Floats:
        return np.arange(1, len(self.ordered) + 1) / (len(self.ordered) + 1)

    def cdf(self, z: Floats) -> Floats:
        """Return the probability at z, interpolating between the positions rank / (n + 1)."""
        return np.interp(z, self.ordered, self._positions)

    def quantile(self, p: Floats) -> Floats:
        """Return the interpolated order statistic at p, which never leaves the sample's range."""
        return np.interp(p, self._positions, self.ordered)


@dataclass(frozen=True)
class MarginChoice:
    """The discrete choices made at a selection, and the estimate then, if there was one.

    `shares` are the parts of the residuals in the lower and the upper tail. `x` and `scale` are
    those of a `GarchFit`, and `curvature` is its best maximum's, flattened.
    """

    model: GarchModel
    shares: tuple[float, float]
    x: tuple[float, ...] = ()
    scale: float = 1.0
    curvature: tuple[float, ...] = ()

    def estimate(self, returns: Floats) -> GarchFit:
        """Return a fit in which the parameters found at the selection filter `returns`."""
        return GarchFit(self.model, np.array(self.x), self.scale, returns)

    def start(self, returns: Floats) -> GarchFit | None:
        """Return the estimate as a fit to warm-start a refit, or None if no curvature was kept."""
        if not self.curvature:
            return None
        x = np.array(self.x)
        peak = Optimum(x, 0.0, np.reshape(self.curvature, (len(x), -1)), True)
        return GarchFit(self.model, x, self.scale, returns, (peak,))

    def to_dict(self) -> Json:
        """Return the choices and the estimate as JSON values."""
        return vars(self) | {"model": asdict(self.model)}

    @classmethod
    def from_dict(cls, data: Json) -> "MarginChoice":
        """Rebuild the choice from `to_dict`."""
        model, curvature = GarchModel(**data["model"]), tuple(data.get("curvature", ()))
        return cls(model, tuple(data["shares"]), tuple(data["x"]), data["scale"], curvature)


@dataclass(frozen=True)
class Adjustment:
    """A correction to each session's volatility and mean, from more than the asset's closes.

    The arrays include the next session. The filter's standardised residual is `scales` × (`shifts`
    + `spread` × the margin's). Each later session keeps `fade` of the scale's logarithm.
    """

    scales: Floats
    shifts: Floats
    spread: float = 1.0
    fade: float = 0.0


@dataclass(frozen=True)
class Margin:
    """One series' fitted ARMA-GARCH filter and the distribution of its standardised residuals.

    `flags` name whatever was done in place of the spec; docs/models/margins.md lists them.
    """

    spec: MarginSpec
    choice: MarginChoice
    garch: GarchFit
    distribution: Distribution
    flags: tuple[str, ...] = ()
    adjustment: Adjustment | None = None

    @property
    def standardised(self) -> Floats:
        """Return the adjusted standardised residuals, which `distribution` describes."""
        z, by = self.garch.filtered.standardised, self.adjustment
        return z if by is None else (z / by.scales[:-1] - by.shifts[:-1]) / by.spread

    @property
    def sigmas(self) -> Floats:
        """Return the adjusted volatility of each session, and then of the next."""
        sigmas, by = self.garch.filtered.sigma * self.garch.scale, self.adjustment
        return sigmas if by is None else sigmas * by.scales * by.spread

    @property
    def next_sigma(self) -> float:
        """Return the next session's volatility forecast, after any adjustment."""
        sigma, by = self.garch.next_sigma, self.adjustment
        return sigma if by is None else sigma * float(by.scales[-1]) * by.spread

    @property
    def next_mean(self) -> float:
        """Return the next session's mean forecast, after any adjustment."""
        mean, by = self.garch.next_mean, self.adjustment
        return mean if by is None else mean + self.next_sigma * float(by.shifts[-1]) / by.spread

    def adjusted(self, adjustment: Adjustment, estimate: bool) -> "Margin":
        """Return the margin with this adjustment.

        With `estimate`, the distribution is fitted to the residuals that are then left.
        """
        margin = replace(self, adjustment=adjustment)
        if not estimate:
            return margin
        found, flags = _residual_distribution(
            self.spec, self.choice, self.garch, margin.standardised
        )
        kept = (flag for flag in self.flags if flag not in _TAIL_FLAGS)
        return replace(margin, distribution=found, flags=(*kept, *flags))

    @cached_property
    def uniforms(self) -> Floats:
        """Return the residuals' probability integral transforms; NaN if the series hardly moves."""
        if "constant" in self.flags:
            return np.full(len(self.garch.returns), np.nan)
        u = self.distribution.cdf(self.standardised)
        return np.minimum(np.maximum(u, _EDGE), 1 - _EDGE)

    @cached_property
    def ahead(self) -> "Margin":
        """Return the margin to forecast with: this one, unless its filter has missed a break.

        Then it is RiskMetrics' variance with t shocks, flagged `regime_break`. Without safeguards
        it is always this one.
        """
        if not (self.spec.safeguards and _misses_a_break(self)):
            return self
        garch = _smoothed(self.garch.returns)
        flags = (*(flag for flag in self.flags if flag == "constant"), "regime_break")
        return Margin(self.spec, self.choice, garch, garch.filtered.innovation, flags)

    @property
    def forecast_flags(self) -> tuple[str, ...]:
        """Return the flags of `ahead`, with `missed_break` if only safeguards would replace it."""
        if not self.spec.safeguards and _misses_a_break(self):
            return (*self.flags, "missed_break")
        return self.ahead.flags

    def advance(self, returns: Floats) -> "Margin":
        """Filter volatility through other returns with the same parameters.

        Any adjustment is dropped. A constant margin, or one given too few returns, is fitted
        afresh.
        """
        if "constant" in self.flags or len(returns) < FEWEST_MOVES:
            return fit_margin(self.spec, self.choice, returns)
        return replace(self, garch=self.garch.advance(returns), adjustment=None)

    def refit(self, returns: Floats, tails: bool = True) -> "Margin":
        """Re-estimate everything from this fit, keeping the choices."""
        last = self.garch if self.garch.peaks else None
        return fit_margin(self.spec, self.choice, returns, last, tails)


def _misses_a_break(margin: Margin) -> bool:
    """Return whether recent volatility shows a regime break that the filter has missed.

    A likelihood can write a jump off as a tail event, and leave the variance where it was.
    """
    returns, sigma = margin.garch.returns, margin.garch.next_sigma
    slow, fast = recent_volatilities(returns)
    if "constant" in margin.flags:
        # A few moves among many zeros hardly show in the quantiles.
        return slow > _BEYOND_USUAL * sigma and 2 * int(np.count_nonzero(returns)) < len(returns)
    if fast > _BEYOND_FILTER * sigma or _was_pegged(returns, slow):
        return True
    # Most of the window is from a quieter world, of which the filter has learnt.
    return slow > 2 * sigma and slow > _NEW_WORLD * np.quantile(np.abs(returns), 0.75)


def _was_pegged(returns: Floats, volatility: float) -> bool:
    """Return whether many of the window's months all but stood still.

    No filter's residuals hide that.
    """
    months = returns[len(returns) % _MONTH :].reshape(-1, _MONTH)
    still = np.einsum("ij,ij->i", months, months) < _MONTH * (volatility / _PEGGED) ** 2
    return int(np.count_nonzero(still)) > _PEGGED_SHARE * len(still)


def _smoothed(returns: Floats) -> GarchFit:
    """Return a filter with RiskMetrics' variance about a mean of zero, and t shocks."""
    x = np.array([0.0, 1e-8, 1 - SLOW_DECAY, 1.0, 1 / _SMOOTHED_DF])
    return GarchFit(GarchModel(innovations="t"), x, float(np.sqrt(np.mean(returns**2))), returns)


def select_margin(spec: MarginSpec, returns: Floats, keep_curvature: bool = False) -> MarginChoice:
    """Choose the model by the spec's criterion, and the tail shares by its rule.

    A fit that has collapsed on tied returns is chosen only if every candidate has.
    """
    fits = []
    for model in spec.candidates if np.count_nonzero(returns) >= FEWEST_MOVES else []:
        with suppress(FitError):
            fits.append(fit_garch(model, returns))
    shares = (spec.tail_share, spec.tail_share)
    if not fits:
        return MarginChoice(spec.candidates[0], shares)
    best = min(fits, key=lambda fit: (fit.has_collapsed, fit.criterion(spec.criterion)))
    if isinstance(spec.threshold, str):
        ordered = np.sort(best.filtered.standardised)
        shares = (
            choose_share(-ordered[::-1], spec.threshold, spec.tail_share),
            choose_share(ordered, spec.threshold, spec.tail_share),
        )
    curvature = tuple(best.peaks[0].curvature.ravel().tolist()) if keep_curvature else ()
    return MarginChoice(best.model, shares, tuple(best.x.tolist()), best.scale, curvature)


def fit_margin(
    spec: MarginSpec,
    choice: MarginChoice,
    returns: Floats,
    last: GarchFit | None = None,
    tails: bool = True,
) -> Margin:
    """Estimate the chosen model, warm from `last` if given. Falls back rather than fail.

    Without `tails` the distribution is the filter's own, for a caller that will not use it.
    """
    if np.count_nonzero(returns) < FEWEST_MOVES or returns.min() == returns.max():
        return _constant(spec, choice, returns)
    return _on_filter(spec, choice, *_estimate(choice, returns, last), tails)


def selected_margin(spec: MarginSpec, choice: MarginChoice, returns: Floats, tails: bool) -> Margin:
    """Return the margin on the very returns that `choice` was made on.

    It is `fit_margin` without repeating the search, if the selection's estimate is usable.
    """
    if choice.x and _is_usable(garch := choice.estimate(returns)):
        return _on_filter(spec, choice, garch, (), tails)
    return fit_margin(spec, choice, returns, None, tails)


def _on_filter(
    spec: MarginSpec, choice: MarginChoice, garch: GarchFit, flags: tuple[str, ...], tails: bool
) -> Margin:
    if garch.drops_outliers != spec.safeguards:
        garch = replace(garch, drops_outliers=spec.safeguards)
    # With other tails, the innovation distribution only weighs the days in the fit.
    if garch.has_collapsed or (
        spec.tails == "parametric" and garch.filtered.innovation.is_heaviest
    ):
        flags += ("degenerate",)
    if not tails:
        return Margin(spec, choice, garch, garch.filtered.innovation, flags)
    distribution, tail_flags = _residual_distribution(
        spec, choice, garch, garch.filtered.standardised
    )
    return Margin(spec, choice, garch, distribution, flags + tail_flags)


def _estimate(
    choice: MarginChoice, returns: Floats, last: GarchFit | None
) -> tuple[GarchFit, tuple[str, ...]]:
    with suppress(FitError):
        garch = last.refit(returns) if last else fit_garch(choice.model, returns)
        if _is_usable(garch):
            return garch, ()
    if last is None and choice.x:
        last = choice.estimate(returns)
    if last is not None and _is_usable(kept := last.advance(returns)):
        return kept, ("last_good",)
    share = 0.93 / (PERSISTENCE_CAP - 0.06)
    fixed = np.array([0.0, 0.01, 0.06, share])
    return GarchFit(GarchModel(), fixed, float(np.std(returns)), returns), ("fixed_garch",)


def _is_usable(garch: GarchFit) -> bool:
    return bool(np.isfinite(garch.filtered.sigma.sum() + garch.next_mean))


def _constant(spec: MarginSpec, choice: MarginChoice, returns: Floats) -> Margin:
    """Return a margin of constant volatility and the returns' own distribution.

    It serves a series with too few moves for a filter.
    """
    returns = returns if len(returns) else np.zeros(1)
    scale = max(float(np.sqrt(np.mean(returns**2))), 1e-12)
    garch = GarchFit(GarchModel(), np.array([0.0, 1.0, 0.0, 0.0]), scale, returns)
    return Margin(spec, choice, garch, Empirical(np.sort(returns / scale)), ("constant",))


def _residual_distribution(
    spec: MarginSpec, choice: MarginChoice, garch: GarchFit, z: Floats
) -> tuple[Distribution, tuple[str, ...]]:
    if spec.tails == "parametric":
        return garch.filtered.innovation, ()
    ordered = np.sort(z)
    if spec.tails == "empirical":
        return Empirical(ordered), ()
    if isinstance(spec.threshold, tuple):
        low, high = spec.threshold
    else:
        low = float(ordered[round(choice.shares[0] * len(ordered))])
        high = threshold_at(ordered, choice.shares[1])
    try:
        fitted: SemiParametric = fit_semiparametric(ordered, low, high)
    except FitError:
        return garch.filtered.innovation, ("parametric_tails",)
    return fitted, ("tail_capped",) if fitted.lower.capped or fitted.upper.capped else ()
