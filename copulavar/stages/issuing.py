"""The forecasts that a night owes the ledger: history, missed nights and its own."""

from datetime import UTC, date, datetime
from itertools import product

import pandas as pd

from copulavar.stages import ledger_entries
from copulavar.stages.fingerprints import digest, resolved
from copulavar.stages.run import Run
from copulavar.study.outlook import KEY, Outlook
from copulavar.study.rolling import rolled
from copulavar.version import code_version


def issued(
    run: Run, outlook: Outlook, ledger: pd.DataFrame, is_past: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The ledger with any history, missed nights and tonight added; and tonight's fresh rows."""
    config, history = run.config, run.study.history
    settings = resolved(config) | {"output": None}
    stamp = {
        "issued_at": pd.Timestamp(datetime.now(UTC)),
        "as_of": pd.Timestamp(run.as_of or date.today()).as_unit("ns"),
        "data_hash": run.data_hash,
        "config_hash": digest(settings),
        "code_version": code_version(),
    }

    def record() -> pd.DataFrame:
        rows = ledger_entries.as_known(ledger_entries.settled(ledger, run.study)[0], history)
        return ledger_entries.distributions(rows[rows["horizon"] == 1])

    learns = config.learns_from_loss
    due = _first_due(run, ledger)
    if not is_past and (start := int(due["row"].min())) < len(history):
        forecasts = rolled(run.study, outlook.runner, range(start, len(history)))
        rows = ledger_entries.entries(forecasts.with_ensembles(record() if learns else None), stamp)
        rows = rows.merge(due, on=KEY)
        ledger = ledger_entries.appended(ledger, rows[rows["cutoff"] >= history.edges[rows["row"]]])
    rows = ledger_entries.entries(outlook.forecasts(record() if learns else None), stamp)
    fresh = rows[rows["cutoff"] == history.cutoff].assign(origin="issued")
    return ledger_entries.appended(ledger, fresh), fresh


def _first_due(run: Run, ledger: pd.DataFrame) -> pd.DataFrame:
    """For each model, horizon and level: the first `row` of the history owed, and its `origin`."""
    study, settings = run.study, run.config.backtest
    latest, today, due = ledger.groupby(KEY)["cutoff"].max(), len(study.history), []
    for key in product(run.config.models, settings.reported_horizons, settings.levels):
        row, origin = today - run.config.nightly.history, "backfill"
        if key in latest:
            cutoff = latest[key].to_datetime64()
            row, origin = int(study.history.edges.searchsorted(cutoff, "right")), "catch_up"
        row = max(row, study.schedule.first, study.first_known(key[0]))
        due.append((*key, min(row, today), origin))
    return pd.DataFrame(due, columns=[*KEY, "row", "origin"])
