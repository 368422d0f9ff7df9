"""A fixed-coupon or zero-coupon bond, discounted on a curve plus a spread. A unit is 1 of face."""

import numpy as np

from copulavar.book.curves import LEAST_PERIOD
from copulavar.book.instruments.protocol import Instrument
from copulavar.book.linking import Linker
from copulavar.book.positions import DAYS_A_YEAR, Position
from copulavar.book.state import Flows, ScenarioStates, State, Today
from copulavar.book.terms import TermArrays, Terms, maturity_terms
from copulavar.factors import major_currency
from copulavar.numerics.arrays import Floats, Ints
from copulavar.wording import quoted

FREQUENCIES = (0, 1, 2, 3, 4, 6, 12)
_MONTH_STARTS = np.arange("1600", "2400", dtype="datetime64[M]").astype("M8[D]").astype(np.int64)


class Bond(Instrument):
    """A bond, valued at its dirty price as the sum of its discounted cash flows."""

    required = ("maturity", "curve")
    optional = ("coupon", "frequency", "spread")

    def __init__(self, terms: TermArrays, today: Today) -> None:
        super().__init__(terms, today)
        count = len(terms["term"])
        self.owners, self.times, accruals, last = _schedule(terms, today.day)
        flows = self._flows(today, np.ones(len(self.times)), slice(None))
        discounts = today.discounted(flows, np.arange(len(self.times)), len(self.times))[:, 0]
        annuities = np.bincount(self.owners, accruals * discounts, count)
        coupons = terms["coupon"].copy()
        np.divide(1 - discounts[last], annuities, out=coupons, where=terms["par_coupon"])
        self.amounts = coupons[self.owners] * accruals + last
        self.value = self.exposure = self.cost = coupons * annuities + discounts[last]
        self.price = 100 * self.value

    @staticmethod
    def link(position: Position, linker: Linker) -> Terms:
        """Find the bond's curve and spread. Coupons are semi-annual unless stated."""
        number = linker.curve(position)
        curve = linker.factors.curves[number]
        frequency = 2 if position.frequency is None else position.frequency
        pays = bool(position.coupon and frequency)
        if position.coupon and not pays:
            linker.warnings.append(
                f"{position.label} has frequency 0, so it is a zero and its coupon is not paid."
            )
        return Terms(
            currency=linker.currency(position, curve.currency, f"the curve {quoted(curve.name)}"),
            curve=number,
            coupon=(position.coupon or 0.0) if not isinstance(position.coupon, str) else 0.0,
            par_coupon=pays and position.coupon == "par",
            frequency=frequency if pays else 0,
            **maturity_terms(position.maturity),
            **linker.number_or_factor(position, "spread", "rate"),
        )

    @staticmethod
    def problem(position: Position) -> str | None:
        """Return what is wrong with the frequency, the coupon or the currency, if anything."""
        if position.frequency not in (None, *FREQUENCIES):
            return "frequency counts coupons a year. Write 1, 2, 3, 4, 6 or 12, or 0 for none."
        if position.coupon is None and position.frequency != 0:
            return "the coupon is missing. Write it like 4.25%, or 0 for a zero-coupon bond."
        if position.coupon == "par" and not isinstance(position.maturity, str):
            return "a par coupon needs a constant term such as 10Y. Write this bond's own coupon."
        if isinstance(position.coupon, float) and position.coupon < 0:
            return "the coupon is negative. For a short position, make the size negative."
        if position.currency and major_currency(position.currency)[1] != 1:
            return f"a face value cannot be in {position.currency}. Use the major currency."
        return None

    @staticmethod
    def default_id(position: Position) -> str:
        """Name the bond by its curve, coupon and maturity."""
        coupon = position.coupon or "zero"
        rate = coupon if isinstance(coupon, str) else f"{100 * coupon:g}%"
        return f"{position.curve} {rate} {position.maturity}"

    def gains(self, scenarios: ScenarioStates, rows: slice) -> Floats:
        """Discount each bond's cash flows in the scenarios, and subtract today's value."""
        span = slice(*self.owners.searchsorted([rows.start, rows.stop]))
        flows = self._flows(scenarios, self.amounts[span], span)
        worth = scenarios.discounted(flows, self.owners[span] - rows.start, rows.stop - rows.start)
        return worth - self.value[rows, None]

    def total_gains(self, scenarios: ScenarioStates, units: Floats, currencies: int) -> Floats:
        """Return the gains by currency, from all the bonds' cash flows at once."""
        flows = self._flows(scenarios, self.amounts * units[self.owners], slice(None))
        # Payments that are discounted alike are discounted once.
        keys = [
            flows.times,
            flows.spread_factors,
            flows.curves,
            self.terms["currency"][self.owners],
        ]
        order = np.lexsort(keys)
        starts = np.flatnonzero(np.r_[True, np.diff(np.array(keys)[:, order]).any(axis=0)])
        times, spread_factors, curves, rows = (key[order[starts]] for key in keys)
        merged = Flows(times, np.add.reduceat(flows.amounts[order], starts), curves, spread_factors)
        today = np.bincount(self.terms["currency"], units * self.value, currencies)
        return scenarios.discounted(merged, rows, currencies) - today[:, None]

    def _flows(self, state: State, amounts: Floats, span: slice) -> Flows:
        """Return the cash flows in `span`, with any fixed spread discounted into the amounts.

        A fixed spread is the same in every scenario, so it need be applied only once.
        """
        owners, times, terms = self.owners[span], self.times[span], self.terms
        amounts = amounts * np.exp(-terms["rate"][owners] * state.remaining(times))
        return Flows(times, amounts, terms["curve"][owners], terms["rate_factor"][owners])


def _schedule(terms: TermArrays, day: int) -> tuple[Ints, Floats, Floats, np.ndarray]:
    """List the payments after `day`.

    Returns each payment's bond, its time in years, its accrual in years, and whether it is the
    last.
    """
    pays, dated = terms["frequency"] > 0, terms["term"] == 0
    frequency = np.maximum(terms["frequency"], 1)
    step = 12 // frequency
    end = np.where(dated, terms["maturity"], day)
    end_month = _MONTH_STARTS.searchsorted(end, "right") - 1
    months_left = end_month - (_MONTH_STARTS.searchsorted(day, "right") - 1)
    periods = np.ceil(terms["term"] * frequency - LEAST_PERIOD).astype(np.int64)
    counts = np.where(dated, months_left // step + 1, periods) * pays + ~pays
    owners = np.arange(len(counts)).repeat(counts)
    back = np.arange(len(owners)) - (counts.cumsum() - counts)[owners]

    month = end_month[owners] - back * step[owners]
    day_of_month = (end - _MONTH_STARTS[end_month])[owners]
    dates = np.minimum(_MONTH_STARTS[month] + day_of_month, _MONTH_STARTS[month + 1] - 1)
    dated, frequency = dated[owners], frequency[owners]
    times = np.where(dated, (dates - day) / DAYS_A_YEAR, terms["term"][owners] - back / frequency)
    # A constant term is issued today, so its first coupon is short.
    accruals = np.where(dated, 1 / frequency, np.minimum(times, 1 / frequency)) * pays[owners]
    due = times > 0
    return owners[due], times[due], accruals[due], back[due] == 0
