"""Look-alikes of brokers' and funds' exports, with invented figures."""

import csv
import io
import re
from dataclasses import replace
from datetime import date

import pytest

from copulavar.book.option_symbols import listed_option
from copulavar.book.positions import to_json
from copulavar.book.reading import read_positions
from copulavar.errors import InputError
from copulavar.reader.settings import ListSettings

SHARES = [("asset", "AAA", 120), ("asset", "BBB", 1500)]
SHORT = [("asset", "AAA", 120), ("asset", "BBB", -1500)]
# By name: the file, and each position's type, asset, and size times multiplier.
EXPORTS = {
    "cash under a ticker": (
        "Symbol,Description,Quantity,Market Value\nAAA,A Co,120,6000.00\nUSD,Balance,900,900.00\n",
        [SHARES[0], ("cash", "USD", 900)],
    ),
    "cash and a total with only values": (
        "Symbol,Last Price $,Quantity,Price Paid $,Value $\nAAA,50.00,120,41.00,6000.00\n"
        "CASH,,,,700.50,\nTOTAL,,,4920.00,6700.50,\n",
        [SHARES[0], ("cash", "CASH", 700.5)],
    ),
    "the type says how it is financed": (
        "Account,Symbol,Description,Quantity,Last Price,Current Value,Type\n"
        "Z9,AAA,A CO,120,$50.00,$6000.00,Cash\nZ9,BBB,B CO,1500,$20.00,$30000.00,Margin\n"
        "Z9,MMMXX**,HELD IN MONEY MARKET,,,$12.50,Cash\nZ9,Pending activity,,,,-$40.00\n",
        [*SHARES, ("cash", "MMMXX**", 12.5), ("cash", "Pending activity", -40)],
    ),
    "a price per hundred": (
        "Symbol,Asset Class,Nominal,Price,Market Value\nNOTE,Fixed Income,20000,98.50,19700.00\n",
        [("asset", "NOTE", 200)],
    ),
    "an option with its own prices": (
        "Symbol,Quantity,Last Price,Market Value\nAAA240920P00045000,-3,1.25,-375.00\n",
        [("asset", "AAA240920P00045000", -300)],
    ),
    "an option with no multiplier": (
        "type,asset,quantity,right,strike,maturity,volatility,price,market value\n"
        "option,AAA,-4,put,50,2024-09-20,0.3,2.87,-1148.00\n",
        [("option", "AAA", -400)],
    ),
    "a short by its value": (
        "Symbol,Quantity,Market Value\nAAA,120,6000.00\nBBB,1500,-30000.00\n",
        SHORT,
    ),
    "a short by its side": ("symbol,qty,positionSide\nAAA,120,LONG\nBBB,1500,SHORT\n", SHORT),
    "a trailing minus": ("Symbol,Quantity\nAAA,120.00\nBBB,1500.00-\n", SHORT),
    "marked lots in one of several sections": (
        "Statement,Header,Field Name,Field Value\nStatement,Data,Title,Activity\n"
        "Trades,Header,Currency,Symbol,Quantity,Price,Proceeds\nTrades,Data,USD,AAA,5,48.00,-240\n"
        "Held,Header,Level,Asset Category,Currency,Symbol,Quantity,Mult,Close Price,Value\n"
        "Held,Data,Summary,Stocks,USD,AAA,120,1,50.00,6000.00\n"
        "Held,Data,Lot,Stocks,USD,AAA,120,,50.00,6000.00\n"
        "Held,Data,Summary,Stocks,USD,BBB,-1500,1,20.00,-30000.00\n"
        "Held,Total,,Stocks,USD,,,,,-24000.00\nCodes,Header,Code,Meaning\nCodes,Data,A,Assigned\n",
        SHORT,
    ),
    "lots under their holding": (
        "Symbol,Last Price $,Quantity,Value $\nAAA,50.00,120,6000.00\n"
        "  02/17/2021,50.00,100,5000.00\n  --,50.00,20,1000.00\nBBB,20.00,1500,30000.00\n",
        SHARES,
    ),
    "headings and subtotals": (
        "Account Type,Account,Ending mkt Value\nJoint,Z9,36000.00\n\n"
        "Symbol/CUSIP,Description,Quantity,Price,Beginning Value,Ending Value\nZ9\nStocks\n"
        "AAA,A CO,120,50.00,1.00,6000.00\nSubtotal of Stocks,,,,,6000.00\nFunds\n"
        "BBB,TOTAL MARKET FUND,1500,20.00,1.00,30000.00\nSubtotal of Funds,,,,,30000.00\n",
        SHARES,
    ),
    "an envelope, and a weight of bullion": (
        "BOF,U9\nBOS,POST\nAssetClass,Symbol,Multiplier,Strike,Quantity,PositionValue,Side,Weight\n"
        "STK,AAA,1,0,120,6000.00,Long,0.0\nSTK,BBB,1,0,-1500,-30000.00,Short,0.0\nEOS,POST,2\nEOF\n",
        SHORT,
    ),
    "amount means shares": (
        "Product,Symbol/ISIN,Amount,Closing,Local value,,Value in EUR\n"
        "CASH & CASH FUND (EUR),,,,EUR,70.00,70.00\nA NV,AAA,120,50.00,EUR,6000.00,6000.00\n"
        "B INC,BBB,1500,20.00,USD,30000.00,28000.00\n",
        [("cash", None, 70), *SHARES],
    ),
    "two accounts, with dividend yields": (
        "Positions as of 06/28/2024\n\nJoint\n"
        "Symbol,Qty (Quantity),Price,Mkt Val (Market Value),Dividend Yield,Security Type,\n"
        "AAA,120,$50.00,$6000.00,Variable,Equity,\nAccount Total,--,--,$6000.00,--,--,\nTrust\n"
        "Symbol,Qty (Quantity),Price,Mkt Val (Market Value),Dividend Yield,Security Type,\n"
        "BBB,1500,$20.00,$30000.00,2.5%,ETFs & Closed End Funds,\n"
        "Cash & Cash Investments,--,--,$5.25,--,Cash and Money Market,\n"
        "Account Total,--,--,$30005.25,--,--,\n",
        [*SHARES, ("cash", "Cash & Cash Investments", 5.25)],
    ),
    "trades below the holdings": (
        "Account,Symbol,Shares,Share Price,Total Value,\n7,AAA,120,50.00,6000.00,\n"
        "7,BBB,1500,20.00,30000.00,\n\nAccount,Trade Date,Transaction Type,Symbol,Shares,"
        "Share Price,Net Amount,\n7,2024-05-02,Buy,AAA,10,48.00,-480.00,\n",
        SHARES,
    ),
    "a money fund with no ticker": (
        "company,ticker,cusip,shares,market value($)\nA CO,AAA,00A,120,6000.00\n"
        "GOVT OBLIGATIONS,,X0U,31.50,31.50\n",
        [SHARES[0], ("cash", None, 31.5)],
    ),
    "a regulatory filing": (
        "issuer_name,cusip,value_usd,shares_or_principal,put_call\nA CO,AAA,6000.00,120,\n",
        SHARES[:1],
    ),
}


@pytest.fixture
def read(tmp_path):
    def holdings(text, encoding="utf-8", identifiers=None, **settings):
        (tmp_path / "held.csv").write_bytes(text.encode(encoding))
        settings = ListSettings(**settings)
        return read_positions(tmp_path / "held.csv", settings, identifiers=identifiers)

    return holdings


def held(holdings):
    return [
        (p.type, p.asset, (p.quantity or p.amount) * (p.multiplier or 1))
        for p in holdings.snapshots[0]
    ]


def saved(text, separator, group, mark):
    """Write the same cells with another separator, and numbers with other marks."""

    def number(match):
        return f"{int(match[2]):,}".replace(",", group).join([match[1], mark + match[3]])

    out = io.StringIO()
    csv.writer(out, delimiter=separator).writerows(
        [re.sub(r"^(-?\$?)(\d+)\.(\d+[-%]?)$", number, cell) for cell in row]
        for row in csv.reader(io.StringIO(text))
    )
    return out.getvalue()


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_its_book_however_it_is_saved(read, name):
    text, expected = EXPORTS[name]
    for holdings in (
        read(text),
        read(saved(text, ",", ",", "."), "utf-8-sig"),
        read(saved(text, ";", ".", ","), "cp1252"),
        read(saved(text, "\t", " ", ","), "utf-16"),
        read(saved(text, "|", "'", ".")),
    ):
        assert held(holdings) == expected
        assert not holdings.warnings and not holdings.unreconciled


def test_what_was_inferred_is_said(read):
    notes = " ".join(read(EXPORTS["a short by its value"][0]).notes)
    assert "BBB read as short, by market value" in notes
    assert "multiplier of 0.01" in " ".join(read(EXPORTS["a price per hundred"][0]).notes)
    assert read(EXPORTS["amount means shares"][0]).columns == {"quantity": "Amount"}


def test_a_term_that_does_not_apply_is_a_tag_and_the_title_dates_the_values(read):
    first = read(EXPORTS["two accounts, with dividend yields"][0]).snapshots[0][0]
    assert ("Dividend Yield", "Variable") in first.tags
    assert first.stated == (6000, None, date(2024, 6, 28))


def test_a_stated_value_is_not_stored(read):
    book = read(EXPORTS["a short by its value"][0]).snapshots[0]
    assert book[0].stated and to_json(book) == to_json(replace(p, stated=None) for p in book)


def test_the_user_can_say_the_rest(read):
    holdings = read(
        "Konto;Papper;ISIN;Antal;Förfall;Kupong\n1;A;XX01;1000;2031-03-15;4%\n"
        "2;B;XX02;5;2031-03-15;4%\n1;C;XX03;7;2031-03-15;4%\n",
        identifiers={"xx01": "ALPHA"},
        columns={"asset": "Papper", "quantity": "Antal", "maturity": "Förfall", "coupon": "Kupong"},
        where={"Konto": "1", "Papper": {"not": ["c"]}},
        defaults={"type": "bond", "curve": "GOV", "spread": "50bp", "volatility": "20%"},
    )
    (bond,) = holdings.snapshots[0]
    assert held(holdings) == [("bond", "ALPHA", 1000)]
    assert (bond.curve, bond.spread, bond.coupon, bond.volatility) == ("GOV", 0.005, 0.04, None)


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"columns": {"quantty": "Shares"}}, "read.columns: 'quantty'.*Did you mean 'quantity'"),
        ({"columns": {"quantity": "Antal"}}, "no column 'Antal' .portfolio.read.columns"),
        ({"where": {"Symbol": "Z"}}, "leaves no row.*'AAA'"),
        ({"defaults": {"quantity": "1"}}, "quantity can have no default"),
        ({"defaults": {"volatility": "25"}}, "Write 25%"),
    ],
)
def test_bad_keys(read, settings, message):
    with pytest.raises(InputError, match=message):
        read("Symbol,Shares\nAAA,1\n", **settings)


def test_what_may_be_lots_or_other_holdings_gets_a_warning(read):
    head = "Symbol,Quantity,Market Value\n"
    assert "add up to this one" in read(head + "A,10,50\nA,6,30\nA,4,20\n").warnings[0]
    other = read(head + "A,10,50\n\nTicker,Units\nB,3\n")
    assert held(other) == [("asset", "A", 10)] and "sheet: 2" in other.warnings[0]
    assert held(read(head + "A,10,50\n\nTicker,Units\nB,3\n", sheet="2")) == [("asset", "B", 3)]


def test_a_company_called_total_and_a_share_at_one_dollar_are_held(read):
    holdings = read("Symbol,Quantity,Market Value\nTOTAL,10,600\nPENNY,40,40\nUSD,2,176\n")
    assert [kind for kind, *_ in held(holdings)] == ["asset"] * 3


def test_a_row_with_no_name_is_refused_and_a_priced_one_is_no_cash(read):
    with pytest.raises(InputError, match="line 2: the asset is missing"):
        read("Symbol,Quantity,Market Value\n,10,600\n")
    holdings = read("Symbol,Quantity,Price,Market Value,Type\nAAA,,50,600,Cash\n")
    assert held(holdings) == [("asset", "AAA", 600)]


def test_a_purchase_whose_amount_is_paid_out_is_long(read):
    assert held(read("Symbol,Quantity,Amount ($)\nAAA,10,-500\n")) == [("asset", "AAA", 10)]


@pytest.mark.parametrize(
    "symbol",
    ["XY    240920P00052500", "-XY240920P52.5", "XY 09/20/2024 52.50 P", "XY 20SEP24 52.5 P"]
    + ["XY Sep 20 '24 $52.50 Put"],
)
def test_option_symbols(symbol):
    assert listed_option(symbol) == ("XY", date(2024, 9, 20), "put", 52.5, "american")


def test_a_ticker_with_no_figures_is_no_heading(read):
    head = "Ticker,Shares,Price,Value\n"
    with pytest.raises(InputError, match="line 2 .'BBB'.: it has no size"):
        read(head + "BBB,,,\nAAA,120,50,6000\n")
    assert held(read(head + "ETFS,,,\nAAA,120,50,6000\n")) == SHARES[:1]


@pytest.mark.parametrize("name", ["TOTAL", "Acme Total", "Total Bond Market"])
def test_a_row_with_its_own_ticker_is_no_total(read, name):
    holdings = read(f"Name,Ticker,Market Value\nA,AAA,500\n{name},BBB,500\nTotal,BBB,1000\n")
    assert held(holdings) == [("asset", "AAA", 500), ("asset", "BBB", 500)]
    assert not holdings.unreconciled


def test_an_action_is_the_side_of_trades_only(read, tmp_path):
    text = "Symbol,Quantity,Action\nAAA,120,Hold\nBBB,1500,Sell\n"
    holdings = read(text)
    assert held(holdings) == SHARES and "columns: {side: Action}" in holdings.warnings[0]
    assert held(read(text, columns={"side": "Action"})) == SHORT
    assert held(read_positions(tmp_path / "held.csv", ListSettings(), are_trades=True)) == SHORT


def test_an_unknown_side_is_not_silently_long(read):
    head = "Symbol,Quantity,Side\nAAA,120,Long\n"
    assert held(read(head + "BBB,1500,Sell to Open\n")) == SHORT
    assert "'SHRT', under 'Side', is not known" in read(head + "BBB,1500,SHRT\n").warnings[0]
    assert not read("Symbol,Quantity,Position\nAAA,120,Core\n").warnings


def test_a_futures_value_counts_only_as_its_notional(read):
    head = "Symbol,Asset Class,Quantity,Mult,Price,Market Value\nAAA,Futures,2,"
    assert held(read(head + "1000,80.10,-160200\n")) == [("future", "AAA", -2000)]
    assert held(read(head + "1000,80.10,-1440\n")) == [("future", "AAA", 2000)]
    assert held(read(head + ",80.10,160200\n")) == [("future", "AAA", 2000)]
    for profit in 2242, -1602:
        with pytest.raises(InputError, match="size of this future is unknown"):
            read(f"{head},80.10,{profit}\n")


def test_a_contracts_own_series_takes_the_multiplier_that_its_value_shows(read):
    head = "Symbol,Quantity,Price,Currency,Value in EUR\n"
    assert held(read(head + "AAA,-4,61.30,EUR,-1226.00\n")) == [("asset", "AAA", -20)]
    assert held(read(head + "AAA,-4,61.30,GBP,-1226.00\n")) == [("asset", "AAA", -4)]


def test_cash_in_whole_units_or_with_a_dash(read):
    head = "Symbol,Description,Quantity,Market Value\nAAA,A Co,120,6000.00\n"
    assert held(read(head + ",GOVT CASH FUND,4100,4100.37\n"))[1] == ("cash", None, 4100.37)
    assert held(read(head + "Cash Balance,--,--,--\n")) == SHARES[:1]


def test_a_company_whose_ticker_is_cash_is_held_among_bare_values(read):
    holdings = read("Symbol,Description,Market Value\nAAA,A Co,500\nCASH,C Financial Inc,700\n")
    assert held(holdings)[1] == ("asset", "CASH", 700)


@pytest.mark.parametrize(
    "header",
    [
        "Product,Symbol/ISIN,Amount,Closing,Local value,Value in EUR",
        "Produkt,Symbol/ISIN,Anzahl,Schlusskurs,Wert,Wert in EUR",
        "Producto,Symbol/ISIN,Cantidad,Precio de,Valor local,Valor en EUR",
    ],
)
def test_a_local_value_with_its_code_gives_the_currency(read, header):
    rows = 'CASH (EUR),,,,EUR 70.25,"70,25"\nA CO,AAA,120,"50,25",USD 6030.00,"5600,10"\n'
    holdings = read(f"{header}\n{rows}")
    assert held(holdings) == [("cash", None, 70.25), SHARES[0]]
    assert holdings.snapshots[0][1].currency == "USD"


def test_the_dates_of_quotes_do_not_split_the_book(read):
    text = (
        "Symbol,Current Price,Date,Time,Quantity\n"
        "AAA,50.00,2024/06/27,16:00 EDT,120\nBBB,20.00,2024/06/28,09:10 BST,1500\n"
    )
    assert read(text).dates is None and held(read(text)) == SHARES
    assert len(read(text + "AAA,51.00,2024/06/28,16:00 EDT,100\n").dates) == 2


def test_cash_in_another_table_gets_a_warning(read):
    holdings = "Symbol,Quantity,Market Value\nAAA,120,6000.00\n"
    summary = "Asset Class,Total\nCash,{}\nStock,6000.00\n\n"
    assert "states cash outside" in read(summary.format(-2500) + holdings).warnings[0]
    assert not read(summary.format(0) + holdings).warnings
    assert not read(summary.format(-2500) + holdings + "Cash,,-2500\n").warnings


def test_a_balance_of_nothing_needs_no_series(read):
    text = "Symbol,Quantity,Market Value\nAAA,120,6000.00\nOpen Contracts Value,--,$0.00\n"
    assert held(read(text)) == SHARES[:1]


def test_a_column_of_ones_is_no_quantity(read):
    text = "Asset,Amount,Price,FX,Home price\nAAA,6000,50,1,50\nBBB,900,20,1,20\n"
    assert held(read(text)) == [("asset", "AAA", 6000), ("asset", "BBB", 900)]


def test_a_fund_of_managed_futures_is_an_asset_and_a_margin_loan_is_cash(read):
    text = (
        "Ticker,Shares,Price,Value,Asset Class\nAAA,120,50,6000,Managed Futures\n"
        "Margin Balance,,,-900,\n"
    )
    assert held(read(text)) == [SHARES[0], ("cash", "Margin Balance", -900)]
