"""A shut market's zeros must not choose the model, nor pass for a sound fit."""

import numpy as np
import pandas as pd
import pytest

from copulavar.margins.garch import fit_garch
from copulavar.margins.margin import fit_margin, select_margin
from copulavar.margins.spec import GarchModel, MarginSpec
from tests.shared import REFERENCE

XOM = pd.read_csv(REFERENCE / "returns6.csv")["XOM"].to_numpy()[:750] / 100


def shut_for(days_a_week):
    return np.where(np.arange(len(XOM)) % 5 < days_a_week, 0.0, XOM)


def fitted(returns, *innovations, tails="parametric"):
    spec = MarginSpec(innovations=innovations, tails=tails)
    return fit_margin(spec, select_margin(spec, returns), returns)


def test_a_ged_that_collapses_on_the_zeros_is_passed_over_despite_its_likelihood():
    returns = shut_for(1)
    ged, t = (fit_garch(GarchModel(1, 0, "gjr", name), returns) for name in ("ged", "t"))
    assert ged.loglik > t.loglik + 20 and abs(ged.parameters["mu"]) < 1e-8
    margin = fitted(returns, "ged", "t")
    assert (margin.garch.model.innovations, margin.flags) == ("t", ())


@pytest.mark.parametrize("tails", ["parametric", "gpd"])
def test_it_is_flagged_where_nothing_else_is_offered(tails):
    assert fitted(shut_for(1), "ged", tails=tails).flags == ("degenerate",)
    assert fitted(XOM, "ged", tails=tails).flags == ()


def test_a_t_on_its_floor_is_flagged_where_it_gives_the_tails():
    margin = fitted(shut_for(3), "t")
    assert margin.garch.parameters["shape"] == pytest.approx(2.1)
    assert margin.flags == ("degenerate",)
    assert fitted(shut_for(3), "t", tails="empirical").flags == ()
