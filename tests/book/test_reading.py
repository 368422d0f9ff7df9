from datetime import date

import openpyxl
import pytest

from copulavar.book import positions
from copulavar.book.positions import Position, holdings_weights
from copulavar.book.reading import is_dated, read_positions
from copulavar.errors import InputError
from copulavar.reader.settings import ReadSettings

EXPORT = """\ufeffMade-up Fund
Fund Holdings as of,"Mar 01, 2024"
Shares Outstanding,"1,000.00"
\xa0
Ticker,Name,Asset Class,Market Value,Weight (%),Notional Value,Shares,Price,Currency
"AAA","A INC","Equity","6,000.00","60.00","6,000.00","120.00","50.00","USD"
"NA","N INC","Equity","3,000.00","30.00","3,000.00","1,500.00","2.00","USD"
"USD","USD CASH","Cash","400.00","4.00","400.00","400.00","100.00","USD"
"MMF","A MONEY FUND","Money Market","590.00","5.90","590.00","5.00","118.00","USD"
"GBP","GBP/USD","FX","10.00","0.10","10.00","-800.00","1.00","USD"
"ESH4","E-MINI","Futures","0.00","0.00","1,000.00","2.00","10.00","USD"
\xa0
"The figures, all of them, are made up."
"""
BOND = "id,type,quantity,maturity,coupon,curve\n"
OPTION = "asset,type,quantity,right,strike,maturity,volatility\n"


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / "positions.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(file):
    return lambda content, **settings: read_positions(file(content), ReadSettings(**settings))


def test_a_fund_export(read):
    holdings = read(EXPORT)
    assert holdings.dates is None
    assert [(p.id, p.type, p.quantity, p.amount) for p in holdings.snapshots[0]] == [
        ("AAA", "asset", 120, None),
        ("NA", "asset", 1500, None),
        ("USD", "cash", 400, None),
        ("MMF", "cash", None, 590),
        ("GBP", "cash", None, 10),
        ("ESH4", "future", None, 1000),
    ]
    first = holdings.snapshots[0][0]
    assert (first.quoted_price, first.currency) == (50, "USD")
    assert first.place.endswith("positions.csv, line 6")
    assert holdings_weights(holdings) == pytest.approx({"AAA": 0.6, "NA": 0.3, "ESH4": 0.1})
    assert "positions take the quantity" in " ".join(holdings.notes)
    assert "FX lines GBP" in holdings.warnings[0]
    assert read(EXPORT, column="market value").snapshots[0][0].amount == 6000


@pytest.mark.parametrize(
    "content",
    [
        "ticker,weight\nA,0.5\nB,0.25\na,0.25\n",
        "Symbol;% of net assets\nA;75,0\nB;25,0\n",
        "ticker,weight (%)\nA,75%\nB,25\n",
        "Ticker,Weight,Shares Held\nA,75.0,1\nB,25.0,2\n",
        "ticker,market value ($)\nA,300\nB,100\n",
        "name,shares,value\nA,1,300\nB,1,100\n",
        ",weight\nA,0.75\nB,0.25\n",
    ],
)
def test_constant_weights(read, file, content):
    assert holdings_weights(read(content)) == {"A": 0.75, "B": 0.25}
    assert not is_dated(file(content), ReadSettings())


@pytest.mark.parametrize(
    "content",
    [
        "ticker,shares\nA,10\n",
        "ticker,weight,currency\nA,0.5,USD\nB,0.5,EUR\n",
        "type,weight,maturity,coupon,curve\nbond,1,5Y,0,UST\n",
    ],
)
def test_what_weights_cannot_say(read, content):
    with pytest.raises(InputError, match="portfolio.positions"):
        holdings_weights(read(content))


@pytest.mark.parametrize(
    "content, dated",
    [
        (EXPORT, False),
        ("date,A,B\n2024-03-01,0.5,0.5\n", True),
        ("year,Value,Growth\n2023,0.5,0.5\n2024,0.4,0.6\n", True),
        ("date,ticker,weight\n2024-03-01,A,1\n", True),
        ("when,ticker,weight\n2024-03-01,A,1\n2024-04-01,A,0.5\n", True),
        ("bought,ticker,weight\n2024-03-01,A,1\n2024-04-01,B,0.5\n", False),
    ],
)
def test_is_dated(file, content, dated):
    assert is_dated(file(content), ReadSettings()) is dated


def test_snapshots_lots_and_default_ids(read):
    holdings = read(
        "date,id,type,asset,quantity,amount,desk\n"
        "01/04/2024,,,A,1,,007\n13/03/2024,,,A,2,,\n13/03/2024,,,A,,3,\n"
        "13/03/2024,A #2,,B,4,,\n13/03/2024,,cash,,5,,\n"
    )
    assert holdings.dates == (date(2024, 3, 13), date(2024, 4, 1))
    assert [p.id for p in holdings.snapshots[0]] == ["A", "A #3", "A #2", "cash"]
    assert holdings.snapshots[1] == (Position("A", asset="A", quantity=1, tags=(("desk", "007"),)),)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_european_file(read, encoding):
    content = (
        "Bestand März\n\nType;Quantity;Maturity;Coupon (%);Curve;Spread;Frequency\n"
        "Bond;1.000.000;15.05.2034;4,35;BUND;150bp;annually\nbond;2.500;3 months;0;BUND;CDS;\n"
    )
    first, second = read(content.encode(encoding)).snapshots[0]
    assert (first.id, first.quantity, first.frequency) == ("BUND 4.35% 2034-05-15", 1e6, 1)
    assert (first.maturity, first.coupon, first.spread) == (date(2034, 5, 15), 0.0435, 0.015)
    assert (second.quantity, second.maturity, second.spread) == (2500, "3M", "CDS")


def test_a_workbook_keeps_percent_signs_and_zeros(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([*OPTION.strip().split(","), "desk"])
    book.active.append(["A", "option", -1, "P", 0.95, date(2024, 6, 21), 0.2, 7])
    book.active["E2"].number_format, book.active["H2"].number_format = "0%", "000"
    book.save(tmp_path / "p.xlsx")
    ((put,),) = read_positions(tmp_path / "p.xlsx", ReadSettings()).snapshots
    assert (put.strike, put.relative_strike, put.right) == (0.95, True, "put")
    assert (put.maturity, put.tags) == (date(2024, 6, 21), (("desk", "007"),))


def test_a_configs_rows_read_like_a_file(read):
    put = {"type": "option", "right": "put", "strike": "95%", "maturity": "1M", "volatility": "V"}
    rows = [{"asset": "A", "quantity": "1.125", **put}, {"ticker": "B", "quantity": "2", "x": None}]
    expected = read(OPTION + "A,option,1.125,put,95%,1M,V\nB,,2,,,,\n").snapshots
    assert read_positions(rows, ReadSettings(), "c.yaml").snapshots == expected
    with pytest.raises(InputError, match="c.yaml, portfolio.positions, row 2.*no size"):
        read_positions([rows[0], {"asset": "B"}], ReadSettings(), "c.yaml")


@pytest.mark.parametrize(
    "content, message",
    [
        (BOND + "b,bond,1,5Y,4.25,UST\n", "line 2.*Write 4.25% or 0.0425"),
        (BOND + "b,bond,1,5Y,,UST\n", "line 2.*coupon is missing"),
        (BOND + "b,bond,1,2034,4%,UST\n", "line 2.*not a date"),
        (BOND + "b,bond,1,01/02/2034,4%,UST\n", "line 2.*portfolio.read.date_order"),
        (BOND + "b,bond,1,0D,4%,UST\n", "line 2.*maturity is '0D'"),
        (BOND + "b,bond,1,2034-05-15,par,UST\n", "line 2.*constant term"),
        (BOND + "b,,1,5Y,4%,UST\n", "line 2.*set type to bond"),
        (BOND + "b,bnod,1,5Y,4%,UST\n", "line 2.*Did you mean 'bond'"),
        ("date," + BOND + "2024-03-01,b,bond,1,2024-02-15,4%,UST\n", "line 2.*matured on"),
        (OPTION + "A,option,1,put,50,1M,20\n", "line 2.*Write 20% or 0.2"),
        (OPTION + "A,option,1,put,,1M,20%\n", "line 2.*strike is missing"),
        ("asset,quantity,amount\nA,1,\nB,1,5\n", "line 3.*both quantity and amount"),
        ("asset,quantity\nA,1\nB,\nC,\n", "(?s)line 3.*no size.*line 4.*no size"),
        ("asset,quantity\nA,5%\n", "line 2.*percentage"),
        ("asset;quantity\nA;1.500\n", "line 2.*portfolio.read.decimal"),
        ("id,asset,quantity\nx,A,1\nX,B,1\n", "line 3.*also that of.*line 2"),
        ("asset,type,quantity,multipler\nA,future,1,50\n", "Did you mean 'multiplier'"),
        (BOND.replace("coupon", "coupn") + "b,bond,1,5Y,4%,UST\n", "Did you mean 'coupon'"),
        ("asset,type,quantity,multiplier\nA,future,1,#N/A\n", "line 2.*not a number"),
        ("asset,quantity,asset class,strike\nA,1,Equity,50\n", "line 2.*strike does not apply"),
        ("asset,quantity,multiplier\nA,1,50\n", "line 2.*Set type to future"),
        ("asset,type,quantity,strike\nA,asset,1,50\n", "line 2.*strike does not apply"),
        ("asset,type,quantity,market value\nA,futre,1,50\n", "Did you mean 'future'"),
        ("asset,shares,asset class\nES,1,Futures\n", "line 2.*size of this future"),
        ("asset,shares,asset class\nX,1,Swaps\n", "line 2.*Give it a type"),
        ("date,asset,quantity\n2024-03-01,A,1\n,B,1\n", "line 3.*date is missing"),
        ("asset,size\nA,1\n", "no column of sizes"),
        ("asset,quantity\n", "no positions"),
        ("A,1\nB,2\n", "no header"),
    ],
)
def test_bad_rows(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_tags_are_named_and_one_that_is_spelt_in_two_ways_gets_a_warning(read):
    holdings = read("asset,quantity,desk,dsek\nA,1,Rates,\nB,1,,Rates\n")
    assert "'desk', 'dsek'" in holdings.notes[-1]
    assert "'desk' and others 'dsek'" in holdings.warnings[0]
    assert not read("asset,quantity,sector1,sector2\nA,1,x,y\nB,1,x,\n").warnings


def test_usual_tags_are_not_taken_for_slips(read):
    tags = "account,country,rating,tier,state,trader,book,sector,strategy,issuer,fx rate,security"
    ((position,),) = read(f"asset,quantity,{tags}\nA,1{',x' * 12}\n").snapshots
    assert [name for name, _ in position.tags] == tags.split(",")


@pytest.mark.parametrize(
    "content, message",
    [
        (BOND + "b,bond,1,5Y,0.125,UST\n", "means 12.5%"),
        ("date,asset,quantity\n2024-03-01,A,1\n2024-03-04,B,1\n", "dates of purchase"),
        ("when,asset,quantity\n2024-03-01,A,1\n2024-03-04,A,1\n", "date_column"),
        ("ticker,market value,weight (%)\nA,10,50\nB,30,50\n", "disagree"),
    ],
)
def test_doubts(read, content, message):
    (warning,) = read(content).warnings
    assert message in warning


def test_the_limit_is_for_each_snapshot(read, monkeypatch):
    monkeypatch.setattr(positions, "MAX_POSITIONS", 1)
    content = "date,asset,quantity\n2024-03-01,A,1\n2024-03-04,A,1\n"
    assert len(read(content).snapshots) == 2
    with pytest.raises(InputError, match="on 2024-03-04, has 2 positions"):
        read(content + "2024-03-04,B,1\n")


@pytest.mark.parametrize("face", ["4.000.000", "4000000"])
@pytest.mark.parametrize("coupon", ["3.125%", "3,125 %"])
def test_a_coupon_in_eighths_is_never_in_thousands(read, face, coupon):
    holdings = read(BOND.replace(",", ";") + f"b;bond;{face};5Y;{coupon};UST\n")
    assert (holdings.snapshots[0][0].quantity, holdings.snapshots[0][0].coupon) == (4e6, 0.03125)


def test_a_long_bonds_short_year_is_in_the_future(read):
    assert read(BOND + "b,bond,1,5/15/53,4%,UST\n").snapshots[0][0].maturity == date(2053, 5, 15)
