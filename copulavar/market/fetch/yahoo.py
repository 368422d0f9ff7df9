"""Adjusted closes from Yahoo, through the optional package yfinance."""

from datetime import timedelta

import pandas as pd

from copulavar.errors import InputError
from copulavar.market.fetch.download import TransientError, retrying
from copulavar.market.fetch.settings import FetchSettings
from copulavar.wording import quoted


def yahoo_history(ticker: str, settings: FetchSettings) -> pd.DataFrame:
    """Daily open, high, low, close and adjusted close, by the exchange's own dates."""
    try:
        import yfinance
    except ImportError:
        raise InputError("Yahoo needs yfinance: install copulavar's `yahoo` extra.") from None
    # Without dates yfinance gives one month, and its `end` is exclusive.
    span = {"start": str(settings.start)} if settings.start else {"period": "max"}
    if settings.start and settings.end:
        span["end"] = str(settings.end + timedelta(1))

    def attempt() -> pd.DataFrame:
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
        except Exception as error:  # It lets its HTTP client's errors through.
            raise TransientError(f"Yahoo failed for {quoted(ticker)}: {quoted(error)}.") from None
        # A failed ticker is only logged, and comes back as an empty table.
        if history is None or history.dropna(how="all").empty:
            raise TransientError(
                f"Yahoo has no prices for {quoted(ticker)}. Check the ticker, or try again later."
            )
        return history

    return retrying(attempt, settings)
