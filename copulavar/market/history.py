"""The moves that a forecast may see."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from copulavar.numerics.arrays import Bools, Dates, Floats, Ints

SILENT_ROWS = 10
NO_EXOGENOUS = np.empty((0, 2))


@dataclass(frozen=True)
class OwnSeries:
    """One factor's moves on the days it traded, and the days it is known to be shut.

    `gaps` are the calendar days that each move spans. `exogenous` has each session's log high-low
    range and closing implied volatility, NaN where missing and 0 where the data has none at all;
    with neither it has no rows.
    """

    dates: Dates
    returns: Floats
    gaps: Ints
    holidays: Dates
    exogenous: Floats = field(default_factory=lambda: NO_EXOGENOUS)


@dataclass(frozen=True)
class ShortHistory:
    """What a young factor is backfilled from.

    Its own moves start after `listed`, as the data shows from `known_from` on. By row, `common` is
    the mean move of its proxy or its peer group, and `squares` their mean square. A tenor starts
    `again` on each date that it is quoted after a long gap. `stated_multiple` is the config's
    multiple of the proxy's moves, or NaN.
    """

    listed: np.datetime64
    known_from: np.datetime64
    has_proxy: bool
    common: Floats
    squares: Floats
    again: Dates
    stated_multiple: float = np.nan

    @property
    def has_named_proxy(self) -> bool:
        """Return whether the config names its proxy. A tenor's is its neighbour on the curve."""
        return self.has_proxy and not len(self.again)

    def rows(self, start: int, stop: int, cutoff: np.datetime64) -> "ShortHistory":
        """Return the rows from `start` up to `stop`, as known at `cutoff`."""
        common, squares = self.common[start:stop], self.squares[start:stop]
        return replace(self, common=common, squares=squares, again=self.again[self.again <= cutoff])

    def started_by(self, day: np.datetime64) -> np.datetime64:
        """Return the date of its latest start up to `day`."""
        return max([self.listed, *self.again[self.again <= day]])


@dataclass(frozen=True)
class Voters:
    """The markets that decide the grid's coming dates, grouped by trading week and holiday list.

    `votes` is (closes, groups), and `weeks` (groups, 7) says which weekdays a group opens on.
    """

    votes: Floats
    weeks: Bools
    holidays: tuple[Dates, ...]

    def __bool__(self) -> bool:
        return bool(self.votes[-1].any())

    def carry(self, is_open: Bools, quorum: float) -> Bools:
        """Return the days on which open groups (groups, days) have `quorum` of the last votes."""
        return self.votes[-1] @ is_open >= quorum * self.votes[-1].sum()

    def rows(self, start: int, stop: int) -> "Voters":
        """Return those at the closes from `start` to `stop`, both included."""
        votes = self.votes[start : stop + 1]
        kept = np.flatnonzero(votes.any(axis=0))
        return Voters(votes[:, kept], self.weeks[kept], tuple(self.holidays[i] for i in kept))


@dataclass(frozen=True)
class History:
    """The factors' moves on the grid, and on each factor's own trading days.

    `returns` is (rows, assets), and row i runs from `close_dates[i]` to `close_dates[i + 1]`.
    `numbers` are the assets' columns in the whole data; the later fields go by them. `absolute`
    columns hold changes, not log returns. Each of the `curves` lists its tenors from the middle
    outward. `reverting` has the kind of each volatility and spread. The `voters` stay the same
    whichever columns are taken. `carried` has the dates on which a proxy stood in for a fund.
    """

    assets: tuple[str, ...]
    close_dates: Dates
    returns: Floats
    own: tuple[OwnSeries, ...]
    numbers: tuple[int, ...] | None = None
    absolute: frozenset[int] = frozenset()
    curves: tuple[tuple[int, ...], ...] = ()
    short_histories: Mapping[int, ShortHistory] = field(default_factory=dict)
    voters: Voters | None = None
    reverting: Mapping[int, str] = field(default_factory=dict)
    carried: Mapping[int, Dates] = field(default_factory=dict)

    @property
    def columns(self) -> tuple[int, ...]:
        """Return the assets' columns in the whole data."""
        return self.numbers or tuple(range(len(self.assets)))

    @cached_property
    def place_of(self) -> dict[int, int]:
        """Return each of those columns' index in this history."""
        return {column: place for place, column in enumerate(self.columns)}

    def __len__(self) -> int:
        return len(self.returns)

    @property
    def dates(self) -> Dates:
        """Return the date on which each row ends."""
        return self.close_dates[1:]

    @property
    def cutoff(self) -> np.datetime64:
        """Return the date of the last close."""
        return self.close_dates[-1]

    def keeps_grid(self, own: OwnSeries) -> bool:
        """Return whether an asset traded on the grid's dates and no others."""
        return len(own.dates) == len(self) and bool((own.dates == self.dates).all())

    @cached_property
    def silent(self) -> frozenset[int]:
        """Return the columns that have long had no price."""
        since = self.close_dates[-min(SILENT_ROWS, len(self)) - 1].item()
        each = zip(self.columns, self.own, strict=True)
        return frozenset(c for c, own in each if not len(own.dates) or own.dates.item(-1) <= since)

    def rows(self, start: int, stop: int) -> "History":
        """Return the rows from `start` up to `stop`, with nothing that was known only later."""
        close_dates, own = self.close_dates[start : stop + 1], []
        ends = close_dates[[0, -1]]
        for series in self.own:
            kept = slice(*series.dates.searchsorted(ends, side="right").tolist())
            dates, returns, gaps = series.dates[kept], series.returns[kept], series.gaps[kept]
            own.append(OwnSeries(dates, returns, gaps, series.holidays, series.exogenous[kept]))
        short_histories = {
            column: each.rows(start, stop, close_dates[-1])
            for column, each in self.short_histories.items()
            if each.started_by(close_dates[-1]) > close_dates[0]
        }
        returns = self.returns[start:stop]
        inside = {c: days[(days > ends[0]) & (days <= ends[1])] for c, days in self.carried.items()}
        return replace(
            self,
            close_dates=close_dates,
            returns=returns,
            own=tuple(own),
            short_histories=short_histories,
            voters=None if self.voters is None else self.voters.rows(start, stop),
            carried={column: days for column, days in inside.items() if len(days)},
        )

    def only(self, columns: tuple[int, ...]) -> "History":
        """Return the history of these columns, which are ascending."""
        if columns == self.columns:
            return self
        places, kept = [self.place_of[column] for column in columns], set(columns)
        curves = (tuple(tenor for tenor in curve if tenor in kept) for curve in self.curves)
        return History(
            tuple(self.assets[place] for place in places),
            self.close_dates,
            self.returns.take(places, axis=1),
            tuple(self.own[place] for place in places),
            columns,
            self.absolute & kept,
            tuple(filter(None, curves)),
            {column: short for column, short in self.short_histories.items() if column in kept},
            self.voters,
            {column: kind for column, kind in self.reverting.items() if column in kept},
            {column: days for column, days in self.carried.items() if column in kept},
        )

    def digest(self) -> str:
        """Return a hash of everything that a forecast can read here."""
        arrays = [self.close_dates, self.returns]
        arrays += [part for own in self.own for part in vars(own).values()]
        arrays += [
            np.atleast_1d(x) for each in self.short_histories.values() for x in vars(each).values()
        ]
        if self.voters is not None:
            arrays += [self.voters.votes, self.voters.weeks, *self.voters.holidays]
        kinds = (
            self.assets,
            self.columns,
            sorted(self.absolute),
            self.curves,
            list(self.short_histories),
            dict(self.reverting),
            list(self.carried),
        )
        digest = hashlib.sha256(repr((kinds, [len(array) for array in arrays])).encode())
        for array in arrays:
            digest.update(array.tobytes())
        return digest.hexdigest()


def period_moves(moves: Floats, horizon: int) -> Floats:
    """Return the move over each run of `horizon` rows; there are horizon - 1 fewer than rows."""
    count = max(len(moves) - horizon + 1, 0)
    total = moves[:count].copy()
    for step in range(1, horizon):
        total += moves[step : step + count]
    return total
