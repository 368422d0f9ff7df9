"""Testing the forecast and the track record against the config's limits."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from copulavar.analytics.columns import KEY, MEASURES
from copulavar.analytics.limited_groups import group_limits, members
from copulavar.analytics.positions import positions_table
from copulavar.book.grouping import memberships
from copulavar.book.limit_base import limit_base
from copulavar.book.protocol import Book
from copulavar.config.nightly import SizeLimits
from copulavar.config.rules import LEVEL
from copulavar.config.schema import Config
from copulavar.evaluation.traffic_light import WINDOW, ZONES, first_counts
from copulavar.flags import split_status
from copulavar.notices import Notice
from copulavar.store.ledger import NO_LIMIT
from copulavar.wording import base_name, counted, in_currency, level_name

_SEC_DAYS_OVER, _UCITS_OVERSHOOTINGS = 5, 4
_WITHOUT_NET_VALUE = (
    "If the positions are not the whole fund, set portfolio.value, or portfolio.base: gross."
)


class _Base(NamedTuple):
    """The money that a limit is a fraction of, its name, and what to do if it is not positive."""

    amount: float
    name: str
    remedy: str = ""


class LimitTest(NamedTuple):
    """One limit's test. `limit` is its key, `label` names its figure, and `text` is a sentence.

    `unit` is fraction, money, ratio or breaches. `value` is NaN where there is no figure:
    it is not known, or it `lacks_base`, as that is not positive.
    """

    limit: str
    label: str
    unit: str
    value: float
    threshold: float
    tripped: bool = False
    text: str = ""
    lacks_base: bool = False

    def shown(self, figure: float, currency: str = "") -> str:
        """Format a figure in the limit's unit."""
        if self.unit == "money":
            return _money(figure, currency)
        return format(figure, ".2f" if self.unit == "ratio" else "z.2%")


def _headline(config: Config, table: pd.DataFrame) -> pd.DataFrame:
    key = [config.headline_model, config.nightly.limits.horizon, config.headline_level]
    return table[(table[KEY] == key).all(axis=1)]


def _measure(config: Config, name: str) -> str:
    size = "ES" if name.startswith("es") else "VaR"
    return f"{config.nightly.limits.horizon}-day {level_name(config.headline_level)} {size}"


def _judged(test: LimitTest, risk: pd.Series | None, basis: str = "") -> LimitTest:
    """Compare a figure with its limit. One that cannot be checked has tripped.

    `risk` is the forecast that the figure rests on, if any. `basis` follows the limit in the
    sentence, to say what it is measured on.
    """
    shown = partial(test.shown, currency="" if risk is None else risk["currency"])
    its_limit = f"its limit of {shown(test.threshold)}{basis}"
    if np.isnan(test.value):
        text = f"{test.label} is not known tonight, so it may be over {its_limit}."
        return test._replace(tripped=True, text=text)
    over = bool(test.value > test.threshold)
    text = f"{test.label} is {shown(test.value)}, {'over' if over else 'within'} {its_limit}"
    if not over and risk is not None and "implausible" in split_status(risk["status"]):
        text += ", but is flagged implausible, so it may not be"
        over = True
    return test._replace(tripped=over, text=f"{text}.")


def _without_a_base(test: LimitTest, base: _Base) -> LimitTest:
    """Trip a limit whose base is not positive, as no risk is small beside that."""
    limit = test.shown(test.threshold)
    text = f"{test.label} counts as over its limit of {limit}, as {base.name} is not positive."
    text = f"{text} {base.remedy}".strip()
    return test._replace(value=np.nan, tripped=True, text=text, lacks_base=True)


def _of_sizes(
    config: Config,
    limits: SizeLimits,
    figures: Mapping[str, float],
    risk: pd.Series,
    base: _Base,
    words: str = "{}",
) -> Iterator[LimitTest]:
    """Judge limits on VaR and ES. `words` name the figure, with {} standing for its measure.

    `figures` are fractions of the reported base, which need not be the limits' `base`.
    """
    for name, limit in limits.sizes.items():
        label = words.replace("{}", _measure(config, name), 1)
        figure = figures[name.removesuffix("_amount")]
        if name.endswith("_amount"):
            yield _judged(LimitTest(name, label, "money", figure * risk["base"], limit), risk)
        elif base.amount <= 0:
            yield _without_a_base(LimitTest(name, label, "fraction", np.nan, limit), base)
        else:
            share = figure * (risk["base"] / base.amount)
            test = LimitTest(name, label, "fraction", share, limit)
            yield _judged(test, risk, f" of {base.name}")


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
) -> Iterator[LimitTest]:
    if limit := config.nightly.limits.var_ratio:
        label = f"The ratio of {_measure(config, 'var')} to the benchmark's"
        test = LimitTest("var_ratio", label, "ratio", relative["var_ratio"].max(), limit)
        if base.amount <= 0:
            yield _without_a_base(test, base)
        else:
            yield _judged(test, risk, f", with the benchmark as large as {base.name}")


def _of_leverage(config: Config, tables: Mapping[str, pd.DataFrame]) -> Iterator[LimitTest]:
    if limit := config.nightly.limits.leverage:
        row = tables["leverage"].iloc[0]
        test = LimitTest("leverage", "Leverage", "fraction", row["leverage"], limit)
        name = f"the net asset value ({_money(row['nav'], row['currency'])})"
        if np.isnan(test.value):
            remedy = "If the positions are not the whole fund, set portfolio.value."
            yield _without_a_base(test, _Base(row["nav"], name, remedy))
        else:
            yield _judged(test, None, f" of {name if row['nav'] > 1 else 'the portfolio'}")


def _of_groups(
    config: Config, groups: pd.DataFrame, risk: pd.Series, book: Book, whole: _Base
) -> Iterator[LimitTest]:
    for by, name, limits in group_limits(config):
        rows, absent = members(groups, by, name)
        is_empty = rows is not None and rows.empty
        found = [(name, dict.fromkeys(MEASURES, 0.0), None)] if is_empty else None
        for label, figures, own in found or _figures(rows, name, limits.standalone):
            words = (
                f"{{}} of {by} {label} alone" if limits.standalone else f"{{}} from {by} {label}"
            )
            base = whole
            if limits.of == "group":
                base = _Base(np.nan, "the group's own net value")
                if own is not None:
                    base = _group_base(book, own, risk["currency"], config)
            for test in _of_sizes(config, limits, figures, risk, base, words):
                text = f"{test.text} {absent}".strip()
                test = test._replace(limit=f"groups.{by}.{name}.{test.limit}", text=text)
                yield test._replace(value=0.0, tripped=False, text=absent) if is_empty else test


def _of_zone(config: Config, light: Mapping[str, Any]) -> Iterator[LimitTest]:
    """Judge the traffic light: the worse of the two, where there is an actual P&L.

    Its value is the breaches, and its threshold the most that do not trip it in as many days.
    """
    if not (trips_at := config.nightly.limits.zone):
        return
    test = LimitTest("zone", "Traffic light", "breaches", np.nan, np.nan)
    if not light["zone"]:
        yield test._replace(text="The traffic light has no settled forecast to judge yet.")
        return
    is_worse = light["actual_zone"] and ZONES.index(light["actual_zone"]) > ZONES.index(
        light["zone"]
    )
    prefix = "actual_" if is_worse else ""
    colour, breaches, days = (light[prefix + key] for key in ("zone", "breaches", "days"))
    record = f"{counted(breaches, 'breach')} in {days} days{' on actual P&L' if is_worse else ''}"
    yield test._replace(
        value=breaches,
        threshold=first_counts(days, config.headline_level)[trips_at] - 1,
        tripped=ZONES.index(colour) >= ZONES.index(trips_at),
        text=f"The traffic light is {colour} ({record}); it trips at {trips_at}.",
    )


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


def limit_tests(
    config: Config, tables: Mapping[str, pd.DataFrame], light: Mapping[str, Any], book: Book
) -> list[LimitTest]:
    """Test every limit. `book` is the headline model's."""
    limits, row = config.nightly.limits, _headline(config, tables["risk"]).iloc[0]
    if limit_base(book).kind == "unit" and limits.in_money and row["var"]:
        raise config.refusal(
            ("nightly", "limits"), "a limit in money needs portfolio.value; add it."
        )
    base = _portfolio_base(book, row["currency"])
    return [
        *_of_sizes(config, limits, row, row, base),
        *_of_ratio(config, _headline(config, tables["relative"]), row, base),
        *_of_leverage(config, tables),
        *_of_groups(config, _headline(config, tables["groups"]), row, book, base),
        *_of_zone(config, light),
    ]


def tests_beyond_the_ledger(
    config: Config, tables: Mapping[str, pd.DataFrame], light: Mapping[str, Any], book: Book
) -> list[LimitTest]:
    """Test the limits whose figures a ledger's row does not hold: ratio, groups and zone."""
    row = _headline(config, tables["risk"]).iloc[0]
    base = _portfolio_base(book, row["currency"])
    return [
        *_of_ratio(config, _headline(config, tables["relative"]), row, base),
        *_of_groups(config, _headline(config, tables["groups"]), row, book, base),
        *_of_zone(config, light),
    ]


def limit_rows(
    config: Config, tests: list[LimitTest], tables: Mapping[str, pd.DataFrame], book: Book
) -> pd.DataFrame:
    """Return a row for each limit's key, with the VaR, the reference VaR and their ratio.

    Both VaRs are fractions of the limits' base. With no limit there is still one row, for those.
    """
    risk, relative = (_headline(config, tables[name]) for name in ("risk", "relative"))
    amount = limit_base(book).amount
    scale = risk["base"].iloc[0] / amount if amount > 0 else np.nan
    rows = pd.DataFrame(tests or [LimitTest(NO_LIMIT, "", "", np.nan, np.nan)])
    # A group that is spelt in two ways is tested twice under one key, and the worse counts.
    worst = rows.sort_values(["tripped", "value"]).drop_duplicates("limit", keep="last")
    return (
        worst.sort_index()
        .astype({"value": float, "threshold": float, "tripped": bool})
        .assign(
            **risk[["cutoff", *KEY]].iloc[0],
            var=risk["var"].iloc[0] * scale,
            reference_var=relative["benchmark_var"].max() * scale,
            var_ratio=relative["var_ratio"].max(),
        )
    )


def rule_thresholds(
    config: Config, use: pd.DataFrame, light: Mapping[str, Any]
) -> Iterator[Notice]:
    """Yield a notice where a count passes the one at which `nightly.rules` ask for a report."""
    if config.nightly.rules == "sec-18f-4":
        for row in use[use["limit"].isin(["var", "var_ratio"])].itertuples():
            if row.days_over + row.days_untested <= _SEC_DAYS_OVER:
                continue
            text = (
                f"{row.label} has been over its limit for {counted(row.days_over, 'business day')}"
            )
            if row.days_untested:
                text += f", but {counted(row.days_untested, 'missed night')} could not be tested"
            text += f". Rule 18f-4 asks for a report to the board after {_SEC_DAYS_OVER}."
            kind = "days_over" if row.days_over > _SEC_DAYS_OVER else "days_over_at_most"
            yield Notice(kind, row.limit, text)
    count = max(light["breaches"], light["actual_breaches"] or 0)
    is_ucits = config.nightly.rules == "ucits" and config.headline_level == LEVEL
    if is_ucits and count > _UCITS_OVERSHOOTINGS:
        text = (
            f"There are {count} overshootings in the last {light['days']} days. Under UCITS, more "
            f"than {_UCITS_OVERSHOOTINGS} in {WINDOW} are reported to senior management."
        )
        yield Notice("overshootings", str(count), text)
