"""The Basel traffic light, its capital add-ons, and an FRTB-style desk test."""

import numpy as np
import pandas as pd
from scipy.special import bdtr

from copulavar.evaluation.outcome import Outcome, Track, breach_rate, not_computed
from copulavar.numerics.arrays import Bools

WINDOW = 250
ZONES = ("green", "yellow", "red")
# By number of breaches in 250 days at 99%; the last entry is for 10 or more.
PLUS_FACTORS = np.array([0.0] * 5 + [0.40, 0.50, 0.65, 0.75, 0.85, 1.00])
MULTIPLIERS = np.array([1.5] * 5 + [1.70, 1.76, 1.83, 1.88, 1.92, 2.00])
DESK_LIMITS = {0.99: 12, 0.975: 30}


def cumulative_probability(breaches: int, n: int, level: float) -> float:
    """Return a correct model's chance of this many breaches or fewer."""
    return float(bdtr(int(breaches), int(n), breach_rate(level)))


def zone(breaches: int, n: int, level: float) -> str:
    """Return the Basel zone: yellow from a cumulative probability of 95%, and red from 99.99%.

    Anything less is green, and so is a record with no breach.
    """
    probability = cumulative_probability(breaches, n, level)
    # In a handful of days even no breach at all has a probability above 95%.
    if breaches == 0 or probability < 0.95:
        return "green"
    return "yellow" if probability < 0.9999 else "red"


def first_counts(n: int, level: float) -> dict[str, int]:
    """Return the fewest breaches in n days that are yellow or worse, and that are red."""
    ranks = [ZONES.index(zone(count, n, level)) for count in range(n + 1)]
    return {name: sum(rank < ZONES.index(name) for rank in ranks) for name in ZONES[1:]}


def too_few(breaches: int, n: int, level: float) -> bool:
    """Return whether a correct model has so few breaches less than 5% of the time."""
    return cumulative_probability(breaches, n, level) < 0.05


def traffic_light(track: Track) -> Outcome:
    """Return the zone of the whole sample, with the cumulative probability as the statistic."""
    counts = track.breaches, track.n, track.level
    note = "too few breaches: VaR is likely too high" if too_few(*counts) else ""
    return Outcome(cumulative_probability(*counts), note=note, verdict=zone(*counts))


def latest_traffic_light(latest: Track, horizon: int) -> Outcome:
    """Return the zone of the latest `WINDOW` days, as a long calm record can hide a bad year."""
    return traffic_light(latest) if horizon == 1 else not_computed("defined for one-day VaR only")


def rolling_traffic_light(dates: pd.Series, hits: Bools, level: float) -> pd.DataFrame:
    """Return the breach count and zone for each date that ends a full window.

    The plus factor and the multiplier exist at 99% only.
    """
    running = np.concatenate([[0], np.cumsum(hits)])
    breaches = running[WINDOW:] - running[:-WINDOW]
    possible = range(breaches.max(initial=0) + 1)
    step = np.minimum(breaches, len(PLUS_FACTORS) - 1)
    regulatory = breach_rate(level) == 0.01
    return pd.DataFrame(
        {
            "date": dates.to_numpy()[WINDOW - 1 :],
            "breaches": breaches,
            "zone": np.array([zone(count, WINDOW, level) for count in possible])[breaches],
            "too_few": np.array([too_few(count, WINDOW, level) for count in possible])[breaches],
            "plus_factor": PLUS_FACTORS[step] if regulatory else np.nan,
            "multiplier": MULTIPLIERS[step] if regulatory else np.nan,
        }
    )


def frtb_desk(hits: Bools, missing: Bools, level: float, horizon: int) -> Outcome:
    """Test the latest 250 days' breaches against the desk limit; a missing day is a breach."""
    limit = DESK_LIMITS.get(round(level, 12))
    if limit is None or horizon != 1:
        return not_computed("defined for one-day VaR at 97.5% and 99% only")
    count = int((hits | missing)[-WINDOW:].sum())
    days = min(len(hits), WINDOW)
    if days < WINDOW and count <= limit:
        return not_computed(f"needs {WINDOW} days, has {days}")
    note = f"{count} in the latest {days} days, limit {limit}"
    if absent := int(missing[-WINDOW:].sum()):
        note += f"; includes {absent} missing"
    return Outcome(count, note=note, verdict="fail" if count > limit else "pass")
