"""The headline's traffic light, on the hypothetical P&L and on the actual."""

from typing import Any

import pandas as pd

from copulavar.analytics.actual_pnl import days_at_risk
from copulavar.analytics.attribution import headline_days
from copulavar.config.schema import Config
from copulavar.evaluation.traffic_light import WINDOW, zone


def traffic_light(
    config: Config, past: pd.DataFrame, actual: pd.DataFrame | None
) -> dict[str, Any]:
    """Return the light over the latest settled one-day forecasts. `actual` is that analysis."""
    level = config.headline_level
    hits = days_at_risk(headline_days(config, past))["breach"].tail(WINDOW)
    light = _counts(hits, level)
    if not config.nightly.actual_pnl or actual is None:
        return light | dict.fromkeys(f"actual_{key}" for key in (*light, "missing"))
    is_known = actual["actual"].notna()
    own = _counts(actual.loc[is_known, "actual_breach"], level)
    own["missing"] = actual.loc[~is_known, "date"].dt.strftime("%Y-%m-%d").tolist()
    if not own["days"]:
        own["breaches"] = None
    return light | {f"actual_{key}": each for key, each in own.items()}


def _counts(hits: pd.Series, level: float) -> dict[str, Any]:
    breaches, days = int(hits.sum()), len(hits)
    return {
        "zone": zone(breaches, days, level) if days else None,
        "breaches": breaches,
        "days": days,
    }
