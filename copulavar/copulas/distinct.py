"""Any copula, fitted to the distinct columns only; a repeat is drawn as its source is.

No family can reach perfect dependence for one pair, so a perfect hedge would show risk, and the
repeat would pull every other estimate toward itself.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from copulavar.copulas.choice import require_fittable
from copulavar.copulas.given_structure import with_columns
from copulavar.copulas.limits import FEWEST_ROWS, fewest_rows
from copulavar.copulas.naming import ASSET_NUMBERS
from copulavar.copulas.options import CopulaOptions
from copulavar.copulas.protocol import Copula, CopulaSpec, Parameter
from copulavar.copulas.repeats import Repeats, find_repeats
from copulavar.copulas.scores import CopulaPaths, draws_from, is_dynamic, paths_of, tomorrow_of
from copulavar.errors import FitError
from copulavar.numerics import sobol
from copulavar.numerics.arrays import Floats, Json


@dataclass(frozen=True, eq=False)
class Distinct:
    """A fitted copula in which some columns may repeat or mirror others exactly.

    `inner` joins the distinct columns, and is None if there is only one. It is selected afresh from
    `spec` as soon as other columns are the distinct ones.
    """

    spec: "DistinctSpec"
    repeats: Repeats
    inner: Copula | None

    @property
    def label(self) -> str:
        """Return the inner copula's label, or 'perfect dependence' if there is none."""
        return self.inner.label if self.inner else "perfect dependence"

    @property
    def dim(self) -> int:
        """Return the number of variables, repeats included."""
        return len(self.repeats.source)

    @property
    def n_params(self) -> int:
        """Return the inner copula's number of parameters; a repeat adds none."""
        return self.inner.n_params if self.inner else 0

    @property
    def n_drivers(self) -> int:
        """Return how many independent uniforms one draw takes; a repeat adds none."""
        return self.inner.n_drivers if self.inner else 1

    @property
    def notes(self) -> tuple[str, ...]:
        """Return a warning for each repeat, then the inner copula's, renumbered to all columns."""
        repeats = self.repeats

        def renumbered(numbers: re.Match[str]) -> str:
            return re.sub(r"\d+", lambda n: str(repeats.kept[int(n[0]) - 1] + 1), numbers[0])

        notes = [
            f"asset number {column + 1} {'mirrors' if repeats.mirrored[column] else 'repeats'} "
            f"asset number {source + 1}, so it moves exactly with it and has no parameters; "
            "if that is a mistake in the data, drop it"
            for column, source in enumerate(repeats.source)
            if source != column
        ]
        own = self.inner.notes if self.inner else ()
        return (*notes, *(ASSET_NUMBERS.sub(renumbered, note) for note in own))

    def refit(self, u: Floats) -> "Distinct":
        """Re-estimate the inner copula, or select it afresh if the repeats have changed."""
        if find_repeats(u) != self.repeats:
            return self.spec.select(u)
        require_fittable(u)
        return replace(self, inner=self.inner and self.inner.refit(self.repeats.collapse(u)))

    def advance(self, u: Floats) -> "Distinct":
        """Advance the inner copula, or try to select it afresh if the repeats have changed."""
        if len(u) >= FEWEST_ROWS and find_repeats(u) != self.repeats:
            # This is also the last resort after a failed fit, so it must not fail.
            with suppress(FitError, ArithmeticError, np.linalg.LinAlgError):
                return self.spec.select(u)
        return replace(self, inner=self.inner and self.inner.advance(self.repeats.collapse(u)))

    def transform(self, drivers: Floats) -> Floats:
        """Map independent uniforms to draws of the distinct columns, and copy out the repeats."""
        return self.repeats.expand(self.inner.transform(drivers) if self.inner else drivers)

    def from_scores(self, scores: Floats) -> Sequence[Floats]:
        """Map independent normal scores to a row of draws for each variable, repeats included."""
        return self._with_repeats(draws_from(self.inner, scores))

    def _with_repeats(self, drawn: Sequence[Floats]) -> Sequence[Floats]:
        return list(self.repeats.expand(np.transpose(drawn)).T) if self.repeats.any else drawn

    def paths(self) -> CopulaPaths:
        """Return the function that draws the coming days, repeats included."""
        next_day = paths_of(self.inner)
        return lambda scores: self._with_repeats(next_day(scores))

    @property
    def tomorrow(self) -> "Distinct":
        """Return the static copula of the next day."""
        if self.inner and is_dynamic(self.inner):
            return replace(self, inner=tomorrow_of(self.inner))
        return self

    def conditional(self, given: Mapping[int, float], n: int, seed: int) -> tuple[Floats, Floats]:
        """Return draws with the `given` columns fixed, and their weights.

        Copies that are given different values keep them; the other columns are conditioned on the
        copies' mean normal score.
        """
        repeats, values = self.repeats, dict[int, list[float]]()
        for column, value in given.items():
            place = repeats.kept.index(repeats.source[column])
            values.setdefault(place, []).append(1 - value if repeats.mirrored[column] else value)
        fixed = {
            place: each[0] if len(each) == 1 else float(ndtr(ndtri(each).mean()))
            for place, each in values.items()
        }
        if self.inner:
            draws, weights = self.inner.conditional(fixed, n, seed)
        else:
            draws = np.full((n, 1), fixed[0]) if fixed else sobol.uniforms(n, 1, seed)
            weights = np.full(n, 1 / n)
        if repeats.any:
            draws = repeats.expand(draws)
            draws[:, list(given)] = list(given.values())
        return draws, weights

    def logpdf(self, u: Floats) -> Floats | None:
        """Return each row's log density in the distinct columns, since a repeat has no density."""
        return self.inner.logpdf(self.repeats.collapse(u)) if self.inner else np.zeros(len(u))

    def parameters(self, u: Floats | None) -> Sequence[Parameter]:
        """Return the inner copula's estimates, with its variables renumbered to all columns."""
        kept, distinct = self.repeats.kept, None if u is None else self.repeats.collapse(u)
        return [
            replace(
                row,
                variables=tuple(kept[i] for i in row.variables),
                given=tuple(kept[i] for i in row.given),
            )
            for row in (self.inner.parameters(distinct) if self.inner else ())
        ]

    def to_dict(self) -> Json:
        """Return the inner copula's JSON values, with the options and the repeats added."""
        options = self.spec.options
        return (self.inner.to_dict() if self.inner else {"copula": options.copula}) | {
            "options": _options_to_dict(options),
            "repeats": {name: list(values) for name, values in asdict(self.repeats).items()},
        }


@dataclass(frozen=True)
class DistinctSpec:
    """An unfitted copula that sets repeated columns aside before it fits `inner`."""

    options: CopulaOptions
    inner: CopulaSpec

    def select(self, u: Floats) -> Distinct:
        """Find the repeats, and fit the inner copula to the distinct columns."""
        repeats = find_repeats(u)
        require_fittable(u, fewest_rows(self.options, len(repeats.kept)))
        spec = with_columns(self.inner, dict(enumerate(map(repeats.kept.index, repeats.source))))
        inner = spec.select(repeats.collapse(u)) if len(repeats.kept) > 1 else None
        return Distinct(self, repeats, inner)


def _options_to_dict(options: CopulaOptions) -> Json:
    candidates = [_options_to_dict(each) for each in options.candidates]
    return {key: _lists(value) for key, value in vars(options).items()} | {"candidates": candidates}


def _options_from_dict(data: Json) -> CopulaOptions:
    candidates = tuple(_options_from_dict(each) for each in data["candidates"])
    lists = {key: _tuples(value) for key, value in data.items() if isinstance(value, list)}
    return replace(CopulaOptions(**data | lists), candidates=candidates)


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list | tuple) else value


def _lists(value: Any) -> Any:
    return list(map(_lists, value)) if isinstance(value, tuple) else value


def from_dict(
    data: Json,
    build_inner: Callable[[CopulaOptions], CopulaSpec],
    inner_from_dict: Callable[[Json], Copula],
) -> Distinct:
    """Rebuild a copula from `Distinct.to_dict`, given the registry's makers of its inner one."""
    options = _options_from_dict(data["options"])
    repeats = Repeats(**{name: tuple(values) for name, values in data["repeats"].items()})
    inner = inner_from_dict(data) if len(repeats.kept) > 1 else None
    return Distinct(DistinctSpec(options, build_inner(options)), repeats, inner)
