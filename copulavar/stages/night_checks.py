"""What a night watches for: stale prices, revised prices and tripped limits."""

from datetime import date

import numpy as np
import pandas as pd

from copulavar.config.schema import Config
from copulavar.errors import InputError, StaleDataError
from copulavar.evaluation.traffic_light import WINDOW, zone
from copulavar.forecasters.trading_days import days_missed
from copulavar.study.study import Study
from copulavar.wording import counted, listed

_ZONES = ("green", "yellow", "red")
# Re-adjusting a whole history for a dividend moves every return by its rounding.
_SMALLEST_REVISION = 1e-5


def refuse_unfit_prices(study: Study, as_of: date | None, later_cutoff: date | None) -> None:
    """Simulated, future, stale or shortened. `later_cutoff` is the ledger's, if past the data's."""
    source, cutoff = study.market.source, study.history.cutoff
    if study.market.simulated:
        raise InputError(
            f"{source} holds SIMULATED prices, and a risk report is never issued from those. "
            "Get real prices with `make data`, or point data.source at your own."
        )
    # A market in another time zone may be a day ahead.
    if not as_of and cutoff > np.datetime64(date.today()) + 1:
        raise InputError(f"{source} has prices dated {cutoff}, in the future. Correct the date.")
    _refuse_stale(study, as_of or date.today())
    if later_cutoff and not as_of:
        raise StaleDataError(
            f"{source} ends on {cutoff}, but the ledger has forecasts from prices up to "
            f"{later_cutoff:%Y-%m-%d}. Restore the later prices."
        )


def _refuse_stale(study: Study, today: date) -> None:
    most, late = study.config.nightly.max_stale_days, []
    for asset, own in zip(study.history.assets, study.history.own, strict=True):
        last = np.datetime64(study.market.last_price_dates[asset].date())
        missed = len(days_missed(own, last, np.datetime64(today)))
        if missed > most:
            late.append(f"{asset} ({last}, {missed} days)")
    if not late:
        return
    raise StaleDataError(
        f"{study.market.source}: on {today} the last prices of {listed(late)} are more than "
        f"{counted(most, 'trading day')} old, so nothing is issued. Update the file, list the "
        "closures under data.holidays, or raise nightly.max_stale_days."
    )


def revisions(before: pd.DataFrame, now: pd.DataFrame) -> list[str]:
    """How the returns (by date and asset) that an earlier night used have changed."""
    old, new = before.align(now, join="inner")
    changed = (new - old).abs() > _SMALLEST_REVISION
    notes = []
    for asset in changed.columns[changed.any()]:
        day = (new[asset] - old[asset]).abs().idxmax()
        notes.append(
            f"{asset} was revised on {counted(changed[asset].sum(), 'day')}; the return of "
            f"{day:%Y-%m-%d} went from {np.expm1(old[asset][day]):+.2%} to "
            f"{np.expm1(new[asset][day]):+.2%}. Issued forecasts and their outcomes stand."
        )
    return notes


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
    found = []
    for name in ("var", "es", "var_amount", "es_amount"):
        if (limit := getattr(limits, name)) is not None:
            style, over = ",.0f" if name.endswith("amount") else ".2%", row[name] > limit
            measure = f"{limits.horizon}-day {100 * level:g}% {'ES' if 'es' in name else 'VaR'}"
            side = "over" if over else "within"
            found.append(
                (over, f"{measure} is {row[name]:{style}}, {side} its limit of {limit:{style}}.")
            )
    if limits.zone and light["zone"]:
        over = _ZONES.index(str(light["zone"])) >= _ZONES.index(limits.zone)
        record = f"{counted(int(str(light['breaches'])), 'breach')} in {light['days']} days"
        found.append(
            (over, f"The traffic light is {light['zone']} ({record}); it trips at {limits.zone}.")
        )
    elif limits.zone:
        found.append((False, "The traffic light has no settled forecast to judge yet."))
    return [text for _, text in found], [text for over, text in found if over]
