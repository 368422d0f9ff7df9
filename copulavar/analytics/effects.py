"""What trades do to VaR and ES, on a bank of scenarios."""

from collections.abc import Iterator

import numpy as np

from copulavar.book.valued import ValuedBook
from copulavar.forecasters.bank import ROUNDS, Bank
from copulavar.forecasters.specs import BookScaling
from copulavar.numerics.arrays import Floats, Json
from copulavar.risk.even import even_risk, least_shortfall

# The two estimates of the book's risk differ by more only when it is next to nothing.
_MOST_GAP = 0.25
_LIKENESS_POWER = 16


class Effects:
    """For one model and horizon, in money."""

    def __init__(
        self, bank: Bank, trades: ValuedBook, levels: tuple[float, ...], scaling: BookScaling | None
    ) -> None:
        self._bank, self._trades, self._levels, self._scaling = bank, trades, levels, scaling
        self._places = bank.columns.searchsorted(trades.columns)
        own = even_risk(bank.returns[0], levels)
        is_near = np.abs(bank.forecast - own) < _MOST_GAP * np.abs(own)
        self._gap = np.divide(bank.forecast, own, np.ones_like(own), where=is_near)
        self._before = trades.base * own * self._gap

    def of_trades(self, is_log: bool) -> tuple[list[Json], list[Json]]:
        """Rows for each trade alone, and for all together."""
        rows: list[Json] = []
        slopes, total = self._sensitivities(), np.zeros_like(self._bank.returns)
        for number, returns in enumerate(self._returns(is_log)):
            total += returns
            rows += self._alone(number, returns, slopes[number])
        return rows, list(self._together(total, slopes.sum(axis=0)))

    def _returns(self, is_log: bool) -> Iterator[Floats]:
        """Each trade's (scales, n)."""
        bank, trades = self._bank, self._trades

        def moves(step: int) -> Floats:
            chosen = bank.moves[bank.stops.searchsorted(step)][..., self._places]
            return chosen.reshape(bank.returns.size, -1).astype(float)

        expiry_buckets = (
            book.parts(moves(step), days) for book, step, days in trades.expiry_buckets(bank.days)
        )
        each = (
            part
            for chunks in zip(*expiry_buckets, strict=True)
            for part in sum(chunks[1:], chunks[0]).T
        )
        for position, weight, part in zip(
            trades.portfolio.positions, trades.weights, each, strict=True
        ):
            if is_log and weight and position.type == "asset":
                part = weight * np.log1p(part / weight)
            yield part.reshape(bank.returns.shape)

    def _sensitivities(self) -> Floats:
        """(trades, 2, the bank's columns)"""
        bank, trades = self._bank, self._trades
        found = np.zeros((len(trades.ids), 2, len(bank.columns)))
        if self._scaling and len(self._places):
            bumps = np.diag(steps := np.maximum(bank.steps[self._places], 1e-9))
            parts = np.hstack(
                list(trades.parts(np.vstack([bumps, -bumps, 0 * steps]), bank.days[0]))
            )
            up, down = np.split((parts[:-1] - parts[-1]).T / np.tile(2 * steps, 2), 2, axis=1)
            found[:, 0, self._places] = up - down
            found[:, 1, self._places] = (up + down) * trades.nonlinear
        return found

    def _with(self, returns: Floats, slopes: Floats) -> Floats:
        """The book's returns (n,) with these added, at the scale that the model then gives it."""
        return self._bank.blend(slopes, self._scaling) @ (self._bank.returns + returns)

    def _likeness(self, returns: Floats) -> float:
        """One for a multiple of the book, and soon nothing as it becomes another."""
        both = np.cov(returns, self._bank.returns[0])
        spread = np.sqrt(both[0, 0] * both[1, 1])
        return max(both[0, 1] / spread, 0.0) ** _LIKENESS_POWER if spread else 0.0

    def _risk(self, returns: Floats) -> Floats:
        """In money. A book like today's shares the gap between these scenarios and the forecast,
        so that a small trade has a small effect."""
        share = self._gap ** self._likeness(returns)
        return self._trades.base * even_risk(returns, self._levels) * share

    def _together(self, returns: Floats, slopes: Floats) -> Iterator[Json]:
        levels, after = self._levels, self._with(returns, slopes)
        runs = zip(np.split(after, ROUNDS), np.split(self._bank.returns[0], ROUNDS), strict=True)
        changes = [even_risk(new, levels) - even_risk(old, levels) for new, old in runs]
        spread = self._trades.base * np.std(changes, axis=0, ddof=1) / np.sqrt(ROUNDS)
        figures = {"before": self._before, "after": self._risk(after)}
        # What is left of the gap is the forecast's own error, which the change then has too.
        left = np.log(self._gap) * (self._before - self._likeness(after) * figures["after"])
        figures["error"] = np.hypot(spread, left)
        for i, level in enumerate(levels):
            yield {"level": level} | {
                f"{measure}_{name}": values[m, i] + 0.0
                for name, values in figures.items()
                for m, measure in enumerate(("var", "es"))
            }

    def _alone(self, number: int, returns: Floats, slopes: Floats) -> Iterator[Json]:
        trades = self._trades
        after = self._risk(self._with(returns, slopes))
        for i, level in enumerate(self._levels):
            best, least = least_shortfall(self._bank.returns[0], returns[0], level), np.nan
            if not np.isnan(best):
                es = self._risk(self._with(best * returns, best * slopes))[1, i]
                # The search held the book's scale fixed, so a size that is known may beat it.
                known = (es, best), (after[1, i], 1), (self._before[1, i], 0)
                least, best = min(known)
            yield {
                "level": level,
                "trade": trades.ids[number],
                "quantity": trades.quantities[number],
                "exposure": trades.exposures[number],
                "var_change": after[0, i] - self._before[0, i],
                "es_change": after[1, i] - self._before[1, i],
                "best_multiple": best,
                "best_quantity": best * trades.quantities[number],
                "es_at_best": least,
            }
