"""What a study asks of the data, and so which columns may shape the sample."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from copulavar.factors import Factors

# Positions may be dated a few days after the last price, as over a weekend.
_AHEAD = pd.Timedelta(days=7)
ALWAYS = pd.Timestamp.min.ceil("D").as_unit("us")


class FactorRequirements(NamedTuple):
    """`held` (dates, factors) says what is held from each date on, and before the first.

    What is `optional` is held only while it has prices. What is `shocked` is modelled too.
    """

    held: pd.DataFrame
    optional: frozenset[str] = frozenset()
    shocked: frozenset[str] = frozenset()


def _everything(factors: Factors) -> FactorRequirements:
    return FactorRequirements(pd.DataFrame(True, [ALWAYS], factors.names))


@dataclass(frozen=True)
class MarketRequirements:
    """With `keeps_unheld`, the prices that are not held are modelled where they cost no days.

    `ranges` and `implied` say whether some model takes that outside information.
    """

    factors_needed: Callable[[Factors], FactorRequirements] = _everything
    currency: str | None = None
    changing: bool = False
    keeps_unheld: bool = True
    ranges: bool = False
    implied: bool = False


@dataclass(frozen=True)
class FactorUniverse:
    """The columns' parts, each in the data's order.

    `held` is (the data's dates, factors). `ever` are held at some time and `final` at the end,
    when `required` must still have prices. `standing` are modelled whether held or not. `used` is
    all that a forecast may read directly. `derived` are not from the source.
    """

    held: pd.DataFrame
    ever: list[str]
    final: list[str]
    required: list[str]
    standing: list[str]
    used: list[str]
    derived: list[str]


def universe_of(
    requirements: MarketRequirements,
    factors: Factors,
    dates: pd.DatetimeIndex,
    derived: list[str],
    from_the_start: Callable[[list[str]], list[str]],
) -> FactorUniverse:
    """`from_the_start` gives the columns that are as old as some others."""
    steps, optional, shocked = requirements.factors_needed(factors)
    known = max(int(steps.index.searchsorted(dates[-1] + _AHEAD, "right")), 1)
    steps = steps.iloc[:known].reindex(columns=factors.names, fill_value=False)
    into, out_of = ((steps.index.searchsorted(dates, s) - 1).clip(0) for s in ("left", "right"))
    held = pd.DataFrame(steps.to_numpy()[into] | steps.to_numpy()[out_of], dates, factors.names)
    ever, final = set(steps.columns[steps.any()]), steps.iloc[out_of[-1] :].any()
    standing = set() if requirements.changing else set(ever)
    if requirements.keeps_unheld and not requirements.changing:
        standing |= {
            name
            for name in from_the_start(list(ever))
            if factors[name].is_ratio and name not in derived
        }
    required = set(steps.columns[steps.iloc[out_of[-1] :].all()]) - optional
    used = ever | standing | shocked
    parts = ever, set(steps.columns[final]), required, standing, used, set(derived)
    return FactorUniverse(
        held, *([name for name in factors.names if name in part] for part in parts)
    )
