"""Which days a study can forecast."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from copulavar.config.schema import Config
from copulavar.errors import InputError
from copulavar.holdings.history import BookHistory
from copulavar.holdings.rebalancing import first_forecast_row
from copulavar.market.history import History
from copulavar.market.timeline import Timeline, as_days
from copulavar.rolling.schedule import Schedule
from copulavar.study.requirements import refuse_unpriced
from copulavar.study.sizes import refuse_too_few_rows
from copulavar.wording import listed


@dataclass(frozen=True)
class ForecastDays:
    """The rows of a timeline that have a full window and known holdings before them.

    `sample` is the part that is backtested, and `books` go by model.
    """

    config: Config
    timeline: Timeline
    sample: History
    books: Mapping[str, BookHistory]

    def _row_on_or_after(self, day: object) -> int:
        return int(self.timeline.history.dates.searchsorted(as_days(day)))

    def _too_long(self) -> InputError:
        sample, window = self.sample, self.config.backtest.window
        fix = f"Use a window below {len(sample):,}, or more data"
        fix = fix if len(sample) > 100 else "It needs more than 100"
        issues = self.timeline.market.issues
        if late := listed(issues.loc[issues["kind"] == "late_start", "asset"]):
            fix += f". Set data.universe: changing, so that the late start of {late} costs no days"
        return self.config.refusal(
            ("backtest", "window"),
            f"a window of {window:,} days leaves nothing to forecast, as the data has only "
            f"{len(sample):,} returns ({sample.dates[0]} to {sample.cutoff}). {fix}.",
        )

    def _no_days(self) -> InputError:
        """Return the refusal of a backtest that would start after its data, naming the cause."""
        too_late = (
            f"after the last return, {self.sample.dates[-1]}, so there is no day to forecast."
        )
        if not self.is_only_today:
            return self.config.refusal(("backtest", "start"), f"it comes {too_late}")
        model = max(self.books, key=lambda name: self.books[name].first)
        holdings = "positions" if self.config.portfolio_of(model).positions else "weights"
        return self.config.refusal(
            self.config.key_of(model, "portfolio", holdings),
            f"the holdings are first known and priced {too_late} Give earlier ones, or run "
            "`copulavar forecast`.",
        )

    @cached_property
    def schedule(self) -> Schedule:
        """Return the schedule of windows, refits and selections."""
        settings = self.config.backtest
        if settings.window > len(self.timeline.history):
            raise self._too_long()
        first = first_forecast_row(self.config, self.timeline.history)
        rows = first if settings.expanding else settings.window
        refuse_too_few_rows(self.config, self.books, rows)
        every = settings.refit_every, settings.select_every
        return Schedule(first, settings.window, settings.expanding, *every)

    @property
    def is_only_today(self) -> bool:
        """Return whether some holdings are first known on the sample's last date or later."""
        return max(books.first for books in self.books.values()) >= len(self.sample)

    def backtest(self) -> range:
        """Return the rows that any model forecasts. One with late weights starts later."""
        settings, dates = self.config.backtest, self.sample.dates
        starts = [max(self.schedule.first, books.first) for books in self.books.values()]
        first = max(starts)
        if settings.window >= len(dates):
            raise self._too_long()
        if first >= len(dates):
            raise self._no_days()
        if settings.start and self._row_on_or_after(settings.start) < first:
            cause = "a full window" if first == settings.window else "known and priced holdings"
            raise self.config.refusal(
                ("backtest", "start"),
                f"the first day with {cause} before it is {dates[first]}. Start then or later, "
                "or shorten the window.",
            )
        end = settings.end and pd.Timestamp(settings.end) + pd.Timedelta(days=1)
        stop = min(self._row_on_or_after(end), len(dates)) if end else len(dates)
        if stop <= first:
            raise self.config.refusal(
                ("backtest", "end"), f"the first day that can be forecast is {dates[first]}."
            )
        for books, start in zip(self.books.values(), starts, strict=True):
            for row in np.flatnonzero(~books.known[start:stop])[:1]:
                refuse_unpriced(books, start + row)
        return range(min(starts), stop)
