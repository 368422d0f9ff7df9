"""Law 8: where a file states a value, a price or a side, ours agrees or the run says otherwise."""

import tempfile
from functools import cache
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import strategies as st

from copulavar.errors import InputError
from tests.desk import checked
from tests.laws.books import DERIVATIVES, HEDGED, books
from tests.laws.runs import config_of, law


def run(rows):
    with tempfile.TemporaryDirectory() as folder:
        models = {"historical": "historical"}
        try:
            return checked(config_of(rows, folder=Path(folder), models=models))
        except InputError as error:
            return None, str(error)


@cache
def true_book(rows):
    return run([dict(row) for row in rows])[0]


def as_exported(book):
    """Return the rows with their true values, and the true book."""
    truth = true_book(tuple(tuple(row.items()) for row in book))
    return [row | {"Market Value": truth["value"][row["id"]]} for row in book], truth


def a_true_statement_changes_nothing(book):
    rows, truth = as_exported(book)
    found, said = run(rows)
    pd.testing.assert_series_equal(found["value"], truth["value"])
    valued = found[found["type"] != "future"]
    assert valued["stated_value"].tolist() == pytest.approx(valued["value"].tolist())
    assert "states a" not in said and "otherwise than" not in said


test_true, test_any_true = law([{"book": HEDGED}, {"book": DERIVATIVES}], book=books())(
    a_true_statement_changes_nothing
)


def a_stated_value_is_met_or_named(book, row, factor):
    rows, _ = as_exported(book)
    valued = [each for each in rows if abs(each["Market Value"]) > 100]
    changed = valued[row % len(valued)]
    changed["Market Value"] *= factor
    found, said = run(rows)
    name, stated = changed["id"], changed["Market Value"]
    agrees = found is not None and found["value"][name] == pytest.approx(stated, rel=0.02)
    assert agrees or f"'{name}'" in said or f"{name} at " in said


test_values, test_any_values = law(
    [{"book": HEDGED, "row": r, "factor": f} for r, f in enumerate([1.05, 100, -1, 0.01])],
    book=books(),
    row=st.integers(0, 5),
    factor=st.sampled_from([-1, 0.01, 0.5, 0.9, 1.05, 2, 66, 100]),
)(a_stated_value_is_met_or_named)


def a_stated_side_is_held_and_a_far_price_is_named(book, factor):
    _, truth = as_exported(book)
    rows = [
        row | {"quantity": abs(row["quantity"]), "Side": "Long" if row["quantity"] > 0 else "Short"}
        for row in book
    ]
    rows[0]["Price"] = factor * truth["price"].iloc[0]
    found, said = run(rows)
    pd.testing.assert_series_equal(found["exposure"], truth["exposure"])
    assert f"'{rows[0]['id']}'" in said and "states a price" in said


test_sides, test_any_sides = law(
    [{"book": [*HEDGED[:3], HEDGED[3] | {"quantity": -1e6}], "factor": 2}],
    book=books(),
    factor=st.sampled_from([0.01, 0.5, 2, 100]),
)(a_stated_side_is_held_and_a_far_price_is_named)
