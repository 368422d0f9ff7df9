import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from copulavar.book import protocol
from copulavar.book.instruments.registry import INSTRUMENTS
from copulavar.book.portfolio import bind
from copulavar.book.positions import from_json, to_json
from copulavar.errors import InputError
from tests.book.samples import (
    DAY,
    DISCOUNTED,
    book_of,
    examples,
    levels,
    money,
    moved,
    random_moves,
)

pytestmark = pytest.mark.parametrize("kind", INSTRUMENTS)
BY_NOTIONAL = ("future", "forward", "swap", "cds")


def test_nothing_is_made_without_a_move_or_time(kind):
    book = book_of(*examples(kind))
    assert_allclose(money(book, {}, 0), 0, atol=1e-11)


def test_parts_add_up_among_other_types_in_any_chunks(kind, monkeypatch):
    others = [replace(p, id=f"other {p.id}") for each in INSTRUMENTS for p in examples(each)]
    positions = others + examples(kind, quantity=-3.0)
    book = book_of(*np.random.default_rng(1).permutation(positions))
    moves, days = random_moves(book), np.resize([1.0, 3.0, 400.0], 40)
    whole = money(book, moves, days)
    monkeypatch.setattr(protocol, "_CHUNK_CELLS", 80)
    assert {part.shape[1] for part in book.parts(moves, days)} <= {1, 2}
    assert_allclose(money(book, moves, days), whole, atol=1e-9)
    assert_allclose(whole.sum(axis=1), book.returns(moves, days) * book.base, atol=1e-8)
    for row in range(3):
        assert_allclose(whole[row], money(book, moves[[row]], days[row])[0], atol=1e-9)


def test_a_scenario_is_the_same_as_valuing_on_its_levels(kind):
    for position in examples(kind):
        if position.relative_strike or position.coupon == "par":
            continue
        if kind in ("future", "sensitivity"):
            continue  # Their values do not follow the levels.
        book = bind([position], DISCOUNTED).fixed_at(DAY, levels()).at(DAY, levels())
        moves = random_moves(book, 3)
        after = [book.portfolio.at(DAY, moved(book, move)).values for move in moves]
        # Interest that has accrued is estimated from each day's own short rate, and the lattice's
        # nodes pass through each day's own rate.
        is_near = kind == "swap" or position.coupon == "floating" or position.term("exercise")
        assert_allclose(money(book, moves, 0), after - book.values, atol=0.02 if is_near else 1e-10)


def test_a_short_mirrors_a_long(kind):
    long, short = (book_of(*examples(kind, quantity=size)) for size in (2.0, -6.0))
    moves = random_moves(long)
    assert np.abs(money(long, moves, 5)).max() > 0
    assert_allclose(money(short, moves, 5), -3 * money(long, moves, 5), atol=1e-9)


def test_an_amount_or_weight_buys_that_much(kind):
    for size in ({"amount": -2500.0}, {"weight": -0.25}):
        table = book_of(*examples(kind, **size), value=1e4).table()
        assert_allclose(table["exposure" if kind in BY_NOTIONAL else "value"], -2500, rtol=1e-13)


def test_only_a_derivative_has_a_notional(kind):
    book = book_of(*examples(kind, quantity=-7.0))
    if kind in BY_NOTIONAL:
        assert_allclose(book.notionals, book.exposures)
    elif kind == "option":
        assert_allclose(book.notionals[:2], [-7 * 50, -7 * 1.65 * 1.26])
    else:
        assert not book.notionals.any()


def test_units_keep_the_day_and_drift_afterwards(kind):
    portfolio = bind(examples(kind, amount=1000.0), DISCOUNTED)
    fixed = portfolio.in_units(DAY, levels())
    assert_allclose(fixed.at(DAY, levels()).weights, portfolio.at(DAY, levels()).weights)
    later = levels() * 1.02
    assert_allclose(fixed.at(DAY, later).quantities, portfolio.at(DAY, levels()).quantities)
    assert not np.allclose(portfolio.at(DAY, later).quantities, fixed.at(DAY, later).quantities)
    assert bind(fixed.positions, DISCOUNTED).digest == fixed.digest != portfolio.digest


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [30, 1e3, 1e6, 1e200])
def test_extreme_moves_give_finite_results(kind, size):
    book = book_of(*examples(kind))
    moves = random_moves(book, 300, size)
    for days in (0, 10, 5000):
        assert np.isfinite(book.returns(moves, days)).all()
        assert np.isfinite(money(book, moves, days)).all()


def test_an_unknown_move_is_never_turned_into_a_number(kind):
    for position in examples(kind):
        if (book := book_of(position)).columns:
            assert np.isnan(book.returns(np.full((1, len(book.columns)), np.nan), 1.0)).all()


def test_only_its_own_columns_are_needed(kind):
    for position in examples(kind):
        portfolio = bind([position], DISCOUNTED)
        book = portfolio.at(DAY, levels())
        assert set(book.columns) <= set(portfolio.columns)
        bare = np.where(np.isin(np.arange(len(levels())), book.columns), levels(), np.nan)
        assert portfolio.unpriced(bare) == []
        moves = random_moves(book)
        assert_allclose(portfolio.at(DAY, bare).returns(moves, 3), book.returns(moves, 3))
        if book.columns:
            assert portfolio.unpriced(bare * np.nan) == [position.id]
            assert portfolio.priced(np.array([bare, bare * np.nan])).tolist() == [True, False]
            with pytest.raises(InputError, match=position.id):
                portfolio.at(DAY, bare * np.nan)


def test_it_survives_json_and_pickle(kind):
    positions = tuple(examples(kind, quantity=0.1 + 0.2))
    assert from_json(to_json(positions)) == positions
    portfolio = bind(positions, DISCOUNTED)
    copy = pickle.loads(pickle.dumps(portfolio))
    assert copy.digest == portfolio.digest
    assert copy.at(DAY, levels()).table().equals(portfolio.at(DAY, levels()).table())


def test_a_missing_or_foreign_key_is_refused(kind):
    position = examples(kind)[0]
    for key in INSTRUMENTS[kind].required:
        with pytest.raises(InputError, match=f"the {key} is missing"):
            bind([position.with_terms(**{key: None})], DISCOUNTED)
    key = "strike" if kind in ("bond", "swap", "cds") else "coupon"
    with pytest.raises(InputError, match=f"{key} does not apply"):
        bind([replace(position, **{key: 0.05})], DISCOUNTED)
