"""The factors' moves between two past closes, on today's book at once."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from copulavar.analytics.moves import risk_shares
from copulavar.book.protocol import Book
from copulavar.config.schema import Replay
from copulavar.forecasters.copula_model import CopulaFit
from copulavar.forecasters.protocol import Fitted
from copulavar.market.load import load_market
from copulavar.market.market import Market
from copulavar.market.sample import SHORT_BREAK
from copulavar.numerics.arrays import Bools, Floats, Json
from copulavar.study.study import Study
from copulavar.wording import listed

_LEAD_IN = timedelta(days=100)
_SUSPECT = ("likely_split", "jump")
# Over this many days, markets in different time zones have caught up with one another.
_DAYS, _DRAWS = 10, 16_384
_LEAST_EIGENVALUE, _NOTHING = 0.02, 1e-9


def replay_market(study: Study) -> Market:
    """Reaching back before the sample where a replay does. Refuses dates outside the data."""
    config, market = study.config, study.market
    first = min(replay.start for replay in config.replays.values())
    if pd.Timestamp(first) < market.first_date:
        start = max(first, first.min + _LEAD_IN) - _LEAD_IN
        settings = config.data.model_copy(update={"start": start, "nonpositive": "drop"})
        requirements = replace(study.requirements, changing=True, ranges=False, implied=False)
        market = load_market(settings, study.as_of, requirements)
    is_cut = study.as_of or config.data.end
    for name, replay in config.replays.items():
        if pd.Timestamp(replay.start) < (begins := market.levels.index[0]):
            raise config.refusal(
                ("replays", name, "from"),
                f"the data starts on {begins:%Y-%m-%d}. Add earlier prices, or change the date.",
            )
        if pd.Timestamp(replay.end) > market.data_end and not is_cut:
            raise config.refusal(
                ("replays", name, "to"),
                f"the data ends on {market.data_end:%Y-%m-%d}. Change the date.",
            )
    return market


class Replayer:
    """`fit` fills in what has no history: by its copula, or for a benchmark by its window."""

    def __init__(self, study: Study, book: Book, fit: Fitted) -> None:
        self._study, self._book, self._fit = study, book, fit
        self._market, self.warnings = replay_market(study), list[str]()

    def rows(self) -> Iterator[Json]:
        for name, replay in self._study.config.replays.items():
            if pd.Timestamp(replay.end) > self._market.data_end:
                self.warnings.append(f"Replay {name!r} is left out, as it ends after the prices.")
            else:
                yield {"replay": name, "from": replay.start, "to": replay.end} | self._of(
                    name, replay
                )

    def _of(self, name: str, replay: Replay) -> Json:
        book, day, span = self._book, self._fit.day, map(pd.Timestamp, (replay.start, replay.end))
        first, last = span
        names, places = np.array(day.window.assets), day.places(book)
        moves = np.array([self._move(factor, first, last) for factor in names])
        lacking = np.isnan([self._own_move(factor, first, last) for factor in names])
        shares = risk_shares(book, day)
        filled = names[places][lacking[places] & (shares > _NOTHING)]
        if (unknown := np.isnan(moves)).all() and len(filled):
            self.warnings.append(
                f"Replay {name!r} has no figure, as nothing in the book has a history then. Give "
                f"{listed(filled, 3)} a proxy under data.series."
            )
            gain = np.nan
        else:
            moves[unknown] = self._expected(moves, unknown)
            gain = float(book.returns(moves[None, places], 0.0)[0])
        self._note_suspects(name, names[places], first, last)
        return {
            "return": gain,
            "amount": gain * book.base,
            "filled": float(shares @ lacking[places]),
            "filled_factors": ", ".join(filled),
        }

    def _close(self, name: str, day: pd.Timestamp) -> tuple[float, pd.Timestamp]:
        """With its date. NaN unless the factor had a price then, give or take a holiday."""
        market = self._market
        if name not in market.births or (born := market.births[name].date) > day:
            return np.nan, day
        priced = market.own_moves[name].loc[:day].last_valid_index() or max(born, market.first_date)
        missed = np.diff(market.moves.index.searchsorted([priced, day], "right"))[0]
        return market.levels[name].loc[:day].iloc[-1] if missed <= SHORT_BREAK else np.nan, priced

    def _own_move(self, name: str, first: pd.Timestamp, last: pd.Timestamp) -> float:
        (before, _), (after, priced) = self._close(name, first), self._close(name, last)
        if priced <= first:
            return np.nan  # It was shut throughout, so had not yet answered the news.
        if self._study.market.factors[name].absolute:
            return after - before
        return float(np.log(after / before)) if before > 0 and after > 0 else np.nan

    def _move(
        self, name: str, first: pd.Timestamp, last: pd.Timestamp, through: tuple[str, ...] = ()
    ) -> float:
        """Its own, or else its proxy's up to its first price."""
        move, proxy = self._own_move(name, first, last), self._study.market.factors[name].proxy
        if not np.isnan(move) or proxy is None or proxy in through:
            return move
        birth, through = self._market.births.get(name), (*through, name)
        if birth and first < birth.date < last:
            own = self._own_move(name, birth.date, last)
            return self._move(proxy, first, birth.date, through) + own
        return self._move(proxy, first, last, through)

    @cached_property
    def _covariance(self) -> Floats:
        fit, moves = self._fit, self._fit.day.window.returns
        if isinstance(fit, CopulaFit):
            moves = fit.paths(_DAYS, (fit.day.request.seed,), _DRAWS, 1.0, even=True).moves
        return np.atleast_2d(np.cov(moves.T))

    def _expected(self, moves: Floats, unknown: Bools) -> Floats:
        """By regression on the known moves. Near twins among those must not magnify their gaps."""
        if not unknown.any() or unknown.all():
            return np.zeros(unknown.sum())
        sigmas = np.sqrt(np.diag(self._covariance))
        known = ~unknown & (sigmas > 0)
        joint = self._covariance[:, known] / sigmas[known]
        sizes, axes = np.linalg.eigh(joint[known] / sigmas[known, None])
        scores = axes.T @ (moves[known] / sigmas[known]) / np.maximum(sizes, _LEAST_EIGENVALUE)
        return joint[unknown] @ axes @ scores

    def _note_suspects(
        self, name: str, factors: np.ndarray, first: pd.Timestamp, last: pd.Timestamp
    ) -> None:
        """A spike inside the span is undone within it."""
        issues = self._market.issues
        inside = issues["kind"].isin(_SUSPECT) & (issues["date"] > first) & (issues["date"] <= last)
        at_an_end = issues["kind"].isin(("spike", "nonpositive")) & issues["date"].isin(
            [first, last]
        )
        rows = issues[(inside | at_an_end) & issues["asset"].isin(factors)]
        each = (f"{row.asset} {row.date:%Y-%m-%d} ({row.kind})" for row in rows.itertuples())
        if found := listed(each):
            advice = " A price below zero needs changes: absolute under data.series."
            advice *= "nonpositive" in set(rows["kind"])
            self.warnings.append(f"Replay {name!r} includes prices that look odd: {found}.{advice}")
