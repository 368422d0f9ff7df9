"""Where the risk is: by position, by group of positions, and by kind of factor."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from copulavar.analytics.attribution import analysed
from copulavar.analytics.moves import described_moves
from copulavar.book.grouping import BY_KIND, KINDS, REMAINDER, SHARES, memberships
from copulavar.factors import Factors
from copulavar.forecasters.copula_model import CopulaFit
from copulavar.numerics.arrays import Ints
from copulavar.risk.contributions import Contributions

# Groups of several positions, times scenarios: 270 MB.
_MOST_CELLS = 2**25
_ROUNDING = 1e-13


@dataclass(frozen=True)
class _Way:
    """`codes` number each position's group. `slots` give each group's place among those that
    are simulated alone, or -1."""

    by: str
    names: list[str]
    codes: Ints
    slots: Ints


def _ways(positions: pd.DataFrame, scenarios: int) -> list[_Way]:
    """Those with the fewest groups get room first."""
    coded = {by: pd.factorize(groups) for by, groups in memberships(positions).items()}
    ways, used = {}, 0
    for by, (codes, names) in sorted(coded.items(), key=lambda item: len(item[1][1])):
        several = (np.bincount(codes) > 1) & (len(names) > 1)
        several &= (used + several.sum()) * scenarios <= max(_MOST_CELLS, 100 * scenarios)
        ways[by] = _Way(by, list(names), codes, np.where(several, used + several.cumsum() - 1, -1))
        used += int(several.sum())
    return [ways[by] for by in coded]


def allocation(
    fit: CopulaFit, horizon: int, positions: pd.DataFrame, factors: Factors
) -> dict[str, pd.DataFrame]:
    """The tables contributions, groups and tail_moves, but for their model and horizon."""
    book, window = fit.book, fit.day.window
    ways = _ways(positions, fit.day.request.scenarios)
    exposed = [window.place_of[column] for column in book.exposed]
    kind_of = np.array([factors.factors[column].kind for column in window.columns])
    kinds = [kind for kind in KINDS if kind in kind_of[exposed]]
    slots = np.array([way.slots[way.codes] for way in ways])
    found = analysed(fit, horizon, slots, [kind_of == kind for kind in kinds])
    parts: dict[str, list[pd.DataFrame]] = {"contributions": [], "groups": [], "tail_moves": []}
    for i, level in enumerate(fit.day.request.levels):
        own = _table(found.positions[i])
        alone = _table(found.groups[i]) if found.groups else own[:0]
        of_kinds = _table(found.kinds[i]).assign(
            by=BY_KIND, group=[*map(KINDS.get, kinds), REMAINDER]
        )
        if kinds and (of_kinds[SHARES].iloc[-1].abs() < _ROUNDING).all():
            of_kinds = of_kinds[:-1]
        moves = described_moves(factors, book.exposed, found.tail_moves[i, exposed])
        tables = {
            "contributions": own.assign(asset=book.ids, weight=book.weights),
            "groups": pd.concat([*(_groups(way, own, alone) for way in ways), of_kinds]),
            "tail_moves": moves.assign(sigmas=found.tail_sigmas[i, exposed]),
        }
        for name, table in tables.items():
            parts[name].append(table.assign(level=level))
    return {name: pd.concat(each) for name, each in parts.items()}


def _table(shares: Contributions) -> pd.DataFrame:
    return pd.DataFrame(asdict(shares)) + 0.0


def _groups(way: _Way, positions: pd.DataFrame, alone: pd.DataFrame) -> pd.DataFrame:
    """A group with one risky position, or with all of them, has a figure that is known already."""
    table, measures = positions.groupby(way.codes).sum(), SHARES[2:]
    risky = np.bincount(way.codes, positions.any(axis=1), len(table))
    table.loc[risky > 1, measures] = alone.reindex(way.slots[risky > 1])[measures].to_numpy()
    is_whole = risky == risky.sum()
    table.loc[is_whole, measures] = table.loc[is_whole, SHARES[:2]].to_numpy()
    return table.assign(by=way.by, group=way.names)
