"""`whatif`: the next day's risk with some trades added."""

from pathlib import Path
from typing import Any

import pandas as pd

from copulavar.config.schema import Config
from copulavar.errors import InputError
from copulavar.stages.run import Built, Options, Run, opened, parquet_files
from copulavar.store.blocks import BlockCache
from copulavar.store.latest import last_night
from copulavar.store.results import Results

_KEPT_QUESTIONS = 4


def whatif(config: Config, trades: str | Path | None = None, **options: Any) -> Results:
    """whatif and whatif_trades, for a file or else for `whatif.trades`. No other file changes."""
    path = Path(trades).absolute() if trades else config.whatif.trades
    if path is None:
        raise InputError("There are no trades. Give --trades FILE, or set whatif.trades.")
    if not config.copula_models:
        raise config.refusal(("models",), "whatif needs a copula model; add one, such as t: t.")
    # The last night may have held positions that are dated after its prices.
    with opened(config, Options(**options), night=last_night(config.folder), trades=path) as run:
        run.ensure("whatif")
        run.folder.add(run.header(run.folder.facts("whatif")["simulated"]))
        run.prune()
        return Results(config.folder, run.folder.manifest)


def build(run: Run) -> Built:
    tables, facts = answered(run)
    return Built(parquet_files(tables.items()), facts)


def answered(run: Run) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """With facts; no tables if the file lists no trade.

    The figures start from a night's, or else from those of `forecast`.
    """
    from copulavar.analytics.whatif import WhatIf
    from copulavar.book.reading.holdings import NoRowsError
    from copulavar.holdings.trades import Trades
    from copulavar.study.omissions import passed_over

    assert run.trades is not None
    try:
        trades = Trades(run.config, run.trades)
    except NoRowsError:
        return {}, {"trades": str(run.trades), "simulated": False, "doubts": []}
    study = run.read_study(trades.requirements)
    banks = BlockCache(run.folder.private / "scenarios", run.keys["whatif"][:16], run.options.force)
    is_refined = study.is_night and run.config.nightly.refine
    question = WhatIf(study, trades, run.resources, banks, is_refined)
    tables = question.tables()
    banks.prune(
        keep=_KEPT_QUESTIONS * len(run.config.copula_models) * len(run.config.reported_horizons)
    )
    return tables, {
        "trades": str(run.trades),
        "date": str(study.next_date),
        "cutoff": str(study.history.cutoff),
        "data_hash": run.data_hash,
        "simulated": study.market.simulated,
        "added": question.added,
        "doubts": question.doubts,
        "warnings": [
            *study.market.warnings,
            *study.warnings,
            *study.cautions,
            *passed_over(study),
            *question.doubts,
        ],
    }
