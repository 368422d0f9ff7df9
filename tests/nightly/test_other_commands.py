"""Other commands in a folder that has a ledger."""

import pandas as pd
import pytest

from tests.commands import invoke
from tests.nightly.desk import DAYS, PRICES, Desk
from tests.prices import write_config

T = 120


@pytest.fixture
def desk(tmp_path):
    """A desk with a reissued forecast, whose prices and config have changed since."""
    desk = Desk(tmp_path, models={"m": "historical"}, portfolio={"positions": "book.csv"})
    for quantity in (10, 20):
        (tmp_path / "book.csv").write_text(f"date,asset,quantity\n{DAYS[0]:%F},A,{quantity}\n")
        desk.page = quantity == 20
        desk.night(PRICES[:T])
    write_config(tmp_path, PRICES[: T + 1], **desk.sections, name="edited")
    return desk


@pytest.mark.long
def test_no_command_touches_the_nights_page_and_an_export_holds_the_ledger(desk):
    page = (desk.out / "report.html").read_text()
    assert "1 position as of 1 Jan 2020" in " ".join(page.split())
    (desk.folder / "trade.csv").write_text("asset,quantity\nB,1\n")
    commands = [
        ("report", "--format", "xlsx"),
        ("forecast",),
        ("whatif", "--trades", desk.folder / "trade.csv"),
        ("report", "--format", "csv"),
        ("report",),
    ]
    for name, *words in commands:
        result = invoke(name, desk.path, "--jobs", 1, *words)
        assert result.exit_code == 0 and (desk.out / "report.html").read_text() == page, name
    assert "backtest.html" in result.stdout
    assert "Backtest report" in (desk.out / "backtest.html").read_text()

    sheets, record = pd.read_excel(desk.out / "report.xlsx", None, engine="openpyxl"), desk.record
    assert "forecasts" not in sheets and len(record.amendments)
    for name in ("ledger", "amendments"):
        issued = getattr(record, name)["var"].tolist()
        assert sheets[name]["var"].tolist() == pytest.approx(issued)
        assert pd.read_csv(desk.out / f"csv/{name}.csv")["var"].tolist() == pytest.approx(issued)
    assert set(sheets["risk"]["cutoff"]) == {DAYS[T - 1]}
    assert sheets["positions"]["value"].item() == pytest.approx(20 * PRICES["A"].iloc[T - 1])
    assert dict(sheets["about"].to_numpy())["as_of"] == f"{DAYS[T - 1]:%F}"
