"""The track record as the tests take it."""

import numpy as np
import pandas as pd

from copulavar.analytics.columns import KEY
from copulavar.market.timeline import as_days
from copulavar.nightly.calendar import LedgerCalendar
from copulavar.nightly.record import NO_OUTCOME
from copulavar.risk import quantile_grid
from copulavar.study.study import Study

JUDGED_NIGHTS = 1000


def track_record(judged: pd.DataFrame, study: Study, calendar: LedgerCalendar) -> pd.DataFrame:
    """Return the forecasts before tonight's, as they could be known, dated as they turned out."""
    rows = judged[judged["cutoff"] < study.history.cutoff]
    # From a cutoff that was no close, the period is part of an earlier forecast's.
    cutoffs = np.unique(as_days(rows["cutoff"]))
    rows = rows[~np.isin(as_days(rows["cutoff"]), cutoffs[calendar.is_passed_over(cutoffs)])]
    # Only a replay meets outcomes from after its own night.
    lasts = rows["closes"].str.slice(-10).replace("", None).astype("datetime64[ns]")
    closes_since = len(calendar.closes) - calendar.closes.searchsorted(
        as_days(rows["cutoff"]), "right"
    )
    pending = (closes_since < rows["horizon"]) & ~(lasts <= study.history.cutoff)
    pending |= rows["settled_date"] > study.history.cutoff
    rows = rows.assign(**{name: rows[name].mask(pending, v) for name, v in NO_OUTCOME.items()})
    rows = rows.assign(date=rows["settled_date"].fillna(rows["date"]))
    return _latest(rows.drop_duplicates(["date", *KEY]))


def _latest(rows: pd.DataFrame) -> pd.DataFrame:
    """Drop old nights a whole period at a time, so that the periods tested stay the same."""
    numbers = rows["cutoff"].rank(method="dense") - 1
    surplus = max(rows["cutoff"].nunique() - JUDGED_NIGHTS, 0)
    return rows[numbers >= surplus + -surplus % rows["horizon"]]


def distributions(rows: pd.DataFrame) -> pd.DataFrame:
    """Return ledger rows' stored quantiles, laid out as distributions.parquet."""
    rows = rows.drop_duplicates(["date", "model", "horizon"], ignore_index=True)
    grids = pd.DataFrame(rows["quantiles"].tolist(), columns=quantile_grid.COLUMNS)
    return rows[["date", "model", "horizon", "sigma"]].join(grids)
