"""What a backtest keeps of a copula model each day, besides its forecast."""

import json
from dataclasses import dataclass
from typing import Any
from zlib import crc32

from copulavar.forecasters.copula_forecast import CopulaForecast
from copulavar.forecasters.covar import Distress, covar
from copulavar.forecasters.estimates import estimates
from copulavar.forecasters.log_score import log_score
from copulavar.forecasters.protocol import Forecast
from copulavar.market.history import History


@dataclass(frozen=True)
class Recorder:
    """Records estimates, log scores and any CoVaR.

    `outcomes` has the rows that are forecast. Only the score reads them, once the fit is made.
    """

    outcomes: History
    distress: Distress | None = None

    def on(self, days: range, columns: tuple[int, ...]) -> "Recorder":
        """Return the recorder of some consecutive days and some columns."""
        return Recorder(self.outcomes.rows(days.start, days.stop).only(columns), self.distress)

    def digest(self) -> str:
        """Return a hash of all that a record depends on, besides the fits."""
        return self.outcomes.digest() + repr(self.distress)

    def arrays(self, forecast: Forecast, day: int) -> dict[str, Any]:
        """Return the record of a forecast for the row `day`; a model with no copula has none."""
        if not isinstance(forecast, CopulaForecast):
            return {}
        rows = estimates(forecast.model)
        # The number of parameters changes from day to day, so they are kept as text.
        found: dict[str, Any] = {
            "parameter_labels": json.dumps([labels for labels, _ in rows]).encode(),
            "parameter_values": json.dumps([values for _, values in rows]).encode(),
            "modelled": crc32(repr(forecast.day.window.columns).encode()),
            "log_score": log_score(forecast.model, self.outcomes.rows(day, day + 1)),
        }
        if self.distress:
            found["covar"] = covar(forecast.model, forecast.book, self.distress)
        return found
