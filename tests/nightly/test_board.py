"""A dated net asset value, rules, the history of limits, actual P&L and leverage."""

import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest

from copulavar import load_config, stages
from copulavar.config.rules import absolute_limit
from copulavar.errors import InputError
from copulavar.store.books import stored_names
from copulavar.store.ledger import LIMIT_HISTORY, limits_in_force, read_ledger
from tests.nightly.desk import DAYS, PRICES, Desk, fallen, killed_at
from tests.prices import write_config
from tests.shared import ROOT
from tests.shortcuts import few_scenarios, only_analyses, unevaluated_backtest

A, B = PRICES.columns[:2]
OURS = "groups", "relative", "nav", "leverage", "pnl_explained", "actual_pnl", "overshootings"
SMALL = {"models": {"m": "ewma"}, "backtest": {"window": 100, "scenarios": 256, "levels": [0.99]}}


@pytest.fixture(autouse=True)
def _quick():
    with few_scenarios(), only_analyses(*OURS, "risk_changes"):
        yield


def money_file(path, amounts):
    pd.Series(amounts).rename("amount").to_csv(path, index_label="date")
    return path.name


def history(desk):
    return limits_in_force(read_ledger(desk.out, LIMIT_HISTORY))


def config_of(folder, prices=PRICES[:120], **sections):
    return load_config(write_config(folder, prices, **(SMALL | sections)))


@pytest.mark.parametrize(
    "held",
    [
        {"weights": {A: 0.5}},
        {"positions": [{"asset": A, "weight": 0.5}]},
        {"positions": [{"asset": A, "amount": 500}]},
    ],
)
def test_a_backtest_knows_only_the_value_of_each_cutoff(tmp_path, held):
    nav = pd.Series([1000.0, 2000.0, 4000.0], DAYS[[105, 110, 125]])
    config = config_of(tmp_path, portfolio=held | {"value": money_file(tmp_path / "nav.csv", nav)})
    for revised in (nav, nav * [1, 3, 1]):
        money_file(tmp_path / "nav.csv", revised)
        rows = unevaluated_backtest(config, jobs=1)["forecasts"]
        known = revised.asof(rows["cutoff"]).to_numpy()
        assert rows["cutoff"].tolist() == list(DAYS[105:119]) and list(rows["base"]) == list(known)
        exposure = 500 if "amount" in str(held) else 0.5 * known
        moves = PRICES[A].pct_change()[rows["date"]].to_numpy()
        np.testing.assert_allclose(rows["realized"] * rows["base"], exposure * moves, atol=1e-6)


@pytest.mark.parametrize(
    "text, words",
    [
        ("date,nav\n2000-01-03,0\n", "must be positive"),
        ("date,nav\n2099-01-05,5\n", "first net asset value is dated 2099-01-05"),
        ("date,NAV per share,Net assets\n2000-01-03,5,6\n", "column: NAME"),
        ("date,NAV per share\n2000-01-03,5\n", "is for one share"),
    ],
)
def test_an_unfit_file_of_values_is_refused(tmp_path, text, words):
    (tmp_path / "nav.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        stages.forecast(config_of(tmp_path, portfolio={"value": "nav.csv"}), jobs=1)
    if "NAME" in words:
        config = config_of(
            tmp_path, portfolio={"value": {"file": "nav.csv", "column": "Net assets"}}
        )
        assert stages.forecast(config, jobs=1)["nav"]["nav"].item() == 6


@pytest.mark.long
def test_a_late_or_distant_value_is_mailed_once_and_a_revised_one_reissues(tmp_path):
    nav = 10 * PRICES[A][:120]
    held = {"positions": [{"asset": A, "quantity": 10}], "value": "nav.csv"}
    desk = Desk(tmp_path, portfolio=held)
    money_file(tmp_path / "nav.csv", nav)
    assert desk.night(PRICES[:121]).stderr == ""
    assert desk.latest["nav"][0]["gap"] == pytest.approx(0, abs=1e-9)
    assert "nav.csv is late" in desk.night(PRICES[:122]).stderr
    assert desk.night(PRICES[:123]).stderr == "" and desk.latest["nav"][0]["age"] == 3
    money_file(tmp_path / "nav.csv", 8 * PRICES[A][:123])
    assert "25.00% above" in desk.night(PRICES[:123]).stderr
    assert set(desk.record.amendments["reason"]) == {"value"}
    desk.night(PRICES[:125])
    bases = desk.record.ledger.query("horizon == 1").set_index("cutoff")["base"]
    assert bases[DAYS[121]] == pytest.approx(nav.iloc[-1])
    assert bases[DAYS[123]] == pytest.approx(8 * PRICES[A].iloc[122])


def test_rules_fill_in_what_limits_leave_out(tmp_path):
    def limits(benchmark=None, **written):
        sections = {"portfolio": {"benchmark": benchmark}, "models": {"m": "historical"}}
        found = config_of(tmp_path, nightly={"rules": "ucits", "limits": written}, **sections)
        return [getattr(found.nightly.limits, k) for k in ("level", "horizon", "var", "var_ratio")]

    assert limits() == [0.99, 20, 0.2, None]
    assert limits({A: 1}) == [0.99, 20, None, 2]
    assert limits({A: 1}, var_ratio=1.5, var="15%") == [0.99, 20, 0.15, 1.5]
    assert limits({A: 1}, var_ratio=None) == [0.99, 20, 0.2, None]
    assert limits(horizon=5) == [0.99, 5, pytest.approx(0.1), None]
    assert absolute_limit(0.95, 20) == pytest.approx(0.14141, abs=5e-6)
    with pytest.raises(InputError, match="shares of net assets"):
        config_of(tmp_path, nightly={"rules": "ucits"}, portfolio={"value": 5, "base": "gross"})


@pytest.mark.long
def test_days_over_survive_reruns_missed_nights_and_edits(tmp_path):
    desk = Desk(tmp_path)

    def night(rows, **limits):
        desk.night(PRICES[:rows], nightly={"history": 0, "limits": limits})
        return [each["days_over"] for each in desk.latest["limit_use"]]

    assert night(120, var=0.5) == [0]
    # The missed night is judged on the limit that it had, and not on the new one.
    assert night(122, var=1e-4) == [1]
    before = (desk.out / LIMIT_HISTORY).read_bytes()
    assert night(122, var=1e-4) == [1] and (desk.out / LIMIT_HISTORY).read_bytes() == before
    assert night(125, var=2e-4) == [4]
    assert night(126, var=2e-4) == [5]
    first = read_ledger(desk.out, LIMIT_HISTORY)
    assert night(126) == []
    assert night(127, var=2e-4) == [1]
    pd.testing.assert_frame_equal(read_ledger(desk.out, LIMIT_HISTORY)[: len(first)], first)
    assert history(desk)["days_over"].tolist() == [0, 0, 1, 2, 3, 4, 0, 1]
    period = stages.period_report(load_config(desk.path), DAYS[119].date(), DAYS[126].date())
    counts = ["days", "days_in_breach", "longest_run", "breaches_withdrawn"]
    assert period.tables["limits"][counts].iloc[0].tolist() == [7, 5, 4, 1]
    var = desk.record.in_force.query("horizon == 1")["var"]
    spread = period.tables["ranges"][["lowest", "median", "highest"]].iloc[0]
    assert spread.tolist() == pytest.approx([var.min(), var.median(), var.max()])


@pytest.mark.long
def test_a_night_killed_at_any_write_is_still_counted(tmp_path):
    desk = Desk(tmp_path / "desk", nightly={"history": 0, "limits": {"var": 1e-4}})
    desk.folder.mkdir()
    desk.night(PRICES[:120])
    kept = shutil.copytree(desk.out, tmp_path / "kept")
    for rename in range(100):
        shutil.rmtree(desk.out)
        shutil.copytree(kept, desk.out)
        with killed_at(rename) as deaths:
            desk.night(PRICES[:121])
        desk.night(PRICES[:122])
        assert history(desk)["days_over"].tolist() == [1, 2, 3]
        if not deaths:
            break
    assert rename > 5


@pytest.mark.long
def test_actual_pnl_is_backtested_and_the_last_day_is_explained(tmp_path):
    prices = fallen(119)[:120]
    rows = [{"asset": A, "quantity": 30, "desk": "x"}, {"asset": B, "quantity": -5, "desk": "y"}]
    pnl = (30 * prices[A] - 5 * prices[B]).diff()
    actual = pnl[112:].drop(DAYS[116])
    actual[DAYS[115]] = -1e3
    nightly = {"history": 6, "actual_pnl": money_file(tmp_path / "pnl.csv", actual)}
    desk = Desk(tmp_path, portfolio={"positions": rows}, nightly=nightly)
    assert f"{DAYS[116]:%Y-%m-%d}" in desk.night(prices).stderr
    settled = desk.record.ledger.query("horizon == 1").set_index("settled_date")[:-1]
    var, light = settled["var"] * settled["base"], desk.latest["traffic_light"]
    assert light["actual_breaches"] == (actual.reindex(var.index) < -var).sum() == 2
    assert (light["breaches"], light["days"], light["actual_days"]) == (1, 6, 5)
    last, other = desk.latest["overshootings"]
    assert (last["on"], other["on"]) == ("both", "actual") and f"position: {A}" in last["cause"]
    assert other["excess"] == pytest.approx(1e3 - var[DAYS[115]])
    parts = pd.DataFrame(desk.latest["pnl_explained"]).query("by != 'total'")
    np.testing.assert_allclose(parts.groupby(["by", "tag"])["amount"].sum(), pnl.iloc[-1])
    short = parts.query("name == 'y'")["amount"].item()
    assert short == pytest.approx(-5 * prices[B].diff().iloc[-1])
    money_file(tmp_path / "pnl.csv", pnl[112:] / 1000)
    assert "not thousands" in desk.night(prices).stderr
    (tmp_path / "pnl.csv").unlink()
    result = desk.night(prices)
    assert result.exit_code == 0 and "actual P&L is left out" in result.stderr
    assert desk.latest["traffic_light"]["actual_breaches"] is None


def test_leverage_counts_notionals_and_short_sales_but_not_loans(tmp_path):
    option = {"type": "option", "right": "put", "strike": "100%", "maturity": "3M"}
    rows = [
        {"asset": A, "amount": 3000},
        {"asset": B, "amount": -400},
        {"id": "loan", "type": "cash", "amount": -600},
        {"id": "future", "type": "future", "asset": A, "quantity": -2, "multiplier": 5},
        {"id": "put", "asset": B, "quantity": 3, "volatility": "20%"} | option,
    ]
    nightly = {"history": 1, "limits": {"leverage": "10%"}}
    sections = {"portfolio": {"positions": rows, "value": 2000}, "models": {"m": "historical"}}
    desk = Desk(tmp_path, nightly=nightly, **sections)
    assert desk.night(PRICES[:120]).exit_code == 3
    expected = (400 + 10 * PRICES[A].iloc[119] + 3 * PRICES[B].iloc[119]) / 2000
    assert history(desk)["value"].tolist() == [pytest.approx(expected)]
    parts = pd.DataFrame(desk.latest["pnl_explained"])
    assert parts.query("part == 'time'")["amount"].item() < 0
    config = config_of(tmp_path, portfolio={"weights": {A: 1.3, B: -0.3}})
    assert stages.forecast(config, jobs=1)["leverage"]["leverage"].item() == pytest.approx(0.3)


@pytest.mark.long
def test_a_sale_outright_keeps_the_split_of_the_change(tmp_path):
    rows = [(DAYS[0], name, 10) for name in PRICES] + [(DAYS[120], n, 10) for n in (A, B)]
    pd.DataFrame(rows, columns=["date", "asset", "quantity"]).to_csv(
        tmp_path / "p.csv", index=False
    )
    sections = {"portfolio": {"positions": "p.csv"}, "models": {"m": "gaussian"}}
    desk = Desk(tmp_path, nightly={"history": 0}, **sections)
    desk.night(PRICES[:120])
    desk.night(PRICES[:121])
    changes = desk.headline("risk_changes")
    causes = changes[["volatility", "dependence", "weights"]].astype(float)
    assert len(PRICES.columns) > 2 and causes.notna().all(axis=None)
    np.testing.assert_allclose(causes.sum(axis=1), changes["change"], atol=1e-12)


@pytest.mark.long
def test_an_earlier_releases_ledger_gains_rules_and_a_period(tmp_path):
    stored = ROOT / "tests" / "store" / "format_1"
    folder = shutil.copytree(stored / "results", tmp_path / "results")
    before = stages.period_report(load_config(stored / "config.yaml", out=folder), date(2023, 1, 1))
    assert before.tables["limits"].empty and len(before.tables["nights"])
    config = load_config(stored / "config.yaml", {"nightly.rules": "sec-18f-4"}, folder)
    night = stages.nightly(config, date(2023, 7, 12), jobs=1)
    assert "three years of history" in " ".join(night.summary["warnings"])
    rows = read_ledger(folder, LIMIT_HISTORY).query("limit == 'var'")
    assert rows[["horizon", "threshold"]].to_numpy().tolist() == [[20, 0.2]]


TAGGED = [{"asset": A, "quantity": 30, "desk": "x"}, {"asset": B, "quantity": 5, "desk": "y"}]


@pytest.mark.long
@pytest.mark.parametrize("model", ["filtered_historical", "gaussian"])
def test_missed_nights_are_tested_as_if_they_had_run(tmp_path, model):
    prices = fallen(121, 0.2)
    limits = {"var_ratio": 0.5, "zone": "yellow", "groups": {"desk": {"x": {"var": "4%"}}}}
    sections = {
        "portfolio": {"positions": TAGGED, "benchmark": {B: 1}},
        "models": {"m": model},
        "nightly": {"history": 3, "limits": limits},
    }
    found = []
    for name, nights in {"every": range(120, 125), "some": (120, 124)}.items():
        (tmp_path / name).mkdir()
        desk = Desk(tmp_path / name, **sections)
        for rows in nights:
            desk.night(prices[:rows])
        found.append(history(desk).drop(columns=["issued_at", "as_of"]).reset_index(drop=True))
    every, some = found
    assert list(some.pop("origin")) == ["issued"] * 3 + ["catch_up"] * 9 + ["issued"] * 3
    pd.testing.assert_frame_equal(some, every.drop(columns="origin"), rtol=1e-6)
    # Its breach began on a missed night, which no rule of thumb could have dated.
    assert some.query("limit == 'zone'")["days_over"].tolist() == [0, 0, 1, 2, 3]


@pytest.mark.long
def test_an_untested_night_is_named_and_only_a_lower_figure_clears_it(tmp_path):
    desk = Desk(tmp_path, models={"m": "historical"})

    def night(rows, weight, ratio):
        nightly = {"history": 0, "rules": "sec-18f-4", "limits": {"var_ratio": ratio, "horizon": 1}}
        portfolio = {"weights": {A: weight}, "benchmark": {A: 1}}
        mail = desk.night(PRICES[:rows], nightly=nightly, portfolio=portfolio).stderr
        return history(desk)["days_over"].tolist(), mail

    night(120, 0.9, 0.5)
    # The limit is raised after two missed nights, with the ratio where it was.
    assert night(123, 0.9, 1)[0] == [1, 2, 3, 0]
    # Reruns presume again: first on a smaller book, and then on the right one.
    assert night(123, 0.4, 0.5)[0] == [1, 0, 0, 0]
    assert night(123, 0.9, 0.5)[0] == [1, 2, 3, 4]
    night(124, 0.4, 0.5)
    days_over, mail = night(130, 0.9, 0.5)
    assert days_over[-7:] == [0] * 6 + [1] and desk.latest["limit_use"][0]["days_untested"] == 5
    assert "1 business day, but 5 missed nights could not be tested" in mail


@pytest.mark.parametrize("lost", ["", "#N/A", "#REF!", "########"])
@pytest.mark.parametrize("key", ["value", "actual_pnl"])
def test_a_row_that_has_lost_its_date_or_figure_is_named(tmp_path, key, lost):
    first, second = (f"{day:%Y-%m-%d}" for day in DAYS[117:119])
    (tmp_path / "f.csv").write_text(f"date,amount\n{first},5\n{second},#DIV/0!\n{lost},7\n")
    desk = Desk(tmp_path, portfolio={"value": "f.csv" if key == "value" else 10})
    nightly = {"history": 0} | ({} if key == "value" else {key: "f.csv"})
    mail = desk.night(PRICES[:120], nightly=nightly).stderr
    assert mail.count("line 4 has no date") == 1 and f"for {second} is '#DIV/0!'" in mail


@pytest.mark.long
def test_a_gap_or_a_steady_lag_in_the_actual_pnl_is_mailed_once(tmp_path):
    pnl = (1000 * PRICES[A].pct_change())[110:].drop(DAYS[116])
    portfolio = {"weights": {A: 1}, "value": 1000}
    desk = Desk(tmp_path, portfolio=portfolio, nightly={"history": 6, "actual_pnl": "pnl.csv"})
    mailed = []
    for rows, lag in zip(range(120, 126), (0, 1, 2, 2, 0, 0), strict=True):
        money_file(tmp_path / "pnl.csv", pnl[: DAYS[rows - 1 - lag]])
        mailed.append("has no P&L" in desk.night(PRICES[:rows]).stderr)
    assert mailed == [True, False, True, False, False, False]


@pytest.mark.long
def test_a_daily_value_stores_the_book_once(tmp_path):
    nav = pd.Series([1000.0, 2000.0, 4000.0], DAYS[119:122])
    held = {"positions": TAGGED, "value": money_file(tmp_path / "nav.csv", nav)}
    desk = Desk(tmp_path, portfolio=held, nightly={"history": 0, "limits": {"var": 0.9}})
    desk.night(PRICES[:120])
    before = stored_names(desk.out)
    desk.night(PRICES[:122])
    rows = desk.record.ledger.query("horizon == 1")
    assert rows["book"].nunique() == 1 and stored_names(desk.out) - before == {*rows["market"][1:]}
    pnl = (30 * PRICES[A] + 5 * PRICES[B]).diff()[120:122]
    np.testing.assert_allclose(rows["realized"][:2], pnl.to_numpy() / nav[:2])
    np.testing.assert_allclose(history(desk)["value"], rows["var"])


@pytest.mark.long
@pytest.mark.parametrize("kind", ["weights", "positions"])
def test_a_sale_is_told_from_an_edit_of_the_config(tmp_path, kind):
    def held(names):
        if kind == "weights":
            return {"weights": dict.fromkeys(names, 0.3)}
        return {"positions": [{"asset": name, "quantity": 10} for name in names]}

    found = {}
    for name, window in {"same": 100, "edited": 110}.items():
        (tmp_path / name).mkdir()
        desk = Desk(tmp_path / name, nightly={"history": 0}, models={"m": "gaussian"})
        desk.night(PRICES[:120], portfolio=held(PRICES.columns))
        backtest = SMALL["backtest"] | {"window": window}
        desk.night(PRICES[:121], portfolio=held((A, B)), backtest=backtest)
        found[name] = desk.headline("risk_changes").set_index("measure").loc["var"]
    assert found["same"]["weights"] and found["same"]["other"] == pytest.approx(0, abs=1e-9)
    # The edit's part is what it would have made of the day before's VaR.
    alone = Desk(tmp_path, nightly={"history": 0}, models={"m": "gaussian"})
    alone.night(PRICES[:120], portfolio=held(PRICES.columns), backtest=backtest)
    effect = alone.headline()["var"].item() - found["edited"]["previous"]
    assert effect and found["edited"]["other"] == pytest.approx(effect, abs=1e-9)


@pytest.mark.long
def test_an_overshooting_outlives_its_series_and_its_model(tmp_path):
    prices, nightly = fallen(120), {"history": 0, "limits": {"var": 0.9}}
    desk = Desk(tmp_path, portfolio={"positions": TAGGED}, nightly=nightly)
    desk.night(prices[:120])
    desk.night(prices[:121])
    (before,) = desk.latest["overshootings"]
    desk.night(prices[:122], portfolio={"positions": TAGGED[1:]})
    desk.night(prices[:123].drop(columns=A))
    assert A in before["cause"] and desk.latest["overshootings"] == [before]
    desk.night(prices[:124].drop(columns=A), models={"new": "historical"})
    period = stages.period_report(load_config(desk.path), DAYS[119].date())
    assert period.tables["overshootings"]["cause"].tolist() == [before["cause"]]
    assert period.tables["nights"]["model"].tolist() == ["m"] * 4 + ["new"]
    assert "The headline changed in this period" in period.path.read_text(encoding="utf-8")


@pytest.mark.long
def test_a_missed_night_with_no_net_value_is_in_breach(tmp_path):
    loan = {"id": "loan", "type": "cash", "quantity": -0.7 * float(PRICES[A].iloc[119])}
    portfolio = {"positions": [{"asset": A, "quantity": 1}, loan], "benchmark": {A: 1}}
    nightly = {"history": 0, "limits": {"var_ratio": 10}}
    desk = Desk(tmp_path, portfolio=portfolio, models={"m": "historical"}, nightly=nightly)
    prices = fallen(120, 0.4)
    desk.night(prices[:120])
    desk.night(prices[:122])
    assert history(desk)["days_over"].tolist() == [0, 1, 2]
