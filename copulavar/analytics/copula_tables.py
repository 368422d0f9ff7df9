"""Fitted copulas as tables, and how they compare."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, fields
from itertools import combinations

import numpy as np
import pandas as pd

from copulavar.analytics.margin_tables import whole_sample_margins
from copulavar.copulas import registry
from copulavar.copulas.goodness_of_fit import goodness_of_fit
from copulavar.copulas.naming import named_notes
from copulavar.copulas.pairs.table import pair_table
from copulavar.copulas.protocol import Copula, Parameter
from copulavar.copulas.repeats import find_repeats
from copulavar.copulas.scores import is_dynamic
from copulavar.errors import CopulavarError, FitError
from copulavar.evaluation.change_point import change_points
from copulavar.evaluation.likelihood_ratio import CORRECTIONS, clarke, vuong
from copulavar.market.backfill import missing_rows
from copulavar.market.timeline import as_timestamps
from copulavar.numerics import sobol
from copulavar.numerics.arrays import Floats, Json
from copulavar.numerics.kendall import tau_matrix
from copulavar.rolling.workers import one_thread
from copulavar.study.study import Study

TAIL = 0.05
_DRAWS = 4096
_MOST_ASSETS_FOR_PAIRS = 12
_FEWEST_DAYS_FOR_CHANGE = 50
_COLUMNS = {
    "copula_fits": [
        "model", "loglik", "n_params", "aic", "bic", "copula", "margins", "fit", "n", "notes",
    ],
    "copula_parameters": ["model", *(field.name for field in fields(Parameter))],
    "dependence": [
        "model", "first", "second", "tau", "lower_tail", "upper_tail",
        "sample_tau", "sample_lower_tail", "sample_upper_tail",
    ],
    "copula_tests": ["model_a", "model_b", "test", "correction", "statistic", "p_value", "favours"],
    "goodness_of_fit": ["model", "statistic", "p_value", "samples"],
    "change_points": [
        "margins", "first", "second", "date", "statistic", "p_value", "rho_before", "rho_after",
    ],
}  # fmt: skip


def whole_sample_tables(study: Study) -> tuple[dict[str, pd.DataFrame], Json]:
    """Return every copula's tables on the whole sample, with each fit's seconds and warnings."""
    config, assets = study.config, study.whole_sample.modelled[0].window.assets
    records: dict[str, list[Json]] = {name: [] for name in _COLUMNS}
    densities: dict[str, tuple[object, Floats, int]] = {}
    seconds, warnings, samples = {}, [], []
    with one_thread():
        for name in config.copula_models if len(assets) > 1 else ():
            model = study.models.copula_forecaster(name)
            u = model.data(whole_sample_margins(study, model.margins))
            model.load()
            started = time.process_time()
            try:
                copula = model.copula_spec(study.whole_sample).select(u)
            except FitError as error:
                raise CopulavarError(f"Model {name!r} cannot be fitted: {error}.") from None
            seconds[name] = round(time.process_time() - started, 4)
            about = {"margins": study.models.margin_labels[model.margins], "fit": model.method}
            for table, rows in copula_records(name, copula, u, assets, about).items():
                records[table] += rows
            if (density := copula.logpdf(u)) is not None:
                densities[name] = (model.margins, model.method), density, copula.n_params
            warnings += [f"Model {name!r}: {note}" for note in named_notes(copula.notes, assets)]
            if bootstrap := config.diagnostics.goodness_of_fit:
                records["goodness_of_fit"].append(_goodness_of_fit(name, copula, u, bootstrap))
            samples.append((bool(config.models[name].preset), u))
        records["copula_tests"] = list(_comparisons(densities))
        records["change_points"] = list(_change_points(study)) if samples else []
        tables = as_tables(records)
        wanted = config.diagnostics.pairs
        if samples and (len(assets) <= _MOST_ASSETS_FOR_PAIRS if wanted is None else wanted):
            # A preset brings margins that the config did not write.
            first = min(samples, key=lambda each: each[0])[1]
            pairs = pd.DataFrame(pair_table(first, registry.PAIR_FAMILIES))
            named = {side: np.array(assets)[pairs[side]] for side in ("first", "second")}
            tables["pair_fits"] = pairs.assign(**named)
    return tables, {"seconds": seconds, "warnings": warnings}


def _goodness_of_fit(model: str, copula: Copula, u: Floats, samples: int) -> Json:
    """Return a copula's row. A dynamic one is another copula each day, so it has no test."""
    found: tuple[float, float, int] = math.nan, math.nan, 0
    if not is_dynamic(copula):
        with suppress(FitError):
            found = goodness_of_fit(copula, u, samples)
    return dict(zip(_COLUMNS["goodness_of_fit"], (model, *found), strict=True))


def _change_points(study: Study) -> Iterator[Json]:
    """Yield the tests for a change in dependence, on each set of margins' residuals."""
    for spec, label in study.models.margin_labels.items():
        margins = whole_sample_margins(study, spec)
        window, rows = margins.day.window, np.flatnonzero(margins.copula_rows)
        # Where a backfilled history ends, the dependence would seem to change.
        is_real = rows >= max([0, *missing_rows(window).values()])
        u, dates = margins.copula_data("cml")[is_real], as_timestamps(window.dates[rows[is_real]])
        if len(u) < _FEWEST_DAYS_FOR_CHANGE:
            continue
        # A constant series' column is only noise, and a copy's dependence cannot change.
        kept = [i for i in find_repeats(u).kept if "constant" not in margins.margins[i].flags]
        if len(kept) < 2:
            continue
        for pair, found in change_points(u[:, kept], len(kept) <= _MOST_ASSETS_FOR_PAIRS):
            first, second = (window.assets[kept[i]] for i in pair) if pair else ("", "")
            place = {"margins": label, "first": first, "second": second, "date": dates[found.row]}
            yield place | asdict(found)


def as_tables(records: dict[str, list[Json]]) -> dict[str, pd.DataFrame]:
    """Turn rows, by their table's name, into tables."""
    return {name: pd.DataFrame(rows, columns=_COLUMNS[name]) for name, rows in records.items()}


def copula_records(
    model: str, copula: Copula, u: Floats, assets: tuple[str, ...], about: Json
) -> dict[str, list[Json]]:
    """Return the rows of copula_fits, copula_parameters and dependence for a fit to `u`."""
    density, count = copula.logpdf(u), copula.n_params
    loglik = math.nan if density is None else float(density.sum())
    fit = {
        "loglik": loglik,
        "n_params": count,
        "aic": 2 * count - 2 * loglik,
        "bic": math.log(len(u)) * count - 2 * loglik,
        "copula": copula.label,
        "n": len(u),
        "notes": " ".join(named_notes(copula.notes, assets)),
    }
    parameters = [
        asdict(each)
        | {part: [assets[i] for i in getattr(each, part)] for part in ("variables", "given")}
        for each in copula.parameters(u)
    ]
    listed = slice(registry.paired(len(assets)))
    draws = copula.transform(sobol.uniforms(_DRAWS, copula.n_drivers, 0))[:, listed]
    dependence = [
        {"first": first, "second": second, **implied}
        | {f"sample_{name}": value for name, value in seen.items()}
        for (first, second), implied, seen in zip(
            combinations(assets[listed], 2),
            _dependence(draws),
            _dependence(u[:, listed]),
            strict=True,
        )
    ]
    found = {
        "copula_fits": [fit | about],
        "copula_parameters": parameters,
        "dependence": dependence,
    }
    return {name: [{"model": model} | row for row in rows] for name, rows in found.items()}


def _dependence(u: Floats) -> Iterator[Json]:
    """Yield each pair's tau, and how often one is in its 5% tail when the other is."""
    ranks = (np.argsort(np.argsort(u, axis=0), axis=0) + 0.5) / len(u)
    low, high = (1.0 * (ranks < TAIL)), (1.0 * (ranks > 1 - TAIL))
    lower, upper = (tail.T @ tail / max(tail[:, 0].sum(), 1) for tail in (low, high))
    with np.errstate(invalid="ignore"):
        taus = np.nan_to_num(tau_matrix(u))
    for a, b in combinations(range(len(taus)), 2):
        yield {"tau": taus[a, b], "lower_tail": lower[a, b], "upper_tail": upper[a, b]}


def _comparisons(densities: dict[str, tuple[object, Floats, int]]) -> Iterator[Json]:
    """Yield the likelihood-ratio tests between copulas that were fitted to the same data."""
    for a, b in combinations(densities, 2):
        (data_a, first, count_a), (data_b, second, count_b) = densities[a], densities[b]
        for test in (vuong, clarke) if data_a == data_b else ():
            for correction in CORRECTIONS:
                found = test(first, second, count_a, count_b, correction)
                favours = {"first": a, "second": b, "neither": ""}[found.favours]
                names = {"model_a": a, "model_b": b, "test": test.__name__}
                yield names | {"correction": correction} | asdict(found) | {"favours": favours}
