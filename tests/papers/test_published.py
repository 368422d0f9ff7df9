"""The transcribed figures agree with one another, where the papers themselves do."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from copulavar.config.paper import PAPERS
from copulavar.evaluation.coverage import kupiec_lr
from copulavar.papers.banks.exhibits import two_tailed_light
from copulavar.papers.comparison import PUBLISHED, notes_on, published_table


def share(text):
    return float(text.removesuffix("%")) / 100


@pytest.mark.parametrize("paper", PAPERS)
def test_each_table_has_a_note(paper):
    numbers = {path.stem.removeprefix("table") for path in (PUBLISHED / paper).glob("*.csv")}
    noted = set(notes_on(paper)["tables"])
    assert numbers <= noted and {number.removesuffix("b") for number in noted} <= numbers


def test_mena_statistics_fit_2241_forecasts_but_for_one_slip():
    slips = []
    for row in published_table("mena", "6").to_dict("records"):
        rate = 1 - share(row["Level"])
        breaches = round(float(row["Violation ratio"]) * rate * 2241)
        if abs(kupiec_lr(breaches, 2241, rate) - float(row["LR UC"])) > 1e-3:
            slips.append((row["Method"], row["Level"]))
    assert slips == [("C-vine", "90%")]


def test_mena_jarque_bera_is_a_tenth_of_its_moments():
    table = published_table("mena", "1").set_index("Statistic").astype(float).T
    implied = 2600 / 6 * (table["Skewness"] ** 2 + (table["Kurtosis"] - 3) ** 2 / 4)
    np.testing.assert_allclose(10 * table["Jarque-Bera"], implied, rtol=1e-3)


def test_banks_probabilities_are_binomial():
    table = published_table("banks", "8")
    expected = 100 * stats.binom.cdf(table["Breaches"].astype(int), 2869, 0.01)
    published = table["Cumulative probability, %"].astype(float)
    np.testing.assert_allclose(published, expected, atol=0.02)


def test_the_banks_counts_are_those_of_a_sample_against_its_own_quantile():
    table = pd.concat({number: published_table("banks", number) for number in ("9", "10")})
    counts = table["Breaches"].astype(int)
    assert len(table) == 84 and (counts < 2869 * (1 - table["Level"].map(share))).all()
    short, long = (counts[table["Window"] == window].to_numpy() for window in ("250", "500"))
    assert (long <= short).all()


def test_the_banks_two_tailed_light_is_basels_at_half_the_probability_but_for_one_slip():
    column, slips = "Cumulative probability, %", []
    for row in published_table("banks", "8b").to_dict("records"):
        ours = two_tailed_light(int(row["Breaches"]), 2869)
        assert ours["Zone"] == row["Zone"]
        if abs(ours[column] - float(row[column])) > 0.005:
            slips.append((row["Country"], row[column], round(ours[column], 2)))
    assert slips == [("Germany", "98.82", 99.82)]


def test_g20_tau_follows_from_each_link():
    table = published_table("g20", "4")
    theta, gumbel = table["Parameter"].astype(float), table["Period"] == "crisis"
    tau = np.where(gumbel, 1 - 1 / theta, 2 / np.pi * np.arcsin(theta.clip(upper=1)))
    np.testing.assert_allclose(table["Tau"].astype(float), tau, atol=0.002)


def test_hac_p_values_fit_1000_forecasts():
    table = published_table("hac", "7")
    statistic = kupiec_lr(10 * table["Breaches, %"].astype(float), 1000, 0.05)
    np.testing.assert_allclose(table["UC p"].astype(float), stats.chi2.sf(statistic, 1), atol=0.001)


def test_kes_criteria_imply_about_4900_days():
    table = published_table("kes", "4").query("Copula == 'Clayton'")
    gap = table["BIC"].astype(float) - table["AIC"].astype(float)
    np.testing.assert_allclose(np.exp(gap + 2), 4920, rtol=0.015)
