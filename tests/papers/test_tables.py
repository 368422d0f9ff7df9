"""Each paper's tables, from its short form, against numbers worked out from the returns."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import optimize, stats

from copulavar import load_config, stages
from copulavar.analytics.paper_extras import extra_tables, fits_both_ways, in_sample_backtests
from copulavar.config.paper import PAPERS
from copulavar.config.paper_runs import planned_runs
from copulavar.papers import banks, kes, trees
from copulavar.papers.comparison import PUBLISHED, comparison_page, notes_on, published_table
from copulavar.papers.content import Runs
from copulavar.papers.outputs import paper_named
from copulavar.risk.quantile_grid import PROBABILITIES
from copulavar.stages.run import Options, run_stages
from tests.prices import quick_config
from tests.shared import ROOT, shared_file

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
# Openness; Greece; an undefined "strong", and two on a missing period; a fit that is not compared.
UNTESTED = {"mena": 1, "banks": 1, "g20": 3, "hac": 1}


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    @cache
    def run(paper):
        path = ROOT / "configs" / "papers" / "short" / f"{paper}.yaml"
        plan = planned_runs(load_config(path, out=tmp_path_factory.mktemp(paper)))
        results = {k: run_stages(r.config, Options(jobs=1), *r.stages) for k, r in plan.items()}
        runs = Runs(results, {key: extra_tables(paper, each) for key, each in plan.items()})
        return runs, {table.number: table for table in paper_named(paper).tables(runs)}

    return run


@pytest.mark.parametrize("paper", PAPERS)
def test_every_published_table_and_column_has_its_counterpart(short, paper):
    runs, tables = short(paper)
    notes = notes_on(paper)
    assert set(tables) == set(notes["tables"])
    for number, table in tables.items():
        assert len(table.frame)
        number = notes.get("beside", {}).get(number, number)
        if not (PUBLISHED / paper / f"table{number}.csv").exists():
            assert number.endswith("b")
            continue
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


def test_the_hierarchies_are_judged_on_the_given_tree_and_their_aic_is_no_claim(short):
    runs, tables = short("hac")
    assert tables["5"].note == "The tree is (((USD, CAD), SEK), NOK)."
    assert tables["5b"].note != tables["5"].note
    es = runs["main"]["forecasts"].groupby("model")["es"].mean()
    families = ("clayton", "frank", "joe", "gumbel")
    less_risky, *_, fit = paper_named("hac").claims(runs)
    assert list(less_risky.cases) == [es[f"paper_{name}"] < es[name] for name in families]
    by_tau = sum(es[f"hac_{name}"] < es[name] for name in families)
    assert less_risky.evidence.endswith(f"true in {by_tau} of 4.")
    assert fit.verdict == "Not tested" and "our own finding" in fit.evidence


def test_the_vines_tables_have_the_given_order(short):
    tables = short("mena")[1]
    first_tree = {n: set(tables[n].frame.query("Given == 'none'")["Pair"]) for n in "34"}
    assert first_tree["3"] == {"USD, GBP", "JPY, GBP", "GBP, SEK"}
    assert first_tree["4"] == {"USD, GBP", "USD, SEK", "JPY, SEK"}


def test_g20_records_the_link_of_each_backtest_and_both_fits_of_t(short):
    tables = short("g20")[1]
    assert set(tables["5"].frame.query("Method == 'Factor'")["Link"]) == {"t, 3 df"}
    assert list(tables["5b"].frame.query("Group == 'Dollars'")["Link"]) == ["t, 3 df", "Gumbel"] * 2
    aic = tables["3"].frame.query("Criterion == 'AIC'")
    # The fixed model is nested in the other, which has one more parameter.
    assert (aic["t, df estimated"] <= aic["t"] + 2).all() and (aic["df"] != 3).all()


def test_the_in_sample_var_is_that_of_a_gaussian_mixture(tmp_path):
    margins = {"innovations": "normal", "tails": "parametric", "clock": "grid"}
    models, portfolio = {"gaussian": "gaussian"}, {"aggregate": "log"}
    config = quick_config(tmp_path, margins=margins, models=models, portfolio=portfolio)
    results = stages.copulas(config)
    residuals = results["residuals"].pivot(index="date", columns="asset")
    sigmas, returns = residuals["sigma"].to_numpy(), residuals["return"].to_numpy()
    means = (returns - sigmas * residuals["z"].to_numpy()).mean(axis=1)
    spreads = np.sqrt(np.einsum("ti,ij,tj->t", sigmas, residuals["z"].corr(), sigmas)) / 3
    for row in in_sample_backtests(config).itertuples():
        exact = optimize.brentq(
            lambda var, tail: stats.norm.cdf(-var, means, spreads).mean() - tail,
            0,
            1,
            args=(1 - row.level,),
        )
        assert row.var == pytest.approx(exact, rel=0.015)
        assert (row.n, row.breaches) == (len(returns), (returns.mean(axis=1) < -row.var).sum())


def test_the_banks_in_sample_count_is_of_the_countrys_own_family(short):
    runs, tables = short("banks")
    rows = tables["9"].frame.set_index(["Country", "Level"]).sort_index()
    var = tables["4"].frame.set_index(["Country", "Level"])["Archimedean, in sample"]
    for country, family in (("Dollars", "clayton"), ("Crowns", "frank")):
        found = runs.extras[country, "fits"]["in_sample_backtests"].set_index(["model", "level"])
        assert var[country, "95%"] == pytest.approx(-100 * found.at[(family, 0.95), "var"])
        returns = 100 * runs[country, "fits"]["returns"].select_dtypes("number").mean(axis=1)
        count = (returns < var[country, "95%"]).sum()
        assert list(rows.loc[(country, "95%"), "Breaches, in sample"]) == [count, count]


def test_swedens_real_returns_do_not_give_the_papers_counts(tmp_path):
    changes = {"data.source": str(shared_file("data/banks.csv"))}
    config = load_config(ROOT / "configs" / "papers" / "banks.yaml", changes, tmp_path)
    returns = stages.prepare(planned_runs(config)["Sweden", "fits"].config)["returns"]
    portfolio = 100 * returns.select_dtypes("number").mean(axis=1)
    printed = published_table("banks", "4").query("Country == 'Sweden'")["Elliptical"]
    assert [(portfolio < float(var)).sum() for var in printed] == [11, 116, 193]


def test_the_hac_papers_margins_are_those_of_its_days_newest_first(tmp_path):
    changes = {"data.source": str(shared_file("data/hac.csv"))}
    config = load_config(ROOT / "configs" / "papers" / "hac.yaml", changes, tmp_path)
    found = fits_both_ways(config).set_index(["order", "parameter", "asset"])["estimate"]
    printed = published_table("hac", "3").set_index("Parameter").astype(float)
    for asset in ("SP500", "NASDAQ", "CAC40", "DAX"):
        for name, within in {"gamma1": 0.05, "skew": 0.01, "beta1": 0.01}.items():
            backward = found["newest first", name, asset]
            assert backward == pytest.approx(printed.at[name, asset], abs=within)
        assert found["oldest first", "gamma1", asset] > 0.5
        assert found["oldest first", "skew", asset] < 1


def test_the_adf_statistic_is_the_t_ratio_of_a_regression_with_a_trend():
    x = np.random.default_rng(1).standard_normal(600) + np.linspace(0, 2, 600)
    changes, lags = np.diff(x), 8
    days = np.arange(lags, len(changes))
    terms = [x[days], np.ones(len(days)), days, *(changes[days - k] for k in range(1, lags + 1))]
    design = np.column_stack(terms)
    slopes, (squares,), *_ = np.linalg.lstsq(design, changes[days])
    variance = squares / (len(days) - len(terms)) * np.linalg.inv(design.T @ design)[0, 0]
    ours = kes.dickey_fuller_with_trend(pd.DataFrame({"x": x}))["ADF"]["x"]
    assert ours == pytest.approx(slopes[0] / np.sqrt(variance))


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
