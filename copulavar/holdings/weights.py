"""`portfolio.weights` as of the close before each row."""

from datetime import date
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from copulavar.book.portfolio import Portfolio, bind
from copulavar.book.positions import Position, holdings_tags, holdings_weights
from copulavar.book.protocol import Holdings
from copulavar.book.reading import is_dated, read_positions
from copulavar.book.table import Tags
from copulavar.book.weights import WeightsBook
from copulavar.config.document import Key
from copulavar.config.models import MIN_CVAR_NEEDS_WEIGHTS
from copulavar.config.schema import Config
from copulavar.factors import Factors
from copulavar.holdings.exposures import summed
from copulavar.holdings.history import BookHistory, by_distinct_row, columns_by_row
from copulavar.holdings.net_asset_value import NetAssetValue
from copulavar.holdings.rebalancing import drifted, rebalancing_rows
from copulavar.holdings.weight_files import read_weights, weights_as_of, without_prices
from copulavar.market.materiality import Exposures
from copulavar.market.requirements import ALWAYS, FactorRequirements
from copulavar.market.sample import LONG_BREAK
from copulavar.market.timeline import Timeline, as_days
from copulavar.numerics.arrays import Bools, Dates, Floats
from copulavar.wording import choices, listed, name_key, spelling

# Little leverage is over the second and none reaches the first; caps, money and percentages do.
_LARGEST_GROSS, _USUAL_GROSS = 50.0, 5.0
_AS_POSITIONS = "List share counts or money under portfolio.positions, as quantity or amount."


def asset_number(config: Config, key: Key, name: str, assets: tuple[str, ...]) -> int:
    """Return the column of an asset that the config names under `key`."""
    if (asset := spelling(name, assets)) is not None:
        return assets.index(asset)
    advice = choices(name, assets)
    raise config.refusal((*key, name), f"{name!r} is not an asset in the data. {advice}")


class WeightsSource:
    """A portfolio of weights: fixed, dated, or given by a rule. Implements PortfolioSource.

    Weights on anything but plain prices in the book's currency are held as positions.
    """

    def __init__(self, config: Config, model: str) -> None:
        self.config, self.model, self.settings = config, model, config.portfolio_of(model)
        self.key = config.key_of(model, "portfolio", "weights")
        self.value = self._read_value()
        self._table, self._is_dated, self._is_plain = pd.DataFrame(), False, True
        self._warnings: list[str] = []
        self._notes: tuple[str, ...] = ()
        self._tags: dict[str, Tags] = {}

    def _read_value(self) -> NetAssetValue:
        return NetAssetValue.of(self.config, self.model)

    @property
    def _is_rule(self) -> bool:
        return isinstance(self.settings.weights, str)

    def requirements(self, factors: Factors) -> FactorRequirements:
        """Read the weights, and return what they need of the data."""
        self._table = table = self._stated(factors)
        sizes = table.ffill().bfill().fillna(0.0).abs()
        known = sizes != 0
        names = list(known.columns[known.any()])
        currencies = {factors.currency, *(factors[name].quoted_in for name in names)} - {None}
        self._is_plain = len(currencies) < 2 and all(factors[name].is_ratio for name in names)
        columns_of: dict[str, tuple[int, ...]] = {n: (factors.column_of[n],) for n in names}
        if not self._is_plain:
            self._refuse_what_needs_plain_prices()
            held = known.reindex(columns=factors.names, fill_value=False)
            # All at once first, so that one message names all that lack an exchange rate.
            value = self.value.on(np.datetime64(date.min))
            self._as_positions(factors, pd.Series(1 / len(names), names), value)
            for name in names:
                columns_of[name] = self._as_positions(
                    factors, pd.Series({name: 1.0}), value
                ).columns
                for column in columns_of[name]:
                    held[factors.names[column]] |= known[name]
            known = held
        optional = known.columns if self._is_rule and self.config.universe_changes else ()
        exposures = partial(self._exposures, sizes, columns_of)
        return FactorRequirements(known, frozenset(optional), exposures=(exposures,))

    def _exposures(
        self,
        sizes: pd.DataFrame,
        columns_of: dict[str, tuple[int, ...]],
        levels: pd.DataFrame,
        base: Floats,
    ) -> Exposures:
        """Return each day's absolute weights in money. Under a rule, all assets count equally."""
        if self.settings.normalize or self._is_rule:
            sizes = sizes.div(sizes.sum(axis=1), axis=0).fillna(0.0)
        rows = (sizes.index.searchsorted(levels.index, "right") - 1).clip(0)
        money = self.value.on_days(as_days(levels.index)) if self.settings.value else base
        return summed(
            {columns: sizes[name].to_numpy(float)[rows] * money}
            for name, columns in columns_of.items()
        )

    def _stated(self, factors: Factors) -> pd.DataFrame:
        """Return the weights by date and asset. A rule gives a one to each asset it may hold."""
        weights, read = self.settings.weights, self.settings.read
        if isinstance(weights, str):
            kinds = (
                [f.name for f in factors.factors if f.kind == kind] for kind in ("price", "fx")
            )
            if not (names := next(filter(None, kinds), None)):
                raise self.config.refusal(
                    self.key, "the data has no prices to weight. Set portfolio.positions."
                )
            return pd.DataFrame(1.0, [ALWAYS], names)
        if isinstance(weights, Path):
            if not weights.is_file() or is_dated(weights, read):
                table, self._warnings = read_weights(
                    self.config, self.settings, self.key, weights, factors
                )
                self._is_dated = True
                return table
            holdings = read_positions(weights, read, identifiers=self.settings.identifiers)
            self._warnings = [*holdings.warnings, *holdings.unreconciled]
            self._notes = holdings.notes
            path, weights, self._tags = weights, holdings_weights(holdings), holdings_tags(holdings)
            if absent := [name for name in weights if factors.now_called(name) is None]:
                raise self.config.refusal(self.key, without_prices(path, absent, factors.names))
        latest = (factors.now_called(name) or name for name in weights)
        numbers = [asset_number(self.config, self.key, name, factors.names) for name in latest]
        if len(set(numbers)) < len(numbers):
            raise self.config.refusal(
                self.key, "an asset is named twice, in two spellings; keep one."
            )
        return pd.DataFrame([weights.values()], [ALWAYS], [factors.names[n] for n in numbers])

    def _refuse_what_needs_plain_prices(self) -> None:
        if self.settings.weights == "min_cvar":
            problem = MIN_CVAR_NEEDS_WEIGHTS.partition(", and")[0]
            raise self.config.refusal(self.key, f"{problem}; list only those in data.assets.")
        if self.settings.rebalance != 1:
            raise self.config.refusal(
                self.config.key_of(self.model, "portfolio", "rebalance"),
                "only weights on plain prices in the book's currency can drift. Remove it, or "
                "give dated weights under portfolio.positions, which are held as units.",
            )
        if self.settings.aggregate == "log":
            raise self.config.refusal(
                self.config.key_of(self.model, "portfolio", "aggregate"),
                "log is for plain prices in the book's currency; remove it.",
            )

    def _as_positions(self, factors: Factors, weights: pd.Series, value: float | None) -> Portfolio:
        place = ".".join(map(str, self.key))
        positions = (
            Position(
                str(name), asset=str(name), weight=weight, tags=self._tags_of(name), place=place
            )
            for name, weight in weights.items()
            if weight
        )
        return bind(positions, factors, value, self.settings.base)

    def _tags_of(self, asset: object) -> Tags:
        return self._tags.get(name_key(str(asset)), ()) if self._tags else ()

    def books(self, timeline: Timeline, as_of_dates: Dates, also: Bools) -> BookHistory:
        """Return the weights in force on each row; see PortfolioSource.books."""
        factors, warnings = timeline.factors, list(self._warnings)
        values = np.zeros(timeline.levels.shape)
        columns = [factors.column_of[name] for name in self._table]
        values[:, columns] = self._on_dates(timeline, as_of_dates, columns, warnings)
        first = int(np.isnan(values).any(axis=1).sum())
        values = values[np.maximum(np.arange(len(values)), first)]
        if self.settings.weights == "min_cvar":
            return self.value.restricted(self._chosen(timeline, values != 0, warnings), as_of_dates)
        values = np.where(timeline.dead, 0.0, self._scaled(values, warnings))
        if self.settings.rebalance != 1:
            values = self._left_to_drift(timeline, values, first, as_of_dates)
        shown = (values != 0) | (also & [factor.is_ratio for factor in factors.factors])
        money = self.value.on_days(as_of_dates)
        firsts, runs = by_distinct_row(values, shown, money[:, None])
        each = [
            self._held(factors, values[row], np.flatnonzero(shown[row]), float(money[row]) or None)
            for row in firsts
        ]
        known = ~(np.isnan(timeline.levels) & (values != 0)).any(axis=1)
        for run, held in enumerate(each):
            if isinstance(held, Portfolio):
                known[runs == run] = held.priced(timeline.levels[runs == run])
        known[:first] = False
        known &= values.any(axis=1) | (not self._is_rule)
        first = first if self._is_dated else int(known.argmax())
        dates = as_days(self._table.index) if self._is_dated else None
        rows: list[Holdings | None] = [each[run] for run in runs]
        books = BookHistory(
            timeline, rows, columns_by_row(also), known, first, dates, tuple(warnings), self._notes
        )
        return self.value.restricted(books, as_of_dates)

    def _left_to_drift(
        self, timeline: Timeline, targets: Floats, first: int, as_of_dates: Dates
    ) -> Floats:
        """Return the weights held, if they are traded to `targets` only when they are rebalanced.

        Each date of a dated file is a trade too.
        """
        is_priced = ~(np.isnan(timeline.levels) & (targets != 0)).any(axis=1)
        known_from = max(first, int((is_priced & targets.any(axis=1)).argmax()))
        starts = rebalancing_rows(self.config, self.model, timeline, known_from)
        if self._is_dated:
            dated = as_of_dates.searchsorted(as_days(self._table.index))
            starts = np.union1d(starts, dated[dated < len(targets)])
        kept = timeline.alive if self._is_rule else ~timeline.dead
        held = targets.copy()
        for start, stop in pairwise([*starts.tolist(), len(targets)]):
            rows = range(start, stop)
            held[rows] = drifted(self.config, self.model, timeline, targets[start], rows, kept)
        return held

    def _on_dates(
        self, timeline: Timeline, as_of_dates: Dates, columns: list[int], warnings: list[str]
    ) -> Floats:
        if self._is_dated:
            if absent := listed(
                name for name in self._expected(timeline) if name not in self._table
            ):
                path = self.settings.weights
                warnings.append(f"{path} has no column for {absent}, so the weight there is zero.")
            return weights_as_of(
                self.config, self.settings, self.key, self._table, as_of_dates, warnings
            )
        if not self._is_rule:
            return self._table.to_numpy(float)
        if not self.config.universe_changes:
            return np.full(len(columns), 1 / len(columns))
        priced = timeline.listed[:, columns]
        if gone := listed(self._table.columns[priced[-LONG_BREAK:].any(axis=0) & ~priced[-1]]):
            warnings.append(f"With no price at the last close, {gone} is no longer held.")
        return priced / np.maximum(priced.sum(axis=1, keepdims=True), 1)

    def _expected(self, timeline: Timeline) -> list[str]:
        """Return the assets that a dated file should list."""
        return [
            name for name in timeline.market.universe.standing if timeline.factors[name].is_ratio
        ]

    def _chosen(self, timeline: Timeline, offered: Bools, warnings: list[str]) -> BookHistory:
        (low, high), count = self.settings.bounds, int(offered[-1].sum())
        if not low * count <= 1 + 1e-12 <= high * count + 2e-12:
            raise self.config.refusal(
                self.config.key_of(self.model, "portfolio", "bounds"),
                f"{count} weights within these bounds cannot sum to one; widen them.",
            )
        known, also = offered.sum(axis=1) > 0, columns_by_row(offered)
        first = int(known.argmax())
        return BookHistory(timeline, [None] * len(known), also, known, first, None, tuple(warnings))

    def _scaled(self, values: Floats, warnings: list[str]) -> Floats:
        normalize, gross = self.settings.normalize, np.abs(values).sum(axis=1).max()
        problem = f"the weights add up to {gross:.4g}"
        if normalize and not self._is_rule:
            if not (values.sum(axis=1) > 0).all():
                raise self.config.refusal(
                    self.key,
                    f"weights whose sum is not positive cannot be normalized. {_AS_POSITIONS}",
                )
            if not self._is_dated and gross > _LARGEST_GROSS and abs(gross - 100) > 1:
                warnings.append(
                    f"portfolio.weights: {problem}, and are read as values. Share counts would "
                    f"give the wrong weights. {_AS_POSITIONS}"
                )
            return values / values.sum(axis=1, keepdims=True)
        if gross > _LARGEST_GROSS:
            if normalize is None:
                raise self.config.refusal(
                    self.key,
                    f"{problem}, so they look like amounts or percentages. {_AS_POSITIONS} Write "
                    "percentages like 20%. For shares of market values, set portfolio.normalize "
                    "to true.",
                )
            warnings.append(f"portfolio.weights: {problem}, so VaR is no fraction. {_AS_POSITIONS}")
        elif normalize is None and gross > _USUAL_GROSS:
            warnings.append(
                f"portfolio.weights: {problem}, which is read as {gross:.4g} times leverage. If "
                "they are percentages, write them like 20%; if not, set portfolio.normalize to "
                "false."
            )
        return values

    def _held(
        self, factors: Factors, values: Floats, columns: np.ndarray, value: float | None
    ) -> Holdings:
        names, settings = tuple(factors.names[column] for column in columns), self.settings
        if not self._is_plain and values.any():
            return self._as_positions(factors, pd.Series(values[columns], names), value)
        tags = tuple(map(self._tags_of, names)) if self._tags else ()
        book = WeightsBook(
            values[columns], tuple(columns.tolist()), names, settings.aggregate, tags=tags
        ).worth(value)
        return book.on_gross_exposure() if settings.base == "gross" else book
