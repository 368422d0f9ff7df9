"""Each paper's tables, from its short form, against numbers worked out from the returns."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import optimize, stats

from copulavar import load_config
from copulavar.analytics.paper_extras import EXTRAS
from copulavar.config.paper import PAPERS
from copulavar.config.paper_runs import planned_runs
from copulavar.papers import banks, trees
from copulavar.papers.comparison import comparison_page, notes_on, published_table
from copulavar.papers.content import Runs
from copulavar.papers.outputs import paper_named
from copulavar.risk.quantile_grid import PROBABILITIES
from copulavar.stages.run import Options, run_stages
from tests.shared import ROOT

pytestmark = pytest.mark.long
# The names of these rows come from the data or the margins, which the short forms change.
DATA_KEYS = {
    "Country",
    "Bank",
    "Group",
    "Period",
    "Index",
    "Pair",
    "Node",
    "Statistic",
    "Parameter",
}
# Openness; Greece and an undefined light; an undefined "strong", and two on a missing period.
UNTESTED = {"mena": 1, "banks": 2, "g20": 3}


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    @cache
    def run(paper):
        path = ROOT / "configs" / "papers" / "short" / f"{paper}.yaml"
        plan = planned_runs(load_config(path, out=tmp_path_factory.mktemp(paper)))
        results = {k: run_stages(r.config, Options(jobs=1), *r.stages) for k, r in plan.items()}
        wanted = [k for k, r in plan.items() if paper in EXTRAS and "backtest" in r.stages]
        runs = Runs(results, {key: EXTRAS[paper](plan[key].config) for key in wanted})
        return runs, {table.number: table for table in paper_named(paper).tables(runs)}

    return run


@pytest.mark.parametrize("paper", PAPERS)
def test_every_published_table_and_column_has_its_counterpart(short, paper):
    runs, tables = short(paper)
    notes = notes_on(paper)
    assert set(tables) == set(notes["tables"])
    for number, table in tables.items():
        assert len(table.frame)
        published = published_table(paper, number)
        assert set(published) <= {*table.frame, *notes["assets"]}
        for key in set(published) & set(table.frame.columns[: table.keys]) - DATA_KEYS:
            assert set(published[key]) <= set(table.frame[key].astype(str))
    claims = paper_named(paper).claims(runs)
    assert sum(not claim.cases for claim in claims) == UNTESTED.get(paper, 0)
    assert len({claim.statement for claim in claims}) == len(claims)
    assert str(ROOT) not in comparison_page(paper, runs, list(tables.values()), claims)


def test_moments_are_in_percent_with_raw_kurtosis(short):
    runs, tables = short("mena")
    returns = 100 * runs["fits"]["returns"]["USD"]
    column = tables["1"].frame.set_index("Statistic")["USD"]
    assert column["Std. dev."] == pytest.approx(returns.std())
    assert column["Kurtosis"] == pytest.approx(stats.kurtosis(returns, fisher=False))


def test_margins_are_in_the_units_of_arch_on_percent_returns(short):
    runs, tables = short("mena")
    returns = 100 * runs["fits"]["returns"]["GBP"]
    model = arch_model(returns, mean="AR", lags=1, o=1, dist="skewt")
    theirs = model.fit(disp="off", backcast=returns.var())
    ours = tables["C1"].frame.set_index("Parameter")["GBP"]
    # arch drops the first day, so the two fits agree to a fraction of a standard error.
    for name, other in {"intercept": "Const", "omega": "omega", "lambda": "lambda"}.items():
        assert ours[name] == pytest.approx(theirs.params[other], abs=0.25 * theirs.std_err[other])


def test_a_backtest_row_belongs_to_its_country_model_level_and_window(short):
    runs, tables = short("banks")
    rows = tables["5"].frame.set_index(["Country", "Level", "Window"])
    for country in runs.axis(0):
        for variant, window in (("short", 250), ("long", 500)):
            days = runs[country, variant]["forecasts"].query("level == 0.9")
            chosen, days = (days[days["model"] == m] for m in ("archimedean", "paper_archimedean"))
            n, breaches = len(days), (days["realized"] < -days["var"]).sum()
            z = (breaches - 0.1 * n) / np.sqrt(0.09 * n)
            assert rows.loc[(country, "90%", window), "z"] == pytest.approx(z)
            assert rows.loc[(country, "90%", window), "Breaches, by AIC"] == chosen["breach"].sum()
    assert list(rows.groupby("Country", sort=False)["Family"].first()) == ["Clayton", "Frank"]


def test_the_banks_are_run_with_the_families_that_the_paper_selected():
    plan = planned_runs(load_config(ROOT / "configs" / "papers" / "banks.yaml"))
    fits = published_table("banks", "3").astype({"Log-likelihood": float})
    fits["kind"] = np.where(fits["Copula"].isin(["Gaussian", "t"]), "elliptical", "archimedean")
    best = fits.loc[fits.groupby(["Country", "kind"])["Log-likelihood"].idxmax()]
    for row in best[best["Country"] != "Greece"].itertuples():
        for window in ("short", "long"):
            model = plan[row.Country, window].config.models[f"paper_{row.kind}"]
            assert model.copula == row.Copula.lower()


def test_the_traffic_light_table_is_basels(short):
    ours, published = short("banks")[1]["7"].frame, published_table("banks", "7")
    assert list(ours["Zone"]) == list(published["Zone"])
    column = "Cumulative probability, %"
    np.testing.assert_allclose(ours[column], published[column].astype(float), atol=0.005)


def test_the_mixture_quantile_is_that_of_two_normals():
    scales = np.array([0.01, 0.03])
    grids = np.outer(scales, stats.norm.ppf(PROBABILITIES))
    exact = optimize.brentq(lambda x: stats.norm.cdf(x / scales).mean() - 0.01, -1, 0)
    assert banks.exhibits.mixture_quantile(grids, 0.01) == pytest.approx(exact, rel=1e-5)


def test_capitalisation_is_the_figure_known_on_the_days_forecast(short):
    rows = short("g20")[1]["2"].frame.set_index(["Group", "Period"])
    # The made-up file's 2006 row for the first period, and its 2007 row for the second.
    assert list(rows.loc[("Dollars", "pre"), ["Maximum", "Median", "Minimum"]]) == [6, 2, 1.5]
    assert rows.loc[("Five", "crisis"), "Mean"] == pytest.approx(17 / 5)


def test_the_claim_for_hierarchies_follows_the_fits(short):
    runs, _ = short("hac")
    aic = runs["main"]["copula_fits"].set_index("model")["aic"]
    expected = [aic[f"hac_{name}"] < aic[name] for name in ("clayton", "frank", "joe", "gumbel")]
    assert list(paper_named("hac").claims(runs)[0].cases) == expected


def test_a_hierarchy_is_written_in_brackets():
    groups = [list("abcde"), list("abd"), list("ad"), list("ce")]
    nodes = pd.DataFrame({"variables": groups, "tree": [1, 2, 3, 2]})
    assert trees.nesting(nodes) == "(((a, d), b), (c, e))"


def test_a_banks_config_may_do_without_the_papers_families(short, monkeypatch):
    runs, _ = short("banks")
    for results in runs.results.values():
        for kind in ("archimedean", "elliptical"):
            monkeypatch.delitem(results.manifest["config"]["models"], f"paper_{kind}", False)
    rows = {table.number: table.frame for table in banks.tables(runs)}["5"]
    assert rows["Breaches"].equals(rows["Breaches, by AIC"]) and set(rows["Family"]) == {"by AIC"}
    assert sum(not claim.cases for claim in banks.claims(runs)) == UNTESTED["banks"] + 1
