"""Testing the forecast and the track record against the config's limits."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from copulavar.analytics.columns import KEY, MEASURES
from copulavar.analytics.limited_groups import group_limits, members
from copulavar.config.nightly import SizeLimits
from copulavar.config.schema import Config
from copulavar.evaluation.traffic_light import WINDOW, zone
from copulavar.flags import split_status
from copulavar.notices import Notice
from copulavar.wording import counted, in_currency, level_name

_ZONES = ("green", "yellow", "red")
Line = tuple[bool, str]
"""Whether a limit tripped, and its sentence."""
Shown = Callable[[float], str]


def current_zone(config: Config, rows: pd.DataFrame) -> dict[str, object]:
    """Return the headline model's traffic light over its latest settled one-day forecasts."""
    level = config.headline_level
    own = (rows["model"] == config.headline_model) & (rows["horizon"] == 1)
    recent = rows[own & (rows["level"] == level)].dropna(subset="realized")
    # As in the evaluation, a day with nothing at risk is no evidence.
    recent = recent[recent[["realized", "var", "es"]].any(axis=1)]
    hits = recent.sort_values("date")["breach"].tail(WINDOW)
    colour = zone(int(hits.sum()), len(hits), level) if hits.any() else "green"
    return {"zone": colour if len(hits) else None, "breaches": int(hits.sum()), "days": len(hits)}


def _headline(config: Config, table: pd.DataFrame) -> pd.DataFrame:
    key = [config.headline_model, config.nightly.limits.horizon, config.headline_level]
    return table[(table[KEY] == key).all(axis=1)]


def _measure(config: Config, name: str) -> str:
    size = "ES" if name.startswith("es") else "VaR"
    return f"{config.nightly.limits.horizon}-day {level_name(config.headline_level)} {size}"


def _judged(subject: str, figure: float, limit: float, shown: Shown, risk: pd.Series) -> Line:
    """Compare a figure with its limit. One that cannot be checked has tripped."""
    if np.isnan(figure):
        return (
            True,
            f"{subject} is not known tonight, so it may be over its limit of {shown(limit)}.",
        )
    over = figure > limit
    text = (
        f"{subject} is {shown(figure)}, {'over' if over else 'within'} its limit of {shown(limit)}"
    )
    if not over and "implausible" in split_status(risk["status"]):
        return True, f"{text}, but is flagged implausible, so it may not be."
    return over, f"{text}."


def _of_sizes(
    config: Config,
    limits: SizeLimits,
    figures: Mapping[str, float],
    risk: pd.Series,
    words: str = "{}",
) -> Iterator[Line]:
    """Judge limits on VaR and ES. `words` name the figure, with {} standing for its measure."""
    for name, limit in limits.sizes.items():
        figure, shown = figures[name.removesuffix("_amount")], "{:z.2%}".format
        if name.endswith("_amount"):
            figure *= risk["base"]
            shown = partial(_money, currency=risk["currency"])
        yield _judged(words.replace("{}", _measure(config, name), 1), figure, limit, shown, risk)


def _money(amount: float, currency: str) -> str:
    return in_currency(f"{amount:z,.0f}", currency)


def _of_ratio(config: Config, relative: pd.DataFrame, risk: pd.Series) -> Iterator[Line]:
    if limit := config.nightly.limits.var_ratio:
        subject = f"The ratio of {_measure(config, 'var')} to the benchmark's"
        yield _judged(subject, relative["var_ratio"].max(), limit, "{:.2f}".format, risk)


def _of_groups(config: Config, groups: pd.DataFrame, risk: pd.Series) -> Iterator[Line]:
    for by, name, limits in group_limits(config):
        rows, absent = members(groups, by, name)
        if rows is not None and rows.empty:
            yield False, absent
            continue
        for label, figures in _figures(rows, name, limits.standalone):
            words = (
                f"{{}} of {by} {label} alone" if limits.standalone else f"{{}} from {by} {label}"
            )
            for over, text in _of_sizes(config, limits, figures, risk, words):
                yield over, f"{text} {absent}".strip()


def _figures(
    rows: pd.DataFrame | None, name: str, standalone: bool
) -> list[tuple[str, dict[str, float]]]:
    """Return a group's figures. Several spellings' contributions add up; risks alone do not."""
    if rows is None:
        return [(name, dict.fromkeys(MEASURES, np.nan))]
    if not standalone:
        return [(name, dict(rows[list(MEASURES)].sum()))]
    each = rows.to_dict("records")
    return [(row["group"], {m: row[f"standalone_{m}"] for m in MEASURES}) for row in each]


def empty_groups(config: Config, groups: pd.DataFrame) -> Iterator[Notice]:
    """Yield a notice for each limit on a group that holds nothing, as it would if misspelt."""
    for by, name, _ in group_limits(config):
        rows, absent = members(_headline(config, groups), by, name)
        if rows is not None and rows.empty:
            yield Notice("empty_group", f"{by} {name}", absent)


def limits_and_alerts(
    config: Config, tables: Mapping[str, pd.DataFrame], light: dict[str, object]
) -> tuple[list[str], list[str]]:
    """Return a sentence for every limit, and those for the limits that tripped."""
    limits, row = config.nightly.limits, _headline(config, tables["risk"]).iloc[0]
    if row["base_kind"] == "unit" and limits.in_money and row["var"]:
        raise config.refusal(
            ("nightly", "limits"), "a limit in money needs portfolio.value; add it."
        )
    found = [
        *_of_sizes(config, limits, row, row),
        *_of_ratio(config, _headline(config, tables["relative"]), row),
        *_of_groups(config, _headline(config, tables["groups"]), row),
    ]
    if limits.zone and light["zone"]:
        over = _ZONES.index(str(light["zone"])) >= _ZONES.index(limits.zone)
        record = f"{counted(int(str(light['breaches'])), 'breach')} in {light['days']} days"
        found.append(
            (over, f"The traffic light is {light['zone']} ({record}); it trips at {limits.zone}.")
        )
    elif limits.zone:
        found.append((False, "The traffic light has no settled forecast to judge yet."))
    return [text for _, text in found], [text for over, text in found if over]
