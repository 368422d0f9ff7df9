"""Quotes and files that mean something other than they seem to."""

from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

from copulavar.errors import InputError
from copulavar.evaluation.external import read_forecasts
from copulavar.market.builtin import builtin_data
from copulavar.market.load import load_market
from copulavar.market.rolls import undeclared_rolls
from copulavar.market.settings import DataSettings
from copulavar.market.timeline import Timeline
from copulavar.reader.dates import meanings
from copulavar.reader.series import read_dated_table
from tests.desk import DAYS, walk


def written(folder, cells, top="date,X\n", end="\n"):
    lines = (f"{day:%Y-%m-%d},{cell}" for day, cell in zip(DAYS, cells, strict=False))
    (folder / "p.csv").write_text(top + "\n".join(lines) + end)
    return folder / "p.csv"


@pytest.mark.parametrize("mark", "'-")
def test_thirty_seconds(tmp_path, mark):
    quarters = np.arange(14_000, 14_300, 7)
    cells = [f"{q // 128}{mark}{q % 128 // 4:02}{'0257'[q % 4]}" for q in quarters]
    assert read_dated_table(written(tmp_path, cells))["X"].tolist() == (quarters / 128).tolist()


def test_swiss_thousands_are_not_thirty_seconds(tmp_path):
    prices = np.arange(11_000, 12_000, 17)
    cells = [f"{price:,}".replace(",", "'") for price in prices]
    assert read_dated_table(written(tmp_path, cells))["X"].tolist() == prices.tolist()


@pytest.mark.parametrize(
    "text, day",
    [
        ("R6.6.28", date(2024, 6, 28)),
        ("H31.4.26", date(2019, 4, 26)),
        ("S49.9.24", date(1974, 9, 24)),
        ("令和元年5月7日", date(2019, 5, 7)),
    ],
)
def test_japanese_eras(text, day):
    assert meanings(text) == {"any": day}


def test_tenors_above_a_row_of_buttons(tmp_path):
    book = openpyxl.Workbook()
    for row in [None, "Spot curve"], ["Maturity"], ["years:", 0.5, 2], ["Refresh"] * 3:
        book.active.append(row)
    for day in DAYS[:5]:
        book.active.append([day, 4.1, 3.9])
    book.save(tmp_path / "curve.xlsx")
    assert read_dated_table(tmp_path / "curve.xlsx").iloc[0].to_dict() == {"0.5": 4.1, "2": 3.9}


@pytest.mark.parametrize("last, rows", [("50.25", 20), ("50.25,1", 20), ("50.25,120.5", 21)])
def test_a_download_that_ends_in_mid_row(tmp_path, caplog, last, rows):
    path = written(tmp_path, ["50.25,120.75"] * 20 + [last], "date,X,Y\n", end="")
    market = load_market(DataSettings(source=str(path)))
    assert len(market.levels) == rows
    assert any("middle of line 22" in each for each in market.warnings) == (rows == 20)


@pytest.mark.parametrize(
    "top, yields",
    [
        ("BOND YIELDS,\ndate,X\n", ("X",)),
        ("Units,Per cent per annum\nSeries ID,X\n", ("X",)),
        ("High yield fund prices,\ndate,X\n", ()),
    ],
)
def test_a_title_or_units_tell_a_yield(tmp_path, top, yields):
    path = written(tmp_path, walk(4, 1).round(3), top)
    assert load_market(DataSettings(source=str(path))).yields == yields


def test_declared_rolls_leave_each_day_its_quoted_price(tmp_path):
    prices = walk(90, 1).round(2)
    settings = DataSettings(source=str(written(tmp_path, prices)), rolls={"X": [DAYS[50].date()]})
    market = load_market(settings)
    np.testing.assert_allclose(Timeline(market).levels[:, 0], prices)
    assert market.moves["X"][DAYS[50]] == pytest.approx(0)
    assert market.levels["X"].iloc[49] == pytest.approx(prices.iloc[50])


def test_real_prices_show_no_rolls():
    moves = np.log(builtin_data("us-markets").figures).diff()
    spans = (moves.iloc[start : start + 500] for start in range(0, 4500, 500))
    assert not any(undeclared_rolls(span[name], []) for span in spans for name in ("SP500", "WTI"))


def test_another_systems_columns_can_be_named(tmp_path):
    pd.DataFrame({"Risk": 0.02, "PnL": [-0.03, 0.01], "var": 9}, DAYS[:2]).to_csv(
        tmp_path / "f.csv"
    )
    table = read_forecasts(tmp_path / "f.csv", 0.99, columns={"VaR": "risk", "realized": "PnL"})
    assert table[["var", "realized"]].to_numpy().tolist() == [[0.02, -0.03], [0.02, 0.01]]
    with pytest.raises(InputError, match="--column realized=LABEL"):
        read_forecasts(tmp_path / "f.csv", 0.99)
