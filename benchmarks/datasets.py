"""The real data sets, and backtests on their last days. Results are kept, so a study resumes."""

from typing import Any

import pandas as pd

from benchmarks.common import ROOT, config_of, real_prices, write_config
from copulavar import load_config, stages
from copulavar.market.load import load_market
from copulavar.store.results import Results

RESULTS = ROOT / "results" / "studies"
# Fixed before any adaptive model was tried. Nothing may be tuned on the second half.
DESIGN = ("mena", "hac", "banks", "funds", "oil", "treasuries", "ecb-fx", "us-markets")
SET_ASIDE = ("g20", "kes", "london", "us-shares", "crypto", "option-indices")
# Added later, and first run when the model was settled.
MORE = ("london-2", "coins", "industries", "commodities", "milan", "world")
_BUILTIN = {"ecb-fx": "ecb-fx", "us-markets": "us-markets", "treasuries": "ust"}
_FUNDS = ["SPY", "EFA", "VWO", "VNQ", "TLT", "LQD", "HYG", "GLD", "DBC", "XLE"]
# Every 37th of those priced since 2012.
_SHARES = ["A", "AVB", "CCL", "DAL", "ERIE", "GPN", "JBHT", "MAR", "NOC", "PPL", "STT", "UDR"]
_COMMODITIES = [
    "NATURAL_GAS", "GOLD", "BRENT_CRUDE", "SOYBEANS", "CORN", "COPPER", "SILVER", "LIVE_CATTLE",
    "ALUMINIUM", "WHEAT", "SUGAR", "COFFEE",
]  # fmt: skip
_MARKETS: dict[str, tuple[str, dict[str, Any]]] = {
    "funds": ("etf_adjclose.csv", {"assets": _FUNDS}),
    # A weight cannot be held through WTI's negative price.
    "oil": ("oil.csv", {"assets": ["WTI_FRONT", "BRENT_SPOT"], "end": "2019-12-31"}),
    "london": ("uk_stocks.csv", {}),
    "us-shares": ("us_stocks.parquet", {"assets": _SHARES}),
    "crypto": ("crypto.csv", {"assets": ["BTC", "ETH"]}),
    "option-indices": ("cboe_strategy_indices.csv", {"assets": ["BXM", "PPUT", "PUT", "CLL"]}),
    "london-2": ("more/uk_stocks.csv", {}),
    "coins": ("more/crypto.csv", {}),
    "industries": ("more/french_10_industries.csv", {"values": "simple_returns", "percent": True}),
    "commodities": ("more/commodity_futures.csv", {"assets": _COMMODITIES}),
    "milan": ("more/italy_stocks.csv", {}),
    "world": ("more/world_indices.csv", {}),
}


def data_section(name: str) -> dict[str, Any]:
    if name in _BUILTIN:
        return {"source": f"builtin:{_BUILTIN[name]}"}
    file, keys = _MARKETS.get(name, (f"{name}.csv", {}))
    return {"source": real_prices(file)} | keys


def books_of(name: str) -> dict[str, dict[str, Any]]:
    """Equal weights; and every other asset against the rest, with each side summing to one."""
    if name == "treasuries":
        books = {"long": "ladder", "long-short": "steepener"}
        configs = {k: load_config(ROOT / f"configs/books/{v}.yaml") for k, v in books.items()}
        return {book: {"positions": c.portfolio.positions} for book, c in configs.items()}
    assets = list(load_market(config_of(data=data_section(name)).data).returns)
    sides = assets[::2], assets[1::2]
    weights = {a: sign / len(side) for sign, side in zip((1, -1), sides, strict=True) for a in side}
    return {"long": {"weights": "equal"}, "long-short": {"weights": weights, "normalize": False}}


def backtest_last(
    study: str, name: str, days: int | None, jobs: int | None = None, **sections: Any
) -> Results:
    """Backtest a data set's last `days` days, or all that there are.

    A `data` section adds to the named set's, or stands alone if it has a source.
    """
    data = sections.get("data", {})
    sections["data"] = data if "source" in data else data_section(name) | data
    if name == "treasuries":
        sections["portfolio"] = {"currency": "USD"}
    path = write_config(RESULTS / study / name, **sections)
    dates = load_market(load_config(path).data).returns.index
    overrides = {"backtest.start": dates[max(len(dates) - days, 1000)].date()} if days else {}
    return stages.backtest(load_config(path, overrides), jobs=jobs)


def mean_losses(results: Results) -> pd.DataFrame:
    """Return each model's breach `rate` and quantile `loss` by level, over every period."""
    rows = results["forecasts"].dropna(subset="realized")
    rows = rows.assign(rate=rows["breach"].astype(float))
    rows["loss"] = (rows["realized"] + rows["var"]) * (1 - rows["level"] - rows["rate"])
    return rows.groupby(["model", "level"], as_index=False)[["rate", "loss"]].mean()
