"""Where the risk is, by group of positions and by kind of factor."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from copulavar.analytics.columns import KEY_COLUMNS, numbers, table_of, text
from copulavar.analytics.contributions import (
    can_measure,
    position_shares,
    shares_table,
    standalone_scenarios,
)
from copulavar.analytics.positions import positions_table
from copulavar.analytics.run import RiskRun
from copulavar.book.grouping import BY_KIND, KINDS, REMAINDER, SHARES, memberships
from copulavar.book.protocol import Book
from copulavar.notices import Notice
from copulavar.numerics.arrays import Floats, Ints
from copulavar.scenarios.scenario_set import ScenarioSet, exposures_of

COLUMNS = KEY_COLUMNS | text("by", "group") | numbers(*SHARES)
# Groups of several positions, times scenarios: 270 MB.
_MOST_CELLS = 2**25
_ALWAYS_MEASURED = 100
_ROUNDING = 1e-13


@dataclass(frozen=True)
class _Grouping:
    """One way to group the positions, such as by a tag.

    `codes` number each position's group. `slots` give each group's place among those that are
    measured alone, or -1.
    """

    by: str
    names: list[str]
    codes: Ints
    slots: Ints


class _Split(NamedTuple):
    """The SHARES of one grouping's groups, of shape (4, levels, groups)."""

    by: str
    names: list[str]
    shares: Floats


def compute(run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
    """Return a row for each model with scenarios, horizon, level and group."""
    parts = [split(run, *each) for each in run.scenario_sets(with_filtered=True)]
    return table_of(COLUMNS, parts), []


def split(run: RiskRun, model: str, horizon: int) -> pd.DataFrame:
    """Return one model's rows at one horizon."""
    found = [*_by_position(run, model, horizon), _by_kind(run, model, horizon)]
    shares = np.concatenate([each.shares for each in found], axis=2)
    by = [each.by for each in found for _ in each.names]
    names = [name for each in found for name in each.names]
    table = shares_table(shares, run.levels, by=by, group=names)
    return table.assign(model=model, horizon=horizon)


def _by_position(run: RiskRun, model: str, horizon: int) -> Iterator[_Split]:
    """Yield the risk's split by each way of grouping the positions."""
    book = run.today[model].book
    scenarios = standalone_scenarios(run.pnl(model, horizon).scenarios, len(book.ids))
    positions = run.shared(("positions", model), lambda: positions_table(run.config, book))
    groupings = _groupings(positions, scenarios)
    alone = _standalone_risks(scenarios, book, groupings, run.levels)
    shares = position_shares(run, model, horizon)
    for grouping in groupings:
        yield _Split(grouping.by, grouping.names, _summed(grouping, shares, alone))


def _groupings(positions: pd.DataFrame, scenarios: ScenarioSet) -> list[_Grouping]:
    """Return every way to group the positions. Those with the fewest groups get room first."""
    coded = {by: pd.factorize(groups) for by, groups in memberships(positions).items()}
    room = max(_MOST_CELLS // scenarios.probabilities.size, _ALWAYS_MEASURED)
    found, used = {}, 0
    for by, (codes, names) in sorted(coded.items(), key=lambda item: len(item[1][1])):
        several = (np.bincount(codes) > 1) & (len(names) > 1)
        total = used + int(several.sum())
        several &= total <= room and can_measure(scenarios, total)
        slots = np.where(several, used + several.cumsum() - 1, -1)
        found[by] = _Grouping(by, list(names), codes, slots)
        used += int(several.sum())
    return [found[by] for by in coded]


def _standalone_risks(
    scenarios: ScenarioSet, book: Book, groupings: list[_Grouping], levels: tuple[float, ...]
) -> Floats:
    """Return each slot's VaR and ES, of shape (2, levels, slots + 1). The last is NaN, for -1."""
    slots = np.array([each.slots[each.codes] for each in groupings])
    count = int(slots.max(initial=-1)) + 1
    found = np.full((2, len(levels), count + 1), np.nan)
    if not count:
        return found
    sums = np.zeros((count, *scenarios.probabilities.shape))
    for own, pnl in zip(slots.T, scenarios.positions(book), strict=True):
        sums[own[own >= 0]] += pnl.returns
    for slot, returns in enumerate(sums):
        members = exposures_of(book, np.flatnonzero((slots == slot).any(axis=0)))
        found[:, :, slot] = scenarios.pnl(returns, members).figures(levels)
    return found


def _summed(grouping: _Grouping, positions: Floats, alone: Floats) -> Floats:
    """Add the positions' SHARES up by group. `alone` has each slot's VaR and ES.

    A group with one risky position, or with all of them, has a risk alone that is known already.
    """
    shares = np.zeros((*positions.shape[:2], len(grouping.names)))
    np.add.at(shares.T, grouping.codes, positions.T)
    risky = np.bincount(grouping.codes, positions.any(axis=(0, 1)), len(grouping.names))
    shares[2:, :, risky > 1] = alone[:, :, grouping.slots[risky > 1]]
    is_whole = risky == risky.sum()
    shares[2:, :, is_whole] = shares[:2, :, is_whole]
    return shares


def _by_kind(run: RiskRun, model: str, horizon: int) -> _Split:
    """Split the risk by what each kind of factor brings when nothing else moves."""
    book, total = run.today[model].book, run.pnl(model, horizon)
    scenarios, factors = total.scenarios, run.study.timeline.factors.factors
    kind_of = np.array([factors[column].kind for column in scenarios.period.columns])
    held = {factors[column].kind for column in book.exposed}
    kinds, carry = [kind for kind in KINDS if kind in held], scenarios.carry(book)
    parts, remainder = {}, total
    for kind in kinds:
        moved = total if len(kinds) == 1 else scenarios.revalue(book, moving=kind_of == kind)
        parts[KINDS[kind]] = moved - carry
        remainder -= parts[KINDS[kind]]
    if not kinds or np.abs(remainder.returns).max() >= _ROUNDING:
        parts[REMAINDER] = remainder
    contributions = total.contributions(list(parts.values()), run.levels)
    alone = np.stack([part.figures(run.levels) for part in parts.values()], axis=2)
    return _Split(BY_KIND, list(parts), np.concatenate([contributions, alone]))
