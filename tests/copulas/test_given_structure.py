"""A vine's order and a HAC's tree, as a config gives them."""

import numpy as np
import pytest
import pyvinecopulib as pv
from scipy.stats import kendalltau, norm

from copulavar import stages
from copulavar.copulas import registry
from copulavar.copulas.registry import CopulaOptions
from copulavar.errors import InputError
from tests.prices import quick_config, simulated_prices

LOADINGS = np.array([0.9, 0.8, 0.6, 0.4])
_random = np.random.default_rng(1)
U = norm.cdf(
    _random.normal(size=(600, 1)) * LOADINGS
    + _random.normal(size=(600, 4)) * np.sqrt(1 - LOADINGS**2)
)


def fitted(copula, u=U, **options):
    return registry.build(CopulaOptions(copula, **options)).select(u)


def joined(copula, u=U, tree=1):
    return {frozenset(row.variables) for row in copula.parameters(u) if row.tree == tree}


@pytest.mark.parametrize("kind", ["cvine", "dvine"])
def test_a_given_order_has_the_librarys_likelihood(kind):
    # The library counts from 1, and puts a C-vine's first root last.
    structure = {"cvine": pv.CVineStructure, "dvine": pv.DVineStructure}[kind]([2, 3, 1, 4])
    ours = fitted(kind, families=("gumbel",), rotations=False, order=(3, 0, 2, 1))
    controls = pv.FitControlsVinecop(
        family_set=[pv.BicopFamily.gumbel], allow_rotations=False, preselect_families=False
    )
    theirs = pv.Vinecop.from_data(U, structure=structure, controls=controls)
    assert ours.logpdf(U).sum() == pytest.approx(theirs.loglik(U), abs=0.05)


def test_series_left_out_of_an_order_come_after_it():
    assert all(3 in pair for pair in joined(fitted("cvine", order=(3,))))
    assert joined(fitted("dvine", order=(3, 0))) == set(map(frozenset, [(3, 0), (0, 1), (1, 2)]))


def test_a_given_trees_node_has_the_mean_tau_of_the_pairs_that_meet_there():
    copula = fitted("hac", families=("clayton",), tree=((0, 2), 3))
    taus = {row.variables: row.tau for row in copula.parameters(U)}
    assert list(taus) == [(0, 1, 2, 3), (0, 2, 3), (0, 2)]
    assert taus[0, 2] == pytest.approx(kendalltau(U[:, 0], U[:, 2]).statistic)
    # The series that was left out is close to the others, so the nesting order binds.
    assert taus[0, 1, 2, 3] == taus[0, 2, 3]


def test_a_repeated_column_does_not_shift_the_order():
    u = U[:, [0, 0, 1, 2, 3]]
    copula = fitted("cvine", u, order=(3, 1))
    assert all(3 in pair for pair in joined(copula, u))
    again = registry.from_dict(copula.to_dict())
    assert again.spec == copula.spec


@pytest.mark.parametrize("order", [(3,), (4,), (4, 3, 0)])
def test_either_copy_of_a_repeated_column_can_be_the_root(order):
    u = U[:, [0, 1, 2, 3, 3]]
    copula = fitted("cvine", u, families=("gaussian",), order=order)
    assert all(3 in pair for pair in joined(copula, u))


def test_a_config_names_the_series_whatever_the_columns_order(tmp_path):
    prices = simulated_prices(200, ["C", "A", "B"])
    models = {"v": {"copula": "cvine", "order": ["OLD"]}, "h": {"copula": "hac"}}
    models["h"]["tree"] = [["B", "c"], "A"]
    config = quick_config(tmp_path, prices, models=models, data={"renames": {"OLD": "B"}})
    rows = stages.copulas(config)["copula_parameters"]
    assert all("B" in pair for pair in rows.query("model == 'v' and tree == 1")["variables"])
    assert set(rows.query("model == 'h' and tree == 2")["variables"].iloc[0]) == {"B", "C"}


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"copula": "cvine", "order": ["A", "Z"]}, "'Z' is not in the data"),
        ({"copula": "hac", "tree": [["A", "B"], "A"]}, "named twice"),
        ({"copula": "dvine", "order": ["A", "a"]}, "same series as 'A'"),
        ({"copula": "hac", "tree": [[], "A"]}, "names in lists"),
        ({"copula": "rvine", "order": ["A"]}, "does not apply"),
    ],
)
def test_a_wrong_structure_is_refused(tmp_path, model, words):
    with pytest.raises(InputError, match=words):
        stages.check(quick_config(tmp_path, models={"m": model}))
