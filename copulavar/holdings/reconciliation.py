"""Our values against those that a file of positions states, allowing for the market's move."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from copulavar.book.instruments.registry import INSTRUMENTS
from copulavar.book.portfolio import Portfolio
from copulavar.book.positions import Position
from copulavar.book.reading.kinds import currency_in, is_named_as_money
from copulavar.book.terms import NONE
from copulavar.book.valued import ValuedBook
from copulavar.errors import InputError
from copulavar.market.moves import split_like
from copulavar.market.timeline import Timeline
from copulavar.notices import Notice
from copulavar.numerics.arrays import DAY
from copulavar.reader.sheet import Keys
from copulavar.wording import counted, listed, name_key

# Below this, a gap is rounding or another source's close.
_AGREES = 0.02
# Ours over the stated value, either way up, beyond the prices of the days in question. A bond or
# an option also differs by its model: a missing spread, or another volatility.
_LIMITS = {"bond": 1.5, "sensitivity": 1.5, "option": 30.0}
_LIMIT = 1.25
# A swap's or a forward's value is near zero, so these are shares of its notional: the gap that is
# refused, and the size from which a value of the other sign is.
_OF_NOTIONAL, _SIGNED_FROM = 0.1, 0.01
# Adjusted prices fall behind the ones that were quoted, by the dividends since.
_DIVIDENDS_A_YEAR = 0.06
# A file with no date is taken to be from the past year, or up to a week after the prices.
_DAYS_BEFORE, _DAYS_AFTER = 366, 7
# What a price may have done since the last close, in standard deviations.
_DEVIATIONS = 5.0
# As shares of the gross value: the gaps that do not stop a run, and those not worth a mail.
_NEGLIGIBLE, _ROUTINE = 0.005, 0.05
_MOST_NAMED = 5


class Gap(NamedTuple):
    """A position whose value is not the stated one, both in the book's currency on `day`."""

    position: Position
    day: np.datetime64
    ours: float
    stated: float
    is_explained: bool

    @property
    def size(self) -> float:
        """Return the gap in money."""
        return abs(self.ours - self.stated)


@dataclass(frozen=True)
class Reconciliation:
    """A book's gaps, largest first, and its gross value.

    `misreadings` describe what is wrong whatever the prices are.
    """

    gaps: list[Gap]
    gross: float
    misreadings: list[str]

    @property
    def unexplained(self) -> list[Gap]:
        """Return the gaps that no market move explains, unless together they are negligible."""
        gaps = [gap for gap in self.gaps if not gap.is_explained]
        return gaps if sum(gap.size for gap in gaps) > _NEGLIGIBLE * self.gross else []

    def problems(self, keys: Keys) -> list[str]:
        """Describe the misreadings and the largest unexplained gaps, each with its likely cause."""
        gaps = self.unexplained
        lines = [*self.misreadings, *(_described(gap, keys) for gap in gaps[:_MOST_NAMED])]
        if len(gaps) > _MOST_NAMED:
            lines.append(f"And {counted(len(gaps) - _MOST_NAMED, 'more row')}.")
        return lines

    def notices(self, source: str, keys: Keys) -> list[Notice]:
        """Return a notice of the problems, and one of the other gaps."""
        found = []
        if problems := self.problems(keys):
            subject = ", ".join(sorted(gap.position.id for gap in self.unexplained))
            found.append(Notice("unreconciled", subject or source, " ".join(problems)))
        if gaps := [gap for gap in self.gaps if gap.is_explained or not self.unexplained]:
            named = "; ".join(
                f"{listed([gap.position.id])} at {gap.ours:,.0f}, not {gap.stated:,.0f}"
                for gap in gaps[:3]
            )
            share = sum(gap.size for gap in gaps) / self.gross
            text = (
                f"{source}: on {gaps[0].day} we value {counted(len(gaps), 'position')} otherwise "
                f"than the file does, by {share:.1%} of the gross value in all ({named}). Check "
                "that the file is recent, each series' currency, and any spread or volatility."
            )
            found.append(Notice("stated_value", source, text, routine=share < _ROUTINE))
        return found


def refusal(problems: list[str]) -> InputError:
    """Return the error for a book that does not reconcile."""
    advice = (
        "If the file's values are costs, or are not kept up to date, call their column cost. If "
        "the book is right as it is read, set portfolio.reconcile: warn."
    )
    return InputError("\n".join([*problems, advice]))


def close_of(day: np.datetime64, timeline: Timeline) -> np.datetime64:
    """Return the close that a statement of `day` has its prices from: Friday's for a Sunday."""
    earlier = timeline.close_dates[: timeline.close_dates.searchsorted(day, "right")]
    return earlier[-1] if len(earlier) else day


def reconcile(portfolio: Portfolio, timeline: Timeline, is_cut: bool = False) -> Reconciliation:
    """Value a book on its file's date, or else at the last close, and compare it with the file.

    If the prices are cut short, a file with no date may be from any time after them.
    """
    stated = [position.stated for position in portfolio.positions if position.stated]
    if not stated:
        return Reconciliation([], 0.0, [])
    last = timeline.close_dates[-1]
    days = [min(np.datetime64(stated[0].day or date.max), last), last]
    day = next((d for d in days if not portfolio.unpriced(timeline.levels_on(d), d)), None)
    if day is None:
        return Reconciliation([], 0.0, [])
    book = portfolio.at(close_of(day, timeline), timeline.levels_on(day))
    ours, theirs = book.values, book.stated_values
    gross = float(np.fmax(np.abs(ours), np.abs(theirs)).sum())
    # Values may be rounded to whole units of money.
    differs = book.live & (np.abs(ours - theirs) > _AGREES * np.abs(theirs) + 0.5)
    gaps = []
    for row in np.flatnonzero(differs).tolist():
        is_explained = _is_explained(book, row, timeline, day, is_cut)
        gaps.append(Gap(portfolio.positions[row], day, ours[row], theirs[row], is_explained))
    gaps.sort(key=lambda gap: -gap.size)
    return Reconciliation(gaps, gross, _in_another_currency(book))


def _in_another_currency(book: ValuedBook) -> list[str]:
    """Describe the first value that is in a currency which the book takes for its own."""
    home = book.portfolio.requirements.factors.currency
    for position, stated in zip(book.portfolio.positions, book.stated_values, strict=True):
        code = position.stated and position.stated.currency
        is_size = position.amount is not None and position.type != "future"
        is_unplaced = np.isnan(stated) and position.currency is None
        if code and home and code != home and (is_size or is_unplaced):
            return [
                f"{position.label} states its value in {code}, but the book is in {home}. Set "
                f"portfolio.currency to {code}; or give quantities, with each series' currency "
                "under data.series and the exchange rates with data.fx."
            ]
    return []


def _is_explained(
    book: ValuedBook, row: int, timeline: Timeline, day: np.datetime64, is_cut: bool
) -> bool:
    """Return whether the stated value is near ours on some day that the file may be from."""
    position, ours, stated = (
        book.portfolio.positions[row],
        book.values[row],
        book.stated_values[row],
    )
    assert position.stated is not None
    column = book.portfolio.requirements.terms["underlying"][row]
    if column != NONE and timeline.factors.factors[column].absolute:
        return True  # Such a price may have passed through zero.
    if INSTRUMENTS[position.type].is_unfunded:
        notional = abs(book.notionals[row])
        is_reversed = ours * stated < 0 and min(abs(ours), abs(stated)) > _SIGNED_FROM * notional
        is_far = is_reversed or abs(ours - stated) > _OF_NOTIONAL * notional
        return not is_far or (is_cut and position.stated.day is None)
    if ours * stated <= 0:
        return position.type == "option" and ours * stated == 0
    gap, limit = np.log(stated / ours), np.log(_LIMITS.get(position.type, _LIMIT))
    if position.type == "option":
        return bool(position.multiplier) or gap < limit
    last = timeline.close_dates[-1]
    on = None if position.stated.day is None else np.datetime64(position.stated.day, "D")
    if is_cut if on is None else on < timeline.close_dates[0]:
        return True
    if column == NONE or not book.prices[row] > 0:
        return bool(abs(gap) < limit)
    # An export made during a session has prices from between two closes.
    first = day - (_DAYS_BEFORE if on is None or on < day else 4) * DAY
    seen = np.log(_prices(timeline, column, first, day + DAY) / book.prices[row])
    ahead = _DAYS_AFTER if on is None else max((on - last) / DAY, 0)
    moves = np.diff(np.log(_prices(timeline, column, last - _DAYS_BEFORE * DAY, last)))
    if len(moves):
        limit += _DEVIATIONS * np.sqrt(np.median(moves**2) * ahead)
    dividends = _DIVIDENDS_A_YEAR * ((last - day) / DAY) / _DAYS_BEFORE
    return bool(seen.min(initial=0) - limit < gap < seen.max(initial=0) + limit + dividends)


def _prices(
    timeline: Timeline, column: int, first: np.datetime64, last: np.datetime64
) -> np.ndarray:
    dates = timeline.close_dates
    prices = timeline.levels[dates.searchsorted(first) : dates.searchsorted(last, "right"), column]
    return prices[prices > 0]


def _described(gap: Gap, keys: Keys) -> str:
    position = gap.position
    start = (
        f"{position.label} states a value of {gap.stated:,.2f}, but is worth {gap.ours:,.2f} on "
        f"{gap.day}"
    )
    if INSTRUMENTS[position.type].is_unfunded:
        return f"{start}. Check its terms, and which way round a positive quantity holds it."
    if gap.ours * gap.stated < 0:
        return f"{start}. Give the quantity and the value one sign, or add a column side."
    if not gap.stated or not gap.ours:
        return f"{start}. If it is no longer held, leave it out with {keys('where')}."
    ratio = gap.ours / gap.stated
    return f"{start}, {ratio:,.4g} times that. {_cause(position, ratio, keys)}"


def _cause(position: Position, ratio: float, keys: Keys) -> str:
    def near(figure: float) -> bool:
        return abs(np.log(ratio / figure)) < np.log(_LIMIT)

    defaults = keys("defaults")
    if position.type == "option":
        return (
            f"Give the contract's multiplier, in a column or like {defaults}: {{multiplier: 100}}."
        )
    if position.type in ("bond", "sensitivity"):
        return (
            "Check that the quantity is the face value, and give the bond its price or spread, and "
            "a linker its index ratio as the multiplier."
        )
    if position.type == "cash":
        return "Give the cash its currency."
    if near(100):
        return (
            "If the prices are in pence, set currency: GBp under data.series; if they are per 100 "
            "of face value, give the row a multiplier of 0.01."
        )
    if near(0.01) and position.multiplier == 0.01:
        return (
            f"The row's price is in hundredths, and no bond's: set {defaults}: {{multiplier: 1}}."
        )
    if near(0.01):
        return "If a unit is a contract on 100, give the row that multiplier."
    if split := split_like(float(np.log(ratio))):
        return f"If {split} came after the file, export it again; else check the series' currency."
    return (
        "If its prices are in another currency, give that under data.series, with the exchange "
        "rate. To hold the stated values instead, without that currency's risk, name their column "
        f"with {keys('column')}."
    )


def mistaken_cash(portfolio: Portfolio) -> Iterator[Notice]:
    """Warn of money that may be held as a security, and the reverse, where no value tells."""
    factors = portfolio.requirements.factors
    # Beside quantities, a row with only a value is a balance.
    has_only_values = all(each.stated and each.amount is not None for each in portfolio.positions)
    for position in portfolio.positions:
        name = position.asset or ""
        if not (series := factors.now_called(name)) or factors[series].kind != "price":
            continue
        is_bare = position.quantity and not (position.stated or position.quoted_price)
        is_money = name_key(name) == "cash" or currency_in(name)
        # A series with a declared currency is known to be a security, or a foreign currency's rate.
        if position.type == "asset" and is_bare and is_money and not factors[series].currency:
            text = (
                f"{position.label} is held as units of the series {series}. If it is money, set "
                "its type to cash; if not, give the series its currency under data.series."
            )
            yield Notice("cash_or_series", position.id, text)
        elif position.type == "cash" and position.quoted_price != 1:
            if is_named_as_money(name) and not (has_only_values and not position.tags):
                continue
            text = (
                f"{position.label} is held as cash, though the data has prices for it. If it is a "
                "security, set its type to asset; if the types only say that it is not on margin, "
                "rename their column."
            )
            yield Notice("cash_or_series", position.id, text)
