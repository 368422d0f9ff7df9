"""The models on long and long-short books of real data sets. `make leaderboard`."""

import argparse
import logging
from collections.abc import Iterator
from typing import Any

import pandas as pd

from benchmarks.common import print_table
from benchmarks.datasets import DESIGN, MORE, SET_ASIDE, backtest_last, books_of, mean_losses
from copulavar.config.models import BENCHMARKS
from copulavar.evaluation.verdict import overview

DAYS = 1500
GROUPS = {"set aside": SET_ASIDE, "design": DESIGN, "more": MORE}
CASE = ["data", "book", "level"]
Models = dict[str, dict[str, Any]]

# On closes alone.
ADAPTIVE = {"preset": "adaptive", "margins": {"ranges": False}}
RIVALS: Models = {name: {"benchmark": name} for name in BENCHMARKS} | {
    "garch_evt": {
        "benchmark": "garch",
        "margins": {"ar": 1, "variance": "gjr", "innovations": "skew_t", "tails": "gpd"},
    }
}
MAIN: Models = {"adaptive": ADAPTIVE, "t": {"copula": "t"}} | RIVALS
ON_LONG_BOOKS: Models = {
    name: {"copula": name} for name in ("gaussian", "dcc", "rvine", "clayton")
} | {
    "factor": {"copula": "factor", "family": "t"},
    "hac": {"copula": "hac", "family": "gumbel", "survival": True},
    "ensemble": {"ensemble": ["long dcc", "long filtered_historical"]},
}
STUDIES: dict[str, tuple[Models, Models, dict[str, Any]]] = {
    "leaderboard": (MAIN, ON_LONG_BOOKS, {"scenarios": 2048}),
    "ten-days": (MAIN, {}, {"scenarios": 512, "horizons": [10]}),
}


def results_of(study: str, name: str, only: list[str] | None, jobs: int | None) -> pd.DataFrame:
    """Return a row for each book, model and level, for all of a study's models or `only` some."""
    on_both, on_long, settings = STUDIES[study]
    if only:
        on_both = {model: keys for model, keys in on_both.items() if model in ("t", *only)}
        on_long = {model: keys for model, keys in on_long.items() if model in only}
    models = {
        f"{book} {model}": keys | {"portfolio": portfolio}
        for book, portfolio in books_of(name).items()
        for model, keys in on_both.items()
    }
    long = {"portfolio": models[f"long {next(iter(on_both))}"]["portfolio"]}
    models |= {
        f"long {m}": keys if "ensemble" in keys else keys | long for m, keys in on_long.items()
    }
    backtest = {"levels": [0.95, 0.975, 0.99], "refit_every": 5} | settings
    results = backtest_last(study, name, DAYS, jobs, models=models, backtest=backtest)
    table = overview(results["tests"], results["scores"]).merge(mean_losses(results))
    table[["book", "model"]] = table["model"].str.split(" ", expand=True)
    return table.assign(data=name)


def groups_in(table: pd.DataFrame) -> dict[str, list[str]]:
    """Return the data sets of each group that has any in the table."""
    present = set(table["data"])
    found = {group: [name for name in names if name in present] for group, names in GROUPS.items()}
    return {group: names for group, names in found.items() if names}


def against(table: pd.DataFrame, other: pd.DataFrame) -> pd.Series:
    """Each row's quantile loss above that of the same case in `other`."""
    return table["loss"] / table[CASE].merge(other, "left")["loss"].to_numpy() - 1


def print_ranking(table: pd.DataFrame, names: list[str]) -> None:
    table = table[table["data"].isin(names)]
    table = table.assign(excess=against(table, table[table["model"] == "t"]))
    models = sorted(table.groupby("model"), key=lambda pair: pair[1]["excess"].mean())
    print_table(
        ["model", "cases", "in the set", "fails", "mean", *names],
        (
            [f"`{model}`", len(own), own["in_mcs"].sum(), (own["verdict"] == "fail").sum()]
            + [
                f"{x:+.1%}"
                for x in (own["excess"].mean(), *own.groupby("data")["excess"].mean()[names])
            ]
            for model, own in models
        ),
    )


def against_rivals(table: pd.DataFrame) -> Iterator[list[str]]:
    own = table[table["model"] == "adaptive"]
    for rival in (model for model in ("t", *RIVALS) if model in set(table["model"])):
        by_book = (
            against(own, table[table["model"] == rival]).groupby([own["data"], own["book"]]).mean()
        )
        row = [f"`{rival}`"]
        for names in groups_in(table).values():
            group = by_book[names]
            row += [f"{group.mean():+.2%}", f"{group.max():+.2%}, {' '.join(group.idxmax())}"]
        yield row


def print_rankings(table: pd.DataFrame, days: str) -> None:
    for group, names in groups_in(table).items():
        print(f"\n{days}, {group}: quantile loss against t's")
        print_ranking(table, names)


def parsed_options() -> argparse.Namespace:
    sets = [name for names in GROUPS.values() for name in names]
    # An ensemble needs its members, so it comes only with the whole list.
    models = [model for model in MAIN | ON_LONG_BOOKS if model != "ensemble"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+", choices=models, help="besides t and adaptive")
    parser.add_argument("--data", nargs="+", choices=sets, default=sets)
    parser.add_argument("--studies", nargs="+", choices=list(STUDIES), default=list(STUDIES))
    parser.add_argument("--jobs", type=int)
    return parser.parse_args()


def main() -> None:
    options = parsed_options()
    only = options.models and ["adaptive", *options.models]
    logging.getLogger("copulavar").setLevel(logging.ERROR)

    def gathered(study: str) -> pd.DataFrame:
        tables = [results_of(study, name, only, options.jobs) for name in options.data]
        return pd.concat(tables, ignore_index=True)

    if "leaderboard" in options.studies:
        one_day = gathered("leaderboard")
        print_rankings(one_day, "One day")
        print("\nadaptive's one-day loss against each rival's")
        headers = [f"{g}: {what}" for g in groups_in(one_day) for what in ("mean", "worst book")]
        print_table(["rival", *headers], against_rivals(one_day))
    if "ten-days" in options.studies:
        print_rankings(gathered("ten-days"), "Ten days")


if __name__ == "__main__":
    main()
