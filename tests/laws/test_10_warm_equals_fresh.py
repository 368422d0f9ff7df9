"""Law 10: after any edit of the config or its files, a used folder gives an empty one's tables."""

import numpy as np
import pandas as pd
import pytest

from copulavar import load_config, stages
from copulavar.config.schema import Config
from copulavar.stages.fingerprints import stage_keys
from tests.laws.books import COIN, DERIVATIVES, HEDGED, SHARE, sized, times
from tests.laws.market import MARKET
from tests.laws.runs import config_of

BOOK = [HEDGED[0], sized(SHARE | {"asset": "TECH"}, -3e5, "hedge")]
PRICES = MARKET[-190:].copy()
# A bad print, which only a model that uses implied volatility has reason to report.
PRICES.loc["2025-06-10", "VOL"] *= 10
REVISED = PRICES.copy()
REVISED.loc["2025-07-01", "NY"] *= 1.02
START = {
    "data": {"series": {"VOL": {"percent": True}, "NY": {"implied": "VOL"}}},
    "margins": {"ar": 0, "variance": "garch", "innovations": "t"},
    "backtest": {"window": 120, "scenarios": 256, "start": "2025-08-12"},
    "evaluation": {"simulations": 200},
    "diagnostics": {"pairs": False},
    "models": {"m": "t", "h": "historical"},
    "whatif": {"trades": "trades.csv"},
}
# Each edit is made on top of the ones before: keys as `--set` takes them, or a file's new content.
EDITS = [
    {"models.m": "adaptive"},
    {"prices": REVISED},
    {"book": times(BOOK, 2)[:1] + BOOK[1:]},
    {"trades": [sized(COIN, 2e5, "trade")]},
    {"book": [row | {"desk": "One"} for row in BOOK]},
    {"portfolio.value": 2e6},
    {"portfolio.base": "gross"},
    {"portfolio.benchmark": {"GULF": 1}},
    {"stress.fall": {"OIL": "-2%"}},
    {"stress.fall": {"OIL": "-4%"}},
    {"shocks.crash": {"prices": "-30%"}, "reverse_stress.loss": "2%"},
    {"replays.june": {"from": "2025-06-02", "to": "2025-06-20"}},
    {"models.m": {"copula": "rvine", "families": ["gaussian"]}},
    {"covar.given": ["OIL"], "models.m.dynamic": True},
    {"covar.quantile": "10%"},
    {"margins.tails": "empirical", "margins.assets": {"TECH": {"variance": "gjr"}}},
    {"margins.clock": "grid"},
    {"data.calendar": "weekdays", "margins.clock": "own"},
    {"data.holidays": {"NY": ["2025-08-18"]}},
    {"data.series.TECH": {"changes": "absolute"}},
    {"data.start": "2025-02-12", "data.end": "2025-08-14"},
    {"backtest.window": 110},
    {"backtest.levels": [0.95, 0.99], "backtest.horizons": [1, 2]},
    {"backtest.seed": 2, "backtest.refit_every": 2, "backtest.select_every": 2},
    {"backtest.expanding": True, "backtest.end": "2025-08-13"},
    {"evaluation.significance": 0.1},
    {"diagnostics.lags": 5},
    {"nightly.model": "h", "nightly.limits.horizon": 5},
    {"whatif.read.decimal": "."},
    {"name": "renamed"},
    {
        "data.series.CREDIT": {"kind": "spread", "percent": True},
        "data.series.CABLE.pair": "GBP/USD",
    },
    {"book": [BOOK[0], *DERIVATIVES[1:]]},
    {"data.discount.GBP": "5%"},
    {"data.surfaces.TERM.terms.VOL6M": "4M"},
    {"book": [BOOK[0], *DERIVATIVES[1:2], DERIVATIVES[2] | {"price": 90}]},
]


def every_table(config):
    for stage in (stages.backtest, stages.copulas, stages.forecast):
        results = stage(config, jobs=1)
    warnings = {name: results.facts(name).get("warnings") for name in results.manifest["stages"]}
    return dict(results), warnings


def assert_warm_equals_fresh(folder, edits):
    files = {"book": BOOK, "prices": PRICES, "trades": [sized(SHARE, -2e5, "trade")]}
    keys = {}
    for number, edit in enumerate([{}, *edits]):
        files |= {name: value for name, value in edit.items() if name in files}
        keys |= {name: value for name, value in edit.items() if name not in files}
        saved = {"trades.csv": files["trades"]}
        path = config_of(files["book"], files["prices"], folder, saved, **START).path
        warm, warm_warnings = every_table(load_config(path, keys))
        if not edit:
            continue
        fresh, warnings = every_table(load_config(path, keys, out=folder / f"fresh {number}"))
        assert warm.keys() == fresh.keys() and warm_warnings == warnings, edit
        for name, table in fresh.items():
            pd.testing.assert_frame_equal(warm[name], table, check_exact=True, obj=f"{name} {edit}")
    return fresh


def test_a_new_model_sees_the_data_afresh(tmp_path):
    tables = assert_warm_equals_fresh(tmp_path, EDITS[:1])
    assert "VOL" in set(tables["data_issues"]["asset"])


@pytest.mark.long
def test_any_edit(tmp_path):
    assert_warm_equals_fresh(tmp_path, EDITS)


def test_every_section_of_the_config_is_edited():
    edited = {key.partition(".")[0] for edit in EDITS for key in edit}
    assert set(Config.model_fields) - edited == {"output", "fetch", "paper"}


def test_a_key_that_no_stage_has_heard_of_outdates_them_all(tmp_path):
    class Extended(Config):
        novelty: float = 0.0

    config = config_of(BOOK, PRICES, tmp_path, **START)
    keys = [stage_keys(Extended(**dict(config), novelty=x), "prices") for x in (0.0, np.pi)]
    assert all(keys[0][stage] != keys[1][stage] for stage in keys[0])
