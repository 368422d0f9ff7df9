"""What a night has to say. A condition that stands is on the page; only a new one is mailed."""

from collections.abc import Iterator
from datetime import date
from itertools import product

import numpy as np
import pandas as pd

from copulavar.book.protocol import Book
from copulavar.book.valued import ValuedBook
from copulavar.flags import split_status
from copulavar.market.sample import LONG_BREAK
from copulavar.market.timeline import as_days
from copulavar.nightly.feed import overdue
from copulavar.nightly.holdings import Archive
from copulavar.nightly.moment import Moment
from copulavar.nightly.record import CORRECTED, REISSUED, VERSION, Record
from copulavar.nightly.settle import Obstacles
from copulavar.notices import Notice
from copulavar.study.study import Study
from copulavar.wording import counted, level_name, listed

# A finding can come to light some days after its date.
_RECALLED_ROWS = 30
_SAME_BASE = 0.005
_OF_WHOLE_SERIES = ("constant", "duplicate", "late_start")


def late_prices(study: Study, unpriced: set[int]) -> Iterator[Notice]:
    """Yield a notice for each late price that is held, or that a past outcome still lacks."""
    history = study.history
    exposed = (history.own[column] for column in study.exposed)
    # A holiday is the likely cause, unless a list rules it out or nothing held has moved.
    traded = any(own.returns[-1] for own in exposed if history.cutoff in own.dates[-1:])
    held = overdue(study, history.cutoff, study.exposed)
    for asset, (last, days) in (overdue(study, history.cutoff, sorted(unpriced)) | held).items():
        if asset not in held and len(days) > _RECALLED_ROWS:
            continue
        listed_until = max(study.market.holidays.get(asset, ()), default=date.min)
        known = traded and len(days) == 1 and listed_until.year < days[0].item().year
        subject, text = f"{asset} {days[0]}", f"{asset} has no price since {last:%Y-%m-%d}"
        if len(days) > LONG_BREAK:
            text += (
                f". Outcomes from {days[0]} count it as unchanged, which can hide a breach. "
                "Add its later prices, or its new name under data.renames, to correct them."
            )
            yield Notice("late", f"{subject} carried", text)
        else:
            tonight = (
                "It counts as unchanged tonight, and"
                if asset in held
                else "It is not held now, but"
            )
            text += (
                f": a holiday, or a late feed. {tonight} outcomes that held it from {days[0]} "
                f"wait up to {LONG_BREAK} trading days for its next price."
            )
            yield Notice("late", f"{subject} {len(days) > 1}", text, known)


def unchanged_prices(
    book: Book, current: pd.DataFrame, previous: pd.DataFrame, archive: Archive
) -> Iterator[Notice]:
    """Yield a notice if an undated book is valued at the prices that it stated the night before."""
    if not isinstance(book, ValuedBook):
        return
    unsolved = book.portfolio.requirements.terms["is_unsolved"] & book.live
    ids = [book.ids[row] for row in np.flatnonzero(unsolved)]

    def are_repeated(tonight: str, last_night: str) -> bool:
        # One quiet bond is no sign of a stale export, and a trade does not make one fresh.
        new, old = archive.stated_prices(tonight), archive.stated_prices(last_night)
        in_both = [name for name in ids if name in new and name in old]
        return bool(in_both) and all(new[name] == old[name] for name in in_both)

    before = previous.loc[previous["origin"] == "issued", "book"]
    pairs = product(set(current["book"]) - {""}, set(before) - {""})
    if ids and any(are_repeated(*pair) for pair in pairs):
        names = listed(ids, 3)
        text = (
            f"The positions state the same prices as last night, and no date, so {names} will not "
            "follow the market: each spread or volatility is solved for again. Export fresh "
            "prices, or give the rows the date of theirs."
        )
        yield Notice("unchanged_prices", "", text)


def obstacle_notices(obstacles: Obstacles) -> Iterator[Notice]:
    """Yield notices of outcomes that cannot be entered or corrected."""
    if absent := sorted(obstacles.absent):
        text = (
            f"Forecasts that held {listed(absent)} cannot be settled, as the data lacks the "
            f"prices. Restore them, or for a new name add "
            f"data.renames: {{{listed(absent[:1])}: NEW}}."
        )
        yield Notice("unsettled", ", ".join(absent), text)
    if days := listed(map(str, sorted(obstacles.unvalued)), 3):
        text = (
            f"The outcomes from {days} cannot be entered or corrected. An earlier release stored "
            "those books without their series' declarations. Put back what data.series and "
            "data.curves said then, or give a series' new name under data.renames."
        )
        yield Notice("unvalued", "", text)


def uncovered_days(record: Record, study: Study) -> Iterator[Notice]:
    """Yield a notice of missed nights that cannot be filled in, as the book's week has changed."""
    close_dates, rows = study.history.close_dates, record.in_force
    ends = np.unique(as_days(rows["settled_date"][rows["horizon"] == 1].dropna()))
    ends = ends[ends >= close_dates[-_RECALLED_ROWS:][0]]
    for day in np.setdiff1d(ends, np.union1d(as_days(rows["cutoff"]), close_dates)):
        if (later := close_dates[close_dates > day]).size:
            text = (
                f"No forecast covers the days from {day} to {later[0]}, so a breach in them is not "
                "counted. Their nights were missed, and the book has since changed its trading "
                "week. Check that P&L, and run on every day that the book trades."
            )
            yield Notice("uncovered", str(day), text)


def lost_amendments(record: Record, amendments: int) -> Iterator[Notice]:
    """Yield a notice if a ledger has fewer amendments than it is known to have had."""
    if lost := max(amendments - len(record.amendments), 0) * (not record.ledger.empty):
        text = (
            f"amendments.parquet has lost {counted(lost, 'row')}, so forecasts count as first "
            "issued and outcomes as first entered. Restore it from a backup before the next night."
        )
        yield Notice("lost_amendments", "", text)


def lost_books(record: Record, stored: set[str]) -> Iterator[Notice]:
    """Yield a notice if rows name books or markets that are not among those `stored`."""
    rows = record.versions
    has_files = (rows["book"] == "") | rows["book"].isin(stored)
    has_files &= (rows["market"] == "") | rows["market"].isin(stored)
    if len(days := rows["cutoff"][~has_files].unique()):
        text = (
            f"books/ lacks the positions or prices of {counted(len(days), 'night')}, up to "
            f"{days.max():%Y-%m-%d}. Those cannot be settled or corrected, nor a missed night "
            "after them filled in. Restore the folder from a backup."
        )
        yield Notice("lost_books", f"{days.max():%Y-%m-%d}", text)


def feed_notices(study: Study, moment: Moment) -> list[Notice]:
    """Return notices of a feed that has stopped or stuck, though within the config's tolerance."""
    history, notices = study.history, []
    missed = overdue(study, np.datetime64(moment.last_close_due), study.exposed).values()
    if (last := max((days[-1] for _, days in missed), default=history.cutoff)) > history.cutoff:
        text = (
            f"The prices end early: there is none after {history.cutoff}, though some were due on "
            f"{last}. The forecast still rests on that day's. Check the feed, or list holidays "
            "under data.holidays."
        )
        notices.append(Notice("dead", str(last), text))
    used = (
        history.own[study.market.factors.column_of[name]] for name in study.market.universe.used
    )
    moving = [own for own in used if own.returns[-_RECALLED_ROWS:-1].any()]
    priced = [own for own in moving if own.dates[-1] == history.cutoff]
    chance = np.prod([np.mean(own.returns[-250:-1] == 0) for own in priced])
    if chance < 0.01 and not any(own.returns[-1] for own in priced):
        text = f"Every price on {history.cutoff} repeats the one before. Check the feed."
        notices.append(Notice("repeat", str(history.cutoff), text))
    return notices


def data_notices(study: Study, is_first: bool) -> Iterator[Notice]:
    """Yield the data checks' recent findings."""
    issues, close_dates = study.market.issues, study.history.close_dates
    for row in issues[issues["date"] >= close_dates[-_RECALLED_ROWS:][0]].itertuples():
        day = "" if row.kind in _OF_WHOLE_SERIES else f"{row.date:%Y-%m-%d}"
        text = f"{row.asset} on {row.date:%Y-%m-%d}: {row.kind}, {row.detail}"
        yield Notice(
            "issue", f"{row.asset} {row.kind} {day}", text, is_first and row.date < close_dates[-2]
        )


def flag_notices(current: pd.DataFrame, before: pd.DataFrame) -> list[Notice]:
    """Return tonight's flags. Those that the forecasts `before` had too are routine."""

    def flags(rows: pd.DataFrame) -> dict[tuple[str, str], None]:
        pairs = zip(rows["model"], rows["status"], strict=True)
        return {(model, flag): None for model, status in pairs for flag in split_status(status)}

    standing = flags(before)
    return [
        Notice(
            "flag",
            f"{model} {flag}",
            f"Model {model!r} is flagged: {flag}",
            (model, flag) in standing,
        )
        for model, flag in flags(current)
    ]


def amendment_notices(record: Record, study: Study, told: int | None) -> list[Notice]:
    """Return notices of the amendments made from tonight's prices, by any run.

    Any corrections after the first `told` amendments count too: their night died before its mail.
    """
    config, made = study.config, record.own_amendments
    untold = record.amendments["issued_at"].iloc[len(record.amendments) if told is None else told :]
    is_untold = made["issued_at"].isin(untold) & (made["kind"] == CORRECTED)
    made = made[(made["prices_to"] == study.history.cutoff) | is_untold]
    own = (made["model"] == config.headline_model) & (made["level"] == config.headline_level)
    headline, notices = made[own & (made["horizon"] == 1)], []
    measure = f"1-day {level_name(config.headline_level)} VaR"
    if len(reissues := made[made["kind"] == REISSUED]):
        last = reissues.iloc[-1]
        text = f"Amended: this forecast was reissued after a change of {last['reason']}."
        for row in headline[headline["kind"] == REISSUED].tail(1).itertuples():
            first = record.ledger.merge(headline.loc[[row.Index], VERSION[:-1]]).iloc[0]
            text += (
                f" The {measure} was first issued as {first['var']:.2%}, and is now {row.var:.2%}"
            )
            if abs(row.base - first["base"]) > _SAME_BASE * row.base:
                text += f", of {row.base:,.0f} where it was of {first['base']:,.0f}"
            text += "."
        if last["late"]:
            text += " Its outcome could be known by then, so it cannot improve the track record."
        notices.append(Notice("reissued", "", text, routine=True))
    if len(corrected := made[made["kind"] == CORRECTED]):
        days = corrected["settled_date"][corrected["horizon"] == 1].dt.strftime("%Y-%m-%d")
        which = f" ({listed(sorted(set(days)), 3)})" * bool(len(days))
        text = f"Amended: revised prices corrected {counted(len(corrected), 'outcome')}{which}."
        notices += [
            *_changed_breaches(record, headline, measure),
            Notice("corrected", "", text, routine=True),
        ]
    return notices


def _changed_breaches(record: Record, headline: pd.DataFrame, measure: str) -> Iterator[Notice]:
    corrected = headline[headline["kind"] == CORRECTED].drop_duplicates(VERSION, keep="last")
    earlier = record.own_amendments.drop(corrected.index)
    before = Record(record.ledger, earlier).versions.set_index(VERSION)
    for key, row in corrected.set_index(VERSION).iterrows():
        if row["breach"] != (old := before.loc[[key]].iloc[0])["breach"]:
            text = (
                f"Amended: the outcome of {row['settled_date']:%Y-%m-%d} went from "
                f"{old['realized']:+z.2%} to {row['realized']:+z.2%}, and is "
                f"{'now' if row['breach'] else 'no longer'} a breach of the {measure}"
                f"{' as reissued' if key[-1] else ''}."
            )
            subject = f"{row['settled_date']:%Y-%m-%d} {key[-1]} {row['breach']}"
            yield Notice("breach_changed", subject, text)
