"""The page in headless Chromium."""

import pytest

from benchmarks.chromium import CHROMIUM, launched
from tests.report.cases import SCRIPT

PHONE, DESKTOP, A4_TEXT = 360, 1280, 703
OPEN_ALL = "document.querySelectorAll('details').forEach(fold => fold.open = true)"
OVERHANG = "document.documentElement.scrollWidth - document.documentElement.clientWidth"

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")


@pytest.fixture(scope="module")
def browser():
    pytest.importorskip("playwright.sync_api")
    with launched() as chromium:
        yield chromium


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a page with its own policy switched off, so that only the escaping protects it."""
    context = browser.new_context(bypass_csp=True, offline=True)

    def opened(html, width=DESKTOP):
        path, tab, requests = tmp_path / "report.html", context.new_page(), []
        path.write_text(html, encoding="utf-8")
        tab.set_viewport_size({"width": width, "height": 800})
        tab.on("request", lambda request: requests.append(request.url))
        tab.goto(path.as_uri())
        return tab, [url for url in requests if url != path.as_uri()]

    yield opened
    context.close()


def test_names_run_nothing_and_nothing_is_requested(visit, pages, backtest):
    tab, requests = visit(pages["backtest"])
    assert requests == []
    assert tab.title() == f"{backtest.name}: backtest report"
    assert tab.inner_text("h1") == backtest.name
    assert tab.locator("script, img, link, iframe").count() == 0


def test_a_wide_book_keeps_a_short_page_and_its_tags_as_text(visit, pages):
    tab, requests = visit(pages["wide_book"])
    assert requests == [] and tab.locator("script, img").count() == 0
    shown = tab.inner_text("main")
    for words in (f"from desk {SCRIPT} is", "By desk", "=1+1", "The breach of", "proposed trades"):
        assert words in shown
    assert "By isin" not in tab.text_content("main")
    for section in ("record", "contributions", "whatif", "book", "stress"):
        tables = tab.locator(f"#{section} table:visible").all()
        assert tables and max(table.locator("tr").count() for table in tables) < 20


def test_those_checks_would_notice(visit):
    tab, requests = visit(f"{SCRIPT}<img src=absent.png>")
    assert tab.title() == "pwned" and len(requests) == 1


@pytest.mark.parametrize("case", ["backtest", "lone_asset", "night", "large", "wide_book"])
def test_a_phone_never_scrolls_sideways(visit, pages, case):
    tab, _ = visit(pages[case], PHONE)
    tab.evaluate(OPEN_ALL)
    assert tab.evaluate(OVERHANG) == 0
    label = tab.locator("#record text.y").first.bounding_box()
    assert label["height"] >= 10 and label["x"] >= 0


def test_the_verdict_and_numbers_are_on_the_first_screen(visit, pages):
    tab, _ = visit(pages["night"], PHONE)
    for selector in (".finding", ".tile"):
        box = tab.locator(selector).first.bounding_box()
        assert box["y"] + box["height"] < 800


@pytest.mark.parametrize("case", ["backtest", "large", "wide_book"])
def test_paper_cuts_nothing_off(visit, pages, case):
    tab, _ = visit(pages[case], A4_TEXT)
    tab.emulate_media(media="print")
    tab.evaluate(OPEN_ALL)
    assert tab.evaluate(OVERHANG) == 0
