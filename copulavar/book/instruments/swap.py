"""An overnight index swap. A unit receives the fixed coupon on a notional of 1."""

import math
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from copulavar.book.columns import Column
from copulavar.book.instruments.cash_flows import CashFlowInstrument, Payments
from copulavar.book.linking import Linker
from copulavar.book.positions import DAYS_A_YEAR, Position, term_years
from copulavar.book.schedules import FREQUENCIES, schedule_of
from copulavar.book.state import Today
from copulavar.book.terms import Discounting, Linked, TermArrays, Terms, day_number, maturity_terms

_RECEIVES = ("receive", "receiver", "receivefixed", "rec")
_PAYS = ("pay", "payer", "payfixed")


class SwapTerms(NamedTuple):
    """A swap's own terms. It starts on the day `start`, or if that is NaN in `start_term` years."""

    discount: Discounting
    coupon: float
    frequency: int
    is_par: bool
    start: float
    start_term: float


class Swap(CashFlowInstrument):
    """Fixed coupons against compounded overnight interest, forecast and discounted on one curve.

    Its price is 100 plus its value per 100 of notional.
    """

    required = ("maturity", "curve", "coupon")
    optional = ("frequency",)
    columns = {
        "start": Column("day", "a date, or a term such as 1Y", ("start date", "effective date"))
    }
    # To some desks, buying a swap is paying the fixed rate.
    sides = (
        dict.fromkeys(_RECEIVES, 1)
        | dict.fromkeys(_PAYS, -1)
        | dict.fromkeys(("buy", "bought", "b", "sell", "sold"), 0)
    )
    is_unfunded = True

    def __init__(self, terms: TermArrays, today: Today) -> None:
        super().__init__(terms, today)
        dated_starts = (terms["start"] - today.day) / DAYS_A_YEAR
        starts = np.where(np.isnan(dated_starts), terms["start_term"], dated_starts)
        periods = self.floating = schedule_of(terms, today.day, starts)
        self.floating_sizes = -self.floating_sizes
        annuities = self.worth(Payments.fixed(periods, periods.accruals))
        floating = self.worth(self.interest(0.0))
        self.coupons = np.where(terms["is_par"], -floating / annuities, terms["coupon"])
        self.fixed = Payments.fixed(periods, self.coupons[periods.owners] * periods.accruals)
        self.value = self.coupons * annuities + floating
        self.price = 100 * (1 + self.value)
        self.exposure = self.notional = self.cost = np.ones(len(self.value))

    @staticmethod
    def link(position: Position, linker: Linker) -> Linked:
        """Find the curve. Payments are as frequent as its par quotes', or else yearly."""
        number, currency = linker.curve_and_currency(position)
        curve, start = linker.factors.curves[number], position.term("start")
        usual = curve.frequency if curve.quote == "par" and curve.frequency in FREQUENCIES else 1
        is_par, is_dated = position.coupon == "par", isinstance(position.maturity, date)
        # With no start, a par swap or a constant term is new today, and any other is running.
        start_term = 0.0 if is_par or not is_dated else -math.inf
        own = SwapTerms(
            Discounting(number),
            coupon=0.0 if isinstance(position.coupon, str) else position.coupon or 0.0,
            frequency=position.frequency or usual,
            is_par=is_par,
            start=day_number(start) if isinstance(start, date) else math.nan,
            start_term=term_years(start) or 0.0 if isinstance(start, str) else start_term,
        )
        common = Terms(
            currency, is_unstruck=is_par and is_dated, **maturity_terms(position.maturity)
        )
        return Linked(common, own)

    @staticmethod
    def problem(position: Position) -> str | None:
        """Return what is wrong with the coupon, the frequency or the start, if anything."""
        if position.coupon == "floating":
            return "a swap's coupon is its fixed rate. Write it like 4.25%, or par."
        if position.frequency not in (None, *FREQUENCIES):
            return "frequency counts payments a year. Write 1, 2, 3, 4, 6 or 12."
        if (start := position.term("start")) is None:
            return None
        end = position.maturity
        if isinstance(start, str) != isinstance(end, str):
            return "one of start and maturity is a date, and the other a term. Write both one way."
        if isinstance(end, str):
            is_late = (term_years(start) or 0.0) >= (term_years(end) or math.inf)
        else:
            is_late = start >= end
        if is_late:
            return (
                "it does not start before its maturity. Terms count from today, so five years "
                "from next year is start 1Y and maturity 6Y."
            )
        return None

    @staticmethod
    def default_id(position: Position) -> str:
        """Name the swap by its curve and maturity."""
        return f"{position.curve} swap {position.maturity}"

    def struck_terms(self, row: int) -> dict[str, Any]:
        """Return today's par coupon, and today as the start of a swap that gave none."""
        start = self.terms["start"][row]
        day = np.datetime64(self.today.day if np.isnan(start) else int(start), "D")
        return {"coupon": float(self.coupons[row]), "start": day.item()}
