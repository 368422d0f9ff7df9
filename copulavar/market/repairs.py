"""The changes to prices that a config may ask for. Each is recorded."""

from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from copulavar.errors import InputError
from copulavar.factors import Factors
from copulavar.market.moves import odd_moves
from copulavar.market.quotes import asset_called
from copulavar.market.settings import DataSettings
from copulavar.reader.findings import Findings, Issue
from copulavar.wording import counted

_LASTING_FALL = 0.95


class Split(NamedTuple):
    """A share split: from `date` on, there are `ratio` shares for each earlier one."""

    asset: str
    date: pd.Timestamp
    ratio: float


def repaired(
    prices: pd.DataFrame,
    settings: DataSettings,
    factors: Factors,
    used: list[str],
    findings: Findings,
) -> pd.DataFrame:
    """Return the prices with the config's drops and splits applied.

    Series with log changes come out positive or NaN; what a `used` one loses is recorded.
    """
    prices = prices.copy()
    drop_listed(prices, settings, findings)
    _drop_nonpositive(prices, settings, factors, used, findings)
    _undo_splits(prices, settings, findings)
    if settings.spikes == "drop":
        drop_spikes(prices, [name for name in used if factors[name].is_ratio], findings)
    if settings.repeats == "drop":
        # A rate or a spread often does not move.
        repeats = (prices == prices.ffill().shift()) & [
            not f.in_basis_points for f in factors.factors
        ]
        count = counted(int(repeats[used].sum().sum()), "repeated price")
        findings.notes.append(f"{count} dropped as days the market was closed (data.repeats).")
        prices = prices.mask(repeats)
    return prices


def splits_in(
    settings: DataSettings, prices: pd.DataFrame, until: date | None = None
) -> list[Split]:
    """Return the config's splits that fall within the dates of `prices`, or from then `until`."""
    last = max(prices.index[-1], pd.Timestamp(until or prices.index[-1]))
    return [
        Split(asset_called(name, prices.columns, "data.splits"), pd.Timestamp(day), splits[day])
        for name, splits in settings.splits.items()
        for day in sorted(splits)
        if prices.index[0] < pd.Timestamp(day) <= last
    ]


def drop_listed(prices: pd.DataFrame, settings: DataSettings, findings: Findings) -> None:
    """Blank, in place, the prices that `data.drop` lists."""
    for name, days in settings.drop.items():
        asset = asset_called(name, prices.columns, "data.drop")
        for day in map(pd.Timestamp, sorted(set(days))):
            if not prices.index[0] <= day <= prices.index[-1]:
                continue
            if np.isnan(price := prices[asset].get(day, np.nan)):
                raise InputError(
                    f"data.drop: {asset} has no price on {day:%Y-%m-%d}. Check the date."
                )
            others = [pd.Timestamp(each) for each in days if pd.Timestamp(each) != day]
            _warn_if_lasting(prices[asset].drop(others, errors="ignore").dropna(), day, findings)
            prices.loc[day, asset] = np.nan
            findings.issues.append(Issue(day, asset, "dropped", f"{price:.10g}, by data.drop"))


def _warn_if_lasting(prices: pd.Series, day: pd.Timestamp, findings: Findings) -> None:
    """Warn if a dropped price is a large fall that the next price keeps, as at a spin-off."""
    row = prices.index.get_loc(day)
    if not 0 < row < len(prices) - 1:
        return
    old, dropped, new = prices.iloc[row - 1 : row + 2]
    if 0 < dropped < _LASTING_FALL * old and abs(new - dropped) < (old - dropped) / 3:
        findings.warnings.append(
            f"data.drop: {prices.name} falls {1 - dropped / old:.0%} on {day:%Y-%m-%d} and stays "
            "down, so dropping that day only moves the fall to the next. For a spin-off or a "
            f"special dividend, set data.splits: {{{prices.name}: {{{day:%Y-%m-%d}: "
            f"{old / dropped:.5g}}}}} instead."
        )


def _drop_nonpositive(
    prices: pd.DataFrame,
    settings: DataSettings,
    factors: Factors,
    used: list[str],
    findings: Findings,
) -> None:
    every = (prices <= 0) & [not factor.absolute for factor in factors.factors]
    bad = every & prices.columns.isin(used)
    outcome = ", dropped by data.nonpositive" if settings.nonpositive == "drop" else ""
    for row, column in np.argwhere(bad.to_numpy()):
        detail = f"{prices.iat[row, column]:.10g}{outcome}"
        findings.issues.append(
            Issue(prices.index[row], prices.columns[column], "nonpositive", detail)
        )
    prices[every] = np.nan
    if count := int(bad.sum().sum()):
        findings.warnings.append(f"{counted(count, 'zero or negative price')} dropped.")


def _undo_splits(prices: pd.DataFrame, settings: DataSettings, findings: Findings) -> None:
    for asset, day, ratio in splits_in(settings, prices):
        # Scaling later prices, not earlier ones, leaves earlier returns bit-identical.
        prices.loc[day:, asset] *= ratio
        findings.issues.append(
            Issue(day, asset, "split_adjusted", f"{ratio:g} for 1, by data.splits")
        )


def drop_spikes(prices: pd.DataFrame, names: list[str], findings: Findings) -> None:
    """Blank, in place, the spikes in some series."""
    spikes = [issue for issue in odd_moves(prices[names]) if issue.kind == "spike"]
    for day, asset, _, detail in spikes:
        later = prices.loc[day:, asset].dropna()
        carried = later.index[(later == later.iloc[0]).cummin()]
        prices.loc[carried, asset] = np.nan
        findings.issues.append(Issue(day, asset, "spike", f"{detail}; dropped by data.spikes"))
    if spikes:
        findings.warnings.append(
            f"{counted(len(spikes), 'price spike')} dropped (data.spikes). A spike is known only "
            "from the prices after it, so a backtest on these data has that much hindsight."
        )
