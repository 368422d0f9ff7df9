import numpy as np
import pytest

from copulavar.copulas import registry
from copulavar.copulas.registry import CopulaOptions
from copulavar.errors import FitError
from tests.copulas.samples import U6, fit, random_draws

CANDIDATES = (
    CopulaOptions("gaussian"),
    CopulaOptions("t"),
    CopulaOptions("clayton"),
    CopulaOptions("gumbel", survival=True),
    CopulaOptions("hac", ("frank",)),
)


@pytest.mark.parametrize("truth", CANDIDATES, ids=lambda options: options.copula)
def test_the_true_model_wins_and_is_kept_until_the_next_selection(truth):
    source = fit(U6, truth.copula, *truth.families, survival=truth.survival)
    chosen = fit(random_draws(source, 2000), "auto", candidates=CANDIDATES, criterion="bic")
    assert chosen.label == chosen.refit(U6).label == f"auto: {source.label}"


def test_each_criterion_charges_its_own_penalty():
    candidates, disagreements = (CopulaOptions("gaussian"), CopulaOptions("frank")), 0
    for u in np.split(U6[:600, [0, 2, 4, 5]], 10):
        rich, plain = (fit(u, options.copula).logpdf(u).sum() for options in candidates)
        aic, bic = (fit(u, "auto", candidates=candidates, criterion=c) for c in ("aic", "bic"))
        assert (aic.label == "auto: Gaussian") == (rich - plain > 5)
        assert (bic.label == "auto: Gaussian") == (rich - plain > 5 * np.log(60) / 2)
        disagreements += aic.label != bic.label
    assert disagreements


def test_a_candidate_that_fails_is_passed_over_with_a_warning(caplog):
    u = U6[:24].reshape(12, 12)
    assert fit(u, "auto", candidates=CANDIDATES[1:3]).label == "auto: Clayton"
    assert "needs 13 days" in caplog.text
    with pytest.raises(FitError, match="no candidate"):
        registry.build_inner(CopulaOptions("auto", candidates=CANDIDATES[:2])).select(u)
