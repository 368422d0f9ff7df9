"""The models on long and long-short books of real data sets, in two halves. `make leaderboard`."""

import logging
from collections.abc import Iterator
from typing import Any

import pandas as pd

from benchmarks.common import print_table
from benchmarks.datasets import DESIGN, SET_ASIDE, backtest_last, books_of
from copulavar.config.models import BENCHMARKS
from copulavar.evaluation.verdict import overview

DAYS = 1500
HALVES = {"set aside": SET_ASIDE, "design": DESIGN}
ACROSS_TIME_ZONES = ("g20", "mena", "hac")
CASE = ["data", "book", "level"]
Models = dict[str, dict[str, Any]]


def adaptive(margins: dict[str, Any] | None = None, **keys: Any) -> dict[str, Any]:
    """On closes alone."""
    return {"preset": "adaptive", "margins": {"ranges": False} | (margins or {})} | keys


RIVALS: Models = {name: {"benchmark": name} for name in BENCHMARKS} | {
    "garch_evt": {
        "benchmark": "garch",
        "margins": {"ar": 1, "variance": "gjr", "innovations": "skew_t", "tails": "gpd"},
    }
}
MAIN: Models = {"adaptive": adaptive(), "t": {"copula": "t"}} | RIVALS
ON_LONG_BOOKS: Models = {
    name: {"copula": name} for name in ("gaussian", "dcc", "rvine", "clayton")
} | {
    "factor": {"copula": "factor", "family": "t"},
    "hac": {"copula": "hac", "family": "gumbel", "survival": True},
    "ensemble": {"ensemble": ["long dcc", "long filtered_historical"]},
}
WITHOUT: Models = {
    "multiscale": adaptive({"variance": "gjr"}),
    "leads": adaptive({"leads": False}),
    "pooling": adaptive(pooling=0),
    "feedback": adaptive(feedback=False),
}
STUDIES: dict[str, tuple[Models, Models, dict[str, Any]]] = {
    "leaderboard": (MAIN, ON_LONG_BOOKS, {"scenarios": 2048}),
    "ten-days": (MAIN, {}, {"scenarios": 512, "horizons": [10]}),
    "ingredients": (WITHOUT, {}, {"scenarios": 2048}),
}


def results_of(study: str, name: str) -> pd.DataFrame:
    """A row for each book, model and level. `rate` and `loss` count overlapping periods too."""
    on_both, on_long, settings = STUDIES[study]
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
    results = backtest_last(study, name, DAYS, models=models, backtest=backtest)
    rows = (
        results["forecasts"]
        .dropna(subset="realized")
        .assign(rate=lambda r: r["breach"].astype(float))
    )
    rows["loss"] = (rows["realized"] + rows["var"]) * (1 - rows["level"] - rows["rate"])
    means = rows.groupby(["model", "level"], as_index=False)[["rate", "loss"]].mean()
    table = overview(results["tests"], results["scores"]).merge(means)
    table[["book", "model"]] = table["model"].str.split(" ", expand=True)
    return table.assign(data=name)


def gathered(study: str) -> pd.DataFrame:
    return pd.concat([results_of(study, name) for name in SET_ASIDE + DESIGN], ignore_index=True)


def against(table: pd.DataFrame, other: pd.DataFrame) -> pd.Series:
    """Each row's quantile loss above that of the same case in `other`."""
    return table["loss"] / table[CASE].merge(other, "left")["loss"].to_numpy() - 1


def print_ranking(table: pd.DataFrame, names: tuple[str, ...]) -> None:
    table = table[table["data"].isin(names)]
    table = table.assign(excess=against(table, table[table["model"] == "t"]))
    models = sorted(table.groupby("model"), key=lambda pair: pair[1]["excess"].mean())
    print_table(
        ["model", "cases", "in the set", "fails", "mean", *names],
        (
            [f"`{model}`", len(own), own["in_mcs"].sum(), (own["verdict"] == "fail").sum()]
            + [
                f"{x:+.1%}"
                for x in (own["excess"].mean(), *own.groupby("data")["excess"].mean()[list(names)])
            ]
            for model, own in models
        ),
    )


def against_rivals(table: pd.DataFrame) -> Iterator[list[str]]:
    own = table[table["model"] == "adaptive"]
    for rival in ("t", *RIVALS):
        by_book = (
            against(own, table[table["model"] == rival]).groupby([own["data"], own["book"]]).mean()
        )
        row = [f"`{rival}`"]
        for names in HALVES.values():
            half = by_book[list(names)]
            row += [f"{half.mean():+.2%}", f"{half.max():+.2%}, {' '.join(half.idxmax())}"]
        yield row


def ingredients(table: pd.DataFrame, without: pd.DataFrame) -> Iterator[list[str]]:
    own = table[table["model"] == "adaptive"]
    groups = [own["data"].isin(names) for names in (*HALVES.values(), ACROSS_TIME_ZONES)]
    groups += [own["book"] == book for book in ("long", "long-short")]
    for name in WITHOUT:
        change = against(own, without[without["model"] == name])
        yield [f"`{name}`", *(f"{change[group].mean():+.2%}" for group in groups)]


def ten_day_rates(table: pd.DataFrame) -> Iterator[list[str]]:
    for (name, book), rows in table[table["data"].isin(ACROSS_TIME_ZONES)].groupby(
        CASE[:2], sort=False
    ):
        cells = rows.set_index(["model", "level"]).apply(
            lambda r: f"{r['rate']:.1%} ({r['kupiec_p']:.2f})", axis=1
        )
        yield [
            f"{name} {book}",
            *(cells[m, level] for m in ("adaptive", "t") for level in (0.95, 0.99)),
        ]


def main() -> None:
    logging.getLogger("copulavar").setLevel(logging.ERROR)
    one_day, ten_days, without = map(gathered, STUDIES)
    for days, table in (("One day", one_day), ("Ten days", ten_days)):
        for half, names in HALVES.items():
            print(f"\n{days}, {half}: quantile loss against t's")
            print_ranking(table, names)
    print("\nadaptive's one-day loss against each rival's")
    headers = [f"{half}: {what}" for half in HALVES for what in ("mean", "worst book")]
    print_table(["rival", *headers], against_rivals(one_day))
    print("\nWhat each ingredient adds to the other three")
    headers = [*HALVES, "across time zones", "long", "long-short"]
    print_table(["ingredient", *headers], ingredients(one_day, without))
    print("\nTen-day breach rates (Kupiec p)")
    headers = [f"`{model}` {level}" for model in ("adaptive", "t") for level in ("95%", "99%")]
    print_table(["book", *headers], ten_day_rates(ten_days))


if __name__ == "__main__":
    main()
