import numpy as np
import pytest
from scipy import stats

from copulavar import stages
from copulavar.errors import InputError
from tests.prices import quick_config


@pytest.mark.analyses()
@pytest.mark.few_scenarios
def test_the_objects_are_those_behind_the_forecast(tmp_path):
    config = quick_config(tmp_path, models={"g": "gaussian", "h": "historical"})
    fitted = stages.fit(config, jobs=1)
    risk = stages.forecast(config, jobs=1)["risk"].query("model == 'g' and horizon == 1")
    scenarios = fitted.scenarios()
    np.testing.assert_allclose(scenarios.risk(0.95, 0.99), risk[["var", "es"]], rtol=1e-12)
    np.testing.assert_allclose(np.expm1(scenarios.moves) @ fitted.weights, scenarios.returns)
    breached = scenarios.returns < -risk["var"].iloc[0]
    assert scenarios.probabilities[breached].sum() == pytest.approx(0.05, abs=0.002)

    margin, even = fitted.margins["B"], fitted.simulate(4096)
    assert even.probabilities.nunique() == 1
    expected = margin.next_mean + margin.next_sigma * margin.quantile([0.05, 0.9])
    np.testing.assert_allclose(even.moves["B"].quantile([0.05, 0.9]), expected, rtol=0.02)
    np.testing.assert_allclose(margin.cdf(margin.residuals["z"]), fitted.copula.data["B"])

    matrix = np.eye(3)
    for row in fitted.copula.parameters.itertuples():
        a, b = map("ABC".index, row.variables)
        matrix[a, b] = matrix[b, a] = row.estimate
    u = fitted.copula.sample(8)
    z = stats.norm.ppf(u)
    density = stats.multivariate_normal(cov=matrix).logpdf(z) - stats.norm.logpdf(z).sum(axis=1)
    np.testing.assert_allclose(fitted.copula.logpdf(u[["C", "A", "B"]]), density, atol=1e-6)

    with pytest.raises(InputError, match="backtest.horizons"):
        fitted.scenarios(20)
    with pytest.raises(InputError, match="not a copula model"):
        stages.fit(config, "h")
