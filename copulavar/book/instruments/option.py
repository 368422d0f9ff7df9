"""A European or American option on a price, a future or an exchange rate."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from copulavar.book.black import TINY, black
from copulavar.book.columns import Column
from copulavar.book.early_exercise import put_premiums
from copulavar.book.instruments.protocol import Instrument, notice_of
from copulavar.book.linking import Linker
from copulavar.book.positions import DAYS_A_YEAR, Position
from copulavar.book.state import ScenarioStates, State, Today
from copulavar.book.terms import (
    NONE,
    Discounting,
    Linked,
    TermArrays,
    Terms,
    maturity_terms,
    nested,
    selected,
    years_left,
)
from copulavar.book.volatility import LEAST_VOLATILITY, move_scales, surface_volatilities
from copulavar.factors import Factor, Factors, major_currency
from copulavar.notices import Notice
from copulavar.numerics.arrays import Bools, Floats, Ints
from copulavar.wording import quoted

_SIGNS = {"call": 1.0, "put": -1.0}
_STYLES = {"european": False, "e": False, "american": True, "a": True}
_UNDERLYINGS = {"future": True, "futures": True} | dict.fromkeys(
    ("spot", "index", "equity", "stock", "etf", "fx", "currency"), False
)
_SOLVED_BETWEEN = (0.001, 5.0)
# Of the price, and of the underlying: a gap beyond both is no rounding.
_PRICE_GAP = (0.01, 1e-4)
# Over the volatility that an option names. A skew raises its own much further than it lowers it.
_NEAR_VOLATILITY = (0.5, 4.0)
_FAR_STRIKE, _FAR_SCALE = 5.0, 1.2
_DELTA_STEP = 1e-4


class VolatilityTerms(NamedTuple):
    """Where an option's volatility is quoted: a `number`, a `factor` or a `surface`.

    A factor quotes the terms from `shortest` to `longest` years. Its moves are changes if
    `is_absolute`, and else ratios.
    """

    number: float = 0.0
    factor: int = NONE
    surface: int = NONE
    shortest: float = 0.0
    longest: float = math.inf
    is_absolute: bool = False


class OptionTerms(NamedTuple):
    """An option's own terms. `income` is the underlying's yield, and `price` is NaN if unstated.

    Once the price is solved for, the volatility was `solved` when that quoted was `solved_at`.
    """

    sign: float
    strike: float
    relative_strike: bool
    is_american: bool
    discount: Discounting
    income: Discounting
    volatility: VolatilityTerms
    price: float
    solved: float
    solved_at: float
    price_gap: float


class _Inputs(NamedTuple):
    """All that prices k options in n states but their volatility. `years` has shape (k,)."""

    rows: Ints
    years: Floats
    spot: Floats
    income_discount: Floats
    discount: Floats

    def only(self, kept: Ints | Bools) -> "_Inputs":
        return _Inputs._make(each[kept] for each in self)


class Option(Instrument):
    """A call or a put, fully repriced in each scenario. Its exposure is its delta's.

    A European one is Black-Scholes-Merton's, which is Black's (1976) on a future and Garman and
    Kohlhagen's on an exchange rate. An American one adds the premium for early exercise.
    """

    required = ("asset", "right", "strike", "maturity")
    optional = ("volatility", "multiplier", "rate", "curve", "dividend_yield")
    columns = {
        "exercise": Column(
            "text",
            "european or american",
            ("exercise style", "exercise type"),
            words=tuple(_STYLES),
        ),
        "underlying_type": Column("text", "spot or future", words=tuple(_UNDERLYINGS)),
    }
    nonlinear = takes_price = True
    # An amount states the premium.
    leverage = 20.0

    def __init__(self, terms: TermArrays, today: Today) -> None:
        super().__init__(terms, today)
        self.times = years_left(terms, today.day)
        spot = today.quotes[terms["underlying"]]
        self.strikes = terms["strike"] * np.where(terms["relative_strike"], spot, 1.0)
        inputs = self._inputs(today, slice(None))
        self.rates = _rates(inputs.discount, self.times)[:, 0]
        self.yields = _rates(inputs.income_discount, self.times)[:, 0]
        self.quoted = self._quoted(today, inputs)[:, 0]
        is_solved = np.isfinite(terms["solved"])
        # Each option's volatility is its anchor when the one quoted is at its reference.
        self.anchors = np.where(is_solved, terms["solved"], self.quoted)
        self.references = np.where(is_solved, terms["solved_at"], self.quoted)
        if (unsolved := terms["is_unsolved"]).any():
            self.anchors[unsolved] = self._implied(inputs.only(unsolved))
        self.volatilities = self._volatilities(today, inputs)
        prices, exposures = self._priced(inputs, self.volatilities)
        self.price = prices[:, 0]
        if (american := terms["is_american"]).any():
            exposures[american] = self._bumped(inputs.only(american), self.volatilities[american])
        self.price_gaps = np.where(unsolved, self.price - terms["price"], terms["price_gap"])
        self.value = self.price * terms["scale"]
        self.exposure = exposures[:, 0] * terms["scale"]
        self.notional = spot * terms["scale"]
        # No amount can be spent on an option that is all but worthless.
        self.cost = self.value * (self.price > 1e-9 * spot)

    @staticmethod
    def link(position: Position, linker: Linker) -> Linked:
        """Find the underlying, the volatility, and what discounts the strike and the underlying."""
        factor, underlying = linker.underlying(position)
        if factor and factor.absolute:
            raise position.refusal(
                f"{quoted(factor.name)} moves by absolute changes and may be negative, which "
                "Black-Scholes-Merton cannot price. Use a series with log changes."
            )
        discount = _discounting(position, factor, linker)
        income = Discounting(rate=position.dividend_yield or 0.0)
        if _is_on_future(position):
            income = discount
        elif factor and factor.pair and position.dividend_yield is None:
            income = linker.discounting(position, factor.pair[0]) or income
        price = math.nan if position.price is None else position.price
        if factor and position.currency:
            price *= major_currency(position.currency)[1] / factor.unit
        solved = position.term("solved_volatility")
        common = Terms(
            is_unsolved=position.price is not None and solved is None,
            is_unstruck=position.relative_strike and not isinstance(position.maturity, str),
            outlives_underlying=position.right == "put",
            **underlying,
            **maturity_terms(position.maturity),
        )
        own = OptionTerms(
            sign=_SIGNS[position.right or ""],
            strike=position.strike or 0.0,
            relative_strike=position.relative_strike,
            is_american=_STYLES[position.term("exercise", "european").casefold()],
            discount=discount,
            income=income,
            volatility=_volatility_terms(position, linker),
            price=price,
            solved=math.nan if solved is None else solved,
            solved_at=position.term("quoted_volatility", math.nan),
            price_gap=position.term("price_gap", 0.0),
        )
        return Linked(common, own)

    @staticmethod
    def problem(position: Position) -> str | None:
        """Return what is wrong with the right, style, rate, strike or volatility, if anything."""
        if position.volatility is None and position.price is None:
            return (
                "the volatility is missing, and the type option needs it or a price. Write a "
                "figure such as 20%, or the name of a series or a surface."
            )
        if position.right not in _SIGNS:
            return f"the right is {quoted(position.right)}. Write call or put."
        for key, known in ("exercise", _STYLES), ("underlying_type", _UNDERLYINGS):
            if (text := position.term(key)) and text.casefold() not in known:
                return f"the {key} is {quoted(text)}. Write {Option.columns[key].example}."
        if position.rate is not None and position.curve:
            return "it has both a rate and a curve. Keep one."
        if position.dividend_yield and _is_on_future(position):
            return "a future pays no dividends. Leave dividend_yield empty."
        if (position.strike or 0.0) <= 0:
            return "the strike is not positive. Write a level, or a share of the price like 95%."
        if isinstance(position.volatility, int | float) and position.volatility <= 0:
            return "the volatility is not positive. Write it like 20%, or name a series."
        return None

    def gains(self, scenarios: ScenarioStates, rows: slice) -> Floats:
        """Reprice each option in the scenarios, and subtract today's price."""
        inputs = self._inputs(scenarios, rows)
        prices, _ = self._priced(inputs, self._volatilities(scenarios, inputs))
        prices -= self.price[rows, None]
        prices *= self.terms["scale"][rows, None]
        return prices

    def solved_terms(self, row: int) -> dict[str, Any]:
        """Return the implied volatility, the one quoted, and the gap if none gave the price."""
        return {
            "solved_volatility": float(self.anchors[row]),
            "quoted_volatility": float(self.references[row]),
            "price_gap": float(self.price_gaps[row]) if self._misses_price(row) else None,
        }

    def struck_terms(self, row: int) -> dict[str, Any]:
        """Return the strike as a level."""
        strike = float(self.strikes[row])
        return {"strike": strike, "relative_strike": False} if strike > 0 else {}

    def notices(
        self, positions: Sequence[Position], book: Sequence[Position], factors: Factors
    ) -> Iterator[Notice]:
        """Warn of implausible strikes and prices, and of what was assumed for want of a term."""
        futures = {factors.now_called(each.asset or "") for each in book if each.type == "future"}
        scales = self._move_scales(np.arange(len(positions)), self.times)
        found: dict[str, list[tuple[Position, str]]] = {}
        for row, position in enumerate(positions):
            for kind, text in self._doubts(row, position, factors, futures, scales[row]):
                found.setdefault(kind, []).append((position, text))
        for kind, each in found.items():
            yield notice_of(kind, [position for position, _ in each], each[0][1])

    def _doubts(
        self, row: int, position: Position, factors: Factors, futures: set[str | None], scale: float
    ) -> Iterator[tuple[str, str]]:
        """Yield the kind and the text of each notice that applies to one option."""
        terms, column = self.terms, self.terms["underlying"][row]
        spot, strike, underlying = (
            self.today.quotes[column],
            self.strikes[row],
            factors.factors[column],
        )
        if spot and _is_far(strike / spot, _FAR_STRIKE):
            text = (
                f"has a strike of {strike:g} on a price of {spot:g}. Write it in the price's unit"
            )
            yield "strike", f"{text}, or as a share of the price like 95%."
        advice = "Check the price's unit and date, the strike and the underlying."
        if self._misses_price(row):
            price = terms["price"][row]
            text = f"states a price of {price:g}, which no volatility gives, and is valued at"
            yield "unsolved_volatility", f"{text} {price + self.price_gaps[row]:.6g}. {advice}"
        elif position.volatility and not (
            _NEAR_VOLATILITY[0] <= self.anchors[row] / self.references[row] <= _NEAR_VOLATILITY[1]
        ):
            text = f"has a price that implies a volatility of {self.anchors[row]:.0%}, far from the"
            yield "far_volatility", f"{text} {self.references[row]:.0%} that it names. {advice}"
        if position.price is not None and not isinstance(position.volatility, str):
            text = "keeps the volatility that its price implies, so the risk of that is missing."
            yield "volatility_risk", f"{text} Name a series or a surface as its volatility."
        has_no_income = position.dividend_yield is None and not position.term("underlying_type")
        if (
            has_no_income
            and self.rates[row]
            and not self.yields[row]
            and underlying.name in futures
        ):
            yield (
                "option_on_future",
                f"is priced as on a share, though {underlying.name} is also held as a future. Set "
                "underlying_type to future if the series is the future's price, and else to spot.",
            )
        elif has_no_income and self.rates[row] and underlying.pair and not self.yields[row]:
            yield (
                "foreign_rate",
                f"is priced as if {underlying.pair[0]} earned no interest. Give that currency a "
                "curve or a rate under data.discount.",
            )
        if (number := terms["volatility.factor"][row]) != NONE and _is_far(scale, _FAR_SCALE):
            series = factors.factors[number]
            if not series.is_term_known:
                yield (
                    "volatility_term",
                    f"takes {scale:.2f} times the moves of {series.name}, which is assumed to be "
                    f"for {(series.term or 0) * DAYS_A_YEAR:.0f} days. Under data.series give that "
                    "its term, like 3M, or term: own if it is this option's own volatility.",
                )

    def _misses_price(self, row: int) -> bool:
        spot = self.today.quotes[self.terms["underlying"][row]]
        allowed = max(_PRICE_GAP[0] * self.terms["price"][row], _PRICE_GAP[1] * spot)
        return bool(abs(self.price_gaps[row]) > allowed)

    def _inputs(self, state: State, rows: slice) -> _Inputs:
        terms, times = selected(self.terms, rows), self.times[rows]
        return _Inputs(
            np.arange(len(self.times))[rows],
            state.remaining(times),
            state.level(terms["underlying"]),
            state.discount_factors(nested(terms, "income"), times),
            state.discount_factors(nested(terms, "discount"), times),
        )

    def _log_moneyness(self, inputs: _Inputs) -> Floats:
        """Return the log of the forward over the strike."""
        strikes = self.strikes[inputs.rows, None] * inputs.discount
        return np.log(np.maximum(inputs.spot * inputs.income_discount, TINY) / (strikes + TINY))

    def _quoted(self, state: State, inputs: _Inputs) -> Floats:
        """Return the volatilities (k, n) that the options' numbers, series or surfaces quote."""
        terms = selected(nested(self.terms, "volatility"), inputs.rows)
        found = state.level(terms["factor"])
        found += terms["number"][:, None]
        for surface in set(terms["surface"].tolist()) - {NONE}:
            nodes, own = state.groups[surface], inputs.only(terms["surface"] == surface)
            found[terms["surface"] == surface] = surface_volatilities(
                nodes, state.level(nodes.columns), own.years, self._log_moneyness(own)
            )
        return np.maximum(found, LEAST_VOLATILITY, out=found)

    def _move_scales(self, rows: Ints, years: Floats) -> Floats:
        terms = selected(nested(self.terms, "volatility"), rows)
        for surface in set(terms["surface"].tolist()) - {NONE}:
            own, quoted_terms = terms["surface"] == surface, self.today.groups[surface].years
            terms["shortest"][own], terms["longest"][own] = quoted_terms.min(), quoted_terms.max()
        return move_scales(years, terms["shortest"], terms["longest"])

    def _volatilities(self, state: State, inputs: _Inputs) -> Floats:
        """Move each option's volatility from its anchor as the quoted one moves, at its term."""
        rows, quotes = inputs.rows, self._quoted(state, inputs)
        scales = self._move_scales(rows, inputs.years)[:, None]
        anchors, references = self.anchors[rows, None], self.references[rows, None]
        found = quotes / references
        if (scaled := scales[:, 0] != 1).any():
            found[scaled] **= scales[scaled]
        found *= anchors
        if (absolute := self.terms["volatility.is_absolute"][rows]).any():
            found[absolute] = (anchors + scales * (quotes - references))[absolute]
        return np.maximum(found, LEAST_VOLATILITY, out=found)

    def _priced(self, inputs: _Inputs, volatilities: Floats) -> tuple[Floats, Floats]:
        """Return the prices, and European delta exposures; at expiry, the intrinsic values."""
        rows, signs = inputs.rows, self.terms["sign"][inputs.rows]
        deviations = volatilities * np.sqrt(inputs.years)[:, None]
        strikes = self.strikes[rows, None] * inputs.discount
        prices, exposures = black(inputs.spot * inputs.income_discount, strikes, deviations, signs)
        for sign in _SIGNS.values():
            early = self.terms["is_american"][rows] & (inputs.years > 0) & (signs == sign)
            if early.any():
                own = inputs.only(early)
                payoffs = sign * (own.spot - self.strikes[own.rows, None])
                premiums = self._premiums(own, deviations[early], is_call=sign > 0)
                prices[early] = np.maximum(prices[early] + premiums, payoffs)
        return prices, exposures

    def _premiums(self, inputs: _Inputs, deviations: Floats, is_call: bool) -> Floats:
        """Return the premiums for early exercise.

        A call is a put on the strike, with the rate and the yield exchanged (put-call symmetry).
        """
        rows, years = inputs.rows, inputs.years
        moneyness = np.log(np.maximum(inputs.spot, TINY) / (self.strikes[rows, None] + TINY))
        rates, yields = _rates(inputs.discount, years), _rates(inputs.income_discount, years)
        if is_call:
            bases = self.yields[rows], self.rates[rows]
            return inputs.spot * put_premiums(-moneyness, deviations, yields, rates, years, *bases)
        bases = self.rates[rows], self.yields[rows]
        premiums = put_premiums(moneyness, deviations, rates, yields, years, *bases)
        return self.strikes[rows, None] * premiums

    def _bumped(self, inputs: _Inputs, volatilities: Floats) -> Floats:
        """Return delta exposures by central differences."""
        up, down = (
            self._priced(inputs._replace(spot=inputs.spot * (1 + step)), volatilities)[0]
            for step in (_DELTA_STEP, -_DELTA_STEP)
        )
        return (up - down) / (2 * _DELTA_STEP)

    def _implied(self, inputs: _Inputs) -> Floats:
        """Solve for the volatilities that give the stated prices.

        Where none does, an option keeps the volatility that it names, or else the nearest bound.
        """
        rows = inputs.rows
        prices = self.terms["price"][rows]

        def excess(logs: Floats, places: Ints) -> Floats:
            found, _ = self._priced(inputs.only(places), np.exp(logs)[:, None])
            return found[:, 0] - prices[places]

        tolerances = {"xatol": 1e-11, "xrtol": 0.0}
        bracket = tuple(np.log(_SOLVED_BETWEEN))
        # Imported here, as it is slow to load and most books solve for nothing.
        from scipy.optimize.elementwise import find_root

        root = find_root(excess, bracket, args=(np.arange(len(rows)),), tolerances=tolerances)
        is_too_low = root.f_bracket[0] >= 0
        bounds = np.where(is_too_low, *_SOLVED_BETWEEN)
        fallbacks = np.where(self.quoted[rows] > LEAST_VOLATILITY, self.quoted[rows], bounds)
        # At its payoff, an American option's price says nothing of its volatility.
        return np.where(root.success & (root.x > bracket[0]), np.exp(root.x), fallbacks)


def _is_far(ratio: float, limit: float) -> bool:
    return not 1 / limit <= ratio <= limit


def _is_on_future(position: Position) -> bool:
    return _UNDERLYINGS[position.term("underlying_type", "spot").casefold()]


def _rates(discounts: Floats, years: Floats) -> Floats:
    return -np.log(np.maximum(discounts, TINY)) / years[:, None]


def _discounting(position: Position, factor: Factor | None, linker: Linker) -> Discounting:
    """Return the option's rate or curve; with neither, its currency's, or else none."""
    book = linker.factors.currency
    own = (factor and factor.quoted_in) or book
    if position.rate is not None:
        return Discounting(NONE, *linker.number_or_factor(position, "rate", "rate"))
    if not position.curve:
        return linker.discounting(position, own) or Discounting()
    curve = linker.factors.curves[number := linker.curve(position)]
    if factor and own and (other := curve.currency or book) and other != own:
        raise position.refusal(
            f"the option is priced in {own}, but the curve {quoted(curve.name)} is in "
            f"{other}. Name a curve in {own}, or give a rate."
        )
    return Discounting(number)


def _volatility_terms(position: Position, linker: Linker) -> VolatilityTerms:
    name = position.volatility
    if isinstance(name, str) and (surface := linker.surface(name)) != NONE:
        return VolatilityTerms(surface=surface)
    number, column = linker.number_or_factor(position, "volatility", "volatility")
    if column == NONE:
        return VolatilityTerms(number)
    series = linker.factors.factors[column]
    shortest, longest = series.term or 0.0, series.term or math.inf
    return VolatilityTerms(0.0, column, NONE, shortest, longest, series.absolute)
