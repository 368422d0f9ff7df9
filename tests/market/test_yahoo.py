"""yfinance itself, with Yahoo's replies mocked. No live service is called."""

import json
from types import SimpleNamespace

import pandas as pd
import pytest

from copulavar.market.fetch import download, yahoo
from tests.commands import invoke

yfinance = pytest.importorskip("yfinance")
DAYS = pd.bdate_range("2024-03-04", periods=4)


def chart(zone, opens, closes, session):
    """`session` is the date that Yahoo gives as its current trading period."""

    def at(day, hours):
        return int((pd.Timestamp(day, tz=zone) + pd.Timedelta(hours=hours)).timestamp())

    period = {
        "start": at(session, opens),
        "end": at(session, closes),
        "gmtoffset": 0,
        "timezone": "",
    }
    meta = {
        "currency": "USD",
        "instrumentType": "EQUITY",
        "exchangeTimezoneName": zone,
        "priceHint": 2,
        "validRanges": ["1d", "5d", "max"],
        "currentTradingPeriod": dict.fromkeys(("pre", "regular", "post"), period),
    }
    prices = [10.0, 11.0, 12.0, 13.0]
    quote = dict.fromkeys(("open", "high", "low", "close"), prices) | {"volume": [5, 6, 7, 8]}
    indicators = {"quote": [quote], "adjclose": [{"adjclose": prices}]}
    result = {"meta": meta, "timestamp": [at(d, opens) for d in DAYS], "indicators": indicators}
    return {"chart": {"result": [result], "error": None}}


NEW_YORK = chart("America/New_York", 9.5, 16, "2024-03-07")
UNKNOWN = {"chart": {"result": None, "error": {"code": "Not Found", "description": "No data"}}}


@pytest.fixture
def fetch(tmp_path, monkeypatch, request):
    """Given Yahoo's replies in turn, the last of which repeats."""
    monkeypatch.setattr(download, "FIRST_PAUSE_SECONDS", 0)
    yfinance.set_tz_cache_location(str(tmp_path))

    def fetch(*replies, span=""):
        replies = list(replies)

        def get(*_, **__):
            if isinstance(reply := replies.pop(0) if replies[1:] else replies[0], Exception):
                raise reply
            text = json.dumps(reply)
            return SimpleNamespace(text=text, status_code=200, json=lambda: json.loads(text))

        monkeypatch.setattr(yfinance.data.YfData, "get", get)
        # A ticker of its own, as yfinance remembers each one's time zone.
        ticker = f"T{abs(hash(request.node.name))}"
        path = tmp_path / "config.yaml"
        path.write_text(
            f"data: {{source: p.csv}}\nfetch: {{series: {{T: {{yahoo: {ticker}}}}}{span}}}"
        )
        result, written = invoke("fetch", path, "--quiet"), tmp_path / "p.csv"
        return result, pd.read_csv(written)["T"].tolist() if written.exists() else None

    return fetch


@pytest.mark.parametrize(
    ("reply", "time", "last"),
    [
        (NEW_YORK, "2024-03-07 17:30", 12),
        (NEW_YORK, "2024-03-07 21:05", 12),
        (NEW_YORK, "2024-03-07 22:00", 13),
        (chart("Europe/Paris", 9, 17.5, "2024-03-07"), "2024-03-07 17:30", 13),
        (chart("Asia/Tokyo", 9, 15, "2024-03-08"), "2024-03-07 17:30", 13),
        (chart("UTC", 0, 23.98, "2024-03-07"), "2024-03-07 23:00", 12),
    ],
)
def test_a_bar_counts_once_its_session_has_ended(fetch, monkeypatch, reply, time, last):
    monkeypatch.setattr(yahoo, "now", lambda: pd.Timestamp(time, tz="UTC"))
    result, prices = fetch(reply)
    assert (result.exit_code, result.output, prices[-1]) == (0, "", last)


@pytest.mark.parametrize("before", [[], [NEW_YORK]])
def test_a_bad_reply_is_not_answered_from_the_cache(fetch, before):
    """Whether it is to the question of the time zone, or of the prices."""
    result, prices = fetch(
        *before, UNKNOWN, UNKNOWN, NEW_YORK, span=", start: 2024-03-01, end: 2024-03-08"
    )
    assert (result.output, prices) == ("", [10, 11, 12, 13])


def test_a_rate_limit_is_called_one_and_nothing_is_logged(fetch, caplog, capfd):
    result, prices = fetch(yfinance.exceptions.YFRateLimitError())
    assert result.exit_code == 1 and prices is None
    assert "limits the rate" in result.output and "ticker" not in result.output
    assert (
        len(result.output.splitlines()) == 1 and not caplog.records and not capfd.readouterr().err
    )


def test_an_unknown_ticker(fetch):
    assert "Check the ticker" in fetch(UNKNOWN)[0].output
