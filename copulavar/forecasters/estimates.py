"""One day's estimates of the margins and the copula, as rows of parameters.parquet."""

from collections import defaultdict
from collections.abc import Iterator
from math import nan
from statistics import median

from copulavar.copulas.protocol import Copula
from copulavar.forecasters.copula_fit import CopulaFit
from copulavar.forecasters.margin_set import MarginSet
from copulavar.margins.semiparametric import SemiParametric

LABELS = ("part", "variables", "given", "tree", "family", "rotation", "parameter", "count")
VALUES = ("estimate", "tau", "lower_tail", "upper_tail")
# With more series than this, a row is the median of all that are alike.
MOST_LISTED = 10

Labels = tuple[str, str, str, int, str, int, str, int]
Row = tuple[Labels, tuple[float, ...]]


def estimates(fit: CopulaFit) -> list[Row]:
    """Return the LABELS and VALUES of each parameter in force for the next day."""
    margins, names = fit.margins, fit.margins.day.window.assets
    rows = list(margins.day.shared(("estimates", margins), lambda: list(_of_margins(margins))))
    if fit.copula:
        rows += _of_copula(fit.copula, names)
    return rows if len(names) <= MOST_LISTED else _medians(rows)


def _of_margins(margins: MarginSet) -> Iterator[Row]:
    for name, margin in zip(margins.day.window.assets, margins.ahead, strict=True):
        if "constant" in margin.flags:
            continue
        values, family = dict(margin.garch.parameters), margin.garch.model.label
        if isinstance(fitted := margin.distribution, SemiParametric):
            for side, tail in (("lower", fitted.lower), ("upper", fitted.upper)):
                values |= {f"{side}_shape": tail.shape, f"{side}_scale": tail.scale}
        for parameter, value in values.items():
            yield ("margin", name, "", 0, family, 0, parameter, 1), (float(value), nan, nan, nan)


def _of_copula(copula: Copula, names: tuple[str, ...]) -> Iterator[Row]:
    is_listed = len(names) <= MOST_LISTED

    def named(columns: tuple[int, ...]) -> str:
        return ", ".join(names[column] for column in columns) if is_listed else ""

    for row in copula.parameters(None):
        place = "copula", named(row.variables), named(row.given), row.tree
        values = row.estimate, row.tau, row.lower_tail, row.upper_tail
        yield (*place, row.family, row.rotation, row.parameter, 1), tuple(map(float, values))


def _medians(rows: list[Row]) -> list[Row]:
    """Return a row for each family and parameter, with the higher trees as tree 2."""
    alike = defaultdict(list)
    for (part, _, _, tree, family, rotation, parameter, _), values in rows:
        alike[part, min(tree, 2), family, rotation, parameter].append(values)
    return [
        (
            (part, "", "", tree, family, rotation, parameter, len(each)),
            tuple(map(median, zip(*each, strict=True))),
        )
        for (part, tree, family, rotation, parameter), each in alike.items()
    ]
