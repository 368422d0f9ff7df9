"""Law 6: more of the same risk, more borrowing or a lower net value never clears a limit."""

import re

import numpy as np
from hypothesis import strategies as st

from copulavar import stages
from tests.laws.books import HEDGED, books, times
from tests.laws.market import LAST_DAY, MARKET
from tests.laws.runs import config_of, law
from tests.shortcuts import no_page, only_analyses

# So tight that any risk trips them, which leaves the figures in their sentences to compare.
TIGHT = 1e-6
LIMITS = {
    "var": TIGHT,
    "es": TIGHT,
    "var_ratio": TIGHT,
    "groups": {
        "desk": {
            "Equity": {"var": TIGHT, "standalone": True, "of": "group"},
            "Other": {"es": TIGHT, "standalone": True},
        }
    },
}


def night(book, cash):
    """Each limit's figure, the net value and the gross exposure, with cash on the equity desk."""
    row = {"type": "cash", "currency": "USD", "quantity": cash, "id": "loan", "desk": "Equity"}
    config = config_of(
        [*book, row],
        MARKET[-240:],
        backtest={"window": 150},
        portfolio={"value": None, "benchmark": {"NY": 1}},
        # Every book has the same scenarios, so no figure moves by chance.
        models={"historical": "historical"},
        nightly={"history": 0, "limits": LIMITS},
    )
    with no_page(), only_analyses("groups", "relative", "positions"):
        summary = stages.nightly(config, LAST_DAY.date(), jobs=1).summary
    assert summary["alerts"] == summary["limits"] and len(summary["limits"]) == 5
    held = summary["positions"]
    net, gross = sum(p["value"] for p in held), sum(abs(p["exposure"]) for p in held)
    return np.array([figure_in(line) for line in summary["limits"]]), net, gross


def figure_in(sentence):
    if "is not positive" in sentence:
        return np.inf
    return float(re.search(r" is ([\d.]+)%?, over", sentence)[1])


def limits_are_monotone(book, multiple):
    _, value, gross = night(book, 0)
    # Down through the point where the reported base becomes gross exposure, and then through zero.
    nets = gross * np.array([1, 0.1, -0.1])
    figures = [night(book, net - value)[0] for net in nets]
    assert (figures[0] <= figures[1]).all() and (figures[1] <= figures[2]).all(), figures
    assert figures[0][0] < figures[1][0] < figures[2][0] == np.inf
    on_credit = night(times(book, multiple), nets[0] - multiple * value)[0]
    # The equity desk's loan pays for the other desk too, so its own net value may go either way.
    of_portfolio = [0, 1, 2, 4]
    assert (on_credit[of_portfolio] >= figures[0][of_portfolio]).all(), (on_credit, figures[0])


test_limits_are_monotone, test_any_limits_are_monotone = law(
    [{"book": HEDGED, "multiple": 8}], book=books(), multiple=st.sampled_from([1.01, 2, 8, 50])
)(limits_are_monotone)
