"""Columns that repeat or mirror another, and the fewest rows, for every copula."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

from copulavar.copulas import registry
from copulavar.copulas.registry import COPULAS, CopulaOptions
from copulavar.errors import FitError
from copulavar.forecasters.missing import fill_gaps
from tests.copulas.samples import draws, gaussian_sample

CASES = {name: CopulaOptions(name) for name in COPULAS}
CASES |= {name: CopulaOptions(name, ("gaussian",)) for name in ("cvine", "dvine", "rvine", "dcc")}
CASES["factor"] = CopulaOptions("factor", ("gaussian",))
CASES["auto"] = CopulaOptions("auto", candidates=(CASES["t"], CASES["factor"]))
U = gaussian_sample(0.5 + 0.5 * np.eye(4), 200)
REPEATED = np.c_[U[:, 0], U[:, 0], U[:, 1], 1 - U[:, 1], U[:, 2]]
KEPT = [0, 2, 4]

every_copula = pytest.mark.parametrize("options", CASES.values(), ids=CASES)


def stored(copula):
    return registry.from_dict(json.loads(json.dumps(copula.to_dict())))


def gap(copula):
    u = draws(copula, 256)
    return np.abs(u[:, 0] - u[:, 1]).max()


@every_copula
def test_repeats_follow_their_source_and_change_nothing_else(options):
    spec = registry.build(options)
    copula = stored(spec.select(REPEATED[1:])).refit(REPEATED)
    plain = spec.select(REPEATED[1:, KEPT]).refit(REPEATED[:, KEPT])
    given = copula.conditional({3: 0.99}, 64, 1)[0], plain.conditional({1: 1 - 0.99}, 64, 1)[0]
    for u, expected in [(draws(copula, 64), draws(plain, 64)), given]:
        np.testing.assert_allclose(
            u, np.c_[expected[:, [0, 0, 1]], 1 - expected[:, 1], expected[:, 2]]
        )
    np.testing.assert_allclose(copula.logpdf(REPEATED), plain.logpdf(REPEATED[:, KEPT]))
    rows = zip(copula.parameters(REPEATED), plain.parameters(REPEATED[:, KEPT]), strict=True)
    for row, other in rows:
        assert row.estimate == pytest.approx(other.estimate)
        assert row.variables + row.given == tuple(2 * i for i in other.variables + other.given)
    assert "number 2 repeats asset number 1" in copula.notes[0]
    assert "number 4 mirrors asset number 3" in copula.notes[1]


@every_copula
def test_a_pair_may_be_all_there_is(options):
    u = np.c_[U[:, 0], 1 - U[:, 0]]
    copula = stored(registry.build(options).select(u)).refit(u).advance(u)
    drawn = draws(copula, 256)
    assert drawn.sum(axis=1) == pytest.approx(1) and stats.kstest(drawn[:, 0], "uniform")[1] > 0.5
    assert copula.conditional({1: 0.1}, 4, 1)[0] == pytest.approx(np.tile([0.9, 0.1], (4, 1)))
    assert (copula.n_params, copula.parameters(u), copula.logpdf(u).sum()) == (0, [], 0)


@pytest.mark.parametrize("step", ["refit", "advance"])
@pytest.mark.parametrize("name", ["t", "clayton", "factor", "auto"])
def test_a_pair_may_part_or_join_between_selections(name, step):
    spec, same = registry.build(CASES[name]), U[:, [0, 0, 1, 2]]
    parted = same.copy()
    parted[-1, 1] = ndtr(ndtri(parted[-1, 0]) - 0.5)
    after = getattr(stored(spec.select(same)), step)(parted)
    assert gap(after) > 1e-3 and after.label == spec.select(parted).label
    assert gap(getattr(stored(after), step)(same)) == 0


@pytest.mark.parametrize("closed", [0.04, 0.7])
@pytest.mark.parametrize("ranks", [False, True])
def test_copies_may_share_their_holidays(closed, ranks):
    seen = np.ones((200, 4), dtype=bool)
    seen[: int(200 * closed), :2] = False
    u = np.where(seen, U[:, [0, 0, 1, 2]], np.nan)
    if ranks:
        u = stats.rankdata(u, axis=0, nan_policy="omit") / (seen.sum(axis=0) + 1)
    filled = ndtr(fill_gaps(np.nan_to_num(ndtri(u)), seen, np.arange(200)))
    assert np.abs(filled[:, 0] - filled[:, 1]).max() > 1e-3
    assert gap(registry.build(CASES["gumbel"]).select(filled)) == 0


@pytest.mark.parametrize("ranks", [False, True])
def test_close_relatives_are_not_copies(ranks):
    u = gaussian_sample(np.array([[1, 0.9999], [0.9999, 1]]), 200)
    u = stats.rankdata(u, axis=0) / 201 if ranks else u
    assert gap(registry.build(CASES["gaussian"]).select(u)) > 1e-3


def test_a_familys_notes_number_the_assets_as_the_data_does():
    notes = registry.build(CASES["clayton"]).select(np.c_[U[:, [0, 0]], 1 - U[:, 1]]).notes
    assert any("assets number 1 and 3 move against" in note for note in notes)


def test_copies_given_different_values_keep_them():
    copula = registry.build(CASES["gaussian"]).select(REPEATED)
    u = copula.conditional({0: 0.1, 1: 0.9}, 64, 1)[0]
    assert (u[:, :2] == [0.1, 0.9]).all()
    np.testing.assert_allclose(u[:, 2:], copula.conditional({0: 0.5}, 64, 1)[0][:, 2:])


@pytest.mark.parametrize("dim", [3, 12])
@pytest.mark.parametrize("options", [*CASES.values(), replace(CASES["factor"], factors=2)])
def test_the_fewest_rows_are_enough_and_one_fewer_is_not(options, dim):
    u = gaussian_sample(0.3 + 0.7 * np.eye(dim), registry.fewest_rows(options, dim))
    copula = registry.build(options).select(u)
    for fit in (registry.build_inner(options).select, copula.refit):
        with pytest.raises(FitError, match=f"needs ({len(u)}|{2 * dim}) days"):
            fit(u[1:])
