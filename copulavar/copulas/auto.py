"""`copula: auto`: the best of several candidate copulas, chosen afresh at each selection."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from copulavar.copulas.choice import choose
from copulavar.copulas.options import DEFAULT_CANDIDATES, CopulaOptions
from copulavar.copulas.protocol import Copula, CopulaSpec, Parameter
from copulavar.copulas.scores import CopulaPaths, draws_from, is_dynamic, paths_of, tomorrow_of
from copulavar.numerics.arrays import Floats, Json


@dataclass(frozen=True, eq=False)
class Auto:
    """The candidate copula that won the last selection, which is used until the next."""

    winner: Copula

    @property
    def label(self) -> str:
        """Return the winner's label, marked as chosen automatically."""
        return f"auto: {self.winner.label}"

    @property
    def dim(self) -> int:
        """Return the number of variables."""
        return self.winner.dim

    @property
    def n_params(self) -> int:
        """Return the winner's number of parameters."""
        return self.winner.n_params

    @property
    def n_drivers(self) -> int:
        """Return how many independent uniforms one of the winner's draws takes."""
        return self.winner.n_drivers

    @property
    def notes(self) -> tuple[str, ...]:
        """Return the winner's warnings."""
        return self.winner.notes

    def refit(self, u: Floats) -> Self:
        """Re-estimate the winner, without comparing the candidates again."""
        return replace(self, winner=self.winner.refit(u))

    def advance(self, u: Floats) -> Self:
        """Bring the winner's dynamic state up to the last row."""
        return replace(self, winner=self.winner.advance(u))

    def transform(self, drivers: Floats) -> Floats:
        """Map independent uniforms to the winner's draws."""
        return self.winner.transform(drivers)

    def from_scores(self, scores: Floats) -> Sequence[Floats]:
        """Map independent normal scores to the winner's draws, a row for each variable."""
        return draws_from(self.winner, scores)

    def paths(self) -> CopulaPaths:
        """Return the function that draws the winner's coming days."""
        return paths_of(self.winner)

    @property
    def tomorrow(self) -> Copula:
        """Return the winner's static copula of the next day."""
        return tomorrow_of(self.winner) if is_dynamic(self.winner) else self

    def conditional(self, given: Mapping[int, float], n: int, seed: int) -> tuple[Floats, Floats]:
        """Return the winner's draws with the `given` columns fixed, and their weights."""
        return self.winner.conditional(given, n, seed)

    def logpdf(self, u: Floats) -> Floats | None:
        """Return each row's log density under the winner."""
        return self.winner.logpdf(u)

    def parameters(self, u: Floats | None) -> Sequence[Parameter]:
        """Return the winner's estimates and standard errors."""
        return self.winner.parameters(u)

    def to_dict(self) -> Json:
        """Return the winner as JSON values, under 'winner'."""
        return {"copula": "auto", "winner": self.winner.to_dict()}


@dataclass(frozen=True)
class AutoSpec:
    """The candidate copulas, and the information criterion that chooses among them."""

    candidates: tuple[CopulaSpec, ...]
    criterion: str

    def select(self, u: Floats) -> Auto:
        """Fit every candidate and keep the one with the lowest criterion."""
        return Auto(choose(self.candidates, u, self.criterion))


def build(
    options: CopulaOptions, build_candidate: Callable[[CopulaOptions], CopulaSpec]
) -> AutoSpec:
    """Return the spec that compares the config's candidates, or else the default ones."""
    candidates = options.candidates or DEFAULT_CANDIDATES
    specs = tuple(build_candidate(each) for each in candidates)
    return AutoSpec(specs, options.criterion)


def from_dict(data: Json, candidate_from_dict: Callable[[Json], Copula]) -> Auto:
    """Rebuild the winner from `Auto.to_dict`."""
    return Auto(candidate_from_dict(data["winner"]))
