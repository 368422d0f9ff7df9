"""`copula: auto`: the best of several candidates, chosen afresh at each selection."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from copulavar.copulas.choice import choose
from copulavar.copulas.options import DEFAULT_CANDIDATES, CopulaOptions
from copulavar.copulas.protocol import Copula, CopulaSpec, Parameter
from copulavar.copulas.scores import draws_from
from copulavar.numerics.arrays import Floats, Json


@dataclass(frozen=True, eq=False)
class Auto:
    """Stands for the winner until the next selection."""

    winner: Copula

    @property
    def label(self) -> str:
        return f"auto: {self.winner.label}"

    @property
    def dim(self) -> int:
        return self.winner.dim

    @property
    def n_params(self) -> int:
        return self.winner.n_params

    @property
    def n_drivers(self) -> int:
        return self.winner.n_drivers

    @property
    def notes(self) -> tuple[str, ...]:
        return self.winner.notes

    def refit(self, u: Floats) -> Self:
        return replace(self, winner=self.winner.refit(u))

    def advance(self, u: Floats) -> Self:
        return replace(self, winner=self.winner.advance(u))

    def transform(self, drivers: Floats) -> Floats:
        return self.winner.transform(drivers)

    def from_scores(self, scores: Floats) -> Sequence[Floats]:
        return draws_from(self.winner, scores)

    def conditional(self, given: Mapping[int, float], n: int, seed: int) -> tuple[Floats, Floats]:
        return self.winner.conditional(given, n, seed)

    def logpdf(self, u: Floats) -> Floats | None:
        return self.winner.logpdf(u)

    def parameters(self, u: Floats) -> Sequence[Parameter]:
        return self.winner.parameters(u)

    def to_dict(self) -> Json:
        return {"copula": "auto", "winner": self.winner.to_dict()}


@dataclass(frozen=True)
class AutoSpec:
    candidates: tuple[CopulaSpec, ...]
    criterion: str

    def select(self, u: Floats) -> Auto:
        return Auto(choose(self.candidates, u, self.criterion))


def build(
    options: CopulaOptions, build_candidate: Callable[[CopulaOptions], CopulaSpec]
) -> AutoSpec:
    candidates = options.candidates or DEFAULT_CANDIDATES
    specs = tuple(build_candidate(each) for each in candidates)
    return AutoSpec(specs, options.criterion)


def from_dict(data: Json, candidate_from_dict: Callable[[Json], Copula]) -> Auto:
    return Auto(candidate_from_dict(data["winner"]))
