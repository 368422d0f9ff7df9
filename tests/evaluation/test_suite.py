import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from copulavar.evaluation.battery import overall
from copulavar.evaluation.glossary import DESCRIPTIONS
from copulavar.evaluation.outcome import Outcome, not_computed
from copulavar.evaluation.suite import evaluate_forecasts
from copulavar.evaluation.verdict import CORE_TESTS, overview, summary_sentences
from tests.evaluation.samples import normal_forecasts
from tests.shared import ROOT

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def evaluate(forecasts, distributions=None, **options):
    return evaluate_forecasts(forecasts, distributions, simulations=200, **options)


def by_test(forecasts, distributions=None):
    return evaluate(forecasts, distributions).tests.set_index("test")


@pytest.fixture(scope="module")
def three_models():
    inputs = normal_forecasts(1000, {"true": 1, "low": 0.7, "high": 1.6}, (0.975, 0.99))
    return *inputs, evaluate(*inputs)


def test_wrong_models_fail_and_the_true_one_ranks_first(three_models):
    result = three_models[2]
    table = overview(result.tests, result.scores).set_index("model")
    assert set(table.loc[["low", "high"], "verdict"]) == {"fail"}
    assert set(table.loc["low", "zone"]) == {"red"}
    assert list(result.scores.query("rank == 1")["model"]) == ["true", "true"]
    assert set(result.comparisons.query("model_a == 'true' and level < 0.98")["better"]) == {"true"}


@pytest.mark.parametrize(
    ("verdicts", "sentences"),
    [
        (
            ["pass", "pass", "fail", "fail", "pass", "fail"],
            ["true passes at 97.5% and 99%.", "low fails at 97.5% and 99%; high fails at 99%."],
        ),
        (
            ["pass", "borderline", "fail", "pass", "fail", "borderline"],
            [
                "No model passes at every level.",
                "low and high fail at 97.5%; true is borderline at 99%.",
            ],
        ),
    ],
)
def test_the_summary_says_who_passes_and_who_is_best(three_models, verdicts, sentences):
    result = three_models[2]
    tests = result.tests.query("test == 'overall'").assign(verdict=verdicts)
    best = "true ranks best by quantile loss, but high is not significantly worse."
    scores = result.scores.assign(in_mcs=result.scores["model"] != "low")
    assert summary_sentences(tests, scores) == [*sentences, best]


@pytest.mark.parametrize(
    ("p_values", "verdict"),
    [
        ((0.06, 0.5, 0.5), "pass"),
        ((0.5, 0.02, 0.5), "borderline"),
        ((0.5, 0.5, 0.01), "fail"),
        ((0.02, 0.5, None), "fail"),
        ((0.5, None, None), "pass"),
    ],
)
def test_the_overall_verdict_allows_for_the_number_of_tests(p_values, verdict):
    outcomes = [not_computed("why") if p is None else Outcome(p_value=p) for p in p_values]
    assert overall(dict(zip(CORE_TESTS, outcomes, strict=True)), 10, 0.05).verdict == verdict


def test_breach_rates_add_up(three_models):
    forecasts, _, result = three_models
    own = forecasts.query("model == 'low' and level == 0.99")
    hits = own["realized"] < -own["var"]
    rates = result.breach_rates.query("model == 'low' and level == 0.99").set_index("period")
    assert rates.loc["2002", "breaches"] == hits[own["date"].dt.year == 2002].sum()
    assert rates.loc["Friday", "rate"] == hits[own["date"].dt.day_name() == "Friday"].mean()
    assert list(rates.groupby("by")["n"].sum()) == [1000, 1000]


def test_a_models_tests_ignore_other_models_and_the_order_of_rows(three_models):
    forecasts, distributions, result = three_models
    alone = evaluate(forecasts.query("model == 'low'")[::-1], distributions[::-1]).tests
    together = result.tests.query("model == 'low'").reset_index(drop=True)
    pd.testing.assert_frame_equal(alone, together, check_exact=True)


def test_different_portfolios_are_not_ranked_against_each_other(three_models):
    result = evaluate(three_models[0], portfolios={"true": "a", "low": "b", "high": "a"})
    assert set(result.comparisons[["model_a", "model_b"]].stack()) == {"true", "high"}
    assert result.scores.query("model == 'low'")["mcs_p_value"].isna().all()
    assert summary_sentences(result.tests, result.scores)[-1].endswith("among true and high.")


def test_without_labels_the_outcomes_tell_portfolios_apart():
    forecasts, _ = normal_forecasts(60, {"a": 1, "b": 1, "c": 1.1})
    forecasts.loc[forecasts["model"] == "b", "realized"] *= 2
    scores = evaluate(forecasts).scores.set_index("model")
    assert scores["portfolio"].to_dict() == {"a": "a", "b": "b", "c": "a"}


@pytest.mark.parametrize("unit", [1e-4, 1e9])
def test_the_unit_changes_no_p_value(unit):
    forecasts, _ = normal_forecasts(600, {"m": 0.9})
    scaled = forecasts.copy()
    scaled[["var", "es", "realized", "sigma"]] *= unit
    np.testing.assert_allclose(by_test(scaled)["p_value"], by_test(forecasts)["p_value"])


def test_volatility_and_quantiles_come_from_the_distributions():
    forecasts, distributions = normal_forecasts(600, {"m": 0.8})
    stored = distributions.assign(sigma=forecasts["sigma"])
    notes = by_test(forecasts.drop(columns="sigma"), stored)["note"]
    assert "volatility" in notes["mcneil_frey"] and "each forecast" in notes["acerbi_szekely_z1"]
    notes = by_test(forecasts.drop(columns="sigma"))["note"]
    assert "by ES" in notes["mcneil_frey"] and "t tail" in notes["acerbi_szekely_z1"]


def test_long_horizons_use_finished_periods_that_do_not_overlap():
    forecasts, _ = normal_forecasts(100, {"a": 1, "b": 1.1}, horizon=10)
    day = forecasts.groupby("model").cumcount()
    forecasts["realized"] = np.select([day >= 85, day % 20 == 0, day % 10 > 0], [np.nan, -1, -1], 0)
    result = evaluate(forecasts)
    assert (set(result.tests["n"]), set(result.tests["breaches"])) == ({9}, {5})
    assert list(result.scores["n"]) == [9, 9]
    assert result.traffic_light.empty


def test_missing_values_are_left_out_of_the_tests_that_need_them():
    forecasts, _ = normal_forecasts(300, {"m": 1})
    forecasts["realized"] = np.where(forecasts.index == 60, -1, 0)
    forecasts.loc[100:111, "var"] = np.nan
    forecasts.loc[7, "es"] = np.inf
    tests = by_test(forecasts)
    assert list(tests.loc[["kupiec", "acerbi_szekely_z2", "berkowitz"], "n"]) == [288, 287, 288]
    assert "13 missing left out" in tests.loc["acerbi_szekely_z2", "note"]
    assert list(tests.loc["frtb_desk", ["statistic", "verdict"]]) == [13, "fail"]


@pytest.mark.parametrize("columns", [["var", "es", "sigma", "realized"], ["var", "realized"]])
def test_days_with_every_market_shut_change_no_result(three_models, columns):
    forecasts, distributions, _ = three_models
    forecasts = forecasts.drop(columns=[c for c in ("es", "sigma") if c not in columns])
    shut = forecasts["date"].dt.day == 13
    zeroed = forecasts.copy()
    zeroed.loc[shut, [*columns, "pit"]] = [0.0] * len(columns) + [0.5]
    found, expected = evaluate(zeroed, distributions), evaluate(forecasts[~shut], distributions)
    assert "riskless left out" in found.tests["note"][0]
    for (_, ours), (_, theirs) in zip(found.items(), expected.items(), strict=True):
        kept = ours.columns.drop("note", errors="ignore")
        pd.testing.assert_frame_equal(ours[kept], theirs[kept])


def test_a_loss_on_a_day_forecast_to_have_no_risk_is_a_breach():
    forecasts, _ = normal_forecasts(600, {"m": 1})
    before = by_test(forecasts.drop(index=5))["breaches"]
    forecasts.loc[5, ["var", "es", "realized"]] = [0, 0, -0.01]
    tests = by_test(forecasts)
    assert tests.loc["kupiec", "breaches"] == before["kupiec"] + 1
    assert "1 with no positive ES left out" in tests.loc["acerbi_szekely_z1", "note"]
    assert tests.loc["acerbi_szekely_z1", "p_value"] > 0


def test_a_drift_that_makes_var_negative_changes_no_test_of_differences():
    forecasts, _ = normal_forecasts(1000, {"m": 0.9}, (0.9,))
    drift = 1.05 * forecasts["var"].min()
    moved = forecasts.assign(realized=forecasts["realized"] + drift)
    moved[["var", "es"]] -= drift
    assert (moved["var"] < 0).mean() > 0.1
    plain, drifting = evaluate(forecasts), evaluate(moved)
    tests = drifting.tests.set_index("test")
    ratios = "z1|z2|relative|general_one_sided|overall|strict|auxiliary"
    same = ~tests.index.str.contains(ratios)
    for column in ("statistic", "p_value"):
        np.testing.assert_allclose(tests[column][same], plain.tests[column][same], rtol=1e-6)
    assert tests["p_value"][~same].between(0, 1).all()
    assert drifting.scores["quantile_loss"][0] == pytest.approx(plain.scores["quantile_loss"][0])
    assert np.isfinite(drifting.scores["fz_loss"][0])


CHANGES = {
    "as it is": lambda f: f,
    "no breach": lambda f: f.assign(realized=0.0, pit=0.5),
    "only breaches": lambda f: f.assign(realized=-1.0, pit=0.0),
    "no risk": lambda f: f.assign(realized=0.0, var=0.0, es=0.0, sigma=0.0),
    "certain gain": lambda f: f.assign(var=-f["es"], es=-f["var"]),
    "stale prices": lambda f: f.assign(realized=f["realized"].where(f.index % 50 == 0, 0)),
    "ES equals VaR": lambda f: f.assign(es=f["var"]),
    "no outcome": lambda f: f.assign(realized=np.nan),
    "one model missing": lambda f: f.assign(var=f["var"].where(f["model"] == "a")),
    "no common day": lambda f: f[(f["model"] == "a") == (f["date"].dt.day % 2 == 1)],
    "VaR alone": lambda f: f.drop(columns=["es", "pit", "sigma"]),
    "no rows": lambda f: f[:0],
}


@pytest.mark.parametrize("days", [1, 3, 260])
@pytest.mark.parametrize("change", CHANGES)
def test_every_test_gives_a_number_or_says_why_not(days, change):
    forecasts, distributions = normal_forecasts(days, {"a": 1, "b": 0.8}, (0.95,))
    forecasts = CHANGES[change](forecasts)
    result = evaluate(forecasts, distributions)
    tests = result.tests
    assert list(tests["test"]) == list(DESCRIPTIONS) * forecasts["model"].nunique()
    skipped = tests[tests["verdict"] == "not_computed"]
    assert skipped["p_value"].isna().all() and (skipped["note"] != "").all()
    judged = tests[tests["verdict"].isin(["pass", "fail"]) & (tests["test"] != "frtb_desk")]
    assert judged["p_value"].between(0, 1).all()
    assert len(overview(tests, result.scores)) == forecasts["model"].nunique()
    assert summary_sentences(tests, result.scores)


def test_a_short_sample_is_not_called_a_pass():
    result = evaluate(normal_forecasts(250, {"m": 1})[0].assign(realized=0.0))
    assert summary_sentences(result.tests, result.scores) == [
        "The sample is too short to tell at 99%: a pass needs at least 5 expected breaches."
    ]


def test_the_summary_loads_no_numerical_library():
    code = "import sys, copulavar.evaluation.verdict; print({'scipy', 'arch'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "set()\n"


@pytest.mark.long
def test_arch_is_not_loaded_with_nothing_to_rank():
    code = """
import sys
from copulavar.evaluation.suite import evaluate_forecasts
from tests.evaluation.samples import normal_forecasts
for days, scales in ((100, {"a": 1}), (100, {"a": 1, "copy": 1}), (20, {"a": 1, "b": 2})):
    evaluate_forecasts(*normal_forecasts(days, scales), simulations=10)
print("arch" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "False\n"
