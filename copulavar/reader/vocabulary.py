"""What vendors call their columns, in the form that `word` gives."""

import re
import unicodedata
from itertools import chain


def word(label: str) -> str:
    """Return a label without letter case, accents, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", label.casefold()))


def _words(text: str) -> tuple[str, ...]:
    return tuple(map(word, text.split()))


# Where order matters, the first that a file has is taken.
DATES = _words("""
    date dates tradedate tradingdate observationdate pricedate valuedate asof asofdate datadate
    exchangedate effectivedate dtyyyymmdd datum fecha data dato tarih tanggal séance дата 日期
    交易日期 日付 データ日付 年月日 基準日 날짜 일자 التاريخ datetime timestamp timeperiod
""")
# These hold the dates only if no other column does.
PERIODS = _words("day period time month year année jahr año")
ADJUSTED_CLOSES = _words("adjclose adjustedclose closeadj adjusted adjcloseprice adjustedprice")
PLAIN_CLOSES = ADJUSTED_CLOSES + _words("""
    close closeprice closingprice closing closelast pxlast lastprice settle settlement schluss
    schlusskurs zuletzt clôture dernier cierre último fechamento chiusura zamknięcie kapanış şimdi
    terakhir закрытие 收盘 收盘价 收盤價 終値 종가 إغلاق
    基準価額 基準価額円 closepriceusd priceclose
""")
# These may also be assets' names.
CLOSES = PLAIN_CLOSES + _words(
    "last slot price prices kurs cours precio preço цена nav obsvalue value"
)
VOLUMES = _words("""
    volume adjvolume pxvolume totalvolume turnover openint openinterest dividends stocksplits
    capitalgains volumen wolumen umsatz объем 交易量 成交量 出来高 거래량
""")
HIGHS = _words("""
    high pxhigh highprice adjhigh hoch plushaut máximo máxima massimo najwyzszy yüksek макс 高
    最高 最高价 高値 고가
""")
LOWS = _words("""
    low pxlow lowprice adjlow tief plusbas mínimo mínima najnizszy düşük мин 低 最低 最低价
    安値 저가
""")
# Some of these are tickers too (LOW, OPEN), so one alone does not make a file a vendor's.
SIDE_FIELDS = (
    VOLUMES
    + HIGHS
    + LOWS
    + _words("""
    open pxopen openprice adjopen vol change chg pctchange changepercent bid ask buy sell vwap
    prevclose eröffnung erster ouverture ouv apertura abertura otwarcie açılış откр 开盘 开盘价
    涨跌幅 始値 시가
""")
)
FIELDS = frozenset(CLOSES + SIDE_FIELDS)
TICKERS = _words("ticker tickers symbol symbols secid ric asset instrument security isin permno")
NAMES = TICKERS + _words("code name series stock id currency")
COUNTERS = ("", *_words("unnamed0 index x n no nr row id obs"))
CALENDAR_PARTS = PERIODS + _words("weekday week quarter")

# What is never a price. The second words of each are in assets' names too.
_AMOUNTS = {
    "volumes": (
        (*VOLUMES, *_words("volumes tickvol tickvolume")),
        _words("vol qty quantity traded"),
    ),
    "counts": (
        _words("count trades numtrd transactions shrout sharesoutstanding circulatingsupply"),
        _words("cnt number shares supply"),
    ),
    "capitalisations": (
        _words("marketcap mktcap curmktcap netassets 時価総額 純資産総額 总市值 流通市值"),
        _words("cap mcap capitalisation capitalization aum value"),
    ),
    "identifiers": (
        _words("permno permco gvkey cusip isin sedol secid siccd 股票代码 证券代码"),
        _words("id code"),
    ),
}


def tokens(label: str) -> list[str]:
    """Split a label such as `marketCap`, `market_cap` or `Market Cap` into its words."""
    return list(map(word, re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label))))


def amount_kind(label: str) -> tuple[str, bool] | None:
    """Return what a label suggests a column holds in place of prices, and whether it is sure."""
    whole, parts = word(re.sub(r"[(（\[].*", "", label[:200])), {*tokens(label[:200])}
    if "marketcap" in whole:
        return "capitalisations", True
    sure = (kind for kind, (known, _) in _AMOUNTS.items() if whole in known)
    likely = (kind for kind, (known, more) in _AMOUNTS.items() if parts & {*known, *more})
    return next(chain(((kind, True) for kind in sure), ((kind, False) for kind in likely)), None)
