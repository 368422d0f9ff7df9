"""Vine copulas, selected and estimated one tree at a time (Aas, Czado, Frigessi, Bakken, 2009)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from math import nan

import numpy as np

from copulavar.copulas.choice import require_fittable
from copulavar.copulas.options import PAIR_FAMILIES, CopulaOptions
from copulavar.copulas.pairs.estimation import fit_pair, select_pair, standard_errors
from copulavar.copulas.pairs.pair import FAMILIES, Pair
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.copulas.protocol import Parameter
from copulavar.copulas.vine.edges import Conditionals, Edge, sampling_order, spent_after
from copulavar.copulas.vine.structure import RULES, Groups, TreeRule, groups_after, in_order
from copulavar.numerics import sobol
from copulavar.numerics.arrays import Floats, Json

_BATCH = 2**14


@dataclass(frozen=True)
class Vine:
    """A fitted vine copula, with one of `pairs` on each of its `edges`.

    The edges run from the first tree up; any trees beyond the last are independent.
    """

    kind: str
    dim: int
    edges: tuple[Edge, ...]
    pairs: tuple[Pair, ...]
    notes: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        """Return 'C-vine', 'D-vine' or 'R-vine'."""
        return f"{self.kind[0].upper()}-vine"

    @property
    def n_params(self) -> int:
        """Return the number of parameters in all the pair copulas."""
        return sum(len(pair.parameters) for pair in self.pairs)

    @property
    def n_drivers(self) -> int:
        """Return how many independent uniforms one draw takes: one for each variable."""
        return self.dim

    def _conditionals(self, u: Floats | None = None) -> Conditionals:
        values = Conditionals(u)
        for edge, pair in zip(self.edges, self.pairs, strict=True):
            values.add(edge, pair)
        return values

    def refit(self, u: Floats, only: range | None = None) -> "Vine":
        """Re-estimate the pair copulas tree by tree, keeping structure, families and rotations.

        `only` has the numbers of the edges to re-estimate, if not all are.
        """
        require_fittable(u)
        values, pairs = Conditionals(u), list(self.pairs)
        with np.errstate(all="ignore"):
            for number, edge in enumerate(self.edges):
                if pairs[number].parameters and (only is None or number in only):
                    pairs[number] = fit_pair(pairs[number], *values.inputs(edge))[0]
                values.add(edge, pairs[number])
        return replace(self, pairs=tuple(pairs))

    def advance(self, u: Floats) -> "Vine":
        """Return this copula, which has no dynamic state."""
        return self

    def logpdf(self, u: Floats) -> Floats:
        """Return each row's log density, the sum of its pair copulas'."""
        values, total = self._conditionals(u), np.zeros(len(u))
        for edge, pair in zip(self.edges, self.pairs, strict=True):
            total += pair.logpdf(*values.inputs(edge))
        return total

    def transform(self, drivers: Floats) -> Floats:
        """Map independent uniforms to draws by the inverse Rosenblatt transform."""
        return self._draw(drivers.T, {}, Uniforms)[0].T

    def from_scores(self, scores: Floats) -> list[Floats]:
        """Map independent normal scores to a row of draws for each variable."""
        return list(self._draw(scores, {}, lambda z: Uniforms(score=z))[0])

    def conditional(self, given: Mapping[int, float], n: int, seed: int) -> tuple[Floats, Floats]:
        """Return draws with the `given` columns fixed, and their weights.

        They are exact where the given variables can be drawn first, and otherwise weighted by
        likelihood.
        """
        u, log_weights = self._draw(sobol.uniforms(n, self.dim, seed).T, given, Uniforms)
        weights = np.exp(log_weights - log_weights.max())
        return u.T, weights / weights.sum()

    def _draw(
        self, drivers: Floats, fixed: Mapping[int, float], read: Callable[[Floats], Uniforms]
    ) -> tuple[Floats, Floats]:
        """Return the inverse Rosenblatt transform of drivers (dim, n), and log weights (n,).

        The weights are the density of the `fixed` variables, given those drawn before them.
        """
        u, log_weights = np.empty(drivers.shape), np.zeros(drivers.shape[1])
        order = sampling_order(self.edges, self.dim, frozenset(fixed))
        spent = spent_after(self.edges, self.dim, frozenset(fixed))
        for start in range(0, drivers.shape[1], _BATCH):
            rows, values = slice(start, start + _BATCH), self._conditionals()
            for driver, (variable, chain), done in zip(drivers[:, rows], order, spent, strict=True):
                if variable in fixed:
                    drawn = Uniforms(np.full(len(driver), fixed[variable]))
                    values.known[variable, frozenset()] = drawn
                    for k in chain:
                        log_weights[rows] += self.pairs[k].logpdf(*values.inputs(self.edges[k]))
                else:
                    drawn = self._invert(variable, chain, read(driver), values)
                u[variable, rows] = drawn.value
                for key in done:
                    values.known.pop(key, None)
        return u, log_weights

    def _invert(
        self, variable: int, chain: list[int], w: Uniforms, values: Conditionals
    ) -> Uniforms:
        for number in reversed(chain):
            edge, pair = self.edges[number], self.pairs[number]
            if variable == edge.first:
                values.known[variable, edge.with_second] = w
                w = pair.inverse_h(w, values.get(edge.second, edge.given))
            else:
                values.known[variable, edge.with_first] = w
                w = pair.swapped.inverse_h(w, values.get(edge.first, edge.given))
        values.known[variable, frozenset()] = w
        return w

    def parameters(self, u: Floats | None) -> list[Parameter]:
        """Return each pair copula's estimates; an independent pair has one row, named 'none'."""
        values, found = self._conditionals(u), []
        for edge, pair in zip(self.edges, self.pairs, strict=True):
            names = FAMILIES[pair.family].parameter_names
            errors = (
                [nan] * len(names) if u is None else standard_errors(pair, *values.inputs(edge))
            )
            estimates = list(zip(names, pair.parameters, errors, strict=True))
            place = ((edge.first, edge.second), tuple(sorted(edge.given)), len(edge.given) + 1)
            dependence = pair.dependence()
            found += [
                Parameter(*estimate, pair.family, pair.rotation, *place, *dependence)
                for estimate in estimates or [("none", nan, nan)]
            ]
        return found

    def to_dict(self) -> Json:
        """Return each edge with its pair copula as JSON values."""
        edges = [
            {
                "variables": [edge.first, edge.second],
                "given": sorted(edge.given),
                "family": pair.family,
                "rotation": pair.rotation,
                "parameters": list(pair.parameters),
                "curvature": None if pair.curvature is None else pair.curvature.tolist(),
            }
            for edge, pair in zip(self.edges, self.pairs, strict=True)
        ]
        return {"copula": self.kind, "dim": self.dim, "edges": edges}


@dataclass(frozen=True)
class VineSpec:
    """An unfitted vine. `rule` chooses each tree, in place of the usual one for its kind."""

    options: CopulaOptions
    rule: TreeRule | None = None

    def select(self, u: Floats) -> Vine:
        """Choose each tree and then its pair copulas, from the first tree to the truncation."""
        require_fittable(u)
        options, dim = self.options, u.shape[1]
        families = options.families or PAIR_FAMILIES
        rule = self.rule or RULES[options.copula]
        if options.order:
            rule = in_order(options.copula, options.order)
        values, edges, pairs = Conditionals(u), [], []
        groups: Groups = {frozenset(): list(range(dim))}
        for _ in range(min(options.truncation or dim, dim - 1)):
            tree = rule(groups, values)
            for edge in tree:
                first, second = values.inputs(edge)
                pair = select_pair(first, second, families, options.criterion, options.rotations)
                values.add(edge, pair)
                pairs.append(pair)
            edges += tree
            groups = groups_after(tree)
        return Vine(options.copula, dim, tuple(edges), tuple(pairs))


def build(options: CopulaOptions) -> VineSpec:
    """Return the spec of a C-, D- or R-vine."""
    return VineSpec(options)


def from_dict(data: Json) -> Vine:
    """Rebuild a vine from `Vine.to_dict`."""
    edges, pairs = [], []
    for entry in data["edges"]:
        first, second = entry["variables"]
        curvature = None if entry["curvature"] is None else np.array(entry["curvature"])
        edges.append(Edge(first, second, frozenset(entry["given"])))
        pairs.append(
            Pair(entry["family"], entry["rotation"], tuple(entry["parameters"]), curvature)
        )
    return Vine(data["copula"], data["dim"], tuple(edges), tuple(pairs))
