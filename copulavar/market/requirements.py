"""What a study asks of the data, and so which columns may shape the sample."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import pandas as pd

from copulavar.factors import Factors
from copulavar.market.materiality import ExposuresAt

# Positions may be dated a few days after the last price, as over a weekend.
POSITIONS_AHEAD = pd.Timedelta(days=7)
ALWAYS = pd.Timestamp.min.ceil("D").as_unit("us")


class FactorRequirements(NamedTuple):
    """The factors that some books need.

    `held` (dates, factors) says what is held from each date on, and before the first. What is
    `optional` is held only while it has prices. What is `shocked` is modelled too. `exposures`
    has an entry for each book, and decides which factors vote on the calendar.
    """

    held: pd.DataFrame
    optional: frozenset[str] = frozenset()
    shocked: frozenset[str] = frozenset()
    exposures: tuple[ExposuresAt, ...] = ()


def _everything(factors: Factors) -> FactorRequirements:
    columns = range(len(factors.names))
    return FactorRequirements(
        pd.DataFrame(True, [ALWAYS], factors.names),
        exposures=(lambda _, base: {(column,): base for column in columns},),
    )


@dataclass(frozen=True)
class MarketRequirements:
    """What a study needs of the market data. By default, every series is held equally.

    `changing` is whether the universe is. With `keeps_unheld`, the prices that are not held are
    modelled where they cost no days. `ranges` and `implied` say whether some model uses those
    exogenous variables. `night` is the date whose positions are held, if it may follow the prices.
    """

    factors_needed: Callable[[Factors], FactorRequirements] = _everything
    currency: str | None = None
    changing: bool = False
    keeps_unheld: bool = True
    ranges: bool = False
    implied: bool = False
    night: date | None = None


@dataclass(frozen=True)
class FactorUniverse:
    """The part that each column plays. Every list is in the data's order.

    `ever` are held at some time and `final` at the end, when `required` must still have prices.
    `standing` are modelled whether held or not. `used` is all that a forecast may read directly.
    `derived` are not from the source. `material` are held in a size that matters at some time,
    and `final_material` at the end; proposed trades count as held in these two.
    """

    ever: list[str]
    final: list[str]
    required: list[str]
    standing: list[str]
    used: list[str]
    derived: list[str]
    material: list[str] = field(default_factory=list)
    final_material: list[str] = field(default_factory=list)


def universe_of(
    requirements: MarketRequirements,
    needed: FactorRequirements,
    factors: Factors,
    last_date: pd.Timestamp,
    derived: list[str],
    from_the_start: Callable[[list[str]], list[str]],
) -> FactorUniverse:
    """Return each column's part in data that ends on `last_date`, as yet without materiality.

    `from_the_start` gives the columns that are as old as some others.
    """
    known = max(int(needed.held.index.searchsorted(last_date + POSITIONS_AHEAD, "right")), 1)
    steps = needed.held.iloc[:known].reindex(columns=factors.names, fill_value=False)
    latest = steps.iloc[max(int(steps.index.searchsorted(last_date, "right")) - 1, 0) :]
    ever = set(steps.columns[steps.any()])
    standing = set() if requirements.changing else set(ever)
    if requirements.keeps_unheld and not requirements.changing:
        standing |= {
            name
            for name in from_the_start(list(ever))
            if factors[name].is_ratio and name not in derived
        }
    final = set(steps.columns[latest.any()])
    required = set(steps.columns[latest.all()]) - needed.optional
    parts = ever, final, required, standing, ever | standing | needed.shocked, set(derived)
    return FactorUniverse(*([name for name in factors.names if name in part] for part in parts))
