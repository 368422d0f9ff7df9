"""Fitted margins as tables."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from copulavar.evaluation.diagnostics import multivariate_arch, residual_diagnostics
from copulavar.flags import status_of
from copulavar.forecasters.margin_set import MarginSet, fit_margins, select_margins
from copulavar.forecasters.specs import MarginsSpec
from copulavar.margins.margin import Margin
from copulavar.margins.semiparametric import SemiParametric
from copulavar.margins.standard_errors import standard_errors
from copulavar.market.backfill import missing_rows
from copulavar.market.timeline import as_timestamps
from copulavar.numerics.arrays import Floats
from copulavar.rolling.workers import one_thread
from copulavar.study.study import Study

_PARAMETER_COLUMNS = ["margins", "asset", "parameter", "estimate", "std_error", "robust_std_error"]


def whole_sample_margins(study: Study, spec: MarginsSpec) -> MarginSet:
    """Select and fit the margins on the whole sample."""
    day = study.whole_sample.modelled[0]
    return fit_margins(spec, day, select_margins(spec, day), None)


def whole_sample_tables(study: Study) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Return the tables of every set of margins on the whole sample, and warnings."""
    lags = study.config.diagnostics.lags
    moves = study.whole_sample.window.returns[
        max([0, *missing_rows(study.whole_sample.window).values()]) :
    ]
    parts, arch = [], [{"series": "returns"} | multivariate_arch(moves, lags)]
    warnings = []
    with one_thread():
        for spec, label in study.models.margin_labels.items():
            fitted = whole_sample_margins(study, spec)
            parts.append(margin_tables(label, fitted, lags))
            residuals = parts[-1]["residuals"].pivot(index="date", columns="asset", values="z")
            tests = multivariate_arch(residuals.to_numpy(), lags)
            arch.append({"series": "residuals", "margins": label} | tests)
            if fitted.flags:
                warnings.append(f"Margins {label!r} are flagged: {status_of(fitted.flags)}.")
    tables = {name: pd.concat([p[name] for p in parts], ignore_index=True) for name in parts[0]}
    tables["multivariate_arch"] = pd.DataFrame(arch)
    return tables, warnings


def margin_tables(label: str, fitted: MarginSet, lags: int | None) -> dict[str, pd.DataFrame]:
    """Return margins, margin_fits and residuals. Without `lags` the residuals are not tested."""
    window, estimates, fits, residuals = fitted.day.window, [], [], []
    backfilled_rows = missing_rows(window)
    for number, (asset, margin) in enumerate(zip(window.assets, fitted.margins, strict=True)):
        garch, names = margin.garch, {"margins": label, "asset": asset}
        z, series = margin.standardised, fitted.series[number]
        simulated = backfilled_rows.get(window.columns[number], 0)
        dates, scales = series.dates, np.resize(series.scales, len(z))
        estimates += [
            (label, asset, *row) for row in margin_estimates(margin, fitted.reopening[number])
        ]
        loglik = garch.loglik - float(np.log(scales).sum())
        count = len(garch.x) + len(set(fitted.reopening[number])) - 1
        summary = {
            "model": garch.model.label,
            "clock": fitted.spec.clock,
            "tails": margin.spec.tails,
            "n": len(dates),
            "loglik": loglik,
            "aic": 2 * count - 2 * loglik,
            "bic": math.log(len(z)) * count - 2 * loglik,
            "persistence": garch.persistence,
            "next_sigma": margin.next_sigma,
            "status": status_of([*margin.flags, *["short_history"] * bool(simulated)]),
        }
        if "constant" in margin.flags:
            summary |= dict.fromkeys(("loglik", "aic", "bic"), math.nan) | {"model": "constant"}
        tests = residual_diagnostics(z, _innovation_transforms(margin), lags) if lags else {}
        fits.append(names | summary | tests)
        positions = (np.argsort(np.argsort(z)) + 0.5) / len(z)
        columns = {
            "return": garch.returns * scales,
            "sigma": margin.sigmas[:-1] * scales,
            "z": z,
            "u": margin.uniforms,
            "expected_z": garch.filtered.innovation.quantile(positions),
        }
        columns = {name: values[: len(dates)] for name, values in columns.items()}
        residuals.append(pd.DataFrame(names | {"date": as_timestamps(dates)} | columns)[simulated:])
    return {
        "margins": pd.DataFrame(estimates, columns=_PARAMETER_COLUMNS),
        "margin_fits": pd.DataFrame(fits),
        "residuals": pd.concat(residuals, ignore_index=True),
    }


def _innovation_transforms(margin: Margin) -> Floats:
    """Return the residuals' transforms under the innovation distribution, or none if constant.

    A kernel or empirical distribution is made from these very residuals, so would pass any test.
    """
    if "constant" in margin.flags:
        return np.empty(0)
    return margin.garch.filtered.innovation.cdf(margin.standardised)


def margin_estimates(
    margin: Margin, reopening: Sequence[float]
) -> Iterator[tuple[str, float, float, float]]:
    """Yield each parameter's name, estimate, standard error and robust standard error."""
    nan = math.nan
    errors = standard_errors(margin.garch) if margin.garch.peaks else {}
    for name, value in margin.garch.parameters.items():
        yield name, value, *errors.get(name, (nan, nan))
    if len(set(reopening)) > 1:
        yield "reopening_short", reopening[1], nan, nan
        yield "reopening_long", reopening[2], nan, nan
    if isinstance(fitted := margin.distribution, SemiParametric):
        for side, sign, tail in (("lower", -1, fitted.lower), ("upper", 1, fitted.upper)):
            shape_error, scale_error = tail.standard_errors()
            yield f"{side}_threshold", sign * tail.threshold, nan, nan
            yield f"{side}_count", tail.count, nan, nan
            yield f"{side}_shape", tail.shape, shape_error, nan
            yield f"{side}_scale", tail.scale, scale_error, nan
