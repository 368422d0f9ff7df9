"""A config joined to its data: the history, models, books and days that the stages work on."""

from copy import copy
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from copulavar.config.models import AssetMargin, MarginSettings, overlaid
from copulavar.config.schema import Config
from copulavar.copulas.registry import (
    MOST_SHRUNK,
    fewest_rows,
    most_series,
)
from copulavar.forecasters.protocol import Day, Forecaster, Request
from copulavar.forecasters.specs import BookScaling, MarginsSpec, PortfolioRule
from copulavar.holdings.history import BookHistory, PortfolioSource
from copulavar.holdings.positions import PositionsSource
from copulavar.holdings.reference import ReferenceSource, needed_columns
from copulavar.holdings.weights import WeightsSource, asset_number
from copulavar.market import load
from copulavar.market.backfill import backfilled
from copulavar.market.history import History
from copulavar.market.timeline import Timeline, as_days
from copulavar.market.trading_days import following_dates
from copulavar.numerics.arrays import DAY
from copulavar.risk.min_cvar import MinCvar
from copulavar.rolling.schedule import Schedule
from copulavar.study.guesses import listing_currency
from copulavar.study.requirements import (
    Requirer,
    refuse_unfit_book,
    refuse_unpriced,
    requirements_of,
)
from copulavar.study.shocks import Condition, conditions_of, imposed_move
from copulavar.wording import listed

if TYPE_CHECKING:
    from copulavar.forecasters.copula_model import CopulaForecaster

MAX_DRAWS = 100_000_000
MAX_SCENARIOS = 2**22
_MAX_DRIVER_DAYS = 10_000
DEFAULT_MARGINS = "default"


def _portfolio_sources(config: Config) -> dict[str, PortfolioSource]:
    """By model; those with the same portfolio share one."""
    found: dict[str, PortfolioSource] = {}
    for name in config.single_models:
        portfolio = config.portfolio_of(name)
        twins = (found[n] for n in found if dict(config.portfolio_of(n)) == dict(portfolio))
        kind = PositionsSource if portfolio.positions else WeightsSource
        found[name] = next(twins, None) or kind(config, name)
    return found


class Study:
    """Making one reads the data up to `as_of`, and checks every name in the config against it.

    `history` runs to the latest prices, for the next forecast. `sample` is the part of it that is
    backtested. The next forecast holds the positions known on `night`, or else on its eve.
    `trades` says what some proposed ones need of the data.
    """

    def __init__(
        self,
        config: Config,
        as_of: date | None = None,
        night: date | None = None,
        trades: Requirer | None = None,
    ):
        sources = _portfolio_sources(config)
        distinct = list(dict.fromkeys(sources.values()))
        benchmark = ReferenceSource(config) if config.portfolio.benchmark else None
        self.config, self.as_of, self.requirements = (
            config,
            as_of,
            requirements_of(
                config, distinct, benchmark.requirements if benchmark else None, trades
            ),
        )
        self.market = market = load.load_market(config.data, as_of, self.requirements)
        self.timeline = timeline = Timeline(market)
        self.history = timeline.history
        self.sample = self.history.rows(0, market.moves.index.searchsorted(market.sample_end) + 1)
        self.stress = conditions_of(config, market.factors)
        shocked = [c for each in self.stress.values() for one in each for c in one.columns]
        also = timeline.columns(market.universe.standing)
        also[shocked] = True
        self.is_night = night is not None
        self._grid_end = as_days(market.grid_end)
        self.next_date = self._expected_date()
        as_of = min(self.next_date - DAY, np.datetime64(config.data.end or date.max))
        self.known_on = max(np.datetime64(night) if night else as_of, self.history.cutoff)
        as_of_dates = np.append(timeline.close_dates[:-1], self.known_on)
        self.benchmark = benchmark and benchmark.books(
            timeline, as_of_dates, np.zeros_like(timeline.dead)
        )
        also = also | needed_columns(self.benchmark) if self.benchmark else also
        books = {
            each: each.books(timeline, as_of_dates, also & timeline.alive) for each in distinct
        }
        for each in books.values():
            refuse_unfit_book(config, each, self.is_night)
        self.books = {name: books[source] for name, source in sources.items()}
        self._check_size()
        self.margin_specs = {name: self._margins_spec(name) for name in config.copula_models}
        for condition in (one for each in self.stress.values() for one in each):
            self.imposed(condition, condition.columns[-1])

    def _expected_date(self) -> np.datetime64:
        universe = self.market.universe
        wanted = (
            self.timeline.columns([*universe.final, *universe.standing]) & self.timeline.alive[-1]
        )
        history = self.history.only(tuple(np.flatnonzero(wanted).tolist()) or (0,))
        return following_dates(history, history.cutoff, 1, self.config.data.calendar)[0]

    def date(self, row: int) -> np.datetime64:
        """For a row after the last grid date, the date expected."""
        is_past = row < len(self.history) and self.history.dates[row] <= self._grid_end
        return self.history.dates[row] if is_past else self.next_date

    def books_of(self, model: str) -> BookHistory:
        return self.books[model if model in self.books else self.config.members(model)[0]]

    @property
    def _distinct_books(self) -> list[BookHistory]:
        return list(dict.fromkeys(self.books.values()))

    @cached_property
    def exposed(self) -> tuple[int, ...]:
        """The columns that any model's next book depends on."""
        return tuple(sorted({column for each in self._distinct_books for column in each.exposed}))

    def imposed(self, condition: Condition, column: int) -> float:
        factor, level = self.timeline.factors.factors[column], self.timeline.levels[-1, column]
        return imposed_move(self.config, condition, factor, float(level))

    @property
    def warnings(self) -> list[str]:
        """Doubts about what is held."""
        found = [warning for each in self._distinct_books for warning in each.warnings]
        found += self.benchmark.warnings if self.benchmark else ()
        if yields := [name for name in self.market.yields if name in self.market.universe.ever]:
            found.append(
                f"{listed(yields)}: these look like yields, but are held as prices, so a falling "
                "yield counts as a loss. Describe them under data.curves and hold bonds in "
                "portfolio.positions, or give the bonds' prices."
            )
        if foreign := self._undeclared_listings():
            found.append(
                f"{listed(foreign)}: the ticker suggests prices in {listing_currency(foreign[0])}, "
                "but they are taken to be in the book's currency. Give each its currency under "
                "data.series."
            )
        return list(dict.fromkeys(found))

    def _undeclared_listings(self) -> list[str]:
        factors, home = self.market.factors, self.config.portfolio.currency
        if not (home or any(self.config.portfolio_of(name).positions for name in self.books)):
            return []
        bare = [name for name in self.market.universe.ever if not factors[name].quoted_in]
        usual = {name: listing_currency(name) or home for name in bare}
        is_uniform = not home and len(set(usual.values())) == 1 and "GBp" not in usual.values()
        return [] if is_uniform else [name for name in bare if usual[name] != home]

    @property
    def cautions(self) -> list[str]:
        """Doubts about the next book's valuation, which quote the day's prices."""
        books = (each.last for each in self._distinct_books)
        return list(dict.fromkeys(each.text for book in books if book for each in book.notices))

    def facts(self) -> dict[str, Any]:
        """The market's, with how the holdings were read."""
        facts = self.market.facts()
        notes = (note for each in self._distinct_books for note in each.notes)
        return facts | {"notes": list(dict.fromkeys([*facts["notes"], *notes]))}

    def holding(self, books: dict[str, BookHistory]) -> "Study":
        """The same study with other books for some models."""
        other = copy(self)
        other.books = self.books | books
        return other

    def modelling(self, columns: dict[str, set[int]]) -> "Study":
        """The same study with more factors for some models, on the days when they have prices."""
        alive, books = self.timeline.alive, {}
        for name, more in columns.items():
            rows = zip(self.books[name].also, alive, strict=True)
            also = [tuple(sorted({*own, *(c for c in more if live[c])})) for own, live in rows]
            books[name] = replace(self.books[name], also=also)
        other = self.holding(books)
        other._check_size()
        return other

    @property
    def currency(self) -> str:
        """Of the headline's money: the config's, or else the only one that its book names."""
        held = self.books_of(self.config.headline_model).held[-1]
        named = set(getattr(held, "currencies", ()))
        return self.config.portfolio.currency or (named.pop() if len(named) == 1 else "")

    def _width(self, model: str) -> int:
        return self.books[model].most_columns

    def _check_size(self) -> None:
        settings, horizon = self.config.backtest, self.config.reported_horizons[-1]
        assets = max(map(self._width, self.config.copula_models or self.books))
        width = max(assets, 1) if self.config.copula_models else 1
        for name in self.config.copula_models:
            most = most_series(self.config.models[name].options())
            if (count := self._width(name)) > most:
                fix = f", or use adaptive, t, gaussian, dcc or factor, which take {MOST_SHRUNK:,}"
                has_fix = count <= MOST_SHRUNK
                raise self.config.refusal(
                    ("models", name) if has_fix else ("data", "assets"),
                    f"{count:,} assets are over this model's limit of {most:,}; list fewer"
                    f"{fix * has_fix}.",
                )
        if width * horizon > _MAX_DRIVER_DAYS:
            raise self.config.refusal(
                ("backtest", "horizons"),
                f"{assets} assets x {horizon} days is over the limit of {_MAX_DRIVER_DAYS:,}; "
                "use a shorter horizon.",
            )
        most = min(MAX_DRAWS // (width * horizon), MAX_SCENARIOS)
        if settings.scenarios > most:
            raise self.config.refusal(
                ("backtest", "scenarios"),
                f"{settings.scenarios:,} is over the limit of {most:,} for {assets} assets and "
                f"{horizon} days; use fewer.",
            )

    def _margins_spec(self, model: str | None) -> MarginsSpec:
        """For a model, or else for the config's own `margins:`."""
        config, assets = self.config, self.history.assets
        settings: MarginSettings = config.margins_of(model) if model else config.margins
        key = config.key_of(model, "margins", "assets") if model else ("margins", "assets")
        own = {asset_number(config, key, name, assets): m for name, m in settings.assets.items()}
        common: AssetMargin = settings
        specs = tuple(overlaid(common, own.get(i)).spec() for i in range(len(assets)))
        reopening = settings.reopening and settings.clock == "own"
        return MarginsSpec(specs, settings.clock, reopening, settings.leads)

    @cached_property
    def margin_labels(self) -> dict[MarginsSpec, str]:
        """Each distinct set of margins: 'default', or the name of the first model to use it."""
        config = self.config
        plain = [name for name in config.copula_models if not config.models[name].margins]
        wanted = plain or not config.copula_models
        labels = {self._margins_spec(None): DEFAULT_MARGINS} if wanted else {}
        for name, spec in self.margin_specs.items():
            labels.setdefault(spec, name + " (model)" * (name in labels.values()))
        return labels

    def _portfolio_rule(self, model: str) -> PortfolioRule:
        settings = self.config.portfolio_of(model)
        optimiser = MinCvar(settings.level, settings.bounds, settings.target_return)
        chooses = settings.weights == "min_cvar"
        return PortfolioRule(settings.aggregate, optimiser if chooses else None)

    def copula_forecaster(self, model: str) -> "CopulaForecaster":
        from copulavar.forecasters.copula_model import CopulaForecaster

        settings, margins = self.config.models[model], self.margin_specs[model]
        rule = self._portfolio_rule(model)
        return CopulaForecaster(
            margins, settings.options(), settings.fit, rule, self.scaling(model)
        )

    def scaling(self, model: str) -> BookScaling | None:
        settings = self.config.models[model]
        is_scaled = settings.pooling or settings.feedback
        return BookScaling(settings.pooling, settings.feedback) if is_scaled else None

    def forecaster(self, model: str) -> Forecaster:
        from copulavar.forecasters.benchmarks import FilteredBenchmark, WindowBenchmark

        settings, rule = self.config.models[model], self._portfolio_rule(model)
        if settings.benchmark is None:
            return self.copula_forecaster(model)
        if settings.benchmark in ("garch", "filtered_historical"):
            return FilteredBenchmark(self.config.margins_of(model).spec(), rule)
        return WindowBenchmark(settings.benchmark, settings.decay, rule)

    @cached_property
    def portfolios(self) -> dict[str, str]:
        """Each model's portfolio, named after the first model that holds it."""
        labels: dict[str, str] = {}
        firsts: dict[object, str] = {}
        for name in self.config.single_models:
            alone = len(self._distinct_books) == 1 and self.books[name].last
            identity = "all" if alone else self.books[name].identity or (name,)
            labels[name] = firsts.setdefault(identity, name)
        return {
            name: labels.get(name) or labels[self.config.members(name)[0]]
            for name in self.config.models
        }

    def request(
        self, horizons: tuple[int, ...], refined_from: np.datetime64 | None = None
    ) -> Request:
        settings, calendar = self.config.backtest, self.config.data.calendar
        return Request(
            settings.levels, horizons, settings.scenarios, settings.seed, calendar, refined_from
        )

    @cached_property
    def whole_sample(self) -> Day:
        """Of the factors that any model has at the sample's end."""
        snapshots = [each.snapshot(len(self.sample)) for each in self._distinct_books]
        books = [snapshot.book() for snapshot in snapshots]
        parts = [
            *(snapshot.also for snapshot in snapshots),
            *(book.columns for book in books if book),
        ]
        window = self.sample.only(tuple(sorted(set().union(*parts))) or (0,))
        return Day(backfilled(window), self.request((1,)))

    def _row_on_or_after(self, day: object) -> int:
        return int(self.history.dates.searchsorted(as_days(day)))

    def _too_long(self) -> Exception:
        history, window = self.sample, self.config.backtest.window
        fix = f"Use a window below {len(history):,}, or more data"
        fix = fix if len(history) > 100 else "It needs more than 100"
        issues = self.market.issues
        if late := listed(issues.loc[issues["kind"] == "late_start", "asset"]):
            fix += f". Set data.universe: changing, so that the late start of {late} costs no days"
        return self.config.refusal(
            ("backtest", "window"),
            f"a window of {window:,} days leaves nothing to forecast, as the data has only "
            f"{len(history):,} returns ({history.dates[0]} to {history.cutoff}). {fix}.",
        )

    @cached_property
    def schedule(self) -> Schedule:
        settings, rows = self.config.backtest, len(self.history)
        if settings.window > rows:
            raise self._too_long()
        first = max(settings.window, self._row_on_or_after(settings.start) if settings.start else 0)
        self._check_rows(first if settings.expanding else settings.window)
        every = settings.refit_every, settings.select_every
        return Schedule(first, settings.window, settings.expanding, *every)

    @property
    def next_window(self) -> History:
        """The rows that the next forecast is fitted on."""
        rows = len(self.history)
        return self.history.rows(self.schedule.window_start(rows), rows)

    def _check_rows(self, rows: int) -> None:
        """That each copula, or else the full Gaussian one in its place, can be fitted."""
        for name in self.config.copula_models:
            assets = self._width(name)
            needed = fewest_rows(self.config.models[name].options(), assets)
            if rows < min(needed, assets + 1):
                raise self.config.refusal(
                    ("backtest", "window"),
                    f"model {name!r} needs {needed:,} days for {assets} "
                    f"assets, and the window has {rows:,}. Use a longer window, fewer assets, or "
                    "a benchmark in its place.",
                )

    def first_known(self, model: str) -> int:
        """The first row on whose eve a model's holdings are known."""
        return self.books_of(model).first

    @property
    def is_only_today(self) -> bool:
        """Whether some holdings are first known on the sample's last date or later."""
        return max(map(self.first_known, self.books)) >= len(self.sample)

    def backtest_days(self) -> range:
        """The rows that any model forecasts. One with late weights starts later than the others."""
        settings, dates = self.config.backtest, self.sample.dates
        starts = [max(self.schedule.first, self.first_known(name)) for name in self.books]
        first = max(starts)
        if settings.window >= len(dates):
            raise self._too_long()
        if first >= len(dates):
            cause = "the holdings are first known and priced" if self.is_only_today else "it comes"
            raise self.config.refusal(
                ("backtest", "start"),
                f"{cause} after the last return, {dates[-1]}, so there is no day to forecast.",
            )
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
