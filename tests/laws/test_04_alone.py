"""Law 4: what is measured beside a book is what a run that held just that would give."""

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from copulavar import load_config, stages
from tests.laws.books import COIN, DERIVATIVES, HEDGED, SHARE, books, desk_of, sized, times, units
from tests.laws.runs import KEY, VALUE, assert_equal, forecast, law, long, risk_of


def whatif(results, trades):
    """Asked in the folder of a forecast, whose fits it then finds."""
    folder = results.folder.parent
    pd.DataFrame(trades).to_csv(folder / "question.csv", index=False)
    return stages.whatif(load_config(folder / "config.yaml"), folder / "question.csv", jobs=1)


def after(results, trades):
    """The risk with some trades, which unlike a risk alone states its Monte Carlo error."""
    table = whatif(results, trades)["whatif"].set_index(KEY)
    table = table.rename(columns={"var_after": "var", "es_after": "es"})
    return table[["var", "es", "var_error", "es_error"]]


def a_desk_alone_is_a_run_of_that_desk(book, desk):
    results = forecast(book)
    groups = results["groups"].query("by == 'desk' and group == @desk").set_index(KEY)
    found = after(results, times([row for row in book if row["desk"] != desk], -1))
    np.testing.assert_allclose(
        VALUE * groups[["standalone_var", "standalone_es"]], found[["var", "es"]], 1e-6
    )
    assert_equal(found, risk_of(forecast(desk_of(book, desk))), refit=True)


test_a_desk, test_any_desk = law(
    [{"book": HEDGED, "desk": "Equity"}, long(book=DERIVATIVES, desk="Equity")],
    book=books(),
    desk=st.sampled_from(["Equity", "Other"]),
)(a_desk_alone_is_a_run_of_that_desk)


def a_whatif_is_a_run_that_holds_the_trade(book, unit, dollars):
    trade = sized(unit, dollars, "trade")
    assert_equal(after(forecast(book), [trade]), risk_of(forecast([*book, trade])))


test_a_trade, test_any_trade = law(
    [
        {"book": HEDGED[:1], "unit": COIN, "dollars": 3e5},
        *(long(book=HEDGED, unit=row, dollars=1) for row in DERIVATIVES[1:]),
    ],
    book=books(),
    unit=units,
    dollars=st.sampled_from([5e5, -2e6]),
)(a_whatif_is_a_run_that_holds_the_trade)


def a_reference_portfolio_is_a_run_that_holds_it(book, asset):
    results = forecast(book, portfolio={"benchmark": {asset: 1}})
    index = sized(SHARE | {"asset": asset}, VALUE, "index")
    found = after(results, [*times(book, -1), index])
    stated = results["relative"][["benchmark_var", "benchmark_es"]]
    np.testing.assert_allclose(VALUE * stated, found[["var", "es"]], 1e-6)
    assert_equal(found, risk_of(forecast([index])), refit=True)


test_a_reference, test_any_reference = law(
    [{"book": HEDGED[3:], "asset": "NY"}], book=books(), asset=st.sampled_from(["NY", "TECH"])
)(a_reference_portfolio_is_a_run_that_holds_it)


def a_contribution_is_the_change_for_a_small_trade(book):
    """On the same scenarios, so that the finite difference has no Monte Carlo error."""
    step, results = 1e-7, forecast(book)
    trades = whatif(results, times(book, step))["whatif_trades"]
    changes = trades.set_index([*KEY, "trade"])[["var_change", "es_change"]] / (step * VALUE)
    parts = results["contributions"].set_index([*KEY, "asset"])[["var", "es"]]
    assert len(parts) == len(changes) > 0
    np.testing.assert_allclose(changes.loc[parts.index], parts, atol=1e-3 * parts["es"].abs().max())


test_contributions, test_any_contributions = law(
    [{"book": HEDGED}, long(book=DERIVATIVES)], book=books()
)(a_contribution_is_the_change_for_a_small_trade)


def a_contribution_is_the_change_between_two_runs(book):
    """The whole way round: the model is fitted again, and must not answer to the book."""
    step, (first, *others) = 0.1, book
    up, down = (risk_of(forecast([*times([first], 1 + x), *others])) for x in (step, -step))
    parts = forecast(book)["contributions"].set_index([*KEY, "asset"]).xs(first["id"], level=3)
    # Past periods are few, so their figures have kinks within a tenth of a position.
    simulated = parts.index[up.loc[parts.index, "es_error"] > 0]
    moved = down[["var", "es"]] + 2 * step * VALUE * parts[["var", "es"]]
    found = pd.concat([moved, down[["var_error", "es_error"]]], axis=1)
    assert_equal(found.loc[simulated], up)


test_two_runs, test_any_two_runs = law([{"book": HEDGED[:3:2]}], book=books())(
    a_contribution_is_the_change_between_two_runs
)
