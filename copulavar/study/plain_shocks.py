"""The `shocks:` section: which factors each key moves, and by how much."""

from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np

from copulavar.book.grouping import KINDS
from copulavar.config.schema import Config
from copulavar.config.stress import Shock
from copulavar.factors import Factors, conversion
from copulavar.numerics.arrays import Floats
from copulavar.study.shocks import (
    Condition,
    named_condition,
    refuse_repeats,
    refuse_too_many_points,
    refuse_unknown,
)
from copulavar.wording import listed, spelling

# What a key can be, from the least specific to the most.
_EVERYTHING, _KIND, _CURVE, _PATTERN, _FACTOR = range(5)
_WILDCARDS = set("*?[")
# A log change cannot reach zero, so a total loss leaves this share of the price.
_ALL_BUT_NOTHING = 1e-15


@dataclass(frozen=True)
class PlainShock:
    """One entry of `shocks:`. `winners` has the most specific key of each column that it moves.

    `kinds` has the keys that are kinds of factor, by kind. `currencies` is the key that moves every
    foreign currency, if any does. `unmatched` are the patterns that match nothing.
    """

    factors: Factors
    winners: Mapping[int, Condition]
    kinds: Mapping[str, Condition]
    currencies: Condition | None
    unmatched: tuple[str, ...]

    def moves(self, levels: Floats) -> Floats:
        """Return every factor's log or absolute change from these levels."""
        moves = np.zeros(len(levels))
        for column, condition in self.winners.items():
            factor, level = self.factors.factors[column], float(levels[column])
            if factor.absolute:
                moves[column] = condition.change(factor, level)
            elif level > 0:
                growth = max(condition.growth(factor, level), _ALL_BUT_NOTHING - 1)
                moves[column] = condition.log_move(growth)
        return self._against_home(moves, self.currencies) if self.currencies else moves

    def below_zero(self, column: int, level: float) -> bool:
        """Return whether a factor with log changes is told to fall by more than it has."""
        factor, condition = self.factors.factors[column], self.winners.get(column)
        return bool(condition and not factor.absolute and condition.growth(factor, level) < -1)

    def _against_home(self, moves: Floats, every: Condition) -> Floats:
        """Make `exchange rates` each currency's move against the book's, however pairs are quoted.

        A pair with a key of its own keeps its move.
        """
        factors = self.factors
        common = np.log1p(max(every.shock.move or 0.0, _ALL_BUT_NOTHING - 1))

        def log_gain(currency: str) -> float:
            total = 0.0
            for column, power in conversion(factors, currency) or ():
                if self.winners[column] is every:
                    return total + common
                total += power * moves[column]
            return total

        found = moves.copy()
        for column in every.columns:
            pair = factors.factors[column].pair
            if pair and self.winners[column] is every and conversion(factors, pair[0]) is not None:
                found[column] = log_gain(pair[0]) - log_gain(pair[1])
        return found


def plain_shocks(config: Config, factors: Factors) -> dict[str, PlainShock]:
    """Return each of the config's shocks, refusing a key that is unknown or ambiguous."""
    return {name: _plain_shock(config, factors, name) for name in config.shocks}


def _plain_shock(config: Config, factors: Factors, name: str) -> PlainShock:
    ranked = [
        _ranked(config, factors, ("shocks", name, key), shock)
        for key, shock in config.shocks[name].items()
    ]
    ranked.sort(key=lambda pair: pair[0])
    refuse_repeats(config, [each for _, each in ranked])
    winners = {column: each for _, each in ranked for column in each.columns}
    for _, each in ranked:
        moved = [factors.factors[column] for column in each.columns if winners[column] is each]
        if len({factor.in_basis_points for factor in moved}) > 1:
            rates = listed((factor.name for factor in moved if factor.in_basis_points), 3)
            raise config.refusal(
                each.key,
                f"this matches rates or spreads ({rates}) and other series too, and one size "
                "cannot suit both. Narrow the pattern, or name a kind such as prices.",
            )
        for factor in moved:
            refuse_too_many_points(config, each, factor)
    by_name = {each.name: each for rank, each in ranked if rank[0] == _KIND}
    kinds = {kind: by_name[plural] for kind, plural in KINDS.items() if plural in by_name}
    everything = next((each for rank, each in ranked if rank[0] == _EVERYTHING), None)
    if "fx" in kinds and kinds["fx"].shock.move is None:
        raise config.refusal(
            kinds["fx"].key, "pairs differ in their units; write a move like -10%."
        )
    unmatched = tuple(e.name for rank, e in ranked if rank[0] == _PATTERN and not e.columns)
    return PlainShock(factors, winners, kinds, kinds.get("fx", everything), unmatched)


def _ranked(
    config: Config, factors: Factors, key: tuple[str, ...], shock: Shock
) -> tuple[tuple[int, int], Condition]:
    """Return how specific a key is, and the factors that it matches."""
    name = key[-1].strip()
    if shock.quantile is not None:
        raise config.refusal(key, "a quantile needs a model; write a move, or put it under stress.")
    if named := named_condition(factors, key, shock):
        if named.is_inverse and (shock.move or 0.0) <= -1:
            raise config.refusal(key, "this leaves no exchange rate; write a move above -100%.")
        return (_CURVE if named.is_group else _FACTOR, 0), named
    if plural := spelling(name, KINDS.values()):
        columns = (i for i, factor in enumerate(factors.factors) if KINDS[factor.kind] == plural)
        return (_KIND, 0), Condition(plural, tuple(columns), shock, key, is_group=True)
    if not _WILDCARDS & set(name):
        refuse_unknown(config, factors, key, *KINDS.values())
    names = enumerate(factors.names)
    matched = tuple(i for i, each in names if fnmatchcase(each.casefold(), name.casefold()))
    letters = sum(character not in _WILDCARDS for character in name)
    rank = _PATTERN if name.strip("*") else _EVERYTHING
    return (rank, letters), Condition(name, matched, shock, key, is_group=True)
