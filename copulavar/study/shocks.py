"""A shock to a named factor or curve in the factors' own terms, and the `stress:` section."""

import re
from dataclasses import dataclass

import numpy as np

from copulavar.config.schema import Config
from copulavar.config.stress import Shock
from copulavar.factors import Factor, Factors
from copulavar.holdings.weights import asset_number
from copulavar.wording import listed, move_name, name_key, quoted, spelling

# Beyond these, a percentage is more likely meant as a share of the level.
_LARGEST_MOVES = {"rate": 0.2, "spread": 0.04}
_POINTS = 10_000
_PAIR = re.compile(r"([A-Z]{3})\W?([A-Z]{3})")
# A spread that is told to narrow by more than it has keeps this share of itself.
_NARROWEST = 0.01


@dataclass(frozen=True)
class Condition:
    """A shock to one factor or to several, such as a curve's tenors.

    `key` is its place in the config. `is_inverse` marks an exchange rate that is named the other
    way up from its series, and `is_group` a curve, a pattern or a kind.
    """

    name: str
    columns: tuple[int, ...]
    shock: Shock
    key: tuple[str, ...]
    is_inverse: bool = False
    is_group: bool = False

    @property
    def quantile(self) -> float | None:
        """Return the quantile of the series' own move that is asked for, if one is."""
        quantile = self.shock.quantile
        return 1 - quantile if quantile and self.is_inverse else quantile

    def growth(self, factor: Factor, level: float) -> float:
        """Return the simple return of a factor with log changes, as it is named."""
        move, change = self.shock.move, (self.shock.change or 0.0) * factor.scale
        if move is not None:
            return move / level if factor.in_basis_points else move
        return change * level if self.is_inverse else change / level

    def change(self, factor: Factor, level: float) -> float:
        """Return the change in a factor's level."""
        if (move := self.shock.move) is None:
            return (self.shock.change or 0.0) * factor.scale
        return move if factor.in_basis_points else move * abs(level)

    def log_move(self, growth: float) -> float:
        """Return the series' log change, from the simple return as it is named."""
        return float(-np.log1p(growth) if self.is_inverse else np.log1p(growth))

    def words(self, factor: Factor, move: float, level: float) -> str:
        """Describe the shock. `move` is the one imposed, which a quantile does not show."""
        shock, plain = self.shock, factor.plain_moves(-move if self.is_inverse else move, level)
        if shock.quantile is not None:
            shown = move_name(float(plain), factor.move_unit)
            return f"{self.name} at its {100 * shock.quantile:g}% quantile ({shown})"
        size = shock.move if shock.move is not None else shock.change or 0.0
        by = f"{100 * abs(size):g}%" if shock.change is None else f"by {abs(size):g}"
        by = f"{_POINTS * abs(plain):g}bp" if factor.in_basis_points else by
        return f"{self.name} {'falls' if size < 0 else 'rises'} {by}"


def named_condition(factors: Factors, key: tuple[str, ...], shock: Shock) -> Condition | None:
    """Return the shock to the factor, group or currency pair that a config's key ends in."""
    name = key[-1]
    if found := factors.now_called(name):
        return Condition(found, (factors.column_of[found],), shock, key)
    groups = {group.name: group.members for group in factors.groups}
    if found := spelling(name, groups):
        members = tuple(factors.column_of[member] for member in groups[found])
        return Condition(found, members, shock, key, is_group=True)
    if match := _PAIR.fullmatch("".join(name.upper().split())):
        for pair in match.groups(), match.groups()[::-1]:
            columns = tuple(i for i, factor in enumerate(factors.factors) if factor.pair == pair)
            if columns:
                is_inverse = pair != match.groups()
                return Condition("/".join(match.groups()), columns, shock, key, is_inverse)
    return None


def refuse_unknown(config: Config, factors: Factors, key: tuple[str, ...], *others: str) -> None:
    """Refuse a key that names nothing, and suggest a factor, a curve or one of the `others`."""
    groups = (group.name for group in factors.groups)
    pairs = listed("/".join(factor.pair) for factor in factors.factors if factor.pair)
    if pairs and re.fullmatch(r"[A-Za-z]{3}/[A-Za-z]{3}", key[-1].strip()):
        raise config.refusal(key, f"the data has no such pair. It has {pairs}, either way up.")
    asset_number(config, key[:-1], key[-1], (*factors.names, *groups, *others))


def given_columns(config: Config, factors: Factors) -> tuple[int, ...]:
    """Return the columns of the factors that `covar.given` names."""
    names = config.covar.given if config.covar else ()
    current = (factors.now_called(name) or name for name in names)
    columns = (asset_number(config, ("covar", "given"), name, factors.names) for name in current)
    return tuple(dict.fromkeys(columns))


def refuse_repeats(config: Config, conditions: list[Condition]) -> None:
    """Refuse two keys of one scenario that are spellings of the same thing."""
    first: dict[object, Condition] = {}
    for each in conditions:
        identity = name_key(each.name) if each.is_group else each.columns
        if first.setdefault(identity, each) is not each:
            other = quoted(first[identity].key[-1])
            raise config.refusal(each.key, f"this is the same series as {other}. Keep one.")


def conditions_of(config: Config, factors: Factors) -> dict[str, list[Condition]]:
    """Return each stress scenario's conditions.

    Curves come first, so that a tenor's own shock outranks its curve's.
    """
    found: dict[str, list[Condition]] = {}
    for scenario, shocks in config.stress.items():
        found[scenario] = []
        for name, shock in shocks.items():
            key = "stress", scenario, name
            if condition := named_condition(factors, key, shock):
                found[scenario].append(condition)
            else:
                refuse_unknown(config, factors, key)
        refuse_repeats(config, found[scenario])
        found[scenario].sort(key=lambda condition: not condition.is_group)
    return found


def shocked_factors(config: Config, factors: Factors) -> frozenset[str]:
    """Return the names of the factors that any stress scenario moves."""
    every = (each for scenario in conditions_of(config, factors).values() for each in scenario)
    return frozenset(factors.names[column] for each in every for column in each.columns)


def refuse_too_many_points(config: Config, condition: Condition, factor: Factor) -> None:
    """Refuse a shock to a rate or a spread that cannot have been meant as an addition to it."""
    move, most = condition.change(factor, 1.0), _LARGEST_MOVES.get(factor.kind, np.inf)
    if condition.shock.change:
        most = max(most, _LARGEST_MOVES["rate"])
    if abs(move) > most and not condition.shock.in_points:
        raise config.refusal(
            condition.key, f"this is a move of {_POINTS * move:+,.0f}bp; write it like +50bp."
        )


def imposed_move(config: Config, condition: Condition, factor: Factor, level: float) -> float:
    """Return the log or absolute change, for a stress condition that is not a quantile."""
    refuse_too_many_points(config, condition, factor)
    if factor.absolute:
        return condition.change(factor, level)
    growth = condition.growth(factor, level)
    if factor.in_basis_points:
        # The spread may narrow long after the config was written, and must not stop a night.
        growth = max(growth, _NARROWEST - 1)
    if growth <= -1:
        raise config.refusal(
            condition.key, f"a move of {growth:.0%} leaves no price; write one above -100%."
        )
    return condition.log_move(growth)
