"""Simulate data/mena_simulated.csv from our model fitted to the real series. `make stand-in`.

Only the trading dates are the real ones.
"""

import numpy as np
import pandas as pd

from benchmarks.common import ROOT, real_prices
from copulavar import load_config
from copulavar.analytics.margin_tables import whole_sample_margins
from copulavar.copulas import registry
from copulavar.forecasters.simulator import split_sessions
from copulavar.margins.paths import Paths
from copulavar.study.study import Study

HEADING = "# SIMULATED prices, drawn from a GARCH-EVT-vine model. They describe no real market.\n"


def main() -> None:
    config = load_config(ROOT / "configs" / "mena.yaml", {"data.source": real_prices("mena.csv")})
    study = Study(config)
    model, history = study.models.copula_forecaster("cvine"), study.history
    fitted = whole_sample_margins(study, model.margins)
    copula = registry.build(model.copula).select(model.data(fitted))
    draws = copula.transform(np.random.default_rng(1).random((len(history), copula.n_drivers)))
    prices = {}
    for asset, (margin, series) in enumerate(zip(fitted.margins, fitted.series, strict=True)):
        paths, rows, returns = Paths(margin.garch), history.dates.searchsorted(series.dates), [0.0]
        for row in np.unique(rows).tolist():
            scales = series.scales[rows == row].tolist()
            sessions = split_sessions(draws[row, [asset]], scales, (row, asset))
            for scale, u in zip(scales, sessions, strict=True):
                returns.append(scale * paths.step(margin.distribution.quantile(u))[0])
        dates = np.append(history.close_dates[0], series.dates)
        prices[history.assets[asset]] = pd.Series(1000 * np.exp(np.cumsum(returns)), dates)
    table = pd.DataFrame(prices).to_csv(index_label="date", float_format="%.6g")
    (ROOT / "data" / "mena_simulated.csv").write_text(HEADING + table)


if __name__ == "__main__":
    main()
