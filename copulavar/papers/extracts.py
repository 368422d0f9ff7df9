"""Stored results in the units and layouts that the papers share."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from copulavar.store.results import Results
from copulavar.wording import level_name

CHI_SQUARE_NOTE = "The p-values are the chi-square ones, as in the paper."
_TEST_NAMES = {
    "jarque_bera": "Jarque-Bera",
    "ljung_box": "Ljung-Box",
    "ljung_box_squares": "Ljung-Box of squares",
    "arch_lm": "ARCH-LM",
}


def assets_of(results: Results) -> list[str]:
    """Return the names of a run's assets."""
    return list(results.facts("prepare")["assets"])


def setting(results: Results, section: str, key: str) -> int:
    """Return a setting from the config that a run recorded."""
    return results.manifest["config"][section][key]


def models_of(results: Results) -> dict[str, dict[str, Any]]:
    """Return each model's settings, from the config that a run recorded."""
    return results.manifest["config"]["models"]


def papers_own(results: Results, model: str) -> str:
    """Return `paper_MODEL`, which has the paper's own choices, or else the model itself."""
    return f"paper_{model}" if f"paper_{model}" in models_of(results) else model


def by_asset(rows: Mapping[str, pd.Series], heading: str = "Statistic") -> pd.DataFrame:
    """Tabulate a row for each entry and a column for each asset. Counts stay whole numbers."""
    frame = pd.DataFrame({name: row.astype(object) for name, row in rows.items()}).T
    return frame.rename_axis(index=heading, columns=None).reset_index(allow_duplicates=True)


def moments(results: Results) -> dict[str, pd.Series]:
    """Return each asset's count, extremes and moments, for returns in percent."""
    found = results["descriptives"].set_index("asset")
    return {
        "Returns": found["n"],
        "Mean": 100 * found["mean"],
        "Maximum": 100 * found["max"],
        "Minimum": 100 * found["min"],
        "Std. dev.": 100 * found["std"],
        "Skewness": found["skewness"],
        "Excess kurtosis": found["excess_kurtosis"],
    }


def moments_with_raw_kurtosis(results: Results) -> dict[str, pd.Series]:
    """Return `moments` with the kurtosis in place of the excess kurtosis."""
    rows = moments(results)
    rows["Kurtosis"] = rows.pop("Excess kurtosis") + 3
    return rows


def series_tests(results: Results, table: str, *tests: str) -> dict[str, pd.Series]:
    """Return the tests' statistics and p-values by asset, from `descriptives` or `margin_fits`."""
    found = first_margins(results[table]).set_index("asset")
    rows: dict[str, pd.Series] = {}
    lags = setting(results, "diagnostics", "lags")
    for test in tests:
        name = _TEST_NAMES[test] + f" ({lags})" * (test != "jarque_bera")
        rows |= {name: found[test], f"{name} p": found[f"{test}_p"]}
    return rows


def first_margins(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the config's own margins, which come before any model's."""
    return table[table["margins"] == table["margins"].iloc[0]] if "margins" in table else table


def _parameters(results: Results, column: str) -> pd.DataFrame:
    found = first_margins(results["margins"])
    wide = found.pivot(index="asset", columns="parameter", values=column)
    return wide.reindex(index=assets_of(results), columns=found["parameter"].unique())


def filter_parameters(results: Results) -> dict[str, pd.Series]:
    """Return the ARMA-GARCH estimates and standard errors, for returns in percent."""
    estimates, errors = _parameters(results, "estimate"), _parameters(results, "std_error")
    units = {"mu": 100.0, "omega": 100.0 ** estimates.get("delta", 2.0)}
    rows = {}
    for name in estimates.columns[~estimates.columns.str.startswith(("lower_", "upper_"))]:
        rows[name] = estimates[name] * units.get(name, 1.0)
        # Under a free power omega's unit is itself an estimate, so its error does not rescale.
        if name != "omega" or "delta" not in estimates:
            rows[f"{name} s.e."] = errors[name] * units.get(name, 1.0)
    return rows


def tail_parameters(results: Results) -> dict[str, pd.Series]:
    """Return each GPD tail's count, threshold, shape and scale, by asset."""
    estimates = _parameters(results, "estimate")
    names = [
        f"{side}_{part}"
        for side in ("upper", "lower")
        for part in ("count", "threshold", "shape", "scale")
    ]
    estimates = estimates.reindex(columns=names)
    return {
        name.replace("_", " "): estimates[name].astype("Int64" if "count" in name else float)
        for name in names
    }


def percent_loglik(fits: pd.DataFrame) -> pd.Series:
    """Return the margins' log-likelihoods, had returns been in percent."""
    return fits["loglik"] - fits["n"] * math.log(100)


def residuals_of(results: Results) -> dict[str, pd.DataFrame]:
    """Return each asset's rows of residuals, under the config's own margins."""
    found = first_margins(results["residuals"])
    return {str(asset): rows for asset, rows in found.groupby("asset", sort=False)}


def coverage(results: Results, models: Sequence[str]) -> pd.DataFrame:
    """Return the backtests in a row for each model and level of the shortest horizon.

    Each test gives a column of statistics, and `<test>_p` of asymptotic p-values.
    """
    tests = shortest_horizon(results["tests"])
    scores = shortest_horizon(results["scores"]).set_index(["model", "level"])
    rows = []
    for model in models:
        for level, found in tests[tests["model"] == model].groupby("level"):
            found = found.set_index("test")
            n, breaches = (int(found.loc["kupiec", name]) for name in ("n", "breaches"))
            rows.append(
                {"model": model, "level": level, "n": n, "breaches": breaches, "rate": breaches / n}
                | found["statistic"].to_dict()
                | found["p_asymptotic"].add_suffix("_p").to_dict()
                | {"quantile_loss": scores.loc[(model, level), "quantile_loss"]}
            )
    return pd.DataFrame(rows)


def backtests(results: Results, titles: Mapping[str, str], heading: str) -> pd.DataFrame:
    """Tabulate breaches and coverage p-values. The models' `titles` go in the column `heading`."""
    found = coverage(results, list(titles))
    found = found.assign(
        model=found["model"].map(titles),
        level=found["level"].map(level_name),
        rate=100 * found["rate"],
    )
    names = {
        "model": heading, "level": "Level", "n": "Days", "breaches": "Breaches",
        "rate": "Breaches, %", "kupiec_p": "UC p", "conditional_coverage_p": "CC p",
    }  # fmt: skip
    return renamed(found, names)


def shortest_horizon(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table's rows at its shortest horizon."""
    return table[table["horizon"] == table["horizon"].min()]


def forecasts_of(results: Results, model: str) -> pd.DataFrame:
    """Return one model's forecasts at the shortest horizon."""
    found = shortest_horizon(results["forecasts"])
    return found[found["model"] == model]


def renamed(frame: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
    """Keep only the named columns, in that order, under their new names."""
    return frame[list(names)].rename(columns=names).reset_index(drop=True)


def pair_name(results: Results, *pair: str) -> str:
    """Join assets' names in the run's order of assets."""
    return ", ".join(sorted(pair, key=assets_of(results).index))
