"""Backfilling the factors whose history is shorter than the window.

A young factor's own moves say how large it is beside its proxy or peer group, and how it goes with
them and with the window's other factors. Each estimate is shrunk toward the proxy or the peers, so
a few days count for little and a year for nearly everything. The missing rows are then simulated
from that relation. Only the window is read, and a row's noise depends on its date and the factor's
name.
"""

import zlib
from dataclasses import replace

import numpy as np

from copulavar.factors import multiplied_moves
from copulavar.market.history import History, OwnSeries, ShortHistory
from copulavar.market.proxies import contradicting_multiple, largest_tracking_error
from copulavar.numerics import sobol
from copulavar.numerics.arrays import Floats

# A market that was shut on the window's first days is not young.
_HOLIDAY_ROWS = 3
# The days of own moves that weigh as much as the proxy or the peers: for size, and for a slope.
_SIZE_DAYS, _SLOPE_DAYS = 5.0, 15.0
# The correlation with a proxy, and the most with other factors' mean, before any evidence.
_LIKE_PROXY, _LIKE_PEERS = 0.95, 0.6
_MOST_NEIGHBOURS = 8
_RECENT = 0.94 ** np.arange(60)
_TINY = 1e-300


def missing_rows(window: History) -> dict[int, int]:
    """Return how many of the window's first rows each young factor lacks, oldest first."""
    counts = {
        column: int(window.dates.searchsorted(short.started_by(window.cutoff), "right"))
        for column, short in window.short_histories.items()
        if short.known_from <= window.cutoff
    }
    # Even a row or two of a proxy's own moves may have the wrong multiple.
    return {
        column: count
        for column, count in sorted(counts.items(), key=lambda item: item[1])
        if count > (0 if window.short_histories[column].has_named_proxy else _HOLIDAY_ROWS)
    }


def backfilled(window: History, noise: bool = True) -> History:
    """Return the window with each young factor's missing rows simulated.

    Without `noise`, the missing rows hold the moves expected, given the other factors'.
    """
    if not (missing := missing_rows(window)):
        return window
    moves, own = window.returns.copy(), list(window.own)
    # A young factor is zero here until it has its past.
    standardised = _to_unit(moves) * [column not in missing for column in window.columns]
    for column, count in missing.items():
        place, short = window.place_of[column], window.short_histories[column]
        draws = _noise(window, place, count) if noise else None
        real, likeness = moves[count:, place], _LIKE_PROXY if short.has_proxy else _LIKE_PEERS
        if short.has_named_proxy:
            short = _with_multiple(short, real, column in window.absolute)
            tracking_error = largest_tracking_error(real, short.common[count:])
            if tracking_error < 1 - likeness**2:
                likeness = np.sqrt(1 - tracking_error)
        moves[:count, place] = _past(real, short, likeness, standardised, draws)
        own[place] = _on_own_days(window, own[place], short, moves[:count, place])
        standardised[:, place] = _to_unit(moves[:, place])
    return replace(window, returns=moves, own=tuple(own))


def _with_multiple(short: ShortHistory, own: Floats, absolute: bool) -> ShortHistory:
    """Scale a proxy's moves by the stated multiple, or else by one that `own` moves establish."""
    multiple = short.stated_multiple
    if np.isnan(multiple):
        proxy = short.common[len(short.common) - len(own) :]
        multiple = contradicting_multiple(own, proxy, 1.0, absolute) or 1.0
    common = multiplied_moves(short.common, multiple, absolute)
    squares = np.where(common != 0, common**2, multiple**2 * short.squares)
    return replace(short, common=common, squares=squares)


def _to_unit(moves: Floats) -> Floats:
    return np.nan_to_num(moves / (np.sqrt(np.mean(moves**2, axis=0)) + _TINY), copy=False)


def _on_own_days(window: History, real: OwnSeries, short: ShortHistory, past: Floats) -> OwnSeries:
    """Return a young factor's own series, extended by its backfill.

    Rows before its first date become its days. In later ones it keeps the days that it has, as a
    tenor shares them with its curve; `past` is made zero where there is none.
    """
    rows = window.dates.searchsorted(real.dates)
    lead = int(min([window.dates.searchsorted(short.listed, "right"), *rows[:1]]))
    lead *= lead > _HOLIDAY_ROWS
    early = rows[rows < len(past)]
    sessions = np.bincount(early, minlength=len(past))
    past[lead:] *= sessions[lead:] > 0
    return OwnSeries(
        np.concatenate([window.dates[:lead], real.dates]),
        np.concatenate([past[:lead], past[early] / sessions[early], real.returns[len(early) :]]),
        np.concatenate([np.diff(window.close_dates[: lead + 1]).view(np.int64), real.gaps]),
        real.holidays,
        np.vstack([np.full((lead * bool(len(real.exogenous)), 2), np.nan), real.exogenous]),
    )


def _noise(window: History, place: int, count: int) -> Floats:
    """Draw logistic noise of variance one, whose tails are about those of residuals."""
    keys = window.dates[:count].view(np.int64) + (zlib.crc32(window.assets[place].encode()) << 11)
    u = sobol.keyed_uniforms(keys, 1)[:, 0]
    return np.log(u / (1 - u)) * np.sqrt(3) / np.pi


def _past(
    own: Floats, short: ShortHistory, likeness: float, others: Floats, draws: Floats | None
) -> Floats:
    """Return the moves for the rows before `own`.

    `likeness` caps the prior correlation with the proxy or the peer group. `others` are the
    window's factors, each of size one.
    """
    count, squares = len(others) - len(own), short.squares
    typical, shared = squares.mean() + _TINY, np.mean(short.common**2)
    evidence = squares[count:].sum() + _SIZE_DAYS * typical
    size = (own @ own + _SIZE_DAYS * typical) / evidence
    likeness = min(np.sqrt(shared / typical), likeness)

    common = _to_unit(short.common)
    explained = likeness * np.sqrt(size * typical) * common
    misses = own - explained[count:]
    nearest = np.argsort(-np.abs(misses @ others[count:]), kind="stable")
    chosen = np.column_stack([common, others[:, nearest[:_MOST_NEIGHBOURS]]])
    ridge = chosen[count:].T @ chosen[count:] + _SLOPE_DAYS * np.eye(chosen.shape[1])
    explained += chosen @ np.linalg.solve(ridge, misses @ chosen[count:])
    if draws is None:
        return explained[:count]

    misses = own - explained[count:]
    share = (misses @ misses + _SIZE_DAYS * (1 - likeness**2) * size * typical) / evidence
    recent = np.convolve(squares[:count], _RECENT)[:count]
    recent /= np.convolve(np.ones(count), _RECENT)[:count]
    past = explained[:count] + np.sqrt(share * recent) * draws
    return past * np.sqrt(size * squares[:count].mean() / (np.mean(past**2) + _TINY))
