"""Single tenors, steepeners and butterflies on three countries' curves. `make leaderboard`."""

import argparse
import logging
from collections.abc import Iterator
from typing import Any

from benchmarks.common import print_table, real_prices
from benchmarks.datasets import backtest_last, mean_losses

DAYS = 1500
MODELS: dict[str, dict[str, Any]] = {
    "t": {"copula": "t"},
    "adaptive": {"preset": "adaptive"},
    "filtered_historical": {"benchmark": "filtered_historical"},
}
_RIVAL = "filtered_historical"
# Millions of par bonds by term. Each spread's legs have about equal sensitivity to their yields.
BOOKS: dict[str, dict[str, float]] = {
    "3M": {"3M": 1},
    "1Y": {"1Y": 1},
    "2Y": {"2Y": 1},
    "steepener": {"2Y": 4.2, "10Y": -1},
    "butterfly": {"2Y": -1.17, "5Y": 1, "10Y": -0.28},
}
_YEARS = {"3M": 0.25, "6M": 0.5}
_EURO_YEARS = (*range(1, 11), *range(12, 31, 2))
_JAPAN_YEARS = (*range(1, 11), 15, 20, 25, 30, 40)
CURRENCIES = {"us": "USD", "euro": "EUR", "japan": "JPY"}


def data_section(name: str) -> tuple[dict[str, Any], str]:
    """Return a country's `data` section, and the name of its curve."""
    if name == "us":
        return {"source": "builtin:ust"}, "UST"
    if name == "euro":
        file, quote = "more/ecb_aaa_spot_curve.csv", "zero"
        tenors = _YEARS | {f"{years}Y": years for years in _EURO_YEARS}
    else:
        file, quote = "more/jgb_curve.csv", "par"
        tenors = {f"{years}Y": years for years in _JAPAN_YEARS}
    curve = {"quote": quote, "percent": True, "currency": CURRENCIES[name], "tenors": tenors}
    return {"source": real_prices(file), "curves": {"GOV": curve}}, "GOV"


def rows_of(name: str, chosen: list[str], jobs: int | None) -> Iterator[list[str]]:
    """Yield each book's loss above filtered historical's, and its 99% breach rate, by model."""
    data, curve = data_section(name)
    # Japan's curve starts at one year.
    books = {book: legs for book, legs in BOOKS.items() if (name, book) != ("japan", "3M")}
    bond, models = {"type": "bond", "curve": curve, "coupon": "par"}, {}
    for book, legs in books.items():
        positions = [bond | {"maturity": term, "amount": 1e6 * size} for term, size in legs.items()]
        for model in (*chosen, _RIVAL):
            models[f"{book} {model}"] = MODELS[model] | {"portfolio": {"positions": positions}}
    results = backtest_last(
        "curves",
        name,
        DAYS,
        jobs,
        data=data,
        portfolio={"currency": CURRENCIES[name]},
        models=models,
        backtest={"levels": [0.95, 0.975, 0.99], "refit_every": 5, "scenarios": 2048},
    )
    means, facts = mean_losses(results).set_index(["model", "level"]), results.facts("backtest")
    for book in books:
        rival = means.loc[f"{book} {_RIVAL}", "loss"]
        excess = [(means.loc[f"{book} {model}", "loss"] / rival - 1).mean() for model in chosen]
        rates = [means.loc[(f"{book} {model}", 0.99), "rate"] for model in (*chosen, _RIVAL)]
        yield [
            f"{name}, {facts['first'][:4]}-{facts['last'][:4]}",
            book,
            *(f"{each:+.1%}" for each in excess),
            ", ".join(f"{rate:.1%}" for rate in rates),
        ]


def main() -> None:
    copulas = [model for model in MODELS if model != _RIVAL]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+", choices=copulas, default=copulas)
    parser.add_argument("--data", nargs="+", choices=list(CURRENCIES), default=list(CURRENCIES))
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    logging.getLogger("copulavar").setLevel(logging.ERROR)
    print_table(
        ["curve", "book", *(f"`{model}`" for model in options.models), "99% breach rates"],
        (row for name in options.data for row in rows_of(name, options.models, options.jobs)),
    )


if __name__ == "__main__":
    main()
