"""What a night asks of its prices: that they are real, recent, and as they were."""

import numpy as np
import pandas as pd

from copulavar.errors import InputError, StaleDataError
from copulavar.forecasters.trading_days import days_missed
from copulavar.nightly.moment import Moment
from copulavar.numerics.arrays import Dates
from copulavar.study.study import Study
from copulavar.wording import counted, listed

# Re-adjusting a whole history for a dividend moves every return by its rounding.
SMALLEST_REVISION = 1e-5


def missed_days(study: Study, until: np.datetime64) -> dict[str, Dates]:
    """The usual trading days that have passed since each overdue asset's last price."""
    found = {}
    for asset, own in zip(study.history.assets, study.history.own, strict=True):
        last = np.datetime64(study.market.last_price_dates[asset].date())
        if len(days := days_missed(own, last, until)):
            found[asset] = days
    return found


def refuse_unfit_prices(study: Study, moment: Moment, last_cutoff: pd.Timestamp | None) -> None:
    """Simulated, future, stale, or shorter than they were at the ledger's `last_cutoff`."""
    source, cutoff, night = study.market.source, study.history.cutoff, np.datetime64(moment.night)
    if study.market.simulated:
        raise InputError(
            f"{source} holds SIMULATED prices, and a risk report is never issued from those. "
            "Get real prices with `make data`, or point data.source at your own."
        )
    # A market in another time zone may be a day ahead.
    if cutoff > night + 1:
        raise InputError(f"{source} has prices dated {cutoff}, in the future. Correct the date.")
    most = study.config.nightly.max_stale_days
    if late := [
        f"{asset} ({study.market.last_price_dates[asset]:%Y-%m-%d}, {len(days)} days)"
        for asset, days in missed_days(study, night).items()
        if len(days) > most
    ]:
        raise StaleDataError(
            f"{source}: on {night} the last prices of {listed(late)} are more than "
            f"{counted(most, 'trading day')} old, so nothing is issued. Update the file, list the "
            "closures under data.holidays, or raise nightly.max_stale_days."
        )
    if last_cutoff is not None and last_cutoff > cutoff:
        raise StaleDataError(
            f"{source} ends on {cutoff}, but the ledger has forecasts from prices up to "
            f"{last_cutoff:%Y-%m-%d}. Restore the later prices."
        )


def revisions(before: pd.DataFrame, now: pd.DataFrame) -> list[str]:
    """How the returns (by date and asset) that an earlier night used have changed."""
    old, new = before.align(now, join="inner")
    changed = (new - old).abs() > SMALLEST_REVISION
    notes = []
    for asset in changed.columns[changed.any()]:
        day = (new[asset] - old[asset]).abs().idxmax()
        notes.append(
            f"{asset} was revised on {counted(changed[asset].sum(), 'day')}; the return of "
            f"{day:%Y-%m-%d} went from {np.expm1(old[asset][day]):+.2%} to "
            f"{np.expm1(new[asset][day]):+.2%}."
        )
    return notes
