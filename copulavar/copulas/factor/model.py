"""One- and two-factor copulas: variables are independent given the latent factors."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from copulavar.copulas.choice import choose, require_fittable
from copulavar.copulas.factor.draws import draw, draw_given
from copulavar.copulas.factor.estimation import estimate, log_density, reestimate, standard_errors
from copulavar.copulas.factor.links import Links
from copulavar.copulas.limits import fewest_rows
from copulavar.copulas.options import LINK_FAMILIES, CopulaOptions
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.copulas.protocol import Copula, Parameter
from copulavar.errors import InputError
from copulavar.numerics.arrays import Floats, Json

_ROWS_AT_ONCE = 2048


def _require_rows(u: Floats, factors: int) -> None:
    require_fittable(u, fewest_rows(CopulaOptions("factor", factors=factors), u.shape[1]))


@dataclass(frozen=True, eq=False)
class FactorCopula:
    """A fitted factor copula."""

    links: Links

    @property
    def label(self) -> str:
        """Return the number of factors and the links' family, as in 'one-factor bb1'."""
        count = "one" if self.links.factors == 1 else "two"
        return f"{count}-factor {self.links.name.replace('_', ' ')}"

    @property
    def dim(self) -> int:
        """Return the number of variables, without the factors."""
        return self.links.dim

    @property
    def n_params(self) -> int:
        """Return the number of the links' parameters; if Gaussian, of those that are identified."""
        count = len(self.links.estimates)
        if self.links.name != "gaussian":
            return count
        # Turning two Gaussian factors changes nothing, and only the correlations can be told apart.
        return min(count - (self.links.factors - 1), self.dim * (self.dim - 1) // 2)

    @property
    def n_drivers(self) -> int:
        """Return how many independent uniforms one draw takes: one a factor and one a variable."""
        return self.links.factors + self.dim

    @property
    def notes(self) -> tuple[str, ...]:
        """Return warnings of too few assets to identify the links, or of a link at its limit."""
        links, notes = self.links, []
        if self.dim < 2 * links.factors + 1:
            notes.append(
                f"{self.dim} assets are too few to pin down the links of a {self.label} copula: "
                "its forecasts stand, but do not read its parameters; a vine suits so few"
            )
        limits = np.array([scale.upper for scale in links.scales])[:, None]
        capped = np.flatnonzero((np.abs(links.values) > limits - 1e-6).any(axis=(0, 1))) + 1
        if len(capped):
            notes.append(
                f"a factor link is at its limit for asset number {', '.join(map(str, capped))}, "
                "so the factor is nearly that asset itself; compare with t or a vine"
            )
        return tuple(notes)

    def refit(self, u: Floats) -> Self:
        """Re-estimate the links, keeping their family."""
        _require_rows(u, self.links.factors)
        return replace(self, links=reestimate(self.links, u))

    def advance(self, u: Floats) -> Self:
        """Return this copula, which has no dynamic state."""
        return self

    def transform(self, drivers: Floats) -> Floats:
        """Map independent uniforms to draws. The factors are the first drivers."""
        shared, own = np.hsplit(drivers, [self.links.factors])
        return draw(self.links, [Uniforms(v) for v in shared.T], own, list(range(self.dim)))

    def conditional(self, given: Mapping[int, float], n: int, seed: int) -> tuple[Floats, Floats]:
        """Return weighted draws with the `given` columns fixed, from the factors' posterior."""
        return draw_given(self.links, given, n, seed)

    def logpdf(self, u: Floats) -> Floats:
        """Return each row's log density, with the factors integrated out."""
        blocks = np.split(u, range(_ROWS_AT_ONCE, len(u), _ROWS_AT_ONCE))
        return np.concatenate([log_density(self.links, block) for block in blocks])

    def parameters(self, u: Floats | None) -> list[Parameter]:
        """Return each link's estimates, factor by factor, and then the t's shared df."""
        links, rows = self.links, []
        errors = np.full(len(links.estimates), np.nan) if u is None else standard_errors(links, u)
        link_errors = errors[: links.values.size].reshape(links.values.shape)
        for factor, column in product(range(links.factors), range(self.dim)):
            pair = links.pair(factor, column)
            tau, lower, upper = pair.dependence()
            rows += [
                Parameter(
                    links.family.parameter_names[slot],
                    pair.parameters[slot],
                    float(link_errors[factor, slot, column]),
                    family=pair.family,
                    rotation=pair.rotation,
                    variables=(column,),
                    tree=factor + 1,
                    tau=tau,
                    lower_tail=lower,
                    upper_tail=upper,
                )
                for slot in range(len(links.scales))
            ]
        if links.df is not None:
            error = float(errors[-1]) if links.estimates_df else np.nan
            rows.append(Parameter("df", links.df, error, family="t"))
        return rows

    def to_dict(self) -> Json:
        """Return the links and their likelihood's curvature as JSON values."""
        return {
            "copula": "factor",
            "family": self.links.name,
            "values": self.links.values.tolist(),
            "opposed": self.links.opposed.tolist(),
            "df": self.links.df,
            "estimates_df": self.links.estimates_df,
            "curvature": None if self.links.curvature is None else self.links.curvature.tolist(),
        }


@dataclass(frozen=True)
class _OneFamily:
    family: str
    factors: int
    df: float | None

    def select(self, u: Floats) -> FactorCopula:
        """Estimate a factor copula whose links are all of this family."""
        _require_rows(u, self.factors)
        return FactorCopula(estimate(self.family, self.factors, self.df, u))


@dataclass(frozen=True)
class FactorSpec:
    """An unfitted factor copula: the link families to try, and the criterion that chooses."""

    families: tuple[str, ...]
    factors: int
    df: float | None
    criterion: str

    def select(self, u: Floats) -> Copula:
        """Fit a factor copula with each family of links and keep the best."""
        specs = [_OneFamily(family, self.factors, self.df) for family in self.families]
        return choose(specs, u, self.criterion)


def build(options: CopulaOptions) -> FactorSpec:
    """Return the spec of a factor copula, refusing any number of factors but 1 or 2."""
    if options.factors not in (1, 2):
        raise InputError(f"a factor copula has 1 or 2 factors, not {options.factors}")
    families = options.families or LINK_FAMILIES
    return FactorSpec(families, options.factors, options.df, options.criterion)


def from_dict(data: Json) -> FactorCopula:
    """Rebuild a factor copula from `FactorCopula.to_dict`."""
    values, opposed = np.array(data["values"]), np.array(data["opposed"])
    links = Links(data["family"], values, opposed, data["df"], data["estimates_df"])
    curvature = None if data["curvature"] is None else np.array(data["curvature"])
    return FactorCopula(replace(links, curvature=curvature))
