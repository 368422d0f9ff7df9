"""Vendors' layouts, written here with invented figures."""

import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

from copulavar import load_config, stages
from copulavar.book.reading import read_positions
from copulavar.errors import InputError
from copulavar.market.load import load_market
from copulavar.market.settings import DataSettings
from copulavar.reader.settings import ReadSettings
from tests.market.files import written
from tests.reader.test_reader import read, workbook
from tests.shared import shared_file

DAYS = pd.bdate_range("2024-03-04", periods=30)


def bars(seed=1):
    rng = np.random.default_rng(seed)
    close = 100 * np.exp(rng.normal(0, 0.01, len(DAYS)).cumsum())
    table = pd.DataFrame({"open": np.r_[100, close[:-1]] + rng.normal(0, 0.1, len(DAYS))}, DAYS)
    table["close"], table["volume"] = close, rng.integers(1000, 9000, len(DAYS))
    table["high"] = table[["open", "close"]].max(axis=1) + rng.uniform(0.1, 1, len(DAYS))
    table["low"] = table[["open", "close"]].min(axis=1) - rng.uniform(0.1, 1, len(DAYS))
    return table.round(3)


BARS = bars()


def assert_is(found, series):
    assert found.dropna().to_dict() == series.to_dict()


@pytest.mark.long
def test_the_look_alikes_as_a_user_reads_them(tmp_path):
    for case in json.loads(shared_file("cases/files/expected.json").read_text()):
        if "series" not in case:
            continue
        data = {"source": str(shared_file(f"cases/files/{case['file']}")), "calendar": "union"}
        path = tmp_path / "config.yaml"
        path.write_text(json.dumps({"data": data | case["keys"], "output": "out"}))
        returns = stages.prepare(load_config(path))["returns"].set_index("date")
        assert list(returns) == list(case["series"]), case["file"]
        for name, facts in case["series"].items():
            given = pd.Series(facts["values"]).rename(pd.Timestamp)
            wanted = np.log(given).diff() if "values" not in case["keys"] else None
            if wanted is None:
                wanted = np.log1p(given / (100 if case["keys"].get("percent") else 1))
            found, wanted = returns[name].align(wanted.dropna(), join="inner")
            assert len(found) > len(given) - 5
            np.testing.assert_allclose(found, wanted, atol=1e-12, err_msg=case["file"])


@pytest.mark.parametrize(
    "label",
    [
        "VOL",
        "TxCnt",
        "market_cap",
        "marketCap",
        "Market Cap (USD)",
        "total_volume",
        "Volume USD",
        "BTC volume",
    ]
    + ["Number of trades", "trade_count", "SHROUT", "circulating_supply", "PERMNO", "Fund id"],
)
def test_amounts_are_not_assets_unless_named(tmp_path, label):
    text = BARS[["close", "volume"]].set_axis(["Fund", label], axis=1).to_csv()
    assert list(read(tmp_path, text)) == ["Fund"]
    assert list(read(tmp_path, text, [label])) == [label]


def test_names_that_only_look_like_amounts_are_assets(tmp_path):
    names = ["VOL", "ID", "Shares", "Small Cap", "Supply Chain", "Tractor Supply", "BANK.ID"]
    assert list(read(tmp_path, BARS[["close"] * 7].set_axis(names, axis=1).to_csv())) == names


def test_a_file_of_volumes_has_no_prices(tmp_path):
    with pytest.raises(InputError, match="no prices: volume holds volumes"):
        load_market(DataSettings(source=written(tmp_path, BARS[["volume"]].to_csv())))


FIRST, SECOND = BARS["close"][:20], bars(2)["close"].drop(DAYS[[3, 9]])


@pytest.mark.parametrize(
    "top",
    [
        ["Dates,AAA,,Dates,BBB"],
        ["Date,AAA,,Date.1,BBB"],
        ["AAA,,,BBB,", "Date,PX_LAST,,Date,PX_LAST"],
        [",AAA,,,BBB", "Date,Last Price,,Date,Last Price"],
        ["AAA,,,BBB,"],
        ["Security,AAA,,Security,BBB", "Currency,USD,,Currency,EUR", "Date,TRI,,Date,TRI"],
    ],
)
@pytest.mark.parametrize("second", [SECOND, bars(2)["close"][:20]])
def test_series_side_by_side_keep_their_own_dates(tmp_path, top, second):
    def block(series):
        return [f"{day:%d.%m.%Y},{x}" for day, x in series.items()] + [","] * (30 - len(series))

    text = "\n".join(top + [f"{a},,{b}" for a, b in zip(block(FIRST), block(second), strict=True)])
    for keys in [{}] + [{"date_column": "Dates"}] * top[0].startswith("Dates"):
        table = read(tmp_path, text, **keys)
        assert list(table) == ["AAA", "BBB"]
        assert_is(table["AAA"], FIRST)
        assert_is(table["BBB"], second)


@pytest.mark.parametrize("label", ["Settlement date", "expiry"])
def test_another_kind_of_date_dates_nothing(tmp_path, label):
    table = pd.DataFrame({"A": FIRST, label: FIRST.index + pd.Timedelta(days=2), "B": FIRST})
    text = table.rename_axis("Date").to_csv()
    with pytest.raises(InputError, match=r"label both columns Date.*date_column"):
        read(tmp_path, text)
    assert_is(read(tmp_path, text, date_column="Date")["B"], FIRST)
    assert_is(read(tmp_path, text.replace(label, "Date"))["B"], FIRST.shift(2, "D"))


@pytest.mark.parametrize(
    ("header", "form"),
    [("Close Date,A,Close Date,B", "%F"), ("time,A,time,B", "%s"), ("A Date,A,B Date,B", "%Y%m%d")],
)
@pytest.mark.parametrize("padding", [",", "#N/A,#N/A"])
def test_a_second_series_may_start_late_and_be_filled_down(tmp_path, header, form, padding):
    def cells(series):
        dates = series.index.as_unit("s").asi8 if form == "%s" else series.index.strftime(form)
        return [f"{day},{x}" for day, x in zip(dates, series, strict=True)]

    second = [padding] * 12 + cells(SECOND[:8]) + cells(SECOND[7:8]) * 5 + ["00/01/1900,"] * 5
    rows = map(",".join, zip(cells(BARS["close"]), second, strict=True))
    assert_is(read(tmp_path, "\n".join([header, *rows]))["B"], SECOND[:8])


def test_stacked_assets_are_not_joined(tmp_path):
    parts = {"AAA": FIRST[:9], "BBB.L": FIRST[9:]}
    text = "".join(f"{name}\n" + x.rename_axis("Date").to_csv() for name, x in parts.items())
    for name, series in parts.items():
        assert_is(read(tmp_path, text, sheet=name)["prices"], series)


def test_columns_lined_up_with_spaces_under_a_sentence(tmp_path):
    text = "This file was made by hand.\n\n       A     B\n192607  2.62 -2.16\n192608  2.52 -1.28\n"
    assert read(tmp_path, text).to_dict("list") == {"A": [2.62, 2.52], "B": [-2.16, -1.28]}


def test_numbers_as_names_without_a_header(tmp_path):
    text = "".join(f"{d:%F},{n},{x + n}\n" for d, x in FIRST.items() for n in (7203, 6758))
    assert_is(read(tmp_path, text, name_column="2")["6758"], FIRST + 6758)


@pytest.mark.parametrize(
    "order", ["open high low close volume", "low high open close", "open close high low volume"]
)
@pytest.mark.parametrize("step", [1, -1])
def test_the_close_is_found_without_a_header(tmp_path, caplog, order, step):
    table = read(tmp_path, BARS[order.split()][::step].to_csv(header=False))
    assert_is(table["prices"], BARS["close"])
    assert f"the close is column {order.split().index('close') + 2}" in caplog.text


def test_an_adjusted_close_is_found_without_a_header(tmp_path):
    table = BARS[["open", "high", "low", "close"]].assign(adjusted=(0.9 * BARS["close"]).round(4))
    assert_is(read(tmp_path, table.to_csv(header=False))["prices"], table["adjusted"])


def test_the_remedy_for_columns_without_names_works(tmp_path):
    text = pd.concat([BARS["close"], 3 * bars(2)["close"]], axis=1).to_csv(header=False)
    with pytest.raises(InputError, match=r"no header.*\(2, 3\).*data.column to its number"):
        read(tmp_path, text)
    assert_is(read(tmp_path, text, column="2")["prices"], BARS["close"])


def test_the_remedy_for_fields_in_an_unknown_language_works(tmp_path):
    text = BARS[["close", "open", "high", "low"]].set_axis(list("wxyz"), axis=1).to_csv()
    with pytest.raises(InputError, match=r"Set data\.column to w,"):
        load_market(DataSettings(source=written(tmp_path, text)))
    assert_is(read(tmp_path, text, column="w")["w"], BARS["close"])


@pytest.mark.parametrize("power", [0, 3, 6, 9])
@pytest.mark.parametrize("hours", [0, 14.5, -2, -9])
@pytest.mark.parametrize("header", ["time,A\n", "t,A\n"])
def test_unix_time(tmp_path, power, hours, header):
    """A session in Tokyo or on the currency market begins on the day before in UTC."""
    stamps = (int(day.timestamp() + 3600 * hours) * 10**power for day in DAYS)
    rows = (f"{stamp},{x}\n" for stamp, x in zip(stamps, BARS["close"], strict=True))
    assert_is(read(tmp_path, header + "".join(rows))["A"], BARS["close"])


def test_a_time_that_a_spreadsheet_has_rounded_is_refused(tmp_path):
    with pytest.raises(InputError, match="no column of dates"):
        read(tmp_path, "time,A\n1.70951E+12,1.5\n1.7096E+12,1.6\n")


STACKED = (
    "Notes, with a comma.\n\n Monthly\n,A,B\n202011, 1.5,-99.99\n202012,-2.5, 3.5\n"
    "\n Annual Factors\n,A,B\n  2020, 7.5, 8.5\n\nCopyright 2021\n"
)


def test_stacked_tables_months_and_missing_codes(tmp_path, caplog):
    table = read(tmp_path, STACKED)
    assert list(table.index.strftime("%F")) == ["2020-11-30", "2020-12-31"]
    assert table["B"].dropna().tolist() == [3.5] and "2 tables" in caplog.text
    for choice in ("2", "annual factors"):
        assert read(tmp_path, STACKED, sheet=choice).to_numpy().tolist() == [[7.5, 8.5]]


def test_a_page_break_is_no_second_table(tmp_path):
    pages = (
        "Prices, page\n" + part.rename("A").rename_axis("Date").to_csv()
        for part in (FIRST[:9], FIRST[9:])
    )
    assert_is(read(tmp_path, "".join(pages))["A"], FIRST)


@pytest.mark.parametrize(
    ("cells", "kept"),
    [
        ("0.01 C -66.0 -0.02", [0.01, -0.02]),
        ("1.5 -999 -66.0 -25.5", [1.5, -66, -25.5]),
        ("-1500.5 -999 200.5 3.5", [-1500.5, -999, 200.5, 3.5]),
    ],
)
def test_a_code_is_missing_only_where_it_stands_apart(tmp_path, cells, kept):
    assert (
        read(tmp_path, pd.Series(cells.split(), DAYS[:4], name="A").to_csv())["A"].tolist() == kept
    )


def test_a_name_above_a_list_of_facts(tmp_path):
    top = ",KEY.1,KEY.1_FLAGS\n,A title,\nunit,EUR,\nDecimals,4,\nSource,A bank,\n"
    assert list(read(tmp_path, top + "2024-03-04,1.09,\n2024-03-05,.,No value\n")) == ["KEY.1"]
    top = ",Equity,Bond\nRegion,US,EU\nCurrency,USD,EUR\nTag,SPX,BUND\n"
    assert list(read(tmp_path, top + "2024-03-04,1.5,2.5\n")) == ["SPX", "BUND"]


@pytest.mark.parametrize(
    ("names", "encoding"),
    [(["トヨタ自動車", "東京海上"], "cp932"), (["Société “Générale”", "L’Oréal™"], "cp1252")],
)
def test_an_encoding_that_no_label_gives_away(tmp_path, names, encoding):
    text = BARS[["close", "close"]].set_axis(names, axis=1).to_csv()
    assert list(read(tmp_path, text.encode(encoding))) == names


def ods(rows):
    def cell(x):
        if isinstance(x, str):
            text = f"<text:p>{x}</text:p>"
            return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{x}"/>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        table = f'<table:table table:name="S">{body}</table:table>'
        archive.writestr(
            "content.xml", f"<office:document-content>{table}</office:document-content>"
        )
    return content.getvalue()


def test_ods_prices_and_positions(tmp_path):
    rows = [["Date", "A"], *([f"{day:%F}", x] for day, x in FIRST.items())]
    assert_is(read(tmp_path, ods(rows))["A"], FIRST)
    path = written(tmp_path, ods([["asset", "weight (%)"], ["A", 60], ["B", 40]]))
    assert [p.weight for p in read_positions(path, ReadSettings()).snapshots[0]] == [0.6, 0.4]
    path = written(tmp_path, ods([["asset", "weight (%)"], ["A", 0.6], ["B", 0.4]]))
    with pytest.raises(InputError, match="does not show their format"):
        read_positions(path, ReadSettings())


def test_a_place_in_a_workbook_counts_its_empty_rows_and_columns(tmp_path):
    rows = [
        [],
        [],
        [None, "Date", "A", None],
        [None, "2024-03-04", 1.5, 7.5],
        [None, "x1", 1.6, 7.6],
    ]
    with pytest.raises(InputError, match="column 4 has numbers but no name"):
        read(tmp_path, workbook(S=rows))
    with pytest.raises(InputError, match="row 6: '2024-13-45'"):
        read(tmp_path, workbook(S=[*rows[:4], [], [None, "2024-13-45", 2.5]]), ["A"])


@pytest.mark.parametrize("day", ["2023/12/01", "1 Dec 2023", "December 1, 2023", "20231201"])
def test_a_config_in_other_spellings(tmp_path, day):
    path = tmp_path / "config.yaml"
    path.write_text(
        f"data:\n  source: p.csv\n  calendar: WEEKDAYS\n  start: {day}\n"
        f"  holidays: {{A: ['{day}']}}\n"
        "portfolio: {weights: Equal}\nmargins: {variance: [GARCH, GJR], tails: GPD}\n"
        "models: {a: Adaptive, e: EWMA, v: {copula: CVine}}"
    )
    config = load_config(path)
    assert (config.data.calendar, str(config.data.start)) == ("weekdays", "2023-12-01")
    assert config.margins.variance == ("garch", "gjr") and config.portfolio.weights == "equal"
    assert [m.copula or m.benchmark for m in config.models.values()] == ["t", "ewma", "cvine"]
    for other, words in (("01/12/2023", "more than one date"), ("2023-12", "not a date")):
        with pytest.raises(InputError, match=words):
            load_config(path, {"data.start": other})


def test_what_may_stand_between_a_title_or_header_and_the_dates(tmp_path):
    body = BARS[["open", "high", "low", "close"]].to_csv(header=False)
    assert_is(read(tmp_path, "A report\n" + body)["prices"], BARS["close"])
    assert_is(
        read(tmp_path, "when,open,high,low,close\n,$,$,$,$\n" + body)["prices"], BARS["close"]
    )
    with pytest.raises(InputError, match="line 2: 'oops' is not a date"):
        read(tmp_path, "when,open,high,low,close\noops,1.5,1.5,1.5,1.5\n" + body)
