"""The `stress:` section in the factors' own terms."""

from dataclasses import dataclass

import numpy as np

from copulavar.config.schema import Config, Shock
from copulavar.factors import Factor, Factors
from copulavar.holdings.weights import asset_number
from copulavar.wording import move_name, spelling

_LARGEST_RATE_MOVE = 0.2
_POINTS = 10_000


@dataclass(frozen=True)
class Condition:
    """A shock to one factor, or to each of a curve's tenors. `key` is its place in the config."""

    name: str
    columns: tuple[int, ...]
    shock: Shock
    key: tuple[str, ...]

    def words(self, factor: Factor, move: float) -> str:
        """Describe the shock. `move` is the one imposed, which a quantile does not show."""
        shock = self.shock
        if shock.quantile is not None:
            return f"{self.name} at its {100 * shock.quantile:g}% quantile ({shown(factor, move)})"
        size = shock.move if shock.move is not None else shock.change or 0.0
        by = f"{100 * abs(size):g}%" if shock.change is None else f"by {abs(size):g}"
        by = f"{_POINTS * abs(move):g}bp" if factor.kind == "rate" else by
        return f"{self.name} {'falls' if size < 0 else 'rises'} {by}"


def shown(factor: Factor, move: float) -> str:
    """Format a factor's log or absolute move as users read it."""
    unit = factor.move_unit
    simple = np.expm1(move) if unit == "return" else move
    return move_name(move / factor.scale if unit == "change" else simple, unit)


def conditions_of(config: Config, factors: Factors) -> dict[str, list[Condition]]:
    """Return each stress scenario's conditions.

    Curves come first, so that a tenor's own shock outranks its curve's.
    """
    curves = {curve.name: curve.tenors for curve in factors.curves}
    found: dict[str, list[Condition]] = {}
    for scenario, shocks in config.stress.items():
        for name, shock in shocks.items():
            key, curve = ("stress", scenario, name), spelling(name, curves)
            if curve is None or spelling(name, factors.names):
                number = asset_number(config, key[:2], name, (*factors.names, *curves))
                condition = Condition(factors.names[number], (number,), shock, key)
            else:
                columns = tuple(factors.column_of[tenor] for tenor in curves[curve])
                condition = Condition(curve, columns, shock, key)
            found.setdefault(scenario, []).append(condition)
        found[scenario].sort(key=lambda condition: len(condition.columns) == 1)
    return found


def shocked_factors(config: Config, factors: Factors) -> frozenset[str]:
    """Return the names of the factors that any stress scenario moves."""
    every = (each for scenario in conditions_of(config, factors).values() for each in scenario)
    return frozenset(factors.names[column] for each in every for column in each.columns)


def imposed_move(config: Config, condition: Condition, factor: Factor, level: float) -> float:
    """Return the log or absolute change, for a shock that is not a quantile."""
    shock, change = condition.shock, (condition.shock.change or 0.0) * factor.scale
    if factor.absolute:
        relative = 1.0 if factor.kind == "rate" else abs(level)
        move = shock.move * relative if shock.move is not None else change
        if factor.kind == "rate" and abs(move) > _LARGEST_RATE_MOVE:
            raise config.refusal(
                condition.key, f"this is a move of {_POINTS * move:+,.0f}bp; write it like +50bp."
            )
        return move
    growth = shock.move if shock.move is not None else change / level
    if growth <= -1:
        raise config.refusal(
            condition.key, f"a move of {growth:.0%} leaves no price; write one above -100%."
        )
    return float(np.log1p(growth))
