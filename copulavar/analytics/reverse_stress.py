"""Reverse stress: the likeliest moves that lose a given share of the book, at once.

Likeliest is nearest by the Mahalanobis distance of the next session's covariance (Studer, 1997).
The book is revalued in full.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from copulavar.analytics.columns import numbers, table_of, text
from copulavar.analytics.moves import described_moves, plain_moves
from copulavar.analytics.run import RiskRun
from copulavar.book.protocol import Book
from copulavar.forecasters.reversion import damped, log_reverting
from copulavar.notices import Notice
from copulavar.numerics.arrays import Bools, Floats
from copulavar.risk.design_points import Search

COLUMNS = (
    numbers("loss")
    | text("factor")
    | numbers("move", "sigmas")
    | text("unit")
    | {"direction": "int64"}
    | numbers("distance")
)
_NO_VARIANCE = 1e-10
_MOST_SINGLE_FACTORS, _MOST_DIRECTIONS = 20, 2
# A factor that has all but stood still is not sent further than this, in logarithms.
_LARGEST_LOG_MOVE = 30.0


def compute(run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
    """Return a row for each loss, direction and factor of the headline model's book."""
    if run.config.reverse_stress is None:
        return table_of(COLUMNS, []), []
    market, parts, notices = _market_of(run), list[pd.DataFrame](), []
    # Only options lose in opposite directions.
    most_points = _MOST_DIRECTIONS if market.book.nonlinear else 1
    for loss in run.config.reverse_stress.loss:
        search = Search(market.losses, loss)
        starts = market.starts(search)
        points = search.design_points(starts, most_points) if len(starts) else []
        parts += _tables(run, market, loss, points)
        if not points:
            most = search.largest_loss(starts) if len(starts) else 0.0
            words = (
                f"Reverse stress: no move loses {100 * loss:g}% at once. The most that was found "
                f"is {most:.2%}."
            )
            notices.append(Notice("reverse_stress", f"{loss:g}", words, routine=True))
    return table_of(COLUMNS, parts), notices


@dataclass(frozen=True)
class _Market:
    """A book's factors, driven by independent standard normal causes.

    `is_log` marks the factors with log changes, and `reverts` the volatilities and spreads of them.
    """

    book: Book
    covariance: Floats
    is_log: Bools
    reverts: Bools

    @cached_property
    def sigmas(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @cached_property
    def _root(self) -> Floats:
        """Return the matrix (causes, factors) from the causes to the factors' standard moves."""
        scales = np.where(self.sigmas > 0, self.sigmas, 1.0)
        variances, axes = np.linalg.eigh(self.covariance / np.outer(scales, scales))
        kept = variances > _NO_VARIANCE
        return (axes[:, kept] * np.sqrt(variances[kept])).T

    def moves(self, causes: Floats) -> Floats:
        moves = causes @ self._root * self.sigmas
        moves[:, self.reverts] = damped(moves[:, self.reverts])
        limit = np.where(self.is_log, _LARGEST_LOG_MOVE, np.inf)
        return np.clip(moves, -limit, limit)

    def losses(self, causes: Floats) -> Floats:
        return -self.book.returns(self.moves(causes), 0.0)

    def starts(self, search: Search) -> Floats:
        """Return the directions (n, causes) from which the search begins.

        They are the steepest; every factor against its position; and either way in each of the
        factors that matter most, with the others following it or standing still.
        """
        if not self._root.size:
            return np.empty((0, 0))
        delta, gamma = self.book.sensitivities(self.sigmas, 0.0)
        sizes = (np.abs(delta) + np.abs(gamma)) * self.sigmas
        largest = np.argsort(-sizes, kind="stable")[:_MOST_SINGLE_FACTORS]
        alone = np.linalg.pinv(self._root)
        singles = np.vstack([self._root.T[largest], alone[largest]])
        steepest = search.gradient(np.zeros(len(self._root)))
        return np.vstack([steepest, -np.sign(delta) @ alone, singles, -singles])


def _market_of(run: RiskRun) -> _Market:
    """Take the covariance from a copula model of the headline's book, or else from the window."""
    book, model = run.book(run.config.headline_model), run.headline_copula
    window = run.today[model or run.headline].day.window
    places = [window.place_of[column] for column in book.columns]
    if model:
        covariance = run.copulas[model].factor_covariance[np.ix_(places, places)]
    else:
        moves = window.returns[:, places] - window.returns[:, places].mean(axis=0)
        covariance = moves.T @ moves / (len(moves) - 1)
    is_log = np.array([column not in window.absolute for column in book.columns], bool)
    return _Market(book, covariance, is_log, np.isin(places, log_reverting(window)))


def _tables(
    run: RiskRun, market: _Market, loss: float, points: list[Floats]
) -> Iterator[pd.DataFrame]:
    timeline, book = run.study.timeline, market.book
    held = np.isin(book.columns, book.exposed)
    for direction, point in enumerate(points, 1):
        moves = market.moves(point[None])[0]
        sigmas = np.divide(moves, market.sigmas, out=np.zeros(len(moves)), where=market.sigmas > 0)
        plain = plain_moves(timeline, book.columns, moves)
        table = described_moves(timeline.factors, book.columns, plain)
        distance = float(np.linalg.norm(point))
        yield table.assign(loss=loss, sigmas=sigmas, direction=direction, distance=distance)[held]
