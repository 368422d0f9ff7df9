import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from copulavar.evaluation.glossary import DESCRIPTIONS
from copulavar.report.page import render_page
from copulavar.report.plot import SIDE
from copulavar.report.sections.margins import build as margin_blocks
from tests.report.cases import (
    ASSETS,
    CONSTANT,
    EWMA,
    FACTOR,
    HAC,
    VINE,
    enlarged,
    parsed,
    with_tables,
)

SMALL = ["backtest", "lone_asset", "night", "first_night"]


@pytest.fixture(scope="module")
def read(pages):
    return {name: parsed(pages[name]) for name in SMALL}


def fraction(text):
    return float(text.split()[0].replace("−", "-").rstrip("%")) / 100


def summary_of(content):
    keep = ("risk", "risk_changes", "tests", "scores", "forecasts")
    tables = {name: content.tables[name] for name in keep}
    return parsed(render_page(replace(content, tables=tables))).section("summary")


@pytest.mark.parametrize(
    "case, missing",
    [
        ("backtest", ["pnl"]),
        ("night", ["performance"]),
        ("lone_asset", ["limits", "pnl", "dependence"]),
        (
            "first_night",
            [
                "limits",
                "pnl",
                "record",
                "contributions",
                "models",
                "performance",
                "margins",
                "dependence",
            ],
        ),
    ],
)
def test_sections_follow_the_summary_and_are_left_out_without_their_tables(read, case, missing):
    every = "summary limits pnl record forecast contributions stress models performance margins"
    every += " dependence data reproduce"
    found = [section.attributes["id"] for section in read[case].all("section")]
    assert found == [key for key in every.split() if key not in missing]
    assert [a.attributes["href"] for a in read[case].all("a")] == [f"#{key}" for key in found[1:]]


@pytest.mark.parametrize("case", SMALL)
def test_no_raw_missing_value_shows(pages, case):
    assert not re.findall(r"\b(?:nan|NaN|NaT|None|inf)\b", pages[case])


@pytest.mark.parametrize("case", ["backtest", "night"])
def test_headline_tiles_are_the_stored_risk(request, read, case):
    content = request.getfixturevalue(case)
    tiles = [
        tile.text for tile in read[case].all(style="tile") if not list(tile.all(style="meter"))
    ]
    risk = content.rows("risk", model=content.model, level=content.level)
    expected = [
        f"{row['horizon']}-day {100 * content.level:g}% {name} "
        f"{row[name.lower()]:.2%} {row[name.lower() + '_amount']:,.0f}"
        for row in risk.to_dict("records")
        for name in ("VaR", "ES")
    ]
    assert [tile[: len(start)] for tile, start in zip(tiles[:4], expected, strict=True)] == expected
    light = content.rows("traffic_light", model=content.model, level=content.level).iloc[-1]
    assert tiles[4].startswith(f"Traffic light {light['zone'].title()} {light['breaches']} breach")


def test_each_model_has_its_own_portfolio_value(backtest, read):
    rows = [row for row in read["backtest"].section("forecast").rows if row[0] == EWMA]
    stored = backtest.rows("risk", model=EWMA, level=0.975)["var_amount"]
    assert [row[3].split()[1] for row in rows] == [f"{amount:,.0f}" for amount in stored]


def test_a_tripped_limit_comes_first(night, read):
    first = next(read["night"].all(style="finding"))
    assert first.text.startswith(f"1 limit tripped {night.alerts[0]}")
    met = list(read["night"].all(style="finding"))[1]
    for limit in night.limits:
        is_alert = limit in night.alerts
        assert (limit in first.text, limit in met.text) == (is_alert, not is_alert)
    calm = summary_of(replace(night, alerts=()))
    assert next(calm.all(style="finding")).text.startswith("Within limits")


def test_filled_in_history_is_named_and_shaded(read):
    assert "257 of 258 forecasts on record were computed afterwards" in (
        read["night"].section("summary").text
    )
    record = read["night"].section("record")
    assert "Filled in from a backtest: 255 days" in record.text
    assert "caught up: 2 days, 26 Jun 2025 to 27 Jun 2025" in record.text
    assert list(record.all("path", "backfill")) and list(record.all("path", "catch_up"))
    assert "afterwards" not in read["backtest"].text


@pytest.mark.parametrize("breaches, words", [(40, "too many: VaR is too low"), (0, "too few")])
def test_a_failure_is_explained(night, breaches, words):
    tests = night.tables["tests"].assign(verdict="pass", breaches=breaches)
    tests.loc[tests["test"].isin(["overall", "kupiec"]), "verdict"] = "fail"
    text = summary_of(with_tables(night, tests=tests)).text
    assert "fails its backtest (1-day 99%)" in text and words in text
    assert "It also fails at 10-day 99%" in text
    assert "larger than ES" not in text


def test_a_pass_hides_no_failure_at_another_horizon(night):
    tests = night.tables["tests"]
    tests = tests.assign(verdict=np.where(tests["horizon"] == 1, "pass", "fail"))
    text = summary_of(with_tables(night, tests=tests)).text
    assert "passes its backtest" in text and "It fails at 10-day 99%" in text


def test_flags_noise_and_revisions_are_on_top(night):
    risk = night.tables["risk"].assign(status="last_good:A; last_good:B; last_good_copula")
    risk = risk.assign(var_error=0.01 * risk["var"], es_error=0.2 * risk["es"])
    text = summary_of(replace(with_tables(night, risk=risk), revisions=("B was revised.",))).text
    assert "flagged for A, B. The fit failed" in text and "last good copula" in text
    assert "ES is imprecise" in text and "VaR is imprecise" not in text
    assert "B was revised." in text


def test_breach_markers_read_back_off_the_axis(backtest, read):
    figure = read["backtest"].figure("P&L against")
    ticks = [(fraction(t.attributes["y"]), fraction(t.text)) for t in figure.all("text", "y")]
    value_at = np.polynomial.Polynomial.fit(*zip(*ticks, strict=True), 1)
    rows = backtest.rows("forecasts", model=VINE, level=0.975)
    marked = [fraction(m.attributes["y"]) for m in figure.all("use") if m.text]
    losses = rows.loc[rows["realized"] < -rows["var"], "realized"]
    assert len(marked) == len(losses) > 0
    np.testing.assert_allclose(value_at(np.array(marked)), losses, atol=2e-5)
    for measure in ("var", "es"):
        path = list(figure.all("path", measure))[-1].attributes["d"]
        heights = np.array(path[1:].split(), float)[1::2] / SIDE
        np.testing.assert_allclose(value_at(heights), -rows[measure], atol=5e-5)


def test_zones_are_basels(read):
    assert "green up to 4 breaches, yellow from 5, red from 10" in read["night"].text


def test_contributions_are_the_stored_ones_and_sum_to_es(backtest, read):
    header, *rows, total = read["backtest"].figure("Euler contributions to 1-day").rows
    key = {"model": VINE, "level": 0.975, "horizon": 1}
    stored = backtest.rows("contributions", **key).set_index("asset")["es"]
    shown = {row[0]: fraction(row[header.index("ES")]) for row in rows}
    assert shown == pytest.approx(stored.to_dict(), abs=5.1e-5)
    assert shown["=1+1"] < 0
    es = backtest.rows("risk", **key)["es_amount"].item()
    assert total[header.index("ES amount")] == f"{es:,.0f}"


def test_stress_is_the_stored_one(backtest, read):
    row = backtest.rows("stress", model=VINE, level=0.975).iloc[0]
    shown = read["backtest"].figure("under each condition").rows[1]
    assert shown[0] == f"{row['scenario']} =1+1 falls 2%"
    figures = [fraction(text) for text in shown[1:4]]
    assert figures == pytest.approx(row[["mean", "var", "es"]].tolist(), abs=5.1e-5)


def test_no_odds_are_quoted_far_beyond_the_data(backtest):
    stress = backtest.rows("stress", model=VINE, level=0.975).iloc[[0, 0]]
    content = replace(backtest, tables={"stress": stress.assign(probability=[0.0015, 1e-5])})
    rows = parsed(render_page(content)).figure("under each condition").rows
    assert [row[-1] for row in rows[1:]] == ["1 in 670", "under 1 in 10,000"]


def test_every_test_has_its_meaning_and_portfolios_are_ranked_apart(backtest, read):
    models = read["backtest"].section("models")
    assert all(f"{title} {meaning}" in models.text for title, meaning in DESCRIPTIONS.values())
    header, *rows = models.figure("Main tests").rows
    kupiec = backtest.rows("tests", test="kupiec", level=0.975, model=HAC).iloc[0]
    p_value = "<0.001" if kupiec["p_value"] < 0.001 else f"{kupiec['p_value']:.3f}"
    assert rows[1][header.index(HAC)] == f"{p_value} {kupiec['statistic']:.2f}"
    assert [row[0] for row in models.figure(f"portfolio of {EWMA}").rows[1:]] == [EWMA]


def test_heat_map_has_data_below_and_model_above(backtest, read):
    *rows, _ = read["backtest"].figure("Lower tail, model").rows
    heads = read["backtest"].figure("Lower tail, model").all("th")
    names = [head.attributes["title"] for head in heads][: len(ASSETS)]
    for pair in backtest.rows("dependence", model=VINE).itertuples():
        a, b = sorted(map(names.index, (pair.first, pair.second)))
        assert rows[a][b + 1] == f"{100 * pair.lower_tail:.0f}"
        assert rows[b][a + 1] == f"{100 * pair.sample_lower_tail:.0f}"


def test_each_kind_of_structure_is_drawn(read):
    page = read["backtest"]
    for words in (f"First tree of model {VINE}", f"Groups of model {HAC}"):
        assert len(list(page.figure(words).all("text", "name"))) == len(ASSETS)
    assert sorted(row[0] for row in page.figure(f"Loadings of model {FACTOR}").rows[1:]) == sorted(
        ASSETS
    )


def test_a_night_plots_its_first_fifty_margins(backtest):
    wide = enlarged(backtest, assets=51, models=1, days=100)
    whole, night = (margin_blocks(replace(wide, nightly=each)) for each in (False, True))
    assert "43 more assets" in repr(whole) and "plots the first" not in repr(whole)
    assert "42 more assets" in repr(night) and "A night plots the first 50" in repr(night)


def test_a_constant_series_is_reported_and_not_plotted(read):
    margins = read["backtest"].section("margins")
    assert {title.text for title in margins.all("h3")} == set(ASSETS) - {CONSTANT}
    rows = read["backtest"].section("data").rows
    assert [CONSTANT, "constant"] in [row[1:3] for row in rows]
    assert [VINE, "constant", "280"] in [row[:3] for row in rows]


def test_names_are_text(read):
    page = read["backtest"]
    assert all(name in page.text for name in [*ASSETS, VINE, HAC, FACTOR, EWMA])
    assert not {"script", "img"} & {element.tag for element in page.all()}
    attributes = {name for element in page.all() for name in element.attributes}
    assert not [name for name in attributes if name.startswith("on") or name == "src"]


def test_simulated_data_is_labelled_on_every_figure(read):
    page = read["lone_asset"]
    assert all("SIMULATED" in e.text for tag in ("header", "figcaption") for e in page.all(tag))
    assert next(page.all("title")).text.startswith("SIMULATED")
    assert "SIMULATED" not in read["night"].text


def test_a_book_with_no_risk(night):
    def zeroed(name):
        table = night.tables[name].copy()
        table[table.select_dtypes(float).columns.difference(["level", "base"])] = 0.0
        return table

    names = ("forecasts", "risk", "risk_changes", "contributions", "scores")
    page = render_page(with_tables(night, **{name: zeroed(name) for name in names}))
    assert "1-day 99% VaR 0.00% 0 unchanged" in parsed(page).text
    assert not re.findall(r"\b(?:nan|inf)\b", page)


def test_riskless_days_do_not_count_in_the_traffic_light(night):
    rows = night.rows("forecasts", horizon=1).tail(100).copy()
    rows.loc[rows.index[:30], ["realized", "var", "es"]] = 0.0
    assert "in 70 days to 27 Jun 2025" in summary_of(with_tables(night, forecasts=rows)).text


def test_a_record_of_one_day(night):
    rows = night.rows("forecasts", horizon=1).head(1)
    light = night.tables["traffic_light"].head(1)
    page = parsed(render_page(with_tables(night, forecasts=rows, traffic_light=light)))
    assert list(page.figure("P&L against").all("path", "var"))
    assert list(page.figure("rolling 250 days").all("path", "node"))


def test_a_long_list_of_issues_is_cut(first_night):
    dates = pd.bdate_range("2000-01-03", periods=5000)
    issues = pd.DataFrame({"date": dates, "asset": "A", "kind": "spike", "detail": "odd"})
    data = parsed(render_page(with_tables(first_night, data_issues=issues))).section("data")
    assert "5,000 findings" in data.text and len(data.rows) < 600


def test_the_same_content_gives_the_same_page(backtest, pages):
    assert render_page(backtest) == pages["backtest"]


def test_fifty_assets_ten_models_and_twenty_years_stay_small(pages):
    assert len(pages["large"].encode()) < 3_000_000
    assert "35 others" in pages["large"] and "Diagnostics of 42 more assets" in pages["large"]
