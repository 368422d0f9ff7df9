"""Testing the forecast and the track record against the config's limits."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from copulavar.analytics.columns import KEY, MEASURES
from copulavar.analytics.limited_groups import group_limits, members
from copulavar.analytics.positions import positions_table
from copulavar.book.grouping import memberships
from copulavar.book.limit_base import limit_base
from copulavar.book.protocol import Book
from copulavar.config.nightly import SizeLimits
from copulavar.config.schema import Config
from copulavar.evaluation.traffic_light import WINDOW, zone
from copulavar.flags import split_status
from copulavar.notices import Notice
from copulavar.wording import base_name, counted, in_currency, level_name

_ZONES = ("green", "yellow", "red")
Line = tuple[bool, str]
"""Whether a limit tripped, and its sentence."""
Shown = Callable[[float], str]
_WITHOUT_NET_VALUE = (
    "If the positions are not the whole fund, set portfolio.value, or portfolio.base: gross."
)


class _Base(NamedTuple):
    """The money that a limit is a fraction of, its name, and what to do if it is not positive."""

    amount: float
    name: str
    remedy: str = ""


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


def _judged(
    subject: str, figure: float, limit: float, shown: Shown, risk: pd.Series, basis: str = ""
) -> Line:
    """Compare a figure with its limit. One that cannot be checked has tripped.

    `basis` follows the limit in the sentence, to say what it is measured on.
    """
    its_limit = f"its limit of {shown(limit)}{basis}"
    if np.isnan(figure):
        return True, f"{subject} is not known tonight, so it may be over {its_limit}."
    over = figure > limit
    text = f"{subject} is {shown(figure)}, {'over' if over else 'within'} {its_limit}"
    if not over and "implausible" in split_status(risk["status"]):
        return True, f"{text}, but is flagged implausible, so it may not be."
    return over, f"{text}."


def _without_a_base(subject: str, limit: str, base: _Base) -> Line:
    """Trip a limit whose base is not positive, as no risk is small beside that."""
    text = f"{subject} counts as over its limit of {limit}, as {base.name} is not positive."
    return True, f"{text} {base.remedy}".strip()


def _of_sizes(
    config: Config,
    limits: SizeLimits,
    figures: Mapping[str, float],
    risk: pd.Series,
    base: _Base,
    words: str = "{}",
) -> Iterator[Line]:
    """Judge limits on VaR and ES. `words` name the figure, with {} standing for its measure.

    `figures` are fractions of the reported base, which need not be the limits' `base`.
    """
    money, percent = partial(_money, currency=risk["currency"]), "{:z.2%}".format
    for name, limit in limits.sizes.items():
        subject = words.replace("{}", _measure(config, name), 1)
        figure = figures[name.removesuffix("_amount")]
        if name.endswith("_amount"):
            yield _judged(subject, figure * risk["base"], limit, money, risk)
        elif base.amount <= 0:
            yield _without_a_base(subject, percent(limit), base)
        else:
            share = figure * (risk["base"] / base.amount)
            yield _judged(subject, share, limit, percent, risk, f" of {base.name}")


def _money(amount: float, currency: str) -> str:
    return in_currency(f"{amount:z,.0f}", currency)


def _portfolio_base(book: Book, currency: str) -> _Base:
    amount, kind = limit_base(book)
    if kind == "unit":
        return _Base(amount, "the portfolio")
    name = f"the {base_name(kind)} ({_money(amount, currency)})"
    return _Base(amount, name, _WITHOUT_NET_VALUE if kind == "net" else "")


def _group_base(book: Book, rows: pd.DataFrame, currency: str, config: Config) -> _Base:
    """Return the net value of the positions in some rows of the `groups` table."""
    positions = positions_table(config, book)
    own = positions[memberships(positions)[rows["by"].iloc[0]].isin(rows["group"])]
    if not own[["value", "exposure"]].any(axis=None):
        return _Base(book.base, "the group, which holds nothing")
    amount = float(own["value"].sum())
    size = _money(amount, currency)
    if limit_base(book).kind == "unit":
        size = f"{amount:z.2%} of the portfolio"
    remedy = "Give the group its cash, or set its limit in money."
    return _Base(amount, f"the group's own net value ({size})", remedy)


def _of_ratio(
    config: Config, relative: pd.DataFrame, risk: pd.Series, base: _Base
) -> Iterator[Line]:
    if limit := config.nightly.limits.var_ratio:
        subject = f"The ratio of {_measure(config, 'var')} to the benchmark's"
        if base.amount <= 0:
            yield _without_a_base(subject, f"{limit:.2f}", base)
        else:
            basis = f", with the benchmark as large as {base.name}"
            yield _judged(subject, relative["var_ratio"].max(), limit, "{:.2f}".format, risk, basis)


def _of_groups(
    config: Config, groups: pd.DataFrame, risk: pd.Series, book: Book, whole: _Base
) -> Iterator[Line]:
    for by, name, limits in group_limits(config):
        rows, absent = members(groups, by, name)
        if rows is not None and rows.empty:
            yield False, absent
            continue
        for label, figures, own in _figures(rows, name, limits.standalone):
            words = (
                f"{{}} of {by} {label} alone" if limits.standalone else f"{{}} from {by} {label}"
            )
            base = whole
            if limits.of == "group":
                base = _Base(np.nan, "the group's own net value")
                if own is not None:
                    base = _group_base(book, own, risk["currency"], config)
            for over, text in _of_sizes(config, limits, figures, risk, base, words):
                yield over, f"{text} {absent}".strip()


def _figures(
    rows: pd.DataFrame | None, name: str, standalone: bool
) -> Iterator[tuple[str, dict[str, float], pd.DataFrame | None]]:
    """Yield a group's label and figures, with the rows that they come from.

    Several spellings' contributions add up; risks alone do not.
    """
    if rows is None:
        yield name, dict.fromkeys(MEASURES, np.nan), None
    elif not standalone:
        yield name, dict(rows[list(MEASURES)].sum()), rows
    else:
        for label, own in rows.groupby("group", sort=False):
            yield str(label), {m: own[f"standalone_{m}"].item() for m in MEASURES}, own


def empty_groups(config: Config, groups: pd.DataFrame) -> Iterator[Notice]:
    """Yield a notice for each limit on a group that holds nothing, as it would if misspelt."""
    for by, name, _ in group_limits(config):
        rows, absent = members(_headline(config, groups), by, name)
        if rows is not None and rows.empty:
            yield Notice("empty_group", f"{by} {name}", absent)


def limits_and_alerts(
    config: Config, tables: Mapping[str, pd.DataFrame], light: dict[str, object], book: Book
) -> tuple[list[str], list[str]]:
    """Return a sentence for every limit, and those for the limits that tripped.

    `book` is the headline model's.
    """
    limits, row = config.nightly.limits, _headline(config, tables["risk"]).iloc[0]
    if limit_base(book).kind == "unit" and limits.in_money and row["var"]:
        raise config.refusal(
            ("nightly", "limits"), "a limit in money needs portfolio.value; add it."
        )
    base = _portfolio_base(book, row["currency"])
    found = [
        *_of_sizes(config, limits, row, row, base),
        *_of_ratio(config, _headline(config, tables["relative"]), row, base),
        *_of_groups(config, _headline(config, tables["groups"]), row, book, base),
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
