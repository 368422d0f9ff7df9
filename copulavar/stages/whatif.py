"""`whatif`: the next day's risk with some trades added."""

from pathlib import Path
from typing import Any

import pandas as pd

from copulavar.config.schema import NEEDS_SCENARIOS, Config
from copulavar.errors import InputError
from copulavar.notices import Notice, texts
from copulavar.stages.run import Built, Options, Run, opened, parquet_files
from copulavar.store.latest import last_night
from copulavar.store.results import Results


def whatif(config: Config, trades: str | Path | None = None, **options: Any) -> Results:
    """Write whatif and whatif_trades, for a file or `whatif.trades`. No other file changes."""
    path = Path(trades).absolute() if trades else config.whatif.trades
    if path is None:
        raise InputError("There are no trades. Give --trades FILE, or set whatif.trades.")
    if not config.scenario_models:
        raise config.refusal(("models",), f"whatif {NEEDS_SCENARIOS}")
    # The last night may have held positions that are dated after its prices.
    with opened(config, Options(**options), night=last_night(config.folder), trades=path) as run:
        run.ensure("whatif")
        run.folder.add(run.header(run.folder.facts("whatif")["simulated"]))
        run.prune()
        return Results(config.folder, run.folder.manifest)


def build(run: Run) -> Built:
    """Answer the what-if for the run's file of trades."""
    tables, facts, _ = answered(run)
    return Built(parquet_files(tables.items()), facts)


def answered(run: Run) -> tuple[dict[str, pd.DataFrame], dict[str, Any], list[Notice]]:
    """Return the what-if's tables, its facts, and the notices that concern the trades.

    There are no tables if the file lists no trade.
    """
    from copulavar.analytics.whatif import WhatIf
    from copulavar.book.reading.holdings import NoRowsError
    from copulavar.holdings.trades import Trades
    from copulavar.study.notices import holdings_notices, omissions

    assert run.trades is not None
    try:
        trades = Trades(run.config, run.trades)
    except NoRowsError:
        return {}, {"trades": str(run.trades), "simulated": False}, []
    question = WhatIf(run.risk_run, trades)
    tables, study, notices = question.tables(), question.run.study, list(question.notices())
    of_study = [*holdings_notices(study), *omissions(study)]
    facts = {
        "trades": str(run.trades),
        "date": str(study.next_date),
        "cutoff": str(study.history.cutoff),
        "data_hash": run.data_hash,
        "simulated": study.market.simulated,
        "added": question.added,
        "warnings": [*study.market.warnings, *texts([*of_study, *notices])],
    }
    return tables, facts, notices
