"""What a night asks of its prices: that they are real and recent."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from copulavar.errors import InputError, StaleDataError
from copulavar.market.trading_days import days_missed
from copulavar.nightly.moment import Moment
from copulavar.numerics.arrays import DAY, Dates
from copulavar.study.study import Study
from copulavar.wording import counted, listed


def missed_days(study: Study, until: np.datetime64, columns: Iterable[int]) -> dict[int, Dates]:
    """Return the usual trading days that have passed since each overdue column's last price."""
    history, found = study.history, {}
    for column in columns:
        last = study.market.last_price_dates.get(history.assets[column])
        if last is None or study.timeline.dead[-1, column]:
            continue
        if len(days := days_missed(history.own[column], np.datetime64(last.date()), until)):
            found[column] = days
    return found


def overdue(
    study: Study, until: np.datetime64, columns: Iterable[int]
) -> dict[str, tuple[pd.Timestamp, Dates]]:
    """Return the last price's date and the days missed, by the name of a series or a group."""
    market = study.market
    found = {}
    for column, days in missed_days(study, until, columns).items():
        name = market.factors.names[column]
        found[market.factors.label_of(name)] = market.last_price_dates[name], days
    return found


def refuse_unfit_prices(study: Study, moment: Moment, last_cutoff: pd.Timestamp | None) -> None:
    """Refuse prices that are simulated, in the future, stale, or end before `last_cutoff`."""
    source, cutoff, night = study.market.source, study.history.cutoff, np.datetime64(moment.night)
    if study.market.simulated:
        raise InputError(
            f"{source} holds SIMULATED prices, and a risk report is never issued from those. "
            "Get real prices with `make data`, or point data.source at your own."
        )
    # A market in another time zone may be a day ahead.
    if cutoff > night + DAY:
        raise InputError(f"{source} has prices dated {cutoff}, in the future. Correct the date.")
    most = study.config.nightly.max_stale_days
    if late := [
        f"{asset} ({last:%Y-%m-%d}, {len(days)} days)"
        for asset, (last, days) in overdue(study, night, study.exposed).items()
        if len(days) > most
    ]:
        raise StaleDataError(
            f"{source}: on {night} the last prices of {listed(late)} are more than "
            f"{counted(most, 'trading day')} old, so nothing is issued. Update the file, list the "
            "closures under data.holidays, or raise nightly.max_stale_days. A fund that is priced "
            "weekly or monthly needs a daily proxy under data.series."
        )
    # A negligible holding's later prices do not move the cutoff, but they are not lost either.
    market = study.market
    held = (day for name, day in market.last_price_dates.items() if name in market.universe.final)
    if last_cutoff is not None and last_cutoff > max([market.data_end, *held]):
        raise StaleDataError(
            f"{source} ends on {cutoff}, but the ledger has forecasts from prices up to "
            f"{last_cutoff:%Y-%m-%d}. Restore the later prices."
        )
