"""A fair test of a paper's claim is one that the paper's own figures pass."""

import pandas as pd
import pytest
from scipy import stats

from copulavar import load_config
from copulavar.config.paper_runs import planned_runs
from copulavar.papers import mena
from copulavar.papers.comparison import published_table
from copulavar.papers.g20.exhibits import factor_model
from copulavar.papers.g20.judging import var_claims
from tests.shared import ROOT

SCENARIOS = {"mena": 1000, "banks": 2869, "g20": 10_000, "hac": 10_000, "kes": 5000}


def printed(paper, number):
    """With the columns that claims read."""
    table = published_table(paper, number)
    p_values = {
        f"{test}_p": stats.chi2.sf(table[column].astype(float), 1)
        for test, column in (("kupiec", "LR UC"), ("independence", "LR Ind"))
    }
    return table.assign(**p_values)


def fraction(percents):
    return percents.str.removesuffix("%").astype(float) / 100


def verdicts(claims):
    return [(sum(claim.cases), len(claim.cases)) for claim in claims]


def test_the_g20_claims_on_the_papers_own_backtests():
    table = printed("g20", "5").rename(columns=str.lower).astype({"breaches": int})
    tail, joint = fraction(table["tail"]), stats.chi2.sf(table["lr cc"].astype(float), 2)
    p_values = table[["kupiec_p", "independence_p"]].assign(joint=joint)
    found = table.assign(
        n=261,
        level=1 - tail,
        violation_ratio=table["breaches"] / (261 * tail),
        rejections=(p_values <= 0.05).sum(axis=1),
    )
    groups = ["BRICS", "G7", "G20"]
    # Its table has one crisis backtest of a vine that passes, and clusters for one vine only.
    expected = [(4, 4), (4, 4), (9, 9), (9, 9), (3, 3), (5, 6), (1, 2)]
    assert verdicts(var_claims(found, groups)) == expected
    swapped = found.replace({"method": {"Factor": "D-vine", "D-vine": "Factor"}})
    assert var_claims(swapped, groups)[0].verdict == "Fails: true in 1 of 4"


def test_the_mena_claims_on_the_papers_own_backtests():
    table = printed("mena", "6")
    found = pd.DataFrame(
        {
            "model": table["Method"].str.lower().str.replace("-", ""),
            "level": fraction(table["Level"]),
            "violation_ratio": table["Violation ratio"].astype(float),
        }
    ).assign(window=360, quantile_loss=1.0, **table[["kupiec_p", "independence_p"]])
    # Its table contradicts its text: historical ratios are near 1, and GARCH is unacceptable too.
    assert verdicts(mena.benchmark_claims(found)) == [(2, 3), (9, 9), (0, 1)]
    assert verdicts(mena.vine_var_claims(found)) == [(3, 3)] * 3
    # A window that fails takes nothing from one that holds.
    is_vine = found["model"] == "cvine"
    worse = found.assign(window=1000, violation_ratio=found["violation_ratio"].mask(is_vine, 3.0))
    both = mena.vine_var_claims(pd.concat([worse, found], ignore_index=True))
    assert verdicts(both) == [(3, 3)] * 3 + [(0, 3), (0, 3), (3, 3)]
    assert "360 days" in both[0].statement and "1,000 days" in both[3].statement


@pytest.mark.parametrize("paper", SCENARIOS)
def test_each_paper_is_refitted_daily_with_at_least_its_own_scenarios(paper):
    for run in planned_runs(load_config(ROOT / "configs" / "papers" / f"{paper}.yaml")).values():
        assert run.config.backtest.refit_every == 1
        assert not any(run.config.margins_of(model).safeguards for model in run.config.models)
        assert run.config.backtest.scenarios >= SCENARIOS[paper]


def test_g20_is_backtested_with_the_links_that_the_paper_chose():
    plan = planned_runs(load_config(ROOT / "configs" / "papers" / "g20.yaml"))
    chosen = published_table("g20", "3").set_index(["Group", "Period"])["Best"].to_dict()
    # Its Table 4 estimates Gumbel links there, as its taus show.
    chosen["G20", "crisis"] = "Gumbel"
    for (group, period), link in chosen.items():
        models = plan[group, period, "forecasts"].config.models
        model = models[factor_model(models, group, period)]
        assert (model.family, model.df) == ((link.lower(),), 3 if link == "t" else None)
