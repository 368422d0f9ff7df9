"""A night in one row, for the summary of several funds."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from copulavar.analytics.columns import KEY
from copulavar.evaluation.traffic_light import ZONES


def overview_of(
    summary: Mapping[str, Any], limits: pd.DataFrame, tables: Mapping[str, pd.DataFrame]
) -> dict[str, Any]:
    """Return the VaR at the limits' horizon, the limit that is most used, and the worse light.

    `limits` are tonight's rows for the history of limits.
    """
    light, use = summary["traffic_light"], tables["limit_use"]
    risk = tables["risk"].merge(limits[KEY].head(1)).iloc[0]
    zones = [zone for zone in (light["zone"], light["actual_zone"]) if zone]
    row = {name: risk[name] for name in ("cutoff", "horizon", "level")} | {
        "var": limits["var"].iloc[0],
        "var_amount": None if risk["base_kind"] == "unit" else risk["var_amount"],
        "currency": summary["currency"],
        "nav": summary["value"],
        "light": max(zones, key=ZONES.index, default=""),
        "message": " ".join(summary["alerts"]),
        "caveats": " ".join(_caveats(risk, tables.get("nav", pd.DataFrame()))),
    }
    row |= {name: light[name] for name in ("breaches", "actual_breaches", "days")}
    if "leverage" in tables:
        row["leverage"] = tables["leverage"]["leverage"].iloc[0]
    # One that has tripped comes first, even if it has no figure.
    sized = use[use["limit"] != "zone"].sort_values(["tripped", "use"], ascending=False)
    for worst in sized.head(1).itertuples():
        row |= {"limit": worst.limit, "limit_label": worst.label, "limit_use": worst.use}
        row["days_over"] = worst.days_over
    return row


def _caveats(risk: pd.Series, nav: pd.DataFrame) -> list[str]:
    lines = [] if risk["status"] == "ok" else ["The forecast is flagged."]
    for row in nav.itertuples():
        if row.stale:
            lines.append(f"The net asset value is from {row.date.day} {row.date:%b %Y}.")
        if row.large_gap:
            lines.append(f"The positions are {row.gap:+.1%} from the net asset value.")
    return lines
