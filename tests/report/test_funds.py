"""Several funds in one command, and the fund's, the summary's and the period's pages."""

import pandas as pd
import pytest

from tests.commands import invoke
from tests.nightly.desk import DAYS, Desk, fallen
from tests.prices import write_config
from tests.report.cases import SCRIPT, parsed
from tests.report.test_browser import (  # noqa: F401
    A4_TEXT,
    OPEN_ALL,
    OVERHANG,
    PHONE,
    browser,
    pytestmark,
    visit,
)
from tests.shortcuts import few_scenarios, no_page

CUT_OFF = """[...document.querySelectorAll('.table .scroll')]
    .filter(table => table.scrollWidth > table.clientWidth + 1).length"""


@pytest.fixture(scope="module")
def funds(tmp_path_factory):
    """A config that does not load, a fund in breach, and that fund again."""
    folder, night = tmp_path_factory.mktemp("funds"), f"{DAYS[119]:%Y-%m-%d}"
    (folder / "broken.yaml").write_text(f"output: {folder / 'broken'}\nmodles: 1\n")
    (folder / "nav.csv").write_text(f"date,nav\n{DAYS[110]:%Y-%m-%d},1000000\n")
    path = write_config(
        folder,
        fallen(119)[:120],
        name=f"={SCRIPT}",
        portfolio={"value": "nav.csv"},
        models={"m": "gaussian"},
        backtest={"window": 100, "scenarios": 256, "levels": [0.99]},
        evaluation={"simulations": 200},
        nightly={"history": 3, "rules": "ucits", "limits": {"var": "1%", "leverage": 1}},
    )
    words = "--summary", folder / "all", "--as-of", night, "--jobs", 1, "--quiet"
    with few_scenarios():
        result = invoke("nightly", folder / "broken.yaml", path, path, *words)
    for kind in ("html", "xlsx"):
        assert invoke("report", path, "--to", night, "--format", kind).exit_code == 0
    return folder, result


def page_of(funds, name):
    pattern = {"fund": "out/report.html", "summary": "all/index.html"}.get(name, "**/period*.html")
    return next(funds[0].glob(pattern)).read_text(encoding="utf-8")


def test_one_failure_stops_no_other_and_is_the_exit_code(funds):
    folder, result = funds
    table = pd.read_parquet(folder / "all" / "funds.parquet")
    assert result.exit_code == 2 and table["status"].tolist() == ["failed", "limit", "failed"]
    assert table["var"].notna().tolist() == [False, True, False]
    assert table["limit_use"][1] == pytest.approx(table["var"][1] / 0.01)
    assert (folder / "all" / table["report"][1]).is_file()
    for words in (f"LIMIT: ={SCRIPT}: 20-day", f"Warning: ={SCRIPT}: ucits", "its own output"):
        assert words in result.stderr


def test_the_page_leads_with_what_is_limited(funds):
    page = parsed(page_of(funds, "fund"))
    first, _, var, *_ = (tile.text for tile in page.all(style="tile"))
    assert first.startswith("20-day 99% VaR") and "of a limit of 1.00%" in first
    assert "net asset value is late" in first and var.startswith("20-day 99% VaR")
    tripped, met, _ = page.all(style="finding")
    assert "Leverage" in met.text and "Leverage" not in tripped.text
    assert "zones for 3 days at 99%: green up to 0 breaches" in page.text


def test_the_workbook_keeps_names_as_text(funds):
    sheets = pd.read_excel(
        next(funds[0].glob("**/period*.xlsx")), sheet_name=None, engine="openpyxl"
    )
    assert sheets["about"]["value"][0] == f"={SCRIPT}"
    assert sheets["limits"]["days_in_breach"].tolist() == [1, 0]
    assert len(sheets["overshootings"]) == sheets["outcomes"]["breach"].sum() == 1


@pytest.mark.parametrize("name", ["fund", "summary", "period"])
def test_each_page_fits_a_desktop_a_phone_and_paper(funds, visit, name):  # noqa: F811
    tab, requests = visit(page_of(funds, name), 1200)
    assert requests == [] and tab.locator("script, img").count() == 0
    assert SCRIPT in tab.inner_text("body") and tab.locator("#margins table:visible").count() == 0
    tab.evaluate(OPEN_ALL)
    assert tab.evaluate(CUT_OFF) == 0
    for width, media in ((PHONE, "screen"), (A4_TEXT, "print")):
        tab.set_viewport_size({"width": width, "height": 800})
        tab.emulate_media(media=media)
        assert tab.evaluate(OVERHANG) == 0


def test_the_terminal_shows_a_night_and_a_period(tmp_path):
    prices, night = fallen(119)[:120], f"{DAYS[119]:%Y-%m-%d}"
    asset, last, before = prices.columns[0], prices.iloc[-1, 0], prices.iloc[-2, 0]
    rows = [{"asset": asset, "quantity": 1000}]
    rows.append(
        {"id": "hedge", "type": "future", "asset": asset, "quantity": -100, "multiplier": 1}
    )
    (tmp_path / "nav.csv").write_text(f"date,nav\n{DAYS[110]:%Y-%m-%d},1\n{night},{800 * last}\n")
    path = write_config(
        tmp_path,
        prices,
        portfolio={"positions": rows, "value": "nav.csv"},
        models={"m": "ewma"},
        backtest={"window": 100, "levels": [0.99]},
        nightly={"history": 1, "limits": {"leverage": "10%"}},
    )
    with no_page():
        shown = " ".join(invoke("nightly", path, "--as-of", night, "--jobs", 1).stdout.split())
    for words in (
        f"worth {1000 * last:,.0f}, a gap of +25.00%",
        "Leverage: 12.50%",
        f"P&L on {night}: hypothetical {900 * (last - before):,.0f}",
        f"hedge +{100 * (before - last):,.0f}",
        f"{night} hypothetical",
        "leverage 12.50% 10.00% 125% 1",
    ):
        assert words in shown
    assert "leverage 125% 1 1 1" in " ".join(invoke("report", path, "--to", night).stdout.split())


def test_two_configs_of_one_name_are_told_to_rename_one(tmp_path):
    paths = []
    for name in "ab":
        (tmp_path / name).mkdir()
        paths.append(write_config(tmp_path / name, fallen(119)[:20]))
    result = invoke("nightly", *paths, "--out", tmp_path / "out", "--jobs", 1)
    assert "so rename one" in result.stderr


def test_a_period_dates_its_breaches(funds):
    finding, *_ = parsed(page_of(funds, "period")).all(style="finding")
    assert f"1 day in breach ({DAYS[119].day} {DAYS[119]:%b %Y})" in finding.text


@pytest.mark.long
def test_the_light_shows_the_count_that_gives_its_colour(tmp_path):
    (tmp_path / "pnl.csv").write_text(f"date,pnl\n{DAYS[119]:%Y-%m-%d},-900\n")
    nightly = {"history": 1, "actual_pnl": "pnl.csv"}
    desk = Desk(tmp_path, page=True, portfolio={"value": 1000}, nightly=nightly)
    desk.night(fallen(119, -0.01)[:120])
    tiles = parsed((desk.out / "report.html").read_text(encoding="utf-8")).all(style="tile")
    light = next(tile.text for tile in tiles if tile.text.startswith("Traffic light"))
    assert "1 breach" in light and "in 1 day on actual P&L; 0 in 1 on hypothetical" in light
