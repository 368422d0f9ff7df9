"""A SIMULATED bond fund's export, in iShares' layout. QuantLib gives its prices and durations."""

import csv
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
import QuantLib as ql

DAY = date(2024, 6, 28)
# By sector: its share of the lines, and the range of its yields.
SECTORS = {
    "Treasury": (0.12, 0.043, 0.046),
    "Industrial": (0.58, 0.049, 0.062),
    "Financial Institutions": (0.1, 0.05, 0.075),
    "MBS Pass-Through": (0.2, 0.05, 0.056),
}


def _bullet(maturity: date, coupon: float, rate: float) -> tuple[float, float, float]:
    """Return the clean price, the accrued interest and the modified duration at a yield."""
    ql.Settings.instance().evaluationDate = today = ql.Date.from_date(DAY)
    rules = ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, True
    ends = today - 400, ql.Date.from_date(maturity)
    dates = ql.Schedule(*ends, ql.Period("6M"), ql.NullCalendar(), *rules)
    counter = ql.Thirty360(ql.Thirty360.BondBasis)
    bond = ql.FixedRateBond(0, 100.0, dates, [coupon], counter)
    at = ql.InterestRate(rate, counter, ql.Compounded, ql.Semiannual)
    duration = ql.BondFunctions.duration(bond, at, ql.Duration.Modified)
    return ql.BondFunctions.cleanPrice(bond, at), bond.accruedAmount(), duration


def _line(number: int, rng: np.random.Generator) -> dict[str, Any]:
    sector = rng.choice(list(SECTORS), p=[each[0] for each in SECTORS.values()])
    is_pool = sector == "MBS Pass-Through"
    years = rng.uniform(20, 30) if is_pool else min(0.3 + rng.exponential(8), 39)
    maturity, coupon = DAY + timedelta(int(365 * years)), rng.integers(12, 56) / 800
    price, accrued, duration = _bullet(maturity, coupon, rng.uniform(*SECTORS[sector][1:]))
    # Pools prepay, and some banks' bonds are callable, floating or perpetual.
    effective = duration * rng.uniform(0.25, 0.5) if is_pool else duration
    is_odd = sector == "Financial Institutions" and number % 3 == 0
    face = 1000.0 * rng.integers(100, 20_000 if sector == "Treasury" else 3000)
    value = round(face * (price + accrued) / 100, 2)
    return {
        "Name": f"SIMULATED {sector.upper()} {number % 400}",
        "Sector": sector,
        "Asset Class": "Fixed Income",
        "Market Value": value,
        "Weight (%)": 0.0,
        "Notional Value": value,
        "Par Value": face,
        "ISIN": f"XX{number:010}",
        "Price": round(price, 2),
        "Currency": "USD",
        "Duration": round(duration * rng.uniform(0, 0.6) if is_odd else effective, 2),
        "FX Rate": 1.0,
        "Maturity": "-" if is_odd and number % 5 == 0 else f"{maturity:%b %d, %Y}",
        "Coupon (%)": f"{100 * coupon:.2f}",
        "Mod. Duration": round(duration, 2),
        "Market Currency": "USD",
        "Effective Date": "Jan 15, 2020",
    }


def holdings(count: int) -> pd.DataFrame:
    """Return the lines, the last of which is cash."""
    rng = np.random.default_rng(1)
    lines = [_line(number, rng) for number in range(count - 1)]
    cash = dict.fromkeys(("Market Value", "Notional Value", "Par Value"), 2e4 * count)
    cash |= {"Price": 100.0, "Duration": 0.0, "Mod. Duration": 0.0}
    names = {"Name": "USD CASH", "Sector": "Cash and/or Derivatives", "Asset Class": "Cash"}
    names |= {"ISIN": "-", "Maturity": "-", "Coupon (%)": "0.00"}
    table = pd.DataFrame([*lines, lines[0] | cash | names])
    return table.assign(**{"Weight (%)": 100 * table["Market Value"] / table["Market Value"].sum()})


def export(lines: pd.DataFrame) -> str:
    """Return the file's text."""
    rows = lines.to_csv(index=False, float_format="{:,.2f}".format, quoting=csv.QUOTE_ALL)
    return f'SIMULATED Bond Fund\nFund Holdings as of,"{DAY:%b %d, %Y}"\n\n{rows}'
