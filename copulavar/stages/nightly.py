"""`nightly`: issue, settle, report. The rules are in `copulavar.nightly`; this reads and writes."""

from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from copulavar.atomic import file_digest, write_atomically
from copulavar.config.schema import Config
from copulavar.errors import CopulavarError, InputError, StaleDataError
from copulavar.notices import Notice
from copulavar.stages import clock
from copulavar.stages.fetch import fetch
from copulavar.stages.fingerprints import digest, resolved
from copulavar.stages.report import report_content
from copulavar.stages.run import Options, Run, opened
from copulavar.stages.whatif import answered
from copulavar.store.books import read_book, stored_names, write_books
from copulavar.store.folder import FORMAT_VERSION, PRIVATE
from copulavar.store.last_night import LastNight
from copulavar.store.latest import mark_latest, mark_unopened, write_latest
from copulavar.store.ledger import (
    AMENDMENTS,
    BREACH_CAUSES,
    LEDGER,
    LIMIT_HISTORY,
    amendments_known,
    read_ledger,
    write_ledger,
)
from copulavar.store.positions_log import read_positions_log, write_positions_log
from copulavar.version import code_version

if TYPE_CHECKING:
    from copulavar.nightly.moment import Moment
    from copulavar.nightly.night import NightResult
    from copulavar.nightly.record import Record
    from copulavar.nightly.revisions import Revisions
    from copulavar.study.study import Study

_UNFINISHED = "A run has started and not finished. These are the numbers from before it."
_REPLAYED = "This replay is computed from the present files, and is not entered in the ledger."


@dataclass(frozen=True)
class Night:
    """One night's results. `summary` is what latest.json holds, and `report` the dated page.

    `overview` is its row in the summary of several funds.
    """

    summary: dict[str, Any]
    ledger: pd.DataFrame
    report: Path
    amendments: pd.DataFrame
    overview: dict[str, Any] = field(default_factory=dict)

    @property
    def alerts(self) -> list[str]:
        """Return the limits that tripped."""
        return self.summary["alerts"]


def nightly(config: Config, as_of: date | None = None, **options: Any) -> Night:
    """Issue, settle and report one night. Raises StaleDataError; a tripped limit is in `alerts`."""
    now, run = clock.now(), None
    try:
        with opened(config, Options(**options), as_of, as_of or now.date()) as run:
            return _guarded(run, now)
    except CopulavarError as error:
        if run is None:
            mark_unopened(config.folder, str(error), as_of)
        raise


def _guarded(run: Run, now: datetime) -> Night:
    try:
        return _night(run, now)
    except BaseException as error:
        status = "stale" if isinstance(error, StaleDataError) else "failed"
        mark_latest(run.folder.path, status, str(error) or "The run was interrupted.", run.as_of)
        raise


def _night(run: Run, now: datetime) -> Night:
    from copulavar.nightly.feed import refuse_unfit_prices
    from copulavar.nightly.holdings import Archive
    from copulavar.nightly.night import run_night
    from copulavar.nightly.notices import lost_amendments
    from copulavar.nightly.positions_age import PositionsAge
    from copulavar.nightly.record import Record

    path, last = run.folder.path, LastNight.read(run.folder.path)
    record = Record(read_ledger(path), read_ledger(path, AMENDMENTS))
    if record.ledger.empty and last.has_run:
        run.warn([f"{path / LEDGER} has gone, so a new ledger starts."])
    limit_history, causes = read_ledger(path, LIMIT_HISTORY), read_ledger(path, BREACH_CAUSES)
    if limit_history.empty and (backup := path / PRIVATE / LIMIT_HISTORY).exists():
        notice = f"{path / LIMIT_HISTORY} has gone, so days in breach are counted from tonight."
        run.warn([f"{notice} The version before its last write is {backup}."])
    if not (is_replay := bool(run.as_of and record.is_after(run.as_of))):
        # Whatever stops this run, even a kill, it is not left saying `ok`.
        mark_latest(path, "running", _UNFINISHED, run.as_of)
    _refresh_prices(run)
    study, moment = run.study, _moment(run, now)
    last_cutoff = None if is_replay or record.ledger.empty else record.ledger["cutoff"].max()
    refuse_unfit_prices(study, moment, last_cutoff)
    age = PositionsAge(study, moment, [] if is_replay else read_positions_log(path))
    age.refuse_too_old()
    revisions = _revisions(last, study, is_replay)
    tables, notices = _whatif(run)
    notices += lost_amendments(record, max(amendments_known(path), last.amendments or 0))
    archive = Archive(study, partial(read_book, path), stored_names(path), revisions.quotes)
    extras = tables, notices
    result = run_night(
        run.risk_run, record, limit_history, causes, archive, moment, revisions, last, extras
    )
    result = age.added_to(result)
    report = f"reports/{study.history.cutoff}{'-replay' * is_replay}.html"
    summary = result.summary | {"report": report, "format_version": FORMAT_VERSION}
    page = _page(run, result)
    if is_replay:
        write_atomically(path / report, page.encode())
    else:
        write_books(path, archive.added)
        LastNight.mark_outdated(path)
        _write_record(path, record, result.record)
        _write_limits_and_causes(path, limit_history, causes, result)
        write_atomically(path / report, page.encode())
        run.folder.stage(
            "nightly", run.keys["nightly"], {"report.html": page}, {"summary": summary}
        )
        run.folder.publish(run.header(simulated=False), run.keys)
        write_latest(path, summary)
        mailed = set(last.conditions or ())
        run.warn(each.text for each in result.notices if not (each.routine or each.key in mailed))
        LastNight(
            quotes=revisions.quotes,
            corrections=revisions.corrections,
            conditions=[each.key for each in result.notices],
            revisions=revisions.sentences,
            cutoff=f"{study.market.data_end:%Y-%m-%d}",
            amendments=len(result.record.amendments),
        ).write(path)
        write_positions_log(path, age.log)
        run.prune()
    overview = result.overview | {"warnings": len(result.summary["warnings"])}
    if is_replay:
        overview["caveats"] = f"A replay, and not what was issued. {overview['caveats']}".strip()
    return Night(summary, read_ledger(path), path / report, read_ledger(path, AMENDMENTS), overview)


def _whatif(run: Run) -> tuple[dict[str, pd.DataFrame], list[Notice]]:
    """Answer the config's what-if. Trades that are only proposed must not cost the forecast."""
    if not run.trades:
        return {}, []
    try:
        tables, _, notices = answered(run)
    except InputError as error:
        subject = file_digest(run.trades) or ""
        return {}, [Notice("whatif_left_out", subject, f"The what-if is left out. {error}")]
    return tables, notices


def _refresh_prices(run: Run) -> None:
    if run.config.nightly.fetch and not run.as_of:
        try:
            fetch(run.config)
        except CopulavarError as error:
            run.warn([f"The fetch failed, so the prices on disk are used. {error}"])


def _moment(run: Run, now: datetime) -> "Moment":
    from copulavar.nightly.moment import Moment

    study = run.study
    has_later_prices = partial(
        study.inputs.files.has_prices_after, study.market, run.as_of, study.requirements
    )
    hashes = {
        "data_hash": run.data_hash,
        "config_hash": digest(resolved(run.config) | {"output": None}),
        "code_version": code_version(),
    }
    return Moment(now, run.as_of, hashes, has_later_prices)


def _revisions(last: LastNight, study: "Study", is_replay: bool) -> "Revisions":
    """Find the revised prices. A rerun of one night keeps what it had already said of them."""
    from copulavar.nightly.revisions import revisions_since

    market = study.market
    found = revisions_since(last, market, study.config.data.values == "prices", is_replay)
    noted = last.revisions if last.cutoff == f"{market.data_end:%Y-%m-%d}" else []
    sentences = [_REPLAYED] if is_replay else list(dict.fromkeys([*noted, *found.sentences]))
    return replace(found, sentences=sentences)


def _page(run: Run, result: "NightResult") -> str:
    from copulavar.report.page import render_page

    lines = ("warnings", "limits", "alerts", "revisions")
    parts = {name: tuple(result.summary[name]) for name in lines}
    facts = run.study.facts() | {"night": result.summary["as_of"]}
    facts |= {name: result.summary[name] for name in ("positions_date", "traffic_light")}
    facts["limits_horizon"] = run.config.nightly.limits.horizon
    return render_page(report_content(run, "nightly", facts, tables=result.tables, **parts))


def _write_record(path: Path, before: "Record", after: "Record") -> None:
    """Write the ledger and then the amendments; the next run completes one that dies between."""
    if not after.ledger.equals(before.ledger):
        write_ledger(path, after.ledger, amendments=len(before.amendments))
    if len(after.amendments) > len(before.amendments):
        write_ledger(path, after.amendments, AMENDMENTS)


def _write_limits_and_causes(
    path: Path, history: pd.DataFrame, causes: pd.DataFrame, result: "NightResult"
) -> None:
    """Write them after the ledger, from which the next run fills in a night that died before."""
    from copulavar.nightly.period import with_causes

    if len(result.limit_history) > len(history):
        write_ledger(path, result.limit_history, LIMIT_HISTORY)
    if (overshootings := result.tables.get("overshootings")) is not None:
        after = with_causes(causes, overshootings, result.summary["model"])
        if after is not causes:
            write_ledger(path, after, BREACH_CAUSES)
