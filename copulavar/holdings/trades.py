"""A file of trades, valued at the last close."""

from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from copulavar.book.portfolio import bind
from copulavar.book.reading import read_positions
from copulavar.book.valued import ValuedBook
from copulavar.config.schema import Config
from copulavar.errors import InputError
from copulavar.factors import Factors
from copulavar.holdings.exposures import notionals
from copulavar.holdings.net_asset_value import NetAssetValue
from copulavar.holdings.reconciliation import mistaken_cash, reconcile, refusal
from copulavar.market.requirements import ALWAYS, FactorRequirements
from copulavar.market.timeline import Timeline
from copulavar.notices import texts
from copulavar.reader.sheet import Keys

_KEYS = Keys("whatif.read")


class Trades:
    """The proposed trades of a what-if, read from a file of positions."""

    def __init__(self, config: Config, path: Path) -> None:
        if not path.is_file():
            raise InputError(f"The file of trades, {path}, does not exist. Correct the path.")
        holdings = read_positions(
            path,
            config.whatif.read,
            keys=_KEYS,
            identifiers=config.portfolio.identifiers,
            are_trades=True,
        )
        if len(holdings.snapshots) > 1:
            raise InputError(
                f"{path} has trades on {len(holdings.snapshots)} dates, but all are made at the "
                "last close. Remove the date column, or rename it."
            )
        self.positions, self.warnings = holdings.snapshots[0], holdings.warnings
        self.warnings += holdings.unreconciled
        self._source, self._stops = str(path), config.portfolio.reconcile == "stop"
        home = config.portfolio.currency
        if foreign := [p for p in self.positions if p.amount and p.currency not in (None, home)]:
            text = f"an amount is in the book's currency, not in {foreign[0].currency}."
            self.warnings += (f"{foreign[0].label}: {text}",) * bool(home)
        self._has_prices = config.data.values == "prices"
        self._value = NetAssetValue.of(config, config.headline_model).on(np.datetime64(date.max))
        self._base = config.portfolio.base

    def requirements(self, factors: Factors) -> FactorRequirements:
        """Return the factors that the trades need, and the trades' sizes."""
        portfolio = bind(self.positions, factors, self._value or 1.0)
        names = [factors.names[column] for column in portfolio.columns]
        held = pd.DataFrame(True, [ALWAYS], names)
        return FactorRequirements(held, exposures=(partial(notionals, portfolio),))

    def valued(self, timeline: Timeline, base: float | None, base_kind: str) -> ValuedBook:
        """Value the trades at the last close, as fractions of the base of the book they join.

        With no `base`, they are a book by themselves, and have their own.
        """
        for each in self.positions:
            if base and base_kind == "unit" and each.weight is None:
                raise each.refusal(
                    "the book is weights with no value, so money has no size in it. Set "
                    "portfolio.value, or give the trade as a weight."
                )
            if not self._has_prices and each.type != "cash" and (each.quantity or each.strike):
                raise each.refusal("the data holds returns, which give no price. Size by amount.")
        portfolio = bind(self.positions, timeline.factors, base, "net" if base else self._base)
        day = timeline.close_dates[-1]
        portfolio.refuse_expired(day)
        portfolio = portfolio.with_stand_ins(day, timeline.levels[-1])
        book = portfolio.at(day, timeline.levels[-1])
        ended = np.flatnonzero(~timeline.alive[-1]).tolist()
        grouped = portfolio.requirements.grouped
        unusable = [c for c in ended if c in book.columns or c not in grouped]
        if stale := portfolio.depending_on(unusable, day):
            raise InputError(
                f"There is no recent price, rate or exchange rate on {day} for "
                f"{', '.join(each.label for each in stale)}. Add the data, or remove the trades."
            )
        found = reconcile(portfolio, timeline)
        if self._stops and (problems := found.problems(_KEYS)):
            raise refusal(problems)
        notices = [*found.notices(self._source, _KEYS), *mistaken_cash(portfolio)]
        self.warnings = tuple(dict.fromkeys([*self.warnings, *texts(notices)]))
        return book
