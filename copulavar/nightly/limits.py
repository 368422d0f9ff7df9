"""Testing the forecast and the track record against the config's limits."""

import pandas as pd

from copulavar.config.schema import Config
from copulavar.evaluation.traffic_light import WINDOW, zone
from copulavar.flags import split_status
from copulavar.wording import counted, level_name

_ZONES = ("green", "yellow", "red")


def current_zone(config: Config, rows: pd.DataFrame) -> dict[str, object]:
    """The headline model's traffic light over its latest settled one-day forecasts."""
    level = config.headline_level
    own = (rows["model"] == config.headline_model) & (rows["horizon"] == 1)
    recent = rows[own & (rows["level"] == level)].dropna(subset="realized")
    # As in the evaluation, a day with nothing at risk is no evidence.
    recent = recent[recent[["realized", "var", "es"]].any(axis=1)]
    hits = recent.sort_values("date")["breach"].tail(WINDOW)
    colour = zone(int(hits.sum()), len(hits), level) if hits.any() else "green"
    return {"zone": colour if len(hits) else None, "breaches": int(hits.sum()), "days": len(hits)}


def limits_and_alerts(
    config: Config, risk: pd.DataFrame, light: dict[str, object]
) -> tuple[list[str], list[str]]:
    """A sentence for every limit, and those for the limits that tripped."""
    limits, level = config.nightly.limits, config.headline_level
    key = config.headline_model, limits.horizon, level
    row = risk.set_index(["model", "horizon", "level"]).sort_index().loc[key]
    if row["base_kind"] == "unit" and (limits.var_amount or limits.es_amount) and row["var"]:
        raise config.refusal(
            ("nightly", "limits"), "a limit in money needs portfolio.value; add it."
        )
    found = []
    for name in ("var", "es", "var_amount", "es_amount"):
        if (limit := getattr(limits, name)) is not None:
            style, over = ",.0f" if name.endswith("amount") else ".2%", row[name] > limit
            measure = f"{limits.horizon}-day {level_name(level)} {'ES' if 'es' in name else 'VaR'}"
            side = "over" if over else "within"
            text = f"{measure} is {row[name]:{style}}, {side} its limit of {limit:{style}}"
            doubted = not over and "implausible" in split_status(row["status"])
            text += ", but is flagged implausible, so it may not be" * doubted
            found.append((over or doubted, f"{text}."))
    if limits.zone and light["zone"]:
        over = _ZONES.index(str(light["zone"])) >= _ZONES.index(limits.zone)
        record = f"{counted(int(str(light['breaches'])), 'breach')} in {light['days']} days"
        found.append(
            (over, f"The traffic light is {light['zone']} ({record}); it trips at {limits.zone}.")
        )
    elif limits.zone:
        found.append((False, "The traffic light has no settled forecast to judge yet."))
    return [text for _, text in found], [text for over, text in found if over]
