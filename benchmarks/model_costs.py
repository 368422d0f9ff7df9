"""Every model on 250 days of two wide data sets: CPU per day, and fallbacks. `make costs`.

The models share their margins, as they do in a run, so the margins' cost stands once.
"""

import time
from collections import Counter
from dataclasses import dataclass
from typing import Any

import joblib

from benchmarks.common import config_of, print_machine, print_table, runner_of
from benchmarks.datasets import data_section
from copulavar.config.models import BENCHMARKS
from copulavar.copulas.registry import COPULAS
from copulavar.flags import split_status
from copulavar.rolling.runner import Model

DAYS, DATA_SETS = 250, ("g20", "banks")
MARGINS = {
    "aparch": {"variance": "aparch"},
    "egarch": {"variance": "egarch"},
    "figarch": {"variance": "figarch"},
    "skew_normal": {"innovations": "skew_normal"},
    "skew_ged": {"innovations": "skew_ged"},
}
MODELS = (
    {"default margins, with gaussian": "gaussian"}
    | {name: name for name in COPULAS}
    | {"factor, two t factors": {"copula": "factor", "factors": 2, "family": "t"}}
    | {"t with min_cvar": {"copula": "t", "portfolio": {"weights": "min_cvar"}}}
    | {"adaptive, with its margins": "adaptive"}
    | {name: name for name in BENCHMARKS}
    | {
        f"{name} margins, with gaussian": {"copula": "gaussian", "margins": m}
        for name, m in MARGINS.items()
    }
)


@dataclass
class Timed:
    """Stands for a forecaster or its fit, adding up the CPU time of every call."""

    inner: Any
    seconds: list[float]

    def __getattr__(self, name: str) -> Any:
        found = getattr(self.inner, name)
        if name not in ("select", "fit", "risk"):
            return found

        def call(*arguments: Any) -> Any:
            started = time.process_time()
            result = found(*(a.inner if isinstance(a, Timed) else a for a in arguments))
            self.seconds.append(time.process_time() - started)
            return Timed(result, self.seconds) if name == "fit" else result

        return call


def costs(name: str) -> dict[str, str]:
    data = data_section(name)
    start = runner_of(config_of(data=data)).history.dates[-DAYS]
    runner = runner_of(config_of(data=data, models=MODELS, backtest={"start": start}))
    runner.models = {
        n: Model(Timed(m.forecaster, []), m.snapshot) for n, m in runner.models.items()
    }
    found = {}
    for model, arrays in runner.forecast(runner.schedule.first, len(runner.history)).items():
        flags = Counter(flag for status in arrays["status"][:, 0] for flag in split_status(status))
        cost = 1e3 * sum(runner.models[model].forecaster.seconds) / DAYS
        found[model] = f"{cost:,.{cost < 10:d}f}" + "".join(
            f"; {f} on {n} days" for f, n in flags.items()
        )
    return found


def main() -> None:
    print_machine()
    found = joblib.Parallel(n_jobs=-1)(joblib.delayed(costs)(name) for name in DATA_SETS)
    headers = ["model", *(f"{name}, ms a day" for name in DATA_SETS)]
    print_table(headers, ([model, *(each[model] for each in found)] for model in MODELS))


if __name__ == "__main__":
    main()
