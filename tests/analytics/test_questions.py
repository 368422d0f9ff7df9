"""Groups, the benchmark, replays, the worst year and breaches, against plain arithmetic."""

import numpy as np
import pandas as pd
import pytest

from copulavar import load_config, stages
from copulavar.errors import InputError
from tests.commands import invoke
from tests.prices import quick_config, simulated_prices, write_config
from tests.study.markets import BOND, LINEAR, MIXED, PUT, book_config, levels

GAUSSIAN = {"g": "gaussian"}
KEY = ["model", "horizon", "level"]
DAYS = levels().index


def span(first, last, days=DAYS):
    return {"from": days[first].date(), "to": days[last].date()}


def forecast(path):
    return stages.forecast(load_config(path), jobs=1)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    desks = ["007", "007", "7", "NA", "", "NA", "007"]
    rows = [row | {"desk": desk, "factor": "x"} for row, desk in zip(MIXED, desks, strict=True)]
    folder = tmp_path_factory.mktemp("mixed")
    return forecast(book_config(folder, rows, models={"a": "adaptive", "g": "gaussian"}))


def test_every_way_of_grouping_sums_to_the_total(mixed):
    sums = mixed["groups"].groupby([*KEY, "by"])[["var", "es"]].sum().reset_index()
    assert set(sums["by"]) == {"desk", "tag_factor", "currency", "type", "factor"}
    both = sums.merge(mixed["risk"], on=KEY, suffixes=("", "_total"))
    assert len(both) == 2 * 2 * 5
    np.testing.assert_allclose(both[["var", "es"]], both[["var_total", "es_total"]], 1e-10)


def test_a_group_is_its_positions_and_a_tag_is_text(mixed):
    own = "model == 'g' and horizon == 1"
    groups = mixed["groups"].query(own).set_index(["by", "group"]).sort_index()
    assert set(groups.loc["desk"].index) == {"007", "7", "NA", "(none)"}
    kinds = {"prices", "rates", "exchange rates", "volatility", "remainder"}
    assert set(groups.loc["factor"].index) == kinds
    parts = mixed["contributions"].query(own).set_index("asset")
    assert groups.loc[("desk", "007"), "es"] == pytest.approx(
        parts.loc[["NY", "BARC.L", "put"], "es"].sum()
    )
    assert groups.loc[("desk", "7"), "standalone_es"] == parts.loc["TOKYO", "standalone_es"]
    # Only the bond feels rates, and only its carry is left out of their part.
    bond, rates = groups.loc[("type", "bond")], groups.loc[("factor", "rates")]
    assert rates["standalone_es"] == pytest.approx(bond["standalone_es"], rel=0.02)


@pytest.mark.long
def test_a_group_alone_is_a_run_with_that_group_alone(tmp_path):
    rows = [row | {"desk": "a" if i < 3 else "b"} for i, row in enumerate(LINEAR)]
    settings = {"models": GAUSSIAN, "backtest": {"scenarios": 8192}, "portfolio": {"value": 1e6}}
    whole = forecast(book_config(tmp_path / "whole", rows, **settings))["groups"]
    alone = forecast(book_config(tmp_path / "alone", rows[:3], **settings))["risk"]
    found = whole.query("group == 'a' and horizon == 1")[["standalone_var", "standalone_es"]]
    np.testing.assert_allclose(found, alone.query("horizon == 1")[["var", "es"]], 0.03)


def test_a_book_that_is_its_benchmark(tmp_path):
    config = quick_config(tmp_path, models={"a": "adaptive"}, portfolio={"benchmark": "equal"})
    found = stages.forecast(config, jobs=1)["relative"]
    assert len(found) == 4 and (found["var_ratio"] == 1).all()
    assert (found[["active_var", "active_es"]] == 0).all(axis=None)


@pytest.mark.long
def test_active_risk_is_a_run_of_the_difference(tmp_path):
    """With a benchmark that is foreign and not held, and an option that expires on the way."""
    rows = [LINEAR[0], PUT | {"maturity": "5D"}]
    settings = {"models": GAUSSIAN, "backtest": {"scenarios": 8192}}
    portfolio = {"value": 2e5, "benchmark": {"BARC.L": 1}}
    path = book_config(tmp_path / "a", rows, portfolio=portfolio, **settings)
    found = forecast(path)["relative"][["active_var", "active_es"]].to_numpy()
    (tmp_path / "short.csv").write_text("asset,amount\nBARC.L,-200000\n")
    traded = stages.whatif(load_config(path), tmp_path / "short.csv", jobs=1)["whatif"]
    np.testing.assert_allclose(found, traded[["var_after", "es_after"]] / 2e5, 1e-6)
    short = [*rows, {"asset": "BARC.L", "amount": -2e5}]
    run = forecast(book_config(tmp_path / "b", short, portfolio={"value": 2e5}, **settings))["risk"]
    errors = np.hypot(
        traded[["var_error", "es_error"]].to_numpy() / 2e5, run[["var_error", "es_error"]]
    )
    assert (np.abs(found - run[["var", "es"]].to_numpy()) < 3 * errors).all(axis=None)


def test_a_benchmark_whose_prices_have_ended_is_left_out(tmp_path, caplog):
    prices = simulated_prices()
    prices.iloc[-30:, 2] = np.nan
    portfolio = {"weights": {"A": 1}, "benchmark": {"C": 1}}
    data = {"universe": "changing"}
    config = quick_config(tmp_path, prices, models=GAUSSIAN, portfolio=portfolio, data=data)
    assert stages.forecast(config, jobs=1)["relative"].empty
    assert "no recent price for C" in caplog.text


@pytest.mark.parametrize("start", [None, DAYS[35].date()])
def test_a_replay_is_arithmetic_on_the_levels(tmp_path, start):
    """Also from before data.start, and from a Sunday."""
    sunday = {"from": (DAYS[2] + pd.Timedelta(days=2)).date(), "to": DAYS[30].date()}
    replays = {"then": span(2, 30), "weekend": sunday}
    found = forecast(book_config(tmp_path, LINEAR, replays=replays, data={"start": start}))
    table = levels()
    now = table.iloc[-1]
    after = now * table.iloc[30] / table.iloc[2]
    after["OIL"] = now["OIL"] + table["OIL"].iloc[30] - table["OIL"].iloc[2]

    def worth(x):
        yen = (9_000_000 - 40_000 * x["TOKYO"]) * x["CABLE"] / x["GBPJPY"]
        return 1000 * x["NY"] + 500 * x["BARC.L"] * x["CABLE"] + yen + 3000 * x["OIL"]

    rows, base = found["replays"], found["risk"]["base"].iloc[0]
    np.testing.assert_allclose(rows["amount"], worth(after) - worth(now), rtol=0, atol=0.005)
    np.testing.assert_allclose(rows["return"] * base, rows["amount"])
    assert (rows["filled"] == 0).all() and (rows["currency"] == "USD").all()


def test_no_time_passes_in_a_replay(tmp_path):
    prices = levels()
    prices.iloc[20] = prices.iloc[5]
    found = forecast(book_config(tmp_path, [BOND, PUT], prices, replays={"none": span(5, 20)}))
    assert found["replays"]["amount"].item() == pytest.approx(0, abs=1e-8)


@pytest.fixture
def young():
    """B is half as large again as A, with noise, and is listed on day 200."""
    rng = np.random.default_rng(3)
    moves = rng.normal(0, 0.01, (700, 3))
    moves[:, 1] = 1.5 * moves[:, 0] + 0.3 * moves[:, 1]
    moves[21:31, 0] -= 0.02
    prices = pd.DataFrame(100 * np.exp(moves.cumsum(0)), simulated_prices(700).index, list("ABC"))
    prices.iloc[:200, 1] = np.nan
    return prices


def replayed(folder, prices, weights, first=20, last=30, **data):
    config = quick_config(
        folder,
        prices,
        models=GAUSSIAN,
        backtest={"window": 450},
        data={"universe": "changing"} | data,
        portfolio={"weights": weights},
        replays={"fall": span(first, last, prices.index)},
    )
    return stages.forecast(config, jobs=1)["replays"].iloc[0]


def test_a_factor_with_no_history_follows_the_copula(tmp_path, young):
    found = replayed(tmp_path, young, {"A": 0.5, "B": 0.5})
    growth = young["A"].iloc[30] / young["A"].iloc[20]
    assert found["return"] == pytest.approx((growth + growth**1.5) / 2 - 1, rel=0.04)
    assert found["filled_factors"] == "B" and found["filled"] == pytest.approx(
        1.53 / 2.53, abs=0.01
    )


def test_a_proxy_stands_in_up_to_the_first_price(tmp_path, young):
    found = replayed(tmp_path, young, {"B": 1}, 190, 210, series={"B": {"proxy": "C"}})
    growth = (
        young["C"].iloc[200] / young["C"].iloc[190] * young["B"].iloc[210] / young["B"].iloc[200]
    )
    assert (found["return"], found["filled"]) == pytest.approx((growth - 1, 1))


def test_a_replay_with_nothing_to_go_on_has_no_figure(tmp_path, young, caplog):
    assert np.isnan(replayed(tmp_path, young, {"B": 1})["return"])
    assert "Give B a proxy" in caplog.text


def test_a_price_that_was_only_carried_is_no_history(tmp_path, young):
    young.iloc[10:60, 2] = np.nan
    assert replayed(tmp_path, young, {"A": 0.5, "C": 0.5}, 20, 40)["filled_factors"] == "C"


def test_the_worst_year_is_found_among_all(tmp_path):
    prices, weights = simulated_prices(900), {"A": 1.0, "B": -0.5}
    config = quick_config(tmp_path, prices, models={"e": "ewma"}, portfolio={"weights": weights})
    for row in stages.forecast(config, jobs=1)["stressed"].to_dict("records"):
        days, tail = row["horizon"], 1 - row["level"]
        returns = (prices.pct_change(days)[list(weights)] @ pd.Series(weights)).dropna()

        def shortfall(sample, tail=tail):
            shares = np.clip(tail * len(sample) - np.arange(len(sample)), 0, 1)
            return -np.sort(sample) @ shares / shares.sum()

        assert len(prices.loc[row["from"] : row["to"]]) == 250
        inside = returns.loc[: row["to"]].tail(251 - days)
        assert (row["var"], row["es"]) == pytest.approx((-inside.quantile(tail), shortfall(inside)))
        assert row["es"] == pytest.approx(returns.rolling(251 - days).apply(shortfall, True).max())


@pytest.mark.long
def test_a_breach_is_explained_by_position_and_by_factor(tmp_path):
    prices = levels()
    prices.loc[DAYS[-1], ["BARC.L", "CABLE"]] = prices.iloc[-2][["BARC.L", "CABLE"]] * [0.5, 0.9]
    prices.loc[DAYS[-1], "NY"] = prices["NY"].iloc[-2] + 1
    path = book_config(tmp_path, LINEAR[:2], prices)
    found = forecast(path)["breaches"].set_index(["by", "name"])
    barclays = 500 * prices["BARC.L"].iloc[-2] * prices["CABLE"].iloc[-2]
    assert found["amount"].to_dict() == pytest.approx(
        {
            ("position", "BARC.L"): -0.55 * barclays,
            ("position", "NY"): 1000,
            ("factor", "BARC.L"): -0.5 * barclays,
            ("factor", "CABLE"): -0.1 * barclays,
            ("factor", "NY"): 1000,
            ("factor", "remainder"): 0.05 * barclays,
        }
    )
    assert found.loc["factor"]["return"].sum() == pytest.approx(found["realized"].iloc[0])
    assert "By position: BARC.L" in invoke("forecast", path).output


def test_a_calm_day_has_no_breach_but_the_same_columns(mixed):
    assert mixed["breaches"].empty and {"by", "name", "amount"} <= set(mixed["breaches"])


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"replays": {"x": {"from": "2019-01-02", "to": "2020-03-02"}}}, "starts on 2020-01-01"),
        ({"replays": {"x": {"from": "2020-03-02", "to": "2030-01-02"}}}, "x.to: the data ends"),
        ({"replays": {"x": {"from": "2020-03-02", "to": "2020-02-03"}}}, "the earlier date"),
        ({"replays": {"x": {"form": "2020-03-02", "to": "2020-04-03"}}}, "Did you mean 'from'"),
        ({"portfolio": {"benchmark": "A"}}, "{A: 1}"),
        ({"portfolio": {"benchmark": {"A": 60, "B": 40}}}, "like 0.6 or 60%"),
        ({"portfolio": {"benchmark": {"Z": 1}}}, "portfolio.benchmark.Z"),
        ({"portfolio": {"benchmark": "equal"}, "models": {"e": "ewma"}}, "needs a copula"),
        ({"nightly": {"limits": {"var_ratio": 2}}}, "no portfolio.benchmark"),
        ({"nightly": {"limits": {"var_ratio": 200}}}, "write 200%"),
        ({"nightly": {"limits": {"groups": {"desk": {"a": {}}}}}}, "give var, es"),
        ({"nightly": {"limits": {"groups": {"desk": {"a": {"es_amount": 5}}}}}}, "portfolio.value"),
    ],
)
def test_check_refuses_what_cannot_be_answered(tmp_path, sections, words):
    with pytest.raises(InputError) as refusal:
        stages.check(load_config(write_config(tmp_path, **sections)))
    assert words in str(refusal.value)


@pytest.mark.parametrize(("blank", "last"), [(slice(21, 40), 30), (slice(21, 22), 21)])
def test_a_market_that_was_shut_has_not_stood_still(tmp_path, young, blank, last):
    young.iloc[blank, 2] = np.nan
    assert replayed(tmp_path, young, {"A": 0.5, "C": 0.5}, 20, last)["filled_factors"] == "C"


def test_a_negative_price_before_the_sample_is_pointed_out(tmp_path, young, caplog):
    young.iloc[30, 2] = -37.0
    replayed(tmp_path, young, {"A": 0.5, "C": 0.5}, start=young.index[100].date())
    assert "needs changes: absolute" in caplog.text
