"""A desk whose cron job runs the command line on an injected clock."""

import json
import os
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from unittest.mock import patch

import pandas as pd
import pytest

from copulavar.nightly.record import Record
from copulavar.stages import clock
from copulavar.store.ledger import AMENDMENTS, read_ledger
from tests.commands import invoke
from tests.prices import simulated_prices, write_config
from tests.shortcuts import no_page

PRICES = simulated_prices(140)
DAYS = PRICES.index
FRIDAY = 122
HEADLINE = "horizon == 1 and level == 0.99"
# The analyses that limits are set on. A test that expects no mail needs the others too.
LIMITS_ONLY = pytest.mark.analyses("groups", "relative")


class _Killed(BaseException):
    pass


@contextmanager
def killed_at(rename):
    """From that rename on, nothing reaches the disk. Yields a list that is filled on a kill."""
    renames, replace, deaths = count() if rename is None else iter(range(rename)), os.replace, []

    def dying(source, target):
        if next(renames, None) is None:
            deaths.append(target)
            raise _Killed
        replace(source, target)

    with patch("os.replace", dying), suppress(_Killed):
        yield deaths


class Desk:
    """Only while `page` is set are the backtests run and the page drawn: half of a night."""

    def __init__(self, folder, page=False, **sections):
        self.folder, self.out, self.page = folder, folder / "out", page
        self.sections = {
            "models": {"m": "ewma"},
            "backtest": {"window": 100, "scenarios": 256, "levels": [0.99]},
            "nightly": {"history": 2},
        } | sections

    def night(self, prices, on=None, hour=19, words=(), **sections):
        """Runs on the evening of the last price, or `on` another day."""
        self.sections |= sections
        self.path = write_config(self.folder, prices, **self.sections)
        return self.run(pd.Timestamp(on or prices.index[-1]) + pd.Timedelta(hours=hour), *words)

    def run(self, time, *words):
        with ExitStack() as patches:
            now = time.round("s").to_pydatetime().astimezone()
            patches.enter_context(patch.object(clock, "now", lambda: now))
            if not self.page:
                patches.enter_context(no_page())
            return invoke("nightly", self.path, "--quiet", "--jobs", 1, *words)

    @property
    def latest(self):
        return json.loads((self.out / "latest.json").read_text())

    @property
    def record(self):
        return Record(read_ledger(self.out), read_ledger(self.out, AMENDMENTS))

    def headline(self, table="risk"):
        return pd.DataFrame(self.latest[table]).query(HEADLINE + " and model == 'm'")


def fallen(day, by=0.1, prices=PRICES):
    """Every price falls by exactly this much on that day."""
    prices = prices.copy()
    prices.iloc[day:] *= (1 - by) * prices.iloc[day - 1] / prices.iloc[day]
    return prices
