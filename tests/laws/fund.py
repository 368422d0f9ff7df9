"""A fund on a SIMULATED market: its true book and prices, and the files that its vendors make."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.stats import norm

from copulavar.book.portfolio import bind
from copulavar.book.positions import Position
from copulavar.factors import Factor, Factors
from tests.laws.market import MARKET, TENORS

TRUE = MARKET.drop(columns="GULF")[-260:]
CLOSES = TRUE.index[TRUE["NY"].notna()]
FIRST_NIGHT = 120
_LEVELS = TRUE.ffill()
_EXPIRY = CLOSES[FIRST_NIGHT + 4] + pd.offsets.Week(weekday=5)
_MATURITY = pd.Timestamp("2030-06-15")
_STRIKE = round(_LEVELS["TECH"][CLOSES[FIRST_NIGHT]])
_PRICE = 70.0
# In the units of the true prices. The put expires on a Saturday.
ROWS = {
    "share": {"asset": "NY", "quantity": 20_000},
    "tech": {"asset": "TECH", "quantity": 3000},
    "london": {"asset": "BARC.L", "quantity": 400_000},
    "coin": {"asset": "COIN", "quantity": 2000},
    "oil": {"type": "future", "asset": "OIL", "quantity": -5, "multiplier": 1000},
    "pounds": {"type": "cash", "currency": "GBP", "quantity": 2e5},
    "zero": {"type": "bond", "curve": "UST", "coupon": 0, "quantity": 1e6}
    | {"maturity": _MATURITY.date()},
    "put": {"type": "option", "asset": "TECH", "right": "put", "strike": _STRIKE, "quantity": -4000}
    | {"maturity": _EXPIRY.date(), "volatility": "VOL", "rate": 0},
    "priced": {"type": "bond", "curve": "UST", "coupon": 0, "quantity": 1e6, "spread": "CREDIT"}
    | {"maturity": _MATURITY.date(), "price": _PRICE},
    "hedge": {"type": "forward", "currency": "GBP", "strike": 1.3, "quantity": -3e5}
    | {"maturity": _MATURITY.date()},
    "swap": {"type": "swap", "curve": "UST", "coupon": 0.04, "quantity": 1e6}
    | {"start": (_MATURITY - pd.DateOffset(years=1)).date(), "maturity": _MATURITY.date()},
    "cds": {"type": "cds", "currency": "GBP", "coupon": 0.05, "spread": "CREDIT", "quantity": 5e5}
    | {"maturity": _MATURITY.date()},
    "pool": {"type": "sensitivity", "curve": "UST", "duration": 5, "quantity": 1e6},
}


def _zero(day, maturity=_MATURITY):
    years = (maturity - day).days / 365.25
    rate = np.interp(years, list(TENORS.values()), _LEVELS.loc[day, list(TENORS)]) / 100
    return np.exp(-years * rate)


def _cds_gain(cutoff, end):
    """By our own pricer on the true prices; it is held to QuantLib's elsewhere."""
    own = Factor("CREDIT", "spread"), Factor("CABLE", "fx", pair=("GBP", "USD"))
    factors = Factors(own, currency="USD", discount=(("GBP", 0.03),))
    before, after = _LEVELS.loc[[cutoff, end], ["CREDIT", "CABLE"]].to_numpy() / [100, 1]
    unit = Position("cds", **ROWS["cds"] | {"quantity": 1.0})
    book = bind([unit], factors).at(np.datetime64(cutoff.date()), before)
    return book.base * book.returns(np.log(after / before)[None], (end - cutoff).days)[0]


def unit_gain(name, cutoff, end, priced_on):
    """One unit's P&L in dollars. `priced_on` is the night whose statement gave the prices."""
    if name == "cds":
        return _cds_gain(cutoff, end)
    if name == "pool":
        quotes = _LEVELS.loc[[cutoff, end], list(TENORS)].to_numpy() / 100
        before, after = (np.interp(5, list(TENORS.values()), each) for each in quotes)
        return -5 * (after - before) + before * (end - cutoff).days / 365.25
    if name == "priced":
        solved = np.log(100 * _zero(priced_on) / _PRICE) / ((_MATURITY - priced_on).days / 365.25)
        spreads = solved + (_LEVELS["CREDIT"] - _LEVELS["CREDIT"][priced_on]) / 100
        before, after = (
            _zero(day) * np.exp(-spreads[day] * (_MATURITY - day).days / 365.25)
            for day in (cutoff, end)
        )
        return after - before
    return unit_value(name, end) - unit_value(name, cutoff)


def unit_value(name, day):
    """One unit's worth in dollars at a close, by plain arithmetic on the true prices."""
    at = _LEVELS.loc[day]
    if name == "put":
        if day > _EXPIRY:
            return max(_STRIKE - _LEVELS["TECH"][_EXPIRY], 0.0)
        deviation = at["VOL"] / 100 * np.sqrt((_EXPIRY - day).days / 365.25)
        d = np.log(at["TECH"] / _STRIKE) / deviation + deviation / 2
        return _STRIKE * norm.cdf(deviation - d) - at["TECH"] * norm.cdf(-d)
    if name == "zero":
        return _zero(day)
    if name == "hedge":
        return at["CABLE"] * np.exp(-0.03 * (_MATURITY - day).days / 365.25) - 1.3 * _zero(day)
    if name == "swap":
        return 1.04 * _zero(day) - _zero(day, pd.Timestamp(ROWS[name]["start"]))
    in_pounds = {"pounds": 1.0, "london": at["BARC.L"] / 100}
    if name in in_pounds:
        return in_pounds[name] * at["CABLE"]
    return at[ROWS[name]["asset"]] * ROWS[name].get("multiplier", 1)


def true_profit(book, cutoff, horizon, priced_on):
    end = CLOSES[CLOSES.get_loc(cutoff) + horizon]
    live = {name: size for name, size in book.items() if name != "put" or cutoff < _EXPIRY}
    return sum(size * unit_gain(n, cutoff, end, priced_on) for n, size in live.items())


@dataclass
class Fund:
    """`book` has the true quantities. The other fields are how the files differ from the truth."""

    night: int = FIRST_NIGHT
    book: dict = field(default_factory=lambda: {n: row["quantity"] for n, row in ROWS.items()})
    splits: dict = field(default_factory=dict)
    roll: float = 0.0
    new_name: str | None = None
    in_pounds: bool = False
    is_inverted: bool = False
    is_tidy: bool = False
    tenors: tuple = tuple(TENORS)

    @property
    def today(self):
        return CLOSES[self.night]

    def split(self, asset, ratio, how):
        """`how` is declared or adjusted, on the day or late."""
        self.splits.setdefault(asset, (self.today, ratio, how))

    def _is_told(self, day, how):
        return day < self.today or "late" not in how

    @property
    def hides_a_split(self):
        return not all(self._is_told(day, how) for day, _, how in self.splits.values())

    def _name(self, asset):
        return self.new_name if self.new_name and asset == "NY" else asset

    def prices(self):
        prices = TRUE[: self.today].copy()
        for asset, (day, ratio, how) in self.splits.items():
            is_adjusted = "adjusted" in how and self._is_told(day, how)
            prices.loc[None if is_adjusted else day :, asset] /= ratio
        prices["OIL"] += self.roll
        prices["BARC.L"] /= 100 if self.in_pounds else 1
        prices["CABLE"] **= -1 if self.is_inverted else 1
        return prices.drop(columns=set(TENORS) - set(self.tenors)).rename(columns=self._name)

    def data(self):
        series = {
            "BARC.L": {"currency": "GBP" if self.in_pounds else "GBp"},
            "CABLE": {"pair": "USD/GBP" if self.is_inverted else "GBP/USD"},
            "OIL": {"changes": "absolute"},
            "VOL": {"kind": "volatility", "percent": True, "term": "own"},
            "CREDIT": {"kind": "spread", "percent": True},
        }
        for line, position in {"BARC.L": "london", "OIL": "oil"}.items():
            if self.is_tidy and position not in self.book:
                del series[line]
        tenors = {tenor: TENORS[tenor] for tenor in self.tenors}
        return {
            "series": series,
            "curves": {"UST": {"quote": "zero", "percent": True, "tenors": tenors}},
            "discount": {"USD": "UST", "GBP": "3%"},
            "renames": {"NY": self.new_name} if self.new_name else {},
            "splits": {
                self._name(asset): {day.date(): ratio}
                for asset, (day, ratio, how) in self.splits.items()
                if "declared" in how and self._is_told(day, how)
            },
        }

    def positions(self):
        """The custodian's rows, which are in the new shares from the day of a split."""
        rows = []
        for name, size in self.book.items():
            row = ROWS[name] | {"id": name}
            ratio = self.splits.get(row.get("asset"), (None, 1))[1]
            row["quantity"] = size * ratio
            row |= {"strike": _STRIKE / ratio} if name == "put" else {}
            row |= {"asset": self._name(row["asset"])} if "asset" in row else {}
            rows += [row] if name != "put" or self.today < _EXPIRY else []
        return rows
