"""The runner, with a tiny model that reports what it was shown."""

from dataclasses import dataclass

import numpy as np
import pytest

from copulavar.book.weights import WeightsBook
from copulavar.forecasters.day import Request
from copulavar.market.history import History
from copulavar.risk.measures import Risk
from copulavar.rolling.runner import Model, Runner
from copulavar.rolling.schedule import Schedule
from copulavar.rolling.tasks import PositionSnapshot

FITS = []
BOOK = WeightsBook(np.ones(1), (0,), ("x",))


@dataclass(frozen=True)
class Seen:
    """The rows at which its window starts and ends, and ended when last estimated and selected."""

    rows: tuple
    book = BOOK

    def flags_at(self, horizon):
        return ()

    def plausible(self, horizon):
        return 0.0, 1.0

    def risk(self, horizon, replicate=0):
        return Risk(np.array(self.rows), np.zeros(1), np.zeros(1), 0.0)


@dataclass(frozen=True)
class Spy:
    name: str

    def load(self):
        pass

    def select(self, day, book):
        return {"at": day.window.returns[-1, 0]}

    def fit(self, day, book, selection, last, estimate):
        first, end = day.window.returns[[0, -1], 0]
        FITS.append((self.name, end))
        return Seen((first, end, end if estimate else last.rows[2], selection["at"]))


class Memory(dict):
    put = dict.__setitem__


def run(rows, schedule, cache, names="a"):
    FITS.clear()
    close_dates = np.datetime64("2020-01-01") + np.arange(rows + 1)
    history = History(("x",), close_dates, np.arange(rows, dtype=float)[:, None], ())
    models = {
        name: Model(Spy(name), lambda row: PositionSnapshot(BOOK, close_dates[row], np.ones(1), ()))
        for name in names
    }
    runner = Runner(history, schedule, Request((0.99,)), models, cache)
    return runner.forecast(schedule.first, rows)["a"]["var"][:, 0]


@pytest.mark.parametrize("expanding", [False, True])
@pytest.mark.parametrize(("refit", "select"), [(1, 250), (7, 40), (60, 90), (3, 1)])
def test_each_day_sees_its_window_and_the_scheduled_fits(expanding, refit, select):
    first, end, estimated, selected = run(
        200, Schedule(13, 10, expanding, refit, select), Memory()
    ).T
    since = np.arange(187)
    assert (end == 12 + since).all() and (first == (0 if expanding else end - 9)).all()
    assert (end - selected == since % select).all()
    assert (end - estimated == np.minimum(since % refit, since % select)).all()


def test_appended_prices_redo_only_the_last_block_and_a_new_model_only_itself():
    schedule, cache = Schedule(10, 10), Memory()
    before = run(100, schedule, cache)
    assert (run(105, schedule, cache)[:90] == before).all()
    assert [end for _, end in FITS] == list(range(84, 104))
    run(105, schedule, cache, "ab")
    assert {name for name, _ in FITS} == {"b"}
