"""How series begin and end: flat starts that were filled in, and total losses."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from copulavar.factors import Factors
from copulavar.reader.findings import Findings, Issue
from copulavar.wording import listed

# As a log return. Its exponential rounds away beside one.
TOTAL_LOSS = -50.0
_FLAT_START = 20
_PEER_DAYS = 30
# A first move beyond this many of the other prices' usual ones is a peg's break, not a listing.
_PEG_BREAK = 8.0
_MEDIAN_TO_DEVIATION = 1.4826


class FirstPrice(NamedTuple):
    """A series' first real price, and the date from which the data shows it to be that."""

    date: pd.Timestamp
    known_from: pd.Timestamp


def total_losses(prices: pd.DataFrame, names: list[str]) -> dict[str, pd.Timestamp]:
    """Return the first of the zeros that end each of these series, where some do."""
    found = {}
    for name in names:
        column = prices[name].dropna()
        if len(column) and column.iloc[-1] == 0 and column.any():
            found[name] = column.index[np.flatnonzero(column)[-1] + 1]
    return found


def report_losses(losses: dict[str, pd.Timestamp], findings: Findings) -> None:
    """Record each total loss as an issue, and warn of them."""
    findings.issues += [Issue(day, name, "total_loss", "ends at 0") for name, day in losses.items()]
    if losses:
        findings.warnings.append(
            f"A price of zero ends {listed(f'{n} ({d:%Y-%m-%d})' for n, d in losses.items())}, "
            "which counts as a total loss. If zero means no price, set data.nonpositive: drop."
        )


def listings_of(prices: pd.DataFrame, factors: Factors) -> dict[str, FirstPrice]:
    """Return the first real price of each series that has any.

    A flat run at a price's start is taken as filled in from its listing.
    """
    found = {}
    for name in factors.names:
        column = prices[name].dropna()
        if column.empty:
            continue
        found[name] = FirstPrice(column.index[0], column.index[0])
        flat = int((column != column.iloc[0]).to_numpy().argmax())
        if flat >= _FLAT_START and factors[name].kind == "price" and not factors[name].absolute:
            move = abs(np.log(column.iloc[flat] / column.iloc[0]))
            if move < _PEG_BREAK * _usual_move(prices, factors, name, column.index[flat]):
                found[name] = FirstPrice(column.index[flat - 1], column.index[flat])
    return found


def _usual_move(prices: pd.DataFrame, factors: Factors, name: str, day: pd.Timestamp) -> float:
    peers = [f.name for f in factors.factors if f.kind == "price" and f.is_ratio and f.name != name]
    moves = np.log(prices.loc[:day, peers].tail(_PEER_DAYS)).diff().abs().to_numpy()
    moves = moves[moves > 0]
    return _MEDIAN_TO_DEVIATION * float(np.median(moves)) if len(moves) else 0.0
