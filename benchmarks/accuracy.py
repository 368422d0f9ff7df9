"""Monte Carlo error over seeds, and warm fits against cold ones. `make accuracy`."""

import numpy as np

from benchmarks.common import config_of, print_table, runner_of
from benchmarks.datasets import data_section
from copulavar.margins.garch import fit_garch
from copulavar.rolling.workers import one_thread

SEEDS, DAYS, COLD_EVERY = 30, 5, 5
DATA_SETS = ("mena", "ecb-fx", "g20")
MODELS = {name: name for name in ("gaussian", "t", "dcc", "cvine", "dvine", "rvine", "clayton")} | {
    "factor": {"copula": "factor", "family": "t"},
    "hac": {"copula": "hac", "family": "gumbel"},
}
LONGER = {"adaptive": "adaptive"} | {name: MODELS[name] for name in ("t", "cvine", "factor", "hac")}
LONGER |= {"GARCH-EVT": {"benchmark": "garch", "margins": {"innovations": "t", "tails": "gpd"}}}


def seed_errors(name: str, models: dict[str, object], horizon: int, days: int) -> dict[str, str]:
    """Over the last days, the root mean square of the 99% figures' relative deviations."""
    settings = {"levels": [0.99], "horizons": [horizon]}
    runner = runner_of(config_of(data=data_section(name), models=models, backtest=settings))
    deviations = {model: [] for model in models}
    for fits in runner.fits(len(runner.history) - days, len(runner.history)):
        for model, fit in fits.items():
            found = (fit.risk(horizon, seed) for seed in range(SEEDS))
            risks = np.array([(risk.var[0], risk.es[0]) for risk in found])
            deviations[model].append(risks.std(axis=0, ddof=1) / risks.mean(axis=0))
    spread = {
        model: np.sqrt(np.mean(np.square(each), axis=0)) for model, each in deviations.items()
    }
    return {model: f"{var:.2%}, {es:.2%}" for model, (var, es) in spread.items()}


def warm_against_cold(clock: str) -> list[object]:
    config = config_of(
        data=data_section("mena") | {"calendar": "weekdays"},
        margins={"clock": clock},
        models={"m": "gaussian"},
    )
    runner, shortfalls = runner_of(config), []
    for day, fits in enumerate(runner.fits(runner.schedule.first, len(runner.history))):
        # The last day of each five, so that a block's cold first day is never among them.
        if day % COLD_EVERY == COLD_EVERY - 1:
            warm = [margin.garch for margin in fits["m"].model.margins.margins]
            shortfalls += [fit_garch(fit.model, fit.returns).loglik - fit.loglik for fit in warm]
    return [
        clock,
        f"{len(shortfalls):,}",
        f"{np.mean(np.array(shortfalls) < 0.01):.2%}",
        f"{max(shortfalls):.3f}",
    ]


def main() -> None:
    for models, horizon, days in (MODELS, 1, DAYS), (LONGER, 10, 1):
        with one_thread():
            found = {name: seed_errors(name, models, horizon, days) for name in DATA_SETS}
        rows = ([model, *(each[model] for each in found.values())] for model in models)
        print_table([f"{horizon}-day", *found], rows)
    print_table(
        ["clock", "MENA windows", "within 0.01", "largest shortfall"],
        map(warm_against_cold, ("own", "grid")),
    )


if __name__ == "__main__":
    main()
