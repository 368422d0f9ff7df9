"""The next day's CoVaR, ΔCoVaR and MES, under each copula model."""

import numpy as np
import pandas as pd

from copulavar.analytics.run import RiskRun
from copulavar.forecasters.covar import covar
from copulavar.market.timeline import as_timestamps
from copulavar.notices import Notice
from copulavar.study.records import COVAR_COLUMNS, covar_rows, distress_of


def compute(run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
    """Return the rows that a backtest's covar table would have for the next day."""
    study, distress = run.study, distress_of(run.study)
    if distress is None:
        return pd.DataFrame(columns=COVAR_COLUMNS), []
    date, cutoff = as_timestamps(np.array([study.next_date, study.history.cutoff]))
    tables = [
        covar_rows(
            study,
            pd.DataFrame({"model": [model], "date": date, "cutoff": cutoff}),
            covar(fit, run.today[model].book, distress)[None],
        )
        for model, fit in run.copulas.items()
    ]
    table = pd.concat(tables, ignore_index=True)
    notices = [
        Notice(
            "covar", name, f"There is no CoVaR given {name}, which is not expected to move.", True
        )
        for name in table.loc[table["covar"].isna(), "given"].unique()
    ]
    return table.dropna(subset="covar", ignore_index=True), notices
