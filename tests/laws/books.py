"""Generated books of every instrument. Sizes are in dollars of exposure, give or take."""

from hypothesis import strategies as st

from copulavar.book.instruments.registry import INSTRUMENTS


def _rows(kind, dollars_a_unit, **terms):
    """`quantity` starts as the number of units that make one dollar."""
    choices = {key: st.sampled_from(values) for key, values in terms.items()}
    fixed = {"type": st.just(kind), "quantity": st.just(1 / dollars_a_unit)}
    return st.fixed_dictionaries(fixed | choices)


_CREDIT = {"curve": ["UST"], "spread": ["CREDIT"]}
_AT_THE_MONEY = {"right": ["put", "call"], "strike": ["100%"], "maturity": ["3M"]}
_ON_A_FUTURE = {"underlying_type": ["future"], "exercise": ["european", "american"]}
# An instrument that is registered and is not here fails every law.
_UNITS = {
    "asset": _rows("asset", 100, asset=["NY", "TECH", "GULF", "COIN"])
    | _rows("asset", 1.3, asset=["BARC.L"]),
    "cash": _rows("cash", 1, currency=["GBP", "USD"]),
    "future": _rows("future", 1000, asset=["OIL", "NY"], multiplier=[10]),
    "bond": _rows(
        "bond", 0.25, curve=["UST"], coupon=["3%"], maturity=["6M", "2Y", "2032-05-15", "10Y"]
    )
    | _rows("bond", 0.25, **_CREDIT, coupon=["6%"], maturity=["2030-02-28"], price=[94.5])
    | _rows("bond", 0.25, **_CREDIT, coupon=["floating"], margin=["2%"], maturity=["2029-10-01"])
    # A linker, and a pool that its stated duration stands in for.
    | _rows("bond", 0.3, curve=["UST"], coupon=["1%"], maturity=["2031-01-15"], multiplier=[1.2])
    | _rows("bond", 0.25, **_CREDIT, coupon=["5%"], maturity=["30Y"], price=[92], duration=[4]),
    "option": _rows(
        "option",
        100,
        asset=["NY"],
        right=["put", "call"],
        strike=["95%", "100%"],
        maturity=["5D", "3M"],
        volatility=["VOL", "25%", "TERM"],
        exercise=["european", "american"],
        rate=["4%"],
    )
    | _rows("option", 100, **_AT_THE_MONEY, asset=["NY"], volatility=["VOL", "TERM"], price=[4.5])
    | _rows("option", 100, **_AT_THE_MONEY, **_ON_A_FUTURE, asset=["TECH"], volatility=["30%"])
    | _rows("option", 1.3, **_AT_THE_MONEY, asset=["CABLE"], volatility=["9%"]),
    "forward": _rows(
        "forward", 1.3, currency=["GBP"], strike=["100%", 1.28], maturity=["5D", "2025-12-17"]
    )
    | _rows("forward", 1, currency=["USD"], against=["GBP"], strike=[0.78], maturity=["3M"]),
    "swap": _rows("swap", 0.25, curve=["UST"], coupon=["par", "4%"], maturity=["2Y", "2032-05-15"])
    | _rows("swap", 0.25, curve=["UST"], coupon=["par", "4%"], start=["1Y"], maturity=["6Y"]),
    "cds": _rows(
        "cds", 0.25, spread=["CREDIT"], coupon=["5%", "par"], maturity=["5Y", "2029-06-20"]
    ),
    "sensitivity": _rows("sensitivity", 0.25, **_CREDIT, duration=[0.2, 6], convexity=[0, -150]),
}
units = st.sampled_from(list(INSTRUMENTS)).flatmap(_UNITS.__getitem__)


def sized(unit, dollars, name, desk="Other"):
    return unit | {"quantity": unit["quantity"] * dollars, "id": name, "desk": desk}


def times(book, multiple):
    return [row | {"quantity": multiple * row["quantity"]} for row in book]


def desk_of(book, desk):
    return [row for row in book if row["desk"] == desk]


SHARE = {"type": "asset", "asset": "NY", "quantity": 0.01}
COIN = SHARE | {"asset": "COIN"}
LONDON = SHARE | {"asset": "BARC.L", "quantity": 1 / 1.3}
NOTE = {"type": "bond", "curve": "UST", "coupon": "3%", "maturity": "6M", "quantity": 4}
PUT = {"type": "option", "asset": "NY", "right": "put", "strike": "100%", "quantity": 0.01}
PUT |= {"maturity": "3M", "volatility": "25%"}
# The example that `make test` runs: a desk, and another that hedges it.
HEDGED = [
    sized(SHARE, 1e6, "share", "Equity"),
    sized(LONDON, 4e5, "london", "Equity"),
    sized(PUT, 8e5, "put"),
    sized(NOTE, 3e6, "note"),
]
_LOAN = {"curve": "UST", "spread": "CREDIT", "maturity": "2030-02-28", "quantity": 1}
# One of each instrument that HEDGED lacks, and two that are valued at their prices.
DERIVATIVES = [
    sized(SHARE, 1e6, "share", "Equity"),
    sized(
        PUT | {"volatility": "TERM", "price": 4.5, "exercise": "american", "rate": "4%"}, 8e5, "put"
    ),
    sized(_LOAN | {"type": "bond", "coupon": "6%", "price": 94.5}, 2e6, "credit"),
    sized(_LOAN | {"type": "cds", "coupon": "5%"}, -1e6, "protection"),
    sized(_LOAN | {"type": "sensitivity", "duration": 5, "maturity": None}, 1e6, "pool"),
    sized(_LOAN | {"type": "swap", "coupon": "4.5%", "spread": None}, -2e6, "payer"),
    sized(
        {"type": "forward", "currency": "GBP", "strike": 1.28, "maturity": "3M", "quantity": 1},
        -5e5,
        "hedge",
    ),
]


@st.composite
def books(draw):
    """Two desks. Each has a weekday share, so that each alone keeps the whole book's week."""
    dollars = st.sampled_from([1e6, 3e5, -2e5, -8e5])
    book = []
    for desk, asset in ("Equity", "NY"), ("Other", "TECH"):
        rows = [SHARE | {"asset": asset}, *draw(st.lists(units, min_size=1, max_size=2))]
        book += [sized(row, draw(dollars), f"{desk} {i}", desk) for i, row in enumerate(rows)]
    return book
