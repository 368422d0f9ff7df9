"""Downloads, against a loopback server and a stand-in for yfinance. No live service is called."""

import gzip
import hashlib
import inspect
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest

from copulavar.errors import CopulavarError, InputError
from copulavar.market.fetch import download
from copulavar.market.fetch.download import FetchError
from copulavar.market.fetch.prices import fetch_prices
from copulavar.market.fetch.settings import FetchSettings
from copulavar.market.settings import DataSettings
from tests.reader.test_reader import zipped

FRED = b"observation_date,OIL\n2020-05-04,20.5\n2020-05-05,\n2020-05-06,23\n2020-05-07,24\n"
WRITTEN = "date,WTI\n2020-05-04,20.5\n2020-05-06,23\n2020-05-07,24\n"
WTI = {"WTI": {"fred": "OIL"}}


class Handler(BaseHTTPRequestHandler):
    """Gives the server's answers in turn, then repeats the last."""

    def do_GET(self):
        server = self.server
        answer = server.answers[min(len(server.asked), len(server.answers) - 1)]
        server.asked.append(self.path)
        if answer == "silence":
            server.finished.wait()
            return
        if isinstance(answer, tuple):
            status, headers, body = answer
            self.send_response(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body)
            return
        body = answer if isinstance(answer, bytes) else FRED
        self.send_response(answer if isinstance(answer, int) else 200)
        self.send_header("Content-Length", str(len(body) + 100 * (answer == "cut off")))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.setattr(download, "FIRST_PAUSE_SECONDS", 0)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("COPULAVAR_CACHE", str(tmp_path / "cache"))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}/"
        server.answers, server.asked, server.finished = [FRED], [], threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.finished.set()
        server.shutdown()


@pytest.fixture
def fetch(server, tmp_path):
    def fetch(series, **keys):
        settings = FetchSettings(series=series, fred_url=server.url, ecb_url=server.url, **keys)
        return fetch_prices(settings, DataSettings(source=tmp_path / "data" / "prices.csv"))

    return fetch


def pinned(server, content):
    server.answers = [content]
    return {"a.csv": {"url": server.url, "sha256": hashlib.sha256(content).hexdigest()}}


@pytest.mark.parametrize(
    "answer", [FRED, FRED.replace(b"observation_date", b"DATE").replace(b",\n", b",.\n")]
)
def test_fred_in_both_of_its_forms(server, fetch, answer):
    server.answers = [answer]
    assert fetch(WTI, start="2020-01-01").path.read_text() == WRITTEN
    assert server.asked == ["/?id=OIL&cosd=2020-01-01"]
    assert not fetch(WTI).changed


def test_the_ecb_history_is_downloaded_once_and_crosses_are_derived(server, fetch):
    server.answers = [zipped(hist_csv="Date,USD,GBP,\n2020-05-05,1.2,N/A,\n2020-05-04,1.1,0.8,\n")]
    series = {"USD": {"ecb": "USD"}, "GBP": {"ecb": "GBP"}}
    result = fetch(series, derive={"CABLE": "USD / GBP"}, columns=["USD", "CABLE"], digits=10)
    assert result.path.read_text() == "date,USD,CABLE\n2020-05-04,1.1,1.375\n2020-05-05,1.2,\n"
    assert len(server.asked) == 1 and "European Central Bank" in result.lines[1]


def test_a_passing_failure_is_retried(server, fetch):
    server.answers = [503, "cut off", FRED]
    assert fetch(WTI).path.read_text() == WRITTEN


@pytest.mark.parametrize(
    "answer, cause, requests",
    [
        (b"<!DOCTYPE html><html>Sign in</html>", "web page", 3),
        (b"", "sent nothing", 3),
        (b"observation_date,OIL\n", "no rows of data", 1),
        (b"observation_date,OIL\n2020-05-04,.\n", "no figures", 1),
        (FRED.replace(b"OIL", b"GOLD"), "no series 'OIL'", 1),
        (b"observation_date,OIL\n2020-05-06,30\n2020-05-07,20\n", "does not agree", 1),
        (b"observation_date,OIL\n2020-05-08,25\n", "shorter", 1),
        (FRED.replace(b"2020-05-06,23\n", b""), "shorter", 1),
        (FRED.replace(b"2020-05-07,24\n", b""), "shorter", 1),
        (404, "status 404", 1),
        (500, "status 500. Tried 3 times", 3),
        ("cut off", "connection", 3),
        ("silence", "in time", 3),
    ],
)
def test_a_bad_answer_never_replaces_a_good_file(server, fetch, answer, cause, requests):
    path = fetch(WTI).path
    server.answers, server.asked = [answer], []
    with pytest.raises(FetchError, match=f"{cause}.*is unchanged"):
        fetch(WTI, timeout=0.2 if answer == "silence" else 30)
    assert path.read_text() == WRITTEN and list(path.parent.iterdir()) == [path]
    assert answer == "silence" or len(server.asked) == requests


def test_a_users_own_file_is_not_overwritten(fetch):
    path = fetch(WTI).path
    for own in ("My notes\n", "date,Brent\n2020-05-04,25\n"):
        path.write_text(own)
        with pytest.raises(InputError, match="remove the file"):
            fetch(WTI)
        assert path.read_text() == own


def test_figures_that_change_are_kept_in_a_copy(server, fetch):
    backup = fetch(WTI).path.with_name("prices.previous.csv")
    server.answers = [FRED + b"2020-05-08,25\n"]
    assert fetch(WTI).changed and not backup.exists()
    server.answers = [server.answers[0].replace(b"20.5", b"21")]
    assert str(backup) in fetch(WTI).lines[-1]
    assert backup.read_text() == WRITTEN + "2020-05-08,25\n"


def test_a_pinned_file_is_checked_and_cached(server, fetch, tmp_path):
    files, series = pinned(server, FRED), {"WTI": {"file": "a.csv"}}
    cached = tmp_path / "cache" / "a.csv"
    server.answers = [FRED + b"2020-05-08,25\n"]
    with pytest.raises(CopulavarError, match="not the pinned file.*Nothing was written"):
        fetch(series, files=files)
    assert not cached.exists()
    server.answers, server.asked = [FRED], []
    assert "1 downloaded" in fetch(series, files=files).lines[1]
    assert "0 downloaded" in fetch(series, files=files).lines[1] and len(server.asked) == 1
    cached.write_text("damaged")
    assert fetch(series, files=files).path.read_text() == WRITTEN


def test_pieces_are_scaled_compounded_and_joined(server, fetch):
    content = b"date,P,R\n2020-05-04,2,\n2020-05-05,2,\n2020-05-06,3,0.1\n2020-05-07,9,0.5\n"
    prices = {"name": "P", "scale": 10, "holidays_padded": True, "until": "2020-05-06"}
    returns = {"name": "R", "values": "simple_returns"}
    series = {"A": [{"file": "a.csv", **piece} for piece in (prices, returns)]}
    result = fetch(series, files=pinned(server, content), digits=10)
    assert result.path.read_text() == "date,A\n2020-05-04,20\n2020-05-06,30\n2020-05-07,45\n"


def history(first, last, factor=1.0):
    days = pd.bdate_range("2020-01-01", periods=last, name="observation_date")
    prices = pd.Series([100 + 3.0 * (i % 7) + i for i in range(last)], days, name="OIL")
    return (factor * prices[first:]).round(2)


def test_a_rolling_window_keeps_its_earlier_rows(server, fetch):
    for first in range(3):
        server.answers = [history(first, 30 + first).to_csv().encode()]
        path = fetch(WTI).path
    assert pd.read_csv(path)["WTI"].tolist() == history(0, 32).tolist()
    assert not fetch(WTI).changed and not path.with_suffix(".previous.csv").exists()


@pytest.mark.parametrize("factor", [0.25, 0.994])
def test_a_rescaled_history_gets_no_false_jump(server, fetch, factor):
    for answer in (history(0, 30), history(4, 31, factor)):
        server.answers = [answer.to_csv().encode()]
        path = fetch(WTI).path
    assert (
        (pd.read_csv(path)["WTI"] / history(0, 31).to_numpy())
        .between(factor - 1e-4, factor + 1e-4)
        .all()
    )
    assert pd.read_csv(path.with_suffix(".previous.csv"))["WTI"].tolist() == history(0, 30).tolist()


def test_a_rolling_window_as_a_later_piece(server, fetch):
    series = {"WTI": [{"fred": "OLD", "until": "2020-01-14"}, {"fred": "OIL"}]}
    for first in (10, 13):
        answers = history(0, 20).rename("OLD"), history(first, 30 + first)
        server.answers, server.asked = [each.to_csv().encode() for each in answers], []
        path = fetch(series).path
    assert pd.read_csv(path)["WTI"].tolist() == history(0, 43).tolist()


def test_a_later_start_is_not_undone(server, fetch):
    server.answers = [history(0, 30).to_csv().encode()]
    fetch(WTI)
    with pytest.raises(FetchError, match="remove the file"):
        fetch(WTI, start="2020-01-15")


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_obeyed(server, fetch, monkeypatch, as_date):
    pauses, asked = [], formatdate(time.time() + 60, usegmt=True) if as_date else "60"
    monkeypatch.setattr(download.time, "sleep", pauses.append)
    server.answers = [(429, {"Retry-After": asked}, b""), FRED]
    assert fetch(WTI).path.read_text() == WRITTEN and 30 < pauses[0] <= 60
    server.answers = [(429, {"Retry-After": "3600"}, b"")]
    with pytest.raises(FetchError, match=r"limits the rate.*3,600 s"):
        fetch(WTI)
    assert len(pauses) == 1


@pytest.mark.parametrize("cut", [4, 40])
def test_a_cut_off_gzip_body_with_no_length(server, fetch, cut):
    packed, header = gzip.compress(history(0, 300).to_csv().encode()), {"Content-Encoding": "gzip"}
    server.answers = [(200, header, packed[:-cut])]
    with pytest.raises(FetchError, match=r"cut off.*Nothing was written"):
        fetch(WTI)
    server.answers = [(200, header, packed)]
    assert len(pd.read_csv(fetch(WTI).path)) == 300


def test_yahoo(fetch, monkeypatch):
    yfinance = pytest.importorskip("yfinance")
    days = pd.DatetimeIndex(["2020-05-04", "2020-05-05"], name="Date", tz="Asia/Tokyo")
    history = pd.DataFrame({"Close": [2.0, 3], "Adj Close": [1.5, 2.5], "Volume": 9}, index=days)
    signature, calls = inspect.signature(yfinance.download), []

    def stand_in(*tickers, **options):
        calls.append(signature.bind(*tickers, **options).arguments)
        return history if tickers == (["7203.T"],) else history[:0]

    monkeypatch.setattr(yfinance, "download", stand_in)
    path = fetch({"T": {"yahoo": "7203.T"}}).path
    assert calls[0]["period"] == "max"
    with pytest.raises(FetchError, match="no prices for 'NOPE'"):
        fetch({"T": {"yahoo": "NOPE"}}, start="2020-01-01", end="2020-05-05")
    assert calls[-1]["end"] == "2020-05-06"
    assert path.read_text() == "date,T\n2020-05-04,1.5\n2020-05-05,2.5\n"
