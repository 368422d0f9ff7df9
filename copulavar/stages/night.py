"""The `nightly` command: settle, issue, report."""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from copulavar.atomic import file_digest, write_atomically
from copulavar.errors import CopulavarError, StaleDataError
from copulavar.stages import ledger_entries
from copulavar.stages.fetch import fetch
from copulavar.stages.issuing import issued
from copulavar.stages.night_checks import refuse_unfit_prices, revisions
from copulavar.stages.night_report import describe_night
from copulavar.stages.run import Run
from copulavar.store.folder import FORMAT_VERSION, as_bytes
from copulavar.store.ledger import LEDGER, read_ledger, write_ledger
from copulavar.study.outlook import Outlook

LATEST = "latest.json"
_SNAPSHOT = "last_night_returns.parquet"


@dataclass(frozen=True)
class Night:
    """`summary` is what latest.json holds, and `report` the dated page."""

    summary: dict[str, Any]
    ledger: pd.DataFrame
    report: Path

    @property
    def alerts(self) -> list[str]:
        """The limits that tripped."""
        return self.summary["alerts"]


def run_night(run: Run) -> Night:
    try:
        return _night(run)
    except Exception as error:
        _record_failure(run, error)
        raise


def _record_failure(run: Run, error: Exception) -> None:
    """Programs that read latest.json must not take old numbers for tonight's."""
    last: dict[str, Any] = {"format_version": FORMAT_VERSION}
    with suppress(OSError, ValueError, TypeError):
        last |= json.loads((run.folder.path / LATEST).read_bytes())
    if not (run.as_of and str(run.as_of) < last.get("cutoff", "")):
        status = "stale" if isinstance(error, StaleDataError) else "failed"
        with suppress(CopulavarError):
            _write_latest(run, last | {"status": status, "alerts": [str(error)]})


def _night(run: Run) -> Night:
    folder, ledger = run.folder, read_ledger(run.folder.path)
    if ledger.empty and (folder.private / _SNAPSHOT).exists():
        run.warn([f"{folder.path / LEDGER} has gone, so a new ledger starts."])
    _refresh_prices(run)
    history = run.study.history
    is_past = bool((ledger["cutoff"] > history.cutoff).any())
    refuse_unfit_prices(run.study, run.as_of, ledger["cutoff"].max() if is_past else None)
    key = run.keys["nightly"]
    if not (run.options.force or is_past) and folder.is_current("nightly", key):
        facts = folder.facts("nightly")
        report = folder.path / facts["summary"]["report"]
        if report.exists() and facts["ledger"] == file_digest(folder.path / LEDGER):
            _write_latest(run, facts["summary"])
            return Night(facts["summary"], ledger, report)

    outlook = Outlook(run.study, run.resources)
    updated, fresh = issued(run, outlook, ledger, is_past)
    updated, lost = ledger_entries.settled(updated, run.study)
    notes = [] if is_past else _revisions(run)
    if lost:
        notes.append(
            f"{lost} forecasts cannot be settled: the data lacks their cutoff or an asset."
        )
    page, summary = describe_night(run, outlook, updated, fresh, notes)
    summary["report"] = f"reports/{history.cutoff}{'-replay' * is_past}.html"
    summary["format_version"] = FORMAT_VERSION
    if not is_past and not updated.equals(ledger):
        write_ledger(folder.path, updated)
    write_atomically(folder.path / summary["report"], page.encode())
    if not is_past:
        facts = {"summary": summary, "ledger": file_digest(folder.path / LEDGER)}
        folder.stage("nightly", key, {"report.html": page}, facts)
        folder.publish(run.header(simulated=False), run.keys)
        _write_latest(run, summary)
        returns = run.study.market.returns.rename_axis(index="date").reset_index()
        write_atomically(folder.private / _SNAPSHOT, as_bytes(returns))
        run.cache.prune()
    return Night(summary, read_ledger(folder.path), folder.path / summary["report"])


def _refresh_prices(run: Run) -> None:
    if run.config.nightly.fetch and not run.as_of:
        try:
            fetch(run.config)
        except CopulavarError as error:
            run.warn([f"The fetch failed, so the prices on disk are used. {error}"])


def _write_latest(run: Run, summary: dict[str, Any]) -> None:
    path, text = run.folder.path / LATEST, json.dumps(summary, indent=1, allow_nan=False).encode()
    if not path.exists() or path.read_bytes() != text:
        write_atomically(path, text)


def _revisions(run: Run) -> list[str]:
    """Against the last night's returns; a rerun of one night keeps what it had already noted."""
    noted: list[str] = []
    if "nightly" in run.folder.manifest.get("stages", ()):
        last = run.folder.facts("nightly")["summary"]
        noted = last["revisions"] if last["cutoff"] == str(run.study.history.cutoff) else []
    try:
        before = pd.read_parquet(run.folder.private / _SNAPSHOT).set_index("date")
    except (OSError, ValueError, KeyError):
        return list(noted)
    return [*noted, *revisions(before, run.study.market.returns)]
