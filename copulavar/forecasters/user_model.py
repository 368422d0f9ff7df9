"""A user's own model as a forecaster. All that it returns is checked, and nothing is added."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from copulavar.book.protocol import Book
from copulavar.errors import CopulavarError
from copulavar.forecasters.benchmarks import Benchmark, held_book
from copulavar.forecasters.day import Day
from copulavar.forecasters.exposure import carry, past_returns
from copulavar.forecasters.specs import PortfolioRule
from copulavar.forecasters.user_code import UserCode
from copulavar.forecasters.user_protocol import Prediction, Window
from copulavar.numerics.arrays import Floats, Json
from copulavar.risk.measures import Risk, exact_risk, sample_risk
from copulavar.risk.quantile_grid import PROBABILITIES

# No horizon is zero, so a fit's draws are never a forecast's.
_FIT_STREAM = 0
_ROUNDING = 1e-12
_LONGEST_CAUSE = 200
# Midpoints, at which a quantile function gives its standard deviation.
_EVENLY = (np.arange(20_000) + 0.5) / 20_000


class _UnusableError(Exception):
    """What is wrong with a prediction, and the fix."""


@dataclass(frozen=True)
class UserForecaster:
    """Implements Forecaster for a user's class. A member of an ensemble `is_pooled`.

    A failure stops the run. Leaving its day out would flatter a model that fails in a crash.
    """

    name: str
    code: UserCode
    options: dict[str, Any]
    portfolio: PortfolioRule = PortfolioRule()
    is_pooled: bool = False

    def load(self) -> None:
        """Do nothing, as the class is already imported."""

    def select(self, day: Day, book: Book | None) -> Json:
        """Return no choices, as the model makes its own whenever it is fitted."""
        return {}

    def fit(
        self,
        day: Day,
        book: Book | None,
        selection: Json,
        last: "UserForecast | None",
        estimate: bool,
    ) -> "UserForecast":
        """Fit a new instance of the class, or keep the last one until the next estimation."""
        if self.code.model is None:
            raise CopulavarError(
                f"Model {self.name!r} cannot be sent to a worker ({self.code.problem}). Make such "
                "objects inside its methods, or run with jobs=1."
            )
        book, flags = held_book(self.portfolio, day, book)
        if last and not estimate and last.day.window.columns == day.window.columns:
            return UserForecast(day, book, flags, self, last.estimate)
        return UserForecast(day, book, flags, self, _Estimate(self, day, book))

    @contextmanager
    def running(self, day: Day) -> Iterator[None]:
        """Turn whatever the user's code raises into a short message that says where."""
        about = f"Model {self.name!r}, at the cutoff {day.window.cutoff}"
        try:
            yield
        except _UnusableError as error:
            raise CopulavarError(f"{about}: {error}") from None
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            cause = " ".join(f"{type(error).__name__}: {error}".split())[:_LONGEST_CAUSE]
            raise CopulavarError(
                f"{about}: {cause.rstrip('.')}{_place(error)}. Mend the model, or have it fall "
                "back to something simpler on such a day."
            ) from error


def _place(error: BaseException) -> str:
    """Name the last line that ran in the file by which the user's code was entered."""
    frames = traceback.extract_tb(error.__traceback__)
    frames_outside = [f for f in frames if f.filename != __file__ and f.name != "__exit__"]
    if not frames_outside:
        return ""
    last = [each for each in frames_outside if each.filename == frames_outside[0].filename][-1]
    return f" ({Path(last.filename).name}, line {last.lineno}, in {last.name})"


@dataclass(frozen=True, eq=False)
class _Estimate:
    """One day's fit, made only if a forecast needs it, as no fit follows on from another."""

    forecaster: UserForecaster
    day: Day
    book: Book

    @cached_property
    def model(self) -> Any:
        forecaster, window = self.forecaster, _window(self.day, self.book, 1, _FIT_STREAM)
        assert forecaster.code.model is not None
        with forecaster.running(self.day):
            model = forecaster.code.model(**deepcopy(forecaster.options))
            if hasattr(model, "fit"):
                model.fit(window)
        return model


def _window(day: Day, book: Book, horizon: int, *stream: int) -> Window:
    """Return copies of the day's data, which other models share."""
    history, tomorrow = day.window, day.period(1)
    dates, assets = pd.DatetimeIndex(history.dates, name="date", copy=True), list(history.assets)

    def revalue(moves: ArrayLike) -> Floats:
        values = np.array(moves[assets] if isinstance(moves, pd.DataFrame) else moves, float)
        if values.ndim != 2 or values.shape[1] != len(assets):
            raise ValueError(f"revalue takes the shape (n, {len(assets)}), not {values.shape}")
        return tomorrow.revalue(book, lambda _: values)

    return Window(
        pd.Series(past_returns(day, book) + carry(day, book, 1), dates, name="return"),
        pd.DataFrame(history.returns, dates, assets, copy=True),
        pd.Series(book.weights, list(book.ids), name="weight", copy=True),
        day.request.levels,
        horizon,
        np.random.default_rng(day.seed(*stream)),
        revalue,
    )


@dataclass(frozen=True)
class UserForecast(Benchmark):
    """Implements Forecast. Whatever the model does not give is NaN."""

    forecaster: UserForecaster
    estimate: _Estimate
    may_omit = True

    @cached_property
    def _risks(self) -> dict[tuple[int, int], Risk]:
        return {}

    def _reaches(self, horizon: int) -> bool:
        return horizon == 1 or bool(getattr(self.estimate.model, "multi_day", False))

    def risk(self, horizon: int, replicate: int = 0) -> Risk:
        """Return the model's own VaR, and its ES and distribution if it has them."""
        if (horizon, replicate) not in self._risks:
            self._risks[horizon, replicate] = self._asked(horizon, replicate)
        return self._risks[horizon, replicate]

    def _asked(self, horizon: int, replicate: int) -> Risk:
        levels, model = self.day.request.levels, self.estimate.model
        if not self._reaches(horizon):
            return Risk.unknown(len(levels))
        window = _window(self.day, self.book, horizon, horizon, replicate)
        with self.forecaster.running(self.day):
            # On a copy, so that no forecast depends on which others were made before it.
            risk = _risk_of(deepcopy(model).forecast(window), levels)
            if self.forecaster.is_pooled and np.isnan(risk.sigma):
                raise _UnusableError(
                    "it gives no distribution, so it cannot be pooled. Leave it out of the "
                    "ensemble's members, or return a sample or a quantile function."
                )
        return risk

    def flags_at(self, horizon: int) -> tuple[str, ...]:
        """Return `flags`, and what is odd about this horizon's figures."""
        if not self._reaches(horizon):
            return (*self.flags, "one_day_only")
        risk, flags = self.risk(horizon), list(self.flags)
        if (np.diff(risk.var) < -_ROUNDING).any():
            flags.append("crossed_levels")
        # A distribution is judged by its stored quantiles, as every other model's is.
        if np.isnan(risk.sigma) and self._is_implausible(risk, horizon):
            flags.append("implausible")
        return tuple(flags)

    def _is_implausible(self, risk: Risk, horizon: int) -> bool:
        """Compare VaR with the range for 99%, rescaled as a normal quantile would be."""
        (low, high), levels = self.plausible(horizon), np.array(self.day.request.levels)
        scales = ndtri(levels) / ndtri(0.99)
        # Near the median the mean and the carry, which do not rescale, are much of VaR.
        too_low = (risk.var < min(low, 0) + max(low, 0) * scales - _ROUNDING) & (levels >= 0.9)
        highest = high * np.maximum(scales, 1) + _ROUNDING
        return bool((too_low | (risk.var > highest) | (risk.es > 2 * abs(highest))).any())


def _risk_of(found: object, levels: tuple[float, ...]) -> Risk:
    if not isinstance(found, Prediction):
        raise _UnusableError(
            f"forecast returned {type(found).__name__}. Return copulavar.Prediction(var=...)."
        )
    forms = [form for form in (found.var, found.sample, found.quantile) if form is not None]
    if len(forms) != 1 or (found.es is not None and found.var is None):
        raise _UnusableError("give a Prediction one of var (with es, if any), sample and quantile.")
    if found.sample is not None:
        sample, fewest = _numbers(found.sample, "sample"), round(1 / (1 - levels[-1]))
        if len(sample) < fewest:
            raise _UnusableError(
                f"a sample of {len(sample):,} does not reach the level {levels[-1]:g}. Return at "
                f"least {fewest:,} returns."
            )
        return sample_risk(sample, levels)
    if found.quantile is not None:
        return _of_quantile_function(found.quantile, levels)
    risk = replace(Risk.unknown(len(levels)), var=_numbers(found.var, "var", len(levels)))
    if found.es is None:
        return risk
    es = _numbers(found.es, "es", len(levels))
    if (es < risk.var - _ROUNDING).any():
        raise _UnusableError("es is below var. Give both as positive losses, in the levels' order.")
    return replace(risk, es=es)


def _of_quantile_function(function: Any, levels: tuple[float, ...]) -> Risk:
    def quantile(p: Floats) -> Floats:
        return _numbers(function(p.copy()), "quantile", len(p))

    if (np.diff(quantile(PROBABILITIES)) < -_ROUNDING).any():
        raise _UnusableError("quantile falls as the probability rises. Give returns, not losses.")
    return exact_risk(quantile, float(quantile(_EVENLY).std()), levels)


def _numbers(values: Any, name: str, count: int | None = None) -> Floats:
    """Return finite numbers in one dimension, `count` of them if that is given."""
    found = np.atleast_1d(np.ma.filled(values, np.nan) if np.ma.isMA(values) else values)
    if found.dtype.kind not in "fiu":
        raise _UnusableError(f"{name} must hold real numbers; give a list or an array of them.")
    if found.ndim != 1 or count not in (None, len(found)):
        each = "probability" if name == "quantile" else "level"
        wanted = f"one figure for each {each}, {count} in all" if count else "one dimension"
        raise _UnusableError(f"{name} has the shape {found.shape}; give it {wanted}.")
    if not np.isfinite(found).all():
        raise _UnusableError(f"{name} is not finite. Have the model fall back on such a day.")
    return found.astype(float)
