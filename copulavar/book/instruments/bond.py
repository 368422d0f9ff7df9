"""A bond with a fixed or floating coupon, on a curve plus a spread. A unit is 1 of face."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from copulavar.book.columns import Column
from copulavar.book.instruments.cash_flows import CashFlowInstrument, Payments
from copulavar.book.instruments.credit import price_notices, spread_notices
from copulavar.book.instruments.protocol import notice_of
from copulavar.book.instruments.sensitivity import Sensitivity
from copulavar.book.linking import Linker
from copulavar.book.positions import Position
from copulavar.book.schedules import FREQUENCIES, schedule_of
from copulavar.book.state import Today
from copulavar.book.terms import Discounting, Linked, TermArrays, Terms, maturity_terms, years_left
from copulavar.factors import Factors, major_currency
from copulavar.notices import Notice
from copulavar.numerics.arrays import Floats

# Outside these, a multiplier is no index ratio but a vendor's unit of price or of face.
INDEX_RATIOS = (0.5, 50.0)
# A price of more than this times the payments' value is not per 100.
_DEAREST = 3.0
_WIDEST_SPREAD = 20.0
_MOST_STEPS, _TOLERANCE = 60, 1e-13
_PRICE_GAP = 0.05
# A stated duration that is further than both from ours, in years and as a share, is not a bullet's.
_DURATION_GAP = (0.1, 0.05)
# A duration below this beside a longer life is a floater's, whose spread lasts for all that life.
_FLOATERS_DURATION = 0.5


class BondTerms(NamedTuple):
    """A bond's own terms. A floater's `coupon` is its margin; `price` is clean, or NaN.

    One that `keeps_day` pays on its maturity's day of the month, even if that is a month's last.
    """

    discount: Discounting
    coupon: float
    frequency: int
    is_par: bool
    is_floating: bool
    price: float
    price_gap: float
    keeps_day: bool


class Bond(CashFlowInstrument):
    """A bond, valued with its accrued interest as the sum of its discounted payments.

    With a price, the fixed part of its spread is solved for, and a factor adds only its changes.
    """

    required = ("maturity", "curve")
    optional = ("coupon", "frequency", "spread", "multiplier")
    columns = {
        "margin": Column(
            "rate",
            "a floater's margin, like 75bp",
            ("quoted margin",),
            only_with=("coupon", "floating"),
        )
    } | {key: column._replace(is_statistic=True) for key, column in Sensitivity.columns.items()}
    takes_price = True

    def __init__(self, terms: TermArrays, today: Today) -> None:
        super().__init__(terms, today)
        periods = schedule_of(terms, today.day)
        owners, count = periods.owners, len(self.spreads)
        self.floating = periods.keeping(terms["is_floating"][owners])
        coupons = terms["coupon"].copy()
        if terms["is_par"].any():
            annuities = self.worth(Payments.fixed(periods, periods.accruals))
            principals = self.worth(Payments.fixed(periods, periods.is_last.astype(float)))
            np.divide(1 - principals, annuities, out=coupons, where=terms["is_par"])
        interest = coupons[owners] * periods.accruals
        fixed = self.fixed = Payments.fixed(periods, interest + periods.is_last)
        accrued = np.bincount(owners, interest * periods.elapsed_shares, count)
        overnight = self.interest(0.0)
        accrued += np.bincount(overnight.owners, overnight.amounts, count)
        if terms["is_unsolved"].any():
            self.spreads = self.spreads + self._extra_spreads(terms["price"] / 100 + accrued)
        self.dirty = self.worth(self.payments(0.0))
        is_priced = np.isfinite(terms["price"])
        self.price = 100 * np.where(is_priced, self.dirty - accrued, self.dirty)
        self.price_gaps = np.where(
            terms["is_unsolved"], self.price - terms["price"], terms["price_gap"]
        )
        self.value = self.exposure = self.cost = self.dirty * terms["scale"]
        self.fixed = fixed._replace(amounts=fixed.amounts * terms["scale"][owners])
        self.floating_sizes = terms["scale"]

    @staticmethod
    def link(position: Position, linker: Linker) -> Linked:
        """Find the bond's curve and spread. Coupons are semi-annual unless stated."""
        curve, currency = linker.curve_and_currency(position)
        is_floating = position.coupon == "floating"
        frequency = (4 if is_floating else 2) if position.frequency is None else position.frequency
        pays = bool(position.coupon and frequency)
        if position.coupon and not pays:
            linker.warnings.append(
                f"{position.label} has frequency 0, so it is a zero and its coupon is not paid."
            )
        if position.coupon == "par" and abs(position.term("price", 100) - 100) > _PRICE_GAP:
            linker.warnings.append(
                f"{position.label} states a price of {position.price:g}, but a par coupon makes "
                "the price 100. Write this bond's own coupon, or no price."
            )
        coupon = position.term("margin") if is_floating else position.coupon
        spread, factor = linker.number_or_factor(position, "spread", "rate")
        solved = position.term("solved_spread")
        price = None if position.coupon == "par" else position.price
        common = Terms(
            currency=currency,
            scale=position.multiplier or 1.0,
            is_unsolved=price is not None and solved is None,
            **maturity_terms(position.maturity),
        )
        own = BondTerms(
            Discounting(curve, spread if solved is None else solved, factor),
            coupon=0.0 if isinstance(coupon, str) else coupon or 0.0,
            frequency=frequency if pays else 0,
            is_par=pays and position.coupon == "par",
            is_floating=is_floating,
            price=math.nan if price is None else price,
            price_gap=position.term("price_gap", 0.0),
            keeps_day=bool(position.term("keeps_day")),
        )
        return Linked(common, own)

    @staticmethod
    def problem(position: Position) -> str | None:
        """Return what is wrong with the frequency, coupon, index ratio or currency, if anything."""
        if position.frequency not in (None, 0, *FREQUENCIES):
            return "frequency counts coupons a year. Write 1, 2, 3, 4, 6 or 12, or 0 for none."
        if position.coupon is None and position.frequency != 0:
            return "the coupon is missing. Write it like 4.25%, or 0 for a zero-coupon bond."
        if position.coupon == "par" and not isinstance(position.maturity, str):
            return "a par coupon needs a constant term such as 10Y. Write this bond's own coupon."
        if position.coupon == "floating" and position.frequency == 0:
            return "a floating coupon cannot have frequency 0. Write 4 for quarterly payments."
        if position.coupon == "floating" and position.term("margin") is None:
            return (
                "the margin is missing, and a floating coupon needs it. Write it like 75bp, or 0."
            )
        if isinstance(position.coupon, float) and position.coupon < 0:
            return "the coupon is negative. For a short position, make the size negative."
        if not INDEX_RATIOS[0] <= (position.multiplier or 1) <= INDEX_RATIOS[1]:
            return (
                "a bond's multiplier is its index ratio, such as 1.27. Leave it empty, and give "
                "the face value as the quantity."
            )
        if position.currency and major_currency(position.currency)[1] != 1:
            return f"a face value cannot be in {position.currency}. Use the major currency."
        return None

    @staticmethod
    def default_id(position: Position) -> str:
        """Name the bond by its curve, coupon and maturity."""
        coupon = position.coupon or "zero"
        rate = coupon if isinstance(coupon, str) else f"{100 * coupon:g}%"
        return f"{position.curve} {rate} {position.maturity}"

    def solved_terms(self, row: int) -> dict[str, Any]:
        """Return the fixed part of the spread, and the gap if no spread gave the price."""
        gap = float(self.price_gaps[row])
        return {
            "solved_spread": float(self.spreads[row]),
            "price_gap": gap if abs(gap) > _PRICE_GAP else None,
        }

    def stand_in(self, row: int, position: Position) -> Position:
        """Return a sensitivity in its place, if it states a duration that its payments lack."""
        stated = position.term("duration")
        if stated is None or abs(self.price_gaps[row]) > _PRICE_GAP:
            return position
        to_rates, to_spread = (float(each[row]) for each in self._durations)
        # Vendors' durations are to a yield that compounds twice a year.
        rate = self.today.shortest_rates(self.terms["discount.curve"][[row]])[0] + self.spreads[row]
        ours = to_rates / (1 + max(float(rate), 0.0) / 2)
        if abs(stated - ours) <= max(_DURATION_GAP[0], _DURATION_GAP[1] * abs(stated)):
            return position
        of_spread = to_spread if abs(stated) < _FLOATERS_DURATION else abs(stated)
        # The date of a mortgage that is yet to be delivered is its settlement. Payments that end
        # before the duration are not its own, so neither is the spread that they imply.
        is_outlived = stated > 2 * years_left(self.terms, self.today.day)[row] + _DURATION_GAP[0]
        held = position.with_terms(
            type="sensitivity",
            price=self._dirty_price(row, position),
            solved_spread=None if is_outlived else float(self.spreads[row]),
            spread_duration=position.term("spread_duration", None if is_outlived else of_spread),
            own_duration=ours,
            **dict.fromkeys(("maturity", "coupon", "frequency", "multiplier", "margin")),
        )
        return position if Sensitivity.problem(held) else held

    def _dirty_price(self, row: int, position: Position) -> float:
        """Return the price with the interest that the row's value includes, or else with ours.

        A pool pays monthly and a defaulted bond not at all, which their rows do not say.
        """
        ours, scale = 100 * float(self.value[row]), float(self.terms["scale"][row])
        if not (position.stated and position.quantity):
            return ours
        stated = 100 * position.stated.value / position.quantity
        accrued = stated / scale - self.terms["price"][row]
        is_interest = -_PRICE_GAP < accrued < 100 * self.terms["coupon"][row] / 2 + _PRICE_GAP
        return stated if is_interest and stated > 0 else ours

    def notices(
        self, positions: Sequence[Position], book: Sequence[Position], factors: Factors
    ) -> Iterator[Notice]:
        """Warn of prices that no spread gives, and of credit risk that no factor carries."""
        if rows := np.flatnonzero(np.abs(self.price_gaps) > _PRICE_GAP).tolist():
            price = self.terms["price"][rows[0]]
            yield notice_of(
                "unsolved_spread",
                [positions[row] for row in rows],
                f"states a price of {price:g}, which no plausible spread gives, and is valued at "
                f"{price + self.price_gaps[rows[0]]:.6g}. Write the clean price per 100 of face.",
            )
        yield from price_notices(positions, self.price)
        levels = self.today.quotes[self.terms["discount.factor"]]
        yield from spread_notices(positions, self.spreads + levels, levels, self._durations[1])

    @cached_property
    def _durations(self) -> tuple[Floats, Floats]:
        """Return the durations to parallel shifts of the zero rates, and of the spread."""
        payments = self.payments(0.0)
        shares = self.present_values(payments) / self.value[payments.owners]
        to_rates, to_spread = (
            np.bincount(payments.owners, shares * np.maximum(times, 0.0), len(self.value))
            for times in (payments.times, payments.spread_times)
        )
        return to_rates.astype(float), to_spread.astype(float)

    def _extra_spreads(self, targets: Floats) -> Floats:
        """Solve for the additions to the spreads that give these dirty prices; 0 where none does.

        The log of a price is convex in the spread, so Newton's method converges from anywhere.
        """
        payments, count = self.payments(0.0), len(targets)
        owners, times, values = (
            payments.owners,
            payments.spread_times,
            self.present_values(payments),
        )
        unchanged = np.bincount(owners, values, count)
        is_open = self.terms["is_unsolved"] & (targets > 0) & (targets < _DEAREST * unchanged)
        targets, extra = np.where(is_open, targets, 1.0), np.zeros(count)
        for _ in range(_MOST_STEPS):
            worth = values * np.exp(-extra[owners] * times)
            prices = np.bincount(owners, worth, count)
            with np.errstate(all="ignore"):
                errors = np.log(prices / targets)
                steps = errors * prices / np.bincount(owners, worth * times, count)
            # A solved bond stays put, so that it does not depend on the others.
            moves = is_open & np.isfinite(steps) & (np.abs(errors) > _TOLERANCE)
            if not moves.any():
                break
            extra += np.where(moves, steps, 0.0)
        return np.where(np.abs(extra) < _WIDEST_SPREAD, extra, 0.0)
