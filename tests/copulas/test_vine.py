"""Vines against pyvinecopulib and VineCopula."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import pyvinecopulib as pv
from scipy import stats

from copulavar.copulas.pairs.estimation import fit_families, select_pair, standard_errors
from copulavar.copulas.pairs.pair import Pair, library_family
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.copulas.registry import PAIR_FAMILIES, CopulaOptions, build
from copulavar.copulas.vine.edges import Conditionals, Edge
from copulavar.copulas.vine.model import VineSpec
from copulavar.copulas.vine.structure import strongest_path
from copulavar.numerics import sobol
from tests.shared import REFERENCE

TABLE = pd.read_csv(REFERENCE / "u6.csv", index_col=0)
U = TABLE.to_numpy()
VINECOPULA = json.loads((REFERENCE / "vines.json").read_text())
BASIC = ("gaussian", "t", "clayton", "gumbel", "frank", "joe")


def in_library(vine):
    trees = [
        [(e.first + 1, e.second + 1, [g + 1 for g in e.given]) for e in edges]
        for _, edges in itertools.groupby(vine.edges, lambda edge: len(edge.given))
    ]
    structure = pv.RVineStructure.from_trees(vine.dim, trees)
    pairs = {}
    for edge, pair in zip(vine.edges, vine.pairs, strict=True):
        pairs[edge.first + 1, edge.second + 1] = pair.to_library()
        pairs[edge.second + 1, edge.first + 1] = pair.swapped.to_library()
    copulas = [[pairs[a, b] for a, b, _ in tree] for tree in structure.get_trees()]
    return pv.Vinecop.from_structure(structure, pair_copulas=copulas)


def aic(vine, u):
    return 2 * vine.n_params - 2 * vine.logpdf(u).sum()


@pytest.mark.parametrize("truncation", [None, 2])
@pytest.mark.parametrize("kind", ["cvine", "dvine", "rvine"])
def test_density_and_draws_agree_with_pyvinecopulib(kind, truncation):
    u, vine = U, build(CopulaOptions(kind, ("gaussian",), truncation=truncation)).select(U).inner
    # In these rotations the order of a pair's arguments matters.
    mixed = [Pair("bb1", 90, (0.3, 1.2)), Pair("t", 0, (0.4, 5.0)), Pair("gumbel", 270, (1.3,))]
    vine = replace(vine, pairs=tuple(mixed * 5)[: len(vine.edges)])
    library = in_library(vine)
    np.testing.assert_allclose(vine.logpdf(u), np.log(library.pdf(u)), atol=1e-6)
    recovered = library.rosenblatt(vine.transform(sobol.uniforms(4096, 6, 1)))
    assert np.abs(np.corrcoef(stats.norm.ppf(recovered).T) - np.eye(6)).max() < 0.03
    assert min(stats.kstest(column, "uniform").pvalue for column in recovered.T) > 0.1


@pytest.mark.long
def test_shortlisting_reaches_the_structure_and_aic_of_the_full_search():
    vine = build(CopulaOptions("rvine")).select(U).inner
    families = [library_family(name) for name in PAIR_FAMILIES]
    controls = pv.FitControlsVinecop(
        family_set=families, selection_criterion="aic", preselect_families=False
    )
    full = pv.Vinecop.from_data(U, controls=controls)
    theirs = {
        (frozenset(v - 1 for v in e["conditioned"]), frozenset(v - 1 for v in e["conditioning"]))
        for tree in full.get_trees()
        for e in tree
    }
    assert {(frozenset((e.first, e.second)), e.given) for e in vine.edges} == theirs
    assert aic(vine, U) == pytest.approx(full.aic(U), abs=0.1)


@pytest.mark.parametrize("name", [name for name in VINECOPULA if "vine" in name])
def test_fits_agree_with_vinecopula(name):
    case, column = VINECOPULA[name], TABLE.columns.get_loc
    edges = [
        Edge(column(a), column(b), frozenset(map(column, np.atleast_1d(given))))
        for a, b, given in case["edges"]
    ]
    options = CopulaOptions(name[:5], BASIC)
    spec = build(options).inner
    if name.endswith("fixed"):
        spec = VineSpec(options, lambda groups, _: [e for e in edges if e.given in groups])
    vine = spec.select(U)
    assert {e.with_first | e.with_second for e in vine.edges} == {
        e.with_first | e.with_second for e in edges
    }
    assert aic(vine, U) <= case["aic"] + 0.05


@pytest.mark.long
def test_daily_refits_stay_at_the_optimum():
    vine = build(CopulaOptions("cvine")).select(U[:800]).inner
    for start in range(1, 121):
        vine = vine.refit(U[start : start + 800])
    values = Conditionals(U[120:920])
    for edge, pair in zip(vine.edges, vine.pairs, strict=True):
        first, second = values.inputs(edge)
        values.add(edge, pair)
        cold, data = pair.to_library(), np.column_stack([first.value, second.value])
        cold.fit(data)
        assert pair.logpdf(first, second).sum() > cold.loglik(data) - 0.01


def test_standard_errors_match_the_spread_of_estimates():
    truth, rng, estimates = Pair("bb1", 90, (0.6, 1.4)), np.random.default_rng(1), []
    for _ in range(200):
        second = Uniforms(rng.random(1000))
        first = truth.inverse_h(Uniforms(rng.random(1000)), second)
        estimates.append(fit_families(first, second, ["bb1"], True)[0][0].parameters)
    assert standard_errors(truth, first, second) == pytest.approx(np.std(estimates, 0), rel=0.15)


def test_identical_columns_are_fitted_at_the_bound():
    column = Uniforms(U[:, 0])
    assert select_pair(column, column, PAIR_FAMILIES, "aic", True).dependence()[0] > 0.99


def test_d_vine_order_is_the_best_of_all_paths():
    strength = np.abs(TABLE.corr("kendall").to_numpy())

    def total(order):
        return sum(strength[a, b] for a, b in itertools.pairwise(order))

    best = max(map(total, itertools.permutations(range(6))))
    assert total(strongest_path(strength)) == pytest.approx(best)


@pytest.mark.parametrize("columns", [[0, 1, 2, 3, 4, 5], [5, 4, 3, 2, 1, 0]])
def test_a_c_vine_is_drawn_by_inversions_alone(columns, monkeypatch):
    vine = build(CopulaOptions("cvine", families=("gaussian",))).select(U[:, columns])
    monkeypatch.setattr(Pair, "h", None)
    assert np.isfinite(vine.transform(sobol.uniforms(64, 6, 0))).all()
