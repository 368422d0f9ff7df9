"""The factors' moves between two past closes, on today's book at once."""

from collections.abc import Iterator
from datetime import timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from copulavar.analytics.columns import dates, numbers, table_of, text
from copulavar.analytics.moves import risk_shares
from copulavar.analytics.run import RiskRun
from copulavar.config.stress import Replay
from copulavar.errors import InputError
from copulavar.forecasters.reversion import DYNAMICS, damped, log_reverting, undamped
from copulavar.market.market import Market
from copulavar.market.sample import SHORT_BREAK
from copulavar.market.timeline import as_days
from copulavar.notices import Notice
from copulavar.numerics.arrays import Bools, Floats, Json
from copulavar.numerics.matrices import regression_slopes
from copulavar.study.study import Study
from copulavar.wording import listed

COLUMNS = (
    text("replay")
    | dates("from", "to")
    | numbers("return", "amount")
    | text("currency")
    | numbers("filled")
    | text("filled_factors")
)
_LEAD_IN = timedelta(days=100)
_SUSPECT = ("likely_split", "jump")
# Over this many days, markets in different time zones have caught up with one another.
_DAYS = 10
_NOTHING = 1e-9
# A spread that narrowed by more than it now has keeps this share of itself.
_NARROWEST = 0.01


def compute(run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
    """Return a row for each of the config's replays, on the headline model's book."""
    if not run.config.replays:
        return table_of(COLUMNS, []), []
    try:
        replayer = _Replayer(run)
    except InputError as error:
        # A price file that no longer reaches back so far must not cost a night its forecast.
        if not run.study.is_night:
            raise
        return table_of(COLUMNS, []), [Notice("replays", "", f"The replays are left out. {error}")]
    rows = [row | {"currency": run.study.currency} for row in replayer.rows()]
    return table_of(COLUMNS, rows), replayer.notices


def replay_market(study: Study) -> Market:
    """Return the market back to the first replay's start. Dates outside the data are refused."""
    config, market = study.config, study.market
    first = min(replay.start for replay in config.replays.values())
    if pd.Timestamp(first) < market.first_date:
        start = max(first, first.min + _LEAD_IN) - _LEAD_IN
        market = study.inputs.files.market_from(start, study.as_of, study.requirements)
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


class _Replayer:
    """Replays on the headline's book. A copula model of that book, or else the window, fills in
    the factors that have no history."""

    def __init__(self, run: RiskRun) -> None:
        self._run, self._study = run, run.study
        self._book = run.book(run.config.headline_model)
        self._model = run.headline_copula or run.headline
        self._day = run.today[self._model].day
        self._market = replay_market(run.study)
        self.notices: list[Notice] = []

    def rows(self) -> Iterator[Json]:
        for name, replay in self._study.config.replays.items():
            if pd.Timestamp(replay.end) > self._market.data_end:
                words = f"Replay {name!r} is left out, as it ends after the prices."
                self.notices.append(Notice("replay_left_out", name, words))
            else:
                yield {"replay": name, "from": replay.start, "to": replay.end} | self._of(
                    name, replay
                )

    def _of(self, name: str, replay: Replay) -> Json:
        book, day = self._book, self._day
        first, last = pd.Timestamp(replay.start), pd.Timestamp(replay.end)
        names, places = np.array(day.window.assets), day.period(1).places(book)
        moves = np.array([self._move(factor, first, last) for factor in names])
        lacking = np.isnan([self._own_move(factor, first, last) for factor in names])
        shares = risk_shares(book, day)
        filled = names[places][lacking[places] & (shares > _NOTHING)]
        if (unknown := np.isnan(moves)).all() and len(filled):
            words = (
                f"Replay {name!r} has no figure, as nothing in the book has a history then. Give "
                f"{listed(filled, 3)} a proxy under data.series."
            )
            self.notices.append(Notice("replay_empty", name, words))
            gain = np.nan
        else:
            moves[unknown] = self._expected(moves, unknown, first, last)
            self._note_filled(name, filled)
            moves = self._spreads_added(moves, lacking, first, last)
            gain = float(book.returns(moves[None, places], 0.0)[0])
        self._note_suspects(name, names[places], first, last)
        return {
            "return": gain,
            "amount": gain * book.base,
            "filled": float(shares @ lacking[places]),
            "filled_factors": ", ".join(filled),
        }

    def _spreads_added(
        self, moves: Floats, lacking: Bools, first: pd.Timestamp, last: pd.Timestamp
    ) -> Floats:
        """Give each spread its past change in basis points, whatever its level is today."""
        window, timeline, moves = self._day.window, self._study.timeline, moves.copy()
        for place in log_reverting(window):
            column = window.columns[place]
            if window.reverting[column] == "spread" and not lacking[place]:
                (before, _), (after, _) = (
                    self._close(window.assets[place], d) for d in (first, last)
                )
                growth = (after - before) / timeline.levels[-1, column]
                moves[place] = np.log1p(max(growth, _NARROWEST - 1))
        return moves

    def _close(self, name: str, day: pd.Timestamp) -> tuple[float, pd.Timestamp]:
        """Return a factor's close and its date; NaN unless it had one then, holidays aside."""
        market = self._market
        if name not in market.listings or (born := market.listings[name].date) > day:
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
        """Return a factor's own move, or else its proxy's up to its first price."""
        move, proxy = self._own_move(name, first, last), self._study.market.factors[name].proxy
        if not np.isnan(move) or proxy is None or proxy in through:
            return move
        listing, own = self._market.listings.get(name), 0.0
        if listing and first < listing.date < last:
            own, last = self._own_move(name, listing.date, last), listing.date
        move = self._move(proxy, first, last, (*through, name))
        factor = self._study.market.factors[name]
        if factor.proxy_multiple != 1 and not np.isnan(move):
            # The multiple is of each day's return, as a leveraged fund's is.
            daily = self._market.own_moves[proxy].loc[first + timedelta(days=1) : last].dropna()
            move = float(np.sum(factor.move_from_proxy(daily.to_numpy())))
        return move + own

    @cached_property
    def _covariance(self) -> Floats:
        if self._model in self._run.copulas:
            return self._run.pnl(self._model, _DAYS).scenarios.covariance()
        return np.atleast_2d(np.cov(self._day.window.returns.T))

    def _expected(
        self, moves: Floats, unknown: Bools, first: pd.Timestamp, last: pd.Timestamp
    ) -> Floats:
        """Regress the unknown moves on the known.

        A volatility or a spread reverts, so it answers a long fall mostly for its last weeks.
        """
        window = self._day.window
        if not unknown.any() or unknown.all():
            return np.zeros(unknown.sum())
        known = ~unknown & (np.diag(self._covariance) > 0)
        slopes = regression_slopes(self._covariance[np.ix_(known, known)], self._covariance[known])
        moves, logs = moves.copy(), log_reverting(window)
        moves[logs] = undamped(moves[logs])
        expected = moves[known] @ slopes
        for column, kind in window.reverting.items():
            if unknown[place := window.place_of[column]]:
                faded = self._faded(DYNAMICS[kind].memory, first, last)
                expected[place] -= faded[known] @ slopes[:, place]
        expected[logs] = damped(expected[logs])
        return expected[unknown]

    def _faded(self, half_life: float, first: pd.Timestamp, last: pd.Timestamp) -> Floats:
        """Return the part of each factor's move that is forgotten by the end, at this half-life.

        It is zero for a volatility or a spread, whose own move has faded already.
        """
        window = self._day.window
        daily = self._market.own_moves.loc[first + timedelta(days=1) : last, list(window.assets)]
        ages = np.busday_count(as_days(daily.index), as_days(last.date()))
        faded = (1 - 0.5 ** (ages / half_life)) @ daily.fillna(0.0).to_numpy()
        return faded * [column not in window.reverting for column in window.columns]

    def _note_filled(self, name: str, filled: np.ndarray) -> None:
        """Warn of a volatility or a spread that is estimated, as a hedge may rest on it."""
        factors = self._study.market.factors
        if guessed := listed(n for n in filled if factors[n].reverts and not factors[n].proxy):
            words = (
                f"Replay {name!r} estimates the move of {guessed} from the other factors'. Add "
                "earlier data, or a proxy under data.series."
            )
            self.notices.append(Notice("replay_filled", f"{name}: {guessed}", words, routine=True))

    def _note_suspects(
        self, name: str, factors: np.ndarray, first: pd.Timestamp, last: pd.Timestamp
    ) -> None:
        """Warn of odd prices that count. A spike inside the span is undone within it."""
        issues = self._market.issues
        inside = issues["kind"].isin(_SUSPECT) & (issues["date"] > first) & (issues["date"] <= last)
        at_an_end = issues["kind"].isin(("spike", "nonpositive")) & issues["date"].isin(
            [first, last]
        )
        rows = issues[(inside | at_an_end) & issues["asset"].isin(factors)]
        each = (f"{row.asset} {row.date:%Y-%m-%d} ({row.kind})" for row in rows.itertuples())
        if found := listed(each):
            words = f"Replay {name!r} includes prices that look odd: {found}."
            if "nonpositive" in set(rows["kind"]):
                words += " A price below zero needs changes: absolute under data.series."
            self.notices.append(Notice("replay_prices", f"{name}: {found}", words))
