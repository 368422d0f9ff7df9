"""Each market's own trading days against a Monday-to-Friday grid. `make clocks`."""

import logging
from collections.abc import Iterator

from benchmarks.common import print_table
from benchmarks.datasets import backtest_last

LEVELS = [0.9, 0.95, 0.99]
COPULAS = {"mena": {"copula": "cvine"}, "g20": {"copula": "cvine", "truncation": 2}}


def rows(name: str) -> Iterator[list[object]]:
    results = backtest_last(
        "clocks",
        name,
        None,
        data={"calendar": "weekdays"},
        models={clock: COPULAS[name] | {"margins": {"clock": clock}} for clock in ("grid", "own")}
        | {"own, adaptive": "adaptive"},
        backtest={"levels": LEVELS},
    )
    loss = results["scores"].query("level == 0.99").set_index("model")["quantile_loss"]
    weekdays = results["breach_rates"].query("by == 'weekday' and level == 0.95").groupby("model")
    for clock, tests in results["tests"].query("test == 'kupiec'").groupby("model"):
        yield [
            f"{name}, {tests['n'].max():,} days",
            clock,
            *(
                f"{t.breaches}/{t.n * (1 - t.level):.0f} ({t.p_value:.3f})"
                for t in tests.itertuples()
            ),
            f"{loss[clock] / loss['grid'] - 1:+.1%}",
            ", ".join(f"{100 * rate:.1f}" for rate in weekdays.get_group(clock)["rate"]),
        ]


def main() -> None:
    logging.getLogger("copulavar").setLevel(logging.ERROR)
    breaches = [f"{level:.0%} breaches (Kupiec p)" for level in LEVELS]
    headers = ["data", "clock", *breaches, "99% loss", "95% breach rate, Monday to Friday, %"]
    print_table(headers, (row for name in COPULAS for row in rows(name)))


if __name__ == "__main__":
    main()
