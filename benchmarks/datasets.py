"""The real data sets, and backtests on their last days. Results are kept, so a study resumes."""

from typing import Any

from benchmarks.common import ROOT, real_prices, write_config
from copulavar import load_config, stages
from copulavar.market.load import load_market
from copulavar.store.results import Results

RESULTS = ROOT / "results" / "studies"
# Fixed before any adaptive model was tried. Nothing may be tuned on the second half.
DESIGN = ("mena", "hac", "banks", "funds", "oil", "treasuries", "ecb-fx", "us-markets")
SET_ASIDE = ("g20", "kes", "london", "us-shares", "crypto", "option-indices")
NAMES = ("ecb-fx", "us-markets", "mena", "hac", "kes", "g20", "banks")


def data_section(name: str) -> dict[str, Any]:
    return {"source": f"builtin:{name}" if name in NAMES[:2] else real_prices(name)}


def backtest_last(study: str, name: str, days: int | None, **sections: Any) -> Results:
    """Backtest a data set's last `days` days, or all that there are."""
    sections["data"] = data_section(name) | sections.get("data", {})
    path = write_config(RESULTS / study / name, **sections)
    dates = load_market(load_config(path).data).returns.index
    overrides = {"backtest.start": dates[max(len(dates) - days, 1000)].date()} if days else {}
    return stages.backtest(load_config(path, overrides))
