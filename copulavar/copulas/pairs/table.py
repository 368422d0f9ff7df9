"""The table of every bivariate family's fit to every pair of variables."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

from copulavar.copulas.pairs.estimation import fit_families, standard_errors
from copulavar.copulas.pairs.pair import FAMILIES
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.numerics.arrays import Floats, Json


def pair_table(u: Floats, families: Sequence[str]) -> Iterator[Json]:
    """Yield a record for each pair of columns of `u` (rows, dim), family and suitable rotation.

    `best` marks each pair's lowest AIC.
    """
    columns = [Uniforms(column) for column in u.T]
    for a, b in combinations(range(len(columns)), 2):
        fits = fit_families(columns[a], columns[b], families, rotations=True)
        best = max(fits, key=lambda fit: fit[1] - len(fit[0].parameters))[0]
        for pair, loglik in fits:
            count = len(pair.parameters)
            missing = [math.nan] * (2 - count)
            estimates = [*pair.parameters, *missing]
            errors = [*standard_errors(pair, columns[a], columns[b]), *missing]
            yield {
                "first": a,
                "second": b,
                "family": pair.family,
                "rotation": pair.rotation,
                "parameters": ", ".join(FAMILIES[pair.family].parameter_names),
                **dict(zip(("estimate1", "estimate2"), estimates, strict=True)),
                **dict(zip(("std_error1", "std_error2"), errors, strict=True)),
                "loglik": loglik,
                "aic": 2 * count - 2 * loglik,
                "bic": math.log(len(u)) * count - 2 * loglik,
                **dict(zip(("tau", "lower_tail", "upper_tail"), pair.dependence(), strict=True)),
                "best": pair is best,
            }
