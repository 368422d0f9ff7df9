import csv
import io
from dataclasses import replace
from zipfile import ZipFile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from copulavar.report import export
from copulavar.report.export import csv_files, workbook
from tests.report.cases import with_tables

NAMES = ["=1+1", "+1", "-2+3", "@SUM(A1)", " =1", "\t=1", "#N/A", 'a,"b"\nc', "日経"]


def only(content, **tables):
    return replace(content, tables=tables)


def csv_rows(content, name):
    text = csv_files(content)[f"csv/{name}.csv"].decode("utf-8-sig")
    return list(csv.reader(io.StringIO(text, newline="")))


def book_of(content):
    return openpyxl.load_workbook(io.BytesIO(workbook(content)))


@pytest.fixture
def named(first_night):
    table = pd.DataFrame(dict.fromkeys(NAMES, -1.5) | {"asset": NAMES})
    return only(first_night, named=table)


@pytest.mark.long
def test_csv_has_every_table_with_every_digit(backtest):
    files = csv_files(with_tables(backtest, distributions=None))
    wanted = {"about", "overview", *backtest.tables} - {"distributions"}
    assert set(files) == {f"csv/{name}.csv" for name in wanted}
    rows = list(csv.DictReader(io.StringIO(files["csv/forecasts.csv"].decode())))
    for column, read in (("date", pd.Timestamp), ("var", float), ("realized", float)):
        assert [read(row[column]) for row in rows] == backtest.tables["forecasts"][column].tolist()


def test_csv_names_cannot_be_formulas(named):
    header, *rows = csv_rows(named, "named")
    expected = [f"'{name}" for name in NAMES[:6]] + NAMES[6:]
    assert header[:-1] == expected == [row[-1] for row in rows]
    assert rows[0][0] == "-1.5"


def test_workbook_names_are_text_and_unchanged(named):
    header, *rows = book_of(named)["named"].rows
    for cells in (header[:-1], [row[-1] for row in rows]):
        assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in NAMES]
    assert rows[0][0].value == -1.5


@pytest.mark.long
def test_a_runs_workbook_has_no_formula_and_the_same_numbers(backtest):
    tables = {name: table.head(50) for name, table in backtest.tables.items()}
    data = workbook(replace(backtest, tables=tables))
    with ZipFile(io.BytesIO(data)) as archive:
        assert not [name for name in archive.namelist() if b"<f>" in archive.read(name)]
        assert {entry.date_time[0] for entry in archive.infolist()} == {1980}
        assert archive.read("docProps/core.xml").count(b">1980-01-01") == 2
    sheets = pd.read_excel(io.BytesIO(data), sheet_name=None, engine="openpyxl")
    assert list(sheets)[:3] == ["about", "overview", "risk"]
    assert set(tables) - set(sheets) == {"parameters"}
    for name in ("risk", "returns"):
        stored = tables[name].replace("", float("nan"))
        pd.testing.assert_frame_equal(sheets[name], stored, check_dtype=False, rtol=1e-14)


def test_lists_gaps_and_odd_values(first_night):
    table = pd.DataFrame(
        {
            "variables": [np.array(["=A", "B"], object), []],
            "number": [np.nan, np.inf],
            "when": pd.to_datetime(["2025-01-02 03:04", None], utc=True),
            "text": ["bell\x07", None],
        }
    )
    content = only(first_night, odd=table, empty=table.head(0))
    assert csv_rows(content, "odd")[1:] == [
        ["'=A, B", "", "2025-01-02 03:04:00", "bell\ufffd"],
        ["", "inf", "", ""],
    ]
    book = book_of(content)
    first, second = list(book["odd"].values)[1:]
    assert first == ("=A, B", None, pd.Timestamp("2025-01-02 03:04"), "bell\ufffd")
    assert second[1:] == ("inf", None, None)
    assert list(book["empty"].values) == [tuple(table.columns)]


def test_a_long_table_goes_on_in_further_sheets(first_night, monkeypatch):
    monkeypatch.setattr(export, "SHEET_ROWS", 101)
    book = book_of(only(first_night, long=pd.DataFrame({"n": range(201)})))
    assert book.sheetnames == ["about", "long", "long 2", "long 3"]
    parts = [[row[0] for row in book[name].values] for name in book.sheetnames[1:]]
    assert parts == [["n", *range(100)], ["n", *range(100, 200)], ["n", 200]]


def test_simulated_data_is_labelled_on_every_row(lone_asset, first_night):
    content = only(lone_asset, risk=lone_asset.tables["risk"])
    for rows in (csv_rows(content, "risk"), list(book_of(content)["risk"].values)):
        assert [row[0] for row in rows] == ["data_label"] + ["SIMULATED"] * 9
    assert ["data_label", "SIMULATED"] in csv_rows(content, "about")
    assert "data_label" not in lone_asset.tables["risk"]
    assert not any(b"SIMULATED" in data for data in csv_files(first_night).values())
