"""Adjusted closes from Yahoo, through the optional package yfinance."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from logging.handlers import BufferingHandler
from typing import Any

import pandas as pd

from copulavar.errors import InputError
from copulavar.market.fetch.download import TransientError, retrying
from copulavar.market.fetch.settings import FetchSettings
from copulavar.wording import quoted

# Quotes are delayed, and a closing auction follows the session.
_SETTLING = pd.Timedelta(minutes=30)
# By this long after its date began in UTC, a session has ended in every time zone.
_SURELY_OVER = pd.Timedelta(hours=36)


def now() -> pd.Timestamp:
    """Return the current time in UTC."""
    return pd.Timestamp.now("UTC")


def yahoo_history(ticker: str, settings: FetchSettings) -> pd.DataFrame:
    """Download the daily open, high, low, close and adjusted close of sessions that have ended."""
    try:
        import yfinance
    except ImportError:
        raise InputError("Yahoo needs yfinance: install copulavar's `yahoo` extra.") from None
    # Without dates yfinance gives one month, and its `end` is exclusive.
    span = {"start": str(settings.start)} if settings.start else {"period": "max"}
    if settings.start and settings.end:
        span["end"] = str(settings.end + timedelta(1))

    name = quoted(ticker)

    def attempt() -> pd.DataFrame:
        # It would answer again from its last reply, even a bad one.
        yfinance.data.YfData.cache_get.cache_clear()
        asked = now()
        with _captured_log() as records:
            try:
                history = yfinance.download(
                    [ticker],
                    **span,
                    auto_adjust=False,
                    multi_level_index=False,
                    threads=False,
                    progress=False,
                    timeout=settings.timeout,
                )
                # A failed ticker is only logged, and comes back as an empty table.
                if history is not None and len(history := history.dropna(how="all")):
                    return _ended(history, asked, yfinance.Ticker(ticker))
            except Exception as error:  # It lets its HTTP client's errors through.
                raise _failure(name, repr(error), f"failed for {name}: {quoted(error)}.") from None
            said = " ".join(record.getMessage() for record in records)
        advice = "Check the ticker, or try again later."
        raise _failure(name, said, f"has no prices for {name}. {advice}")

    return retrying(attempt, settings)


def _failure(name: str, said: str, otherwise: str) -> TransientError:
    if "ratelimit" in said.casefold().replace(" ", ""):
        return TransientError(
            f"Yahoo limits the rate of requests, and refused {name}. "
            "Wait a while, or ask for fewer."
        )
    return TransientError(f"Yahoo {otherwise}")


def _ended(history: pd.DataFrame, asked: pd.Timestamp, ticker: Any) -> pd.DataFrame:
    """Drop the bar of a session that is still open, which holds the latest trade and no close."""
    days = pd.DatetimeIndex(history.index).tz_localize(None).normalize()
    if asked.tz_localize(None) >= days.max() + _SURELY_OVER:
        return history
    facts = ticker.get_history_metadata()
    if not (end := facts.get("currentTradingPeriod", {}).get("regular", {}).get("end")):
        raise ValueError("no trading hours to judge the last bar by")
    end = pd.Timestamp(end, unit="s", tz="UTC") if isinstance(end, int) else end
    session = (end - pd.Timedelta(seconds=1)).tz_convert(facts["exchangeTimezoneName"]).date()
    last = session - timedelta(asked < end + _SETTLING)
    return history[days <= pd.Timestamp(last)]


@contextmanager
def _captured_log() -> Iterator[list[logging.LogRecord]]:
    """Capture yfinance's log, which would otherwise reach cron's mail."""
    logger, handler = logging.getLogger("yfinance"), BufferingHandler(10_000)
    before = logger.handlers, logger.propagate, logger.level
    logger.handlers, logger.propagate = [handler], False
    logger.setLevel(logging.WARNING)
    try:
        yield handler.buffer
    finally:
        logger.handlers, logger.propagate = before[:2]
        logger.setLevel(before[2])
