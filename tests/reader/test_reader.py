import gzip
import io
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from copulavar.errors import InputError
from copulavar.reader.records import read_records
from copulavar.reader.series import read_dated_table
from copulavar.reader.settings import ReadSettings
from tests.market.files import simulated_prices, written

CLEAN = "date,A,B\n2020-05-04,1234.5,2.25\n2020-05-13,1240,2.5\n"
FIGURES = {"A": [1234.5, 1240.0], "B": [2.25, 2.5]}


def read(folder, content, names=None, **settings):
    return read_dated_table(written(folder, content), ReadSettings(**settings), names=names)


def assert_reads(table, figures=FIGURES):
    assert table.to_dict("list") == figures
    assert list(table.index.strftime("%F")) == ["2020-05-04", "2020-05-13"]


def zipped(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in files.items():
            archive.writestr(name.replace("_", "."), text)
    return content.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


ROWS = [["Date", "A", "B"], [datetime(2020, 5, 4), 1234.5, 2.25], [43964, "1,240.00", 2.5]]
SAME_TABLE = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf16 unmarked": CLEAN.encode("utf-16-le"),
    "old mac": CLEAN.replace("\n", "\r"),
    "spaces": CLEAN.replace(",", "   "),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(prices_csv=CLEAN, readme_txt="Closes"),
    "xlsx": workbook(Notes=[["Closes"]], Prices=[[], *([None, *row] for row in ROWS)]),
    "german": "sep=;\nDatum;A;B\n13.05.2020;1.240 €;2,5\n04.05.2020;1.234,50 €;2,25\n",
    "french": "Date;A;B\n4 mai 2020;1\u202f234,5;2,25\n13 mai 2020;1\xa0240;2,5\n",
    "swiss": "Date|A|B\n04.05.2020|CHF 1'234.50|2.25\n13.05.2020|CHF 1'240|2.5\n",
    "dollars": 'Date,A,B\n5/4/20,"$1,234.50",$2.25\n5/13/20,"$1,240",$2.50\n',
    "titles": "Report,,\nDate,2021-01-01\n\n" + CLEAN + "Total,2474.5,4.75\nSource: a bank\n",
    "units": CLEAN.replace("B\n", "B\n,USD,EUR\n"),
    "repeated header": CLEAN + CLEAN,
    "comment": CLEAN + "#2020-05-14,1,1\n",
    "row numbers": ",date,A,B\n0,2020-05-04,1234.5,2.25\n1,2020-05-13,1240,2.5\n",
    "unnamed dates": CLEAN.removeprefix("date"),
    "r row names": '"A" "B"\n"2020-05-04" 1234.5 2.25\n"2020-05-13" 1240 2.5\n',
    "dates last": "A,B,when\n1234.5,2.25,2020-05-04\n1240,2.5,2020-05-13\n",
    "helpers": "Year,Date,A,B,Note\n2020,2020-05-04,1234.5,2.25,ok\n2020,2020-05-13,1240,2.5,\n",
    "long": "date,name,value\n2020-05-04,A,1234.5\n2020-05-04,B,2.25\n"
    "2020-05-13,a ,1240\n2020-05-13,B,2.5\n",
    "long fields": "Symbol,Date,Open,Close\nA,2020-05-04,1,1234.5\nA,2020-05-13,1,1240\n"
    "B,2020-05-04,1,2.25\nB,2020-05-13,1,2.5\n",
    "yfinance": "Price,Close,Close,Volume,Volume\nTicker,A,B,A,B\nDate,,,,\n"
    "2020-05-04,1234.5,2.25,7,7\n2020-05-13,1240,2.5,7,7\n",
    "yfinance by ticker": "Ticker,A,A,B,B\nPrice,Open,Close,Open,Close\nDate,,,,\n"
    "2020-05-04,7,1234.5,7,2.25\n2020-05-13,7,1240,7,2.5\n",
    "merged names": ",A,,B,\nDates,PX_OPEN,PX_LAST,PX_OPEN,PX_LAST\n"
    "2020-05-04,7,1234.5,7,2.25\n2020-05-13,7,1240,7,2.5\n",
    "quantmod": "Index,A.Close,A.Adjusted,B.Close,B.Volume\n"
    "2020-05-04,7,1234.5,2.25,7\n2020-05-13,7,1240,2.5,7\n",
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_forms_of_one_table(tmp_path, form):
    assert_reads(read(tmp_path, SAME_TABLE[form]))


@pytest.mark.parametrize(
    "first, second",
    [
        ("May 04, 2020", "May 13, 2020"),
        ("20200504", "20200513"),
        ("2020年5月4日", "2020年5月13日"),
        ("43955", "43964.75"),
        ("2020-05-04T00:00:00+09:00", "2020-05-13 23:30:00-05:00"),
        ("5/4/2020 4:00:00 PM", "5/13/2020 4:00:00 PM"),
        ("04/05/2020", "13/05/2020"),
        ("2020/5/4", "2020. 5. 13."),
        ("Mon, 4th May 2020", "13-MAY-20"),
    ],
)
def test_spellings_of_dates(tmp_path, first, second):
    assert_reads(read(tmp_path, f'date,A,B\n"{first}",1234.5,2.25\n"{second}",1240,2.5\n'))


@pytest.mark.parametrize("mark", ["", "N/A", ".", "null", "#N/A", "#N/A N/A", "-", "NaN", "#REF!"])
def test_marks_of_a_missing_price(tmp_path, mark):
    assert read(tmp_path, CLEAN.replace("2.25", mark))["B"].isna().tolist() == [True, False]


@pytest.mark.parametrize(
    "content, cause",
    [
        ("", "is empty"),
        ("date,A\n", "no rows of data"),
        ("<!DOCTYPE html><p>Too many requests", "web page"),
        (b"\xd0\xcf\x11\xe0 and so on", "damaged"),
        (gzip.compress(CLEAN.encode())[:30], "damaged"),
        (zipped(a_csv=CLEAN, b_csv=CLEAN), "data.sheet"),
        (workbook(One=ROWS, Two=ROWS), "'One', 'Two'.*data.sheet"),
        (CLEAN.replace("1240", "about 1240"), "line 3, column 'A': 'about 1240' is not a number"),
        (CLEAN.replace("1240", "inf"), "'inf' is not a number"),
        (CLEAN.replace("1240", "1e999"), "is not a number"),
        (CLEAN.replace("1240", "1,240"), "line 3 has 4 cells"),
        (CLEAN.replace("1240,", ""), "line 3 has 2 cells"),
        (CLEAN.replace("1240", '"1240,5"'), "line 3.*decimal point"),
        (CLEAN.replace("2.25", '"2.25'), "line 2: a quotation mark"),
        (CLEAN.replace("05-04", "02-30"), "line 2: '2020-02-30' is not a date"),
        (CLEAN.replace("05-13", "13-13"), "line 3: '2020-13-13' is not a date"),
        (CLEAN.replace("2020-05-04", ""), "line 2: the date is missing"),
        (CLEAN + "2020,1237,2.4\n", "line 4: '2020' is not a date"),
        (CLEAN + "date,B,A\n2020-05-14,2.5,1240\n", "line 4 starts a second table"),
        (CLEAN + ",1,2\n" * 20, "the date is missing"),
        (CLEAN.replace("B", "A"), "columns 2 and 3 are both called"),
        (CLEAN.partition("\n")[2], "no name"),
        (CLEAN + "2020-05-04,1,2.25\n", "1234.5 on line 2 and 1 on line 4.*data.duplicates"),
        ("date,A\n01/02/2020,1\n02/02/2020,2\n", "ambiguous.*data.date_order"),
        ("date,A\n13/02/2020,1\n02/14/2020,2\n", "one way"),
        ("date;A\n2020-05-04;1.234\n2020-05-13;1.240\n", "ambiguous.*data.decimal"),
        ('date,A\n2020-05-04,"1,234"\n2020-05-13,998\n', "ambiguous.*data.decimal"),
        ("date,Open,High,Volume\n2020-05-04,1,2,3\n", "data.column"),
        ("name,2020-05-04,2020-05-05,2020-05-06\nA,1,2,3\n", "Transpose"),
        ("Date,Close,Date,Close\n2020-05-04,1,2020-05-05,2\n", "side by side, with no name"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_refusals_name_the_file_and_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"prices.csv.*{cause}"):
        read(tmp_path, content)


def test_keys_settle_what_the_file_does_not(tmp_path):
    content = "date;A\n01/02/2020;1.234\n01/02/2020;1.240\n"
    table = read(tmp_path, content, date_order="mdy", decimal=",", duplicates="last")
    assert table["A"].to_dict() == {pd.Timestamp("2020-01-02"): 1240}
    table = read(tmp_path, content, date_order="dmy", decimal=".", duplicates="first")
    assert table["A"].to_dict() == {pd.Timestamp("2020-02-01"): 1.234}
    assert_reads(read(tmp_path, workbook(One=ROWS[:2], Two=ROWS), sheet="two"))


def test_another_column_settles_the_decimal_mark(tmp_path):
    assert read(tmp_path, "date;A;B\n2020-05-04;1.234;2,5\n")["A"].item() == 1234


def test_two_digit_years_are_settled_by_the_order_of_rows_or_refused(tmp_path):
    prices = simulated_prices(600)
    assert read(tmp_path, prices.to_csv(date_format="%d/%m/%y")).equals(prices)
    with pytest.raises(InputError, match="date_order"):
        read(tmp_path, prices.to_csv(date_format="%y/%m/%d"))


def test_vendor_files_give_the_adjusted_close_else_the_close(tmp_path):
    content = "Date,Open,High,Close,Adj Close,Volume\n2020-05-04,1,2,3,4,5\n"
    assert read(tmp_path, content).to_dict("list") == {"prices": [4]}
    assert read(tmp_path, content.replace("Adj Close", "Low"))["prices"].item() == 3
    assert read(tmp_path, "Field,Close\n" + content)["prices"].item() == 4
    assert read(tmp_path, content, column="close")["prices"].item() == 3


def test_names_stay_as_written(tmp_path):
    names = ["NO", "NA", "0700", "LOW", "OPEN", "NAV"]
    assert list(read(tmp_path, f"date,{','.join(names)}\n2020-05-04,1,2,3,4,5,6\n")) == names
    assert list(read(tmp_path, "date,A\x1b[2J\n2020-05-04,1\n")) == ["A [2J"]
    numeric = workbook(Sheet=[["date", 700, "Cac 40"], [datetime(2020, 5, 4), 1, 2]])
    assert read(tmp_path, numeric, ["CAC40", "0700"]).iloc[0].to_dict() == {"CAC40": 2, "0700": 1}


def test_code_pages(tmp_path, caplog):
    russian = CLEAN.replace("date,A", "Дата,Сбер").encode("cp1251")
    assert list(read(tmp_path, russian)) == ["Сбер", "B"] and not caplog.text
    assert list(read(tmp_path, CLEAN.replace("A", "Nestlé").encode("cp1252"))) == ["Nestlé", "B"]
    assert "data.encoding" in caplog.text


def test_a_column_that_is_not_asked_for_does_no_harm(tmp_path):
    assert_reads(read(tmp_path, CLEAN.replace("2.25", "see note"), ["A"]), {"A": FIGURES["A"]})


def test_an_empty_column_is_left_out_with_a_warning(tmp_path, caplog):
    assert list(read(tmp_path, "date,A,B\n2020-05-04,1,N/A\n")) == ["A"]
    assert "'B'" in caplog.text


def test_formulas_that_were_never_calculated_are_announced(tmp_path, caplog):
    read(tmp_path, workbook(Prices=ROWS))
    assert not caplog.text
    read(tmp_path, workbook(Prices=[*ROWS, [datetime(2020, 5, 14), "=B3*1.01", 2.5]]))
    assert "never calculated" in caplog.text


def test_parquet_keeps_every_bit_and_the_local_date(tmp_path):
    prices = simulated_prices(20) / 7
    for frame in (prices, prices.reset_index(), prices.tz_localize("Asia/Tokyo")):
        assert read(tmp_path, frame.to_parquet()).equals(prices)
    fields = pd.concat({"Close": prices, "Open": 2 * prices}, axis=1, names=["Price", "Ticker"])
    assert read(tmp_path, fields.to_parquet()).equals(prices)


def test_weights_by_year_may_be_zero_negative_or_percent(tmp_path):
    table = read(tmp_path, "year,A,B,C\n2014,0,-0.25,125%\n")
    assert table.loc["2014-12-31"].tolist() == [0, -0.25, 1.25]


def test_records_keep_repeated_dates_text_and_line_numbers(tmp_path):
    path = written(
        tmp_path, "Date;Model;VaR;Desk\n13.05.2020;007;1,5%;x\n\n13.05.2020;NA;#N/A;y\n", "var.csv"
    )
    records = read_records(path, numbers=["var", "es"], texts=["model"])
    assert list(records) == ["date", "model", "var"] and list(records.index) == [2, 4]
    assert records["model"].tolist() == ["007", "NA"]
    np.testing.assert_equal(records["var"].to_numpy(), [0.015, np.nan])
    with pytest.raises(InputError, match="no column 'realized'"):
        read_records(path, required=["realized"])
    with pytest.raises(InputError, match="--date-order"):
        read_records(written(tmp_path, "date,var\n01/02/2020,1\n"), key_prefix="--")
