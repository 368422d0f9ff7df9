"""Runs the two made-up funds of configs/funds for a quarter, and checks the counts by arithmetic.

`python -m benchmarks.two_funds DIR` runs them in DIR. `--inputs` writes their files again.
"""

import json
import sys
import time
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from copulavar import load_config, stages
from copulavar.market.builtin import builtin_data

FOLDER = Path(__file__).parent.parent / "configs" / "funds"
CONFIGS = [FOLDER / "growth.yaml", FOLDER / "balanced.yaml"]
FIRST, LAST = date(2018, 1, 2), date(2018, 3, 29)
MISSED_NIGHTS, RERUN_NIGHT = ["2018-02-01", "2018-02-13"], "2018-02-06"
LATE_NAV, NO_PNL, COSTLY_DAY = slice("2018-03-27", "2018-03-29"), "2018-01-18", "2018-03-07"
# Units of the S&P 500, the Nasdaq and oil, and Nasdaq futures of 20 units each.
TRADES = {
    "2017-12-29": (22_000, 4_000, 80_000, 100),
    "2018-01-24": (22_000, 4_000, 80_000, 850),
    "2018-02-08": (22_000, 4_000, 80_000, 100),
    "2018-03-14": (22_000, 4_000, 0, 100),
}


def growth_fund() -> tuple[pd.DataFrame, pd.Series, pd.Series]:
    """Return the fund's units, value and hypothetical P&L by date."""
    prices = builtin_data("us-markets").figures.loc["2017-12-29":"2018-03-29"]
    prices = prices[["SP500", "NASDAQ", "WTI"]].ffill().assign(future=20 * prices["NASDAQ"])
    units = pd.DataFrame(TRADES.values(), pd.to_datetime(list(TRADES)), prices.columns)
    units = units.reindex(prices.index).ffill()
    pnl = (units.shift() * prices.diff()).sum(axis=1)
    value = 100e6 + pnl.cumsum()
    cash = value - (units * prices).drop(columns="future").sum(axis=1)
    return units.assign(cash=cash), value, pnl


def write_inputs() -> None:
    units, value, pnl = growth_fund()
    terms = {
        "SP500": ("S&P 500 fund", "asset", "SP500", "", "Equities"),
        "NASDAQ": ("Nasdaq fund", "asset", "NASDAQ", "", "Equities"),
        "WTI": ("Oil", "asset", "WTI", "", "Commodities"),
        "future": ("Nasdaq future", "future", "NASDAQ", 20, "Overlay"),
        "cash": ("Cash", "cash", "", "", "Cash"),
    }
    rows = [
        (day.date(), *terms[name], round(size))
        for day, sizes in units.iterrows()
        for name, size in sizes.items()
        if size
    ]
    header = ["date", "id", "type", "asset", "multiplier", "desk", "quantity"]
    pd.DataFrame(rows, columns=header).to_csv(FOLDER / "made_up_growth_positions.csv", index=False)
    actual = (pnl - 3_000)[1:].drop(NO_PNL)
    actual[COSTLY_DAY] -= 6e6
    files = {
        "growth_nav": value.drop(value[LATE_NAV].index).rename("nav"),
        "growth_pnl": actual.rename("pnl"),
        "balanced_nav": (40e6 + 0.15 * (value - 100e6)).rename("nav"),
    }
    for name, series in files.items():
        series.round().astype(int).to_csv(FOLDER / f"made_up_{name}.csv", index_label="date")


def run_quarter(out: Path) -> None:
    nights = growth_fund()[1].loc[str(FIRST) :].index.drop(pd.to_datetime(MISSED_NIGHTS))
    for night in sorted([*nights, pd.Timestamp(RERUN_NIGHT)]):
        funds = stages.nightly_funds(CONFIGS, out, night.date(), out=out, jobs=1)
        assert funds.exit_code in (0, 3), funds.table["message"].tolist()


def check(out: Path, name: str, limit: str) -> None:
    """Count from the stored figures and the input files, with none of the product's rules."""
    config, (_, value, pnl) = load_config(FOLDER / f"{name}.yaml", out=out / name), growth_fund()
    stages.period_report(config, FIRST, LAST, "xlsx")
    tables = stages.period_report(config, FIRST, LAST).tables
    history = pd.read_parquet(out / name / "limit_history.parquet").query("limit == @limit")
    assert history["cutoff"].tolist() == list(value.loc[str(FIRST) :].index)
    run, runs = 0, []
    for tripped in history["tripped"]:
        runs.append(run := run + 1 if tripped else 0)
    assert history["days_over"].tolist() == runs
    known = history.dropna(subset="value")
    assert known["tripped"].equals(known["value"] > known["threshold"])
    summed = tables["limits"].set_index("limit").loc[limit]
    assert (summed["days_in_breach"], summed["longest_run"]) == (np.count_nonzero(runs), max(runs))
    ledger = pd.read_parquet(out / name / "ledger.parquet").query("horizon == 1")
    ledger = ledger.dropna(subset="realized").set_index("settled_date")
    nav = pd.read_csv(FOLDER / f"made_up_{name}_nav.csv", index_col=0, parse_dates=True)["nav"]
    assert ledger["base"].tolist() == nav.asof(ledger["cutoff"]).tolist()
    light = json.loads((out / name / "latest.json").read_text())["traffic_light"]
    var = ledger["var"] * ledger["base"]
    if name == "growth":
        actual = pd.read_csv(FOLDER / "made_up_growth_pnl.csv", index_col=0, parse_dates=True)
        assert light["breaches"] == (pnl[var.index] < -var).sum()
        assert light["actual_breaches"] == (actual["pnl"].reindex(var.index) < -var).sum()
        assert light["actual_breaches"] == (tables["overshootings"]["on"] != "hypothetical").sum()
        assert light["actual_missing"] == [NO_PNL]
    assert light["breaches"] == (tables["overshootings"]["on"] != "actual").sum()
    print(f"{name}: {len(runs)} days, {np.count_nonzero(runs)} over, longest {max(runs)}; {light}")


if __name__ == "__main__":
    if sys.argv[1] == "--inputs":
        write_inputs()
    else:
        started, folder = time.time(), Path(sys.argv[1]).absolute()
        run_quarter(folder)
        check(folder, "growth", "var_ratio")
        check(folder, "balanced", "var")
        print(f"{time.time() - started:.0f} s")
