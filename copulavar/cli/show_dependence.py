"""What the commands print of log scores, change points, goodness of fit and CoVaR."""

import pandas as pd

from copulavar.cli.terminal import number, say, table
from copulavar.store.results import Results
from copulavar.wording import level_name

_FEW_BREACHES = 5


def backtest(results: Results) -> None:
    """Print the log scores of copulas that have a rival, and any tests of CoVaR."""
    if "copula_ranking" in results:
        for _, rivals in (
            results["copula_ranking"].dropna(subset="rank").groupby("group", sort=False)
        ):
            say(f"\nThe copulas out of sample, on {rivals['n'].iloc[0]:,} days", "bold")
            rows = [
                (row.model, number(row.log_score, "z.3f"), number(row.p_value, ".3f"))
                for row in rivals.sort_values("rank").itertuples()
            ]
            table(["model", "log score", "p against the best"], rows)
    if "covar_tests" in results:
        _covar_tests(results["covar_tests"])


def _covar_tests(tests: pd.DataFrame) -> None:
    if tests.empty:
        say("\nThere is no CoVaR: no factor in covar.given was expected to move on any day.")
        return
    say("\n1-day CoVaR on the days of distress: breaches seen/expected (p)", "bold")
    lines = [
        (model, given, own["distress_days"].iloc[0])
        + tuple(
            f"{row.breaches}/{row.expected:.1f} ({number(row.p_value, '.3f')})"
            for row in own.itertuples()
        )
        for (model, given), own in tests.groupby(["model", "given"], sort=False)
    ]
    table(["model", "given", "days", *map(level_name, tests["level"].unique())], lines, left=2)
    if tests["expected"].min() < _FEW_BREACHES:
        say(f"With under {_FEW_BREACHES} breaches expected, a large p does not clear a model.")


def next_covar(rows: pd.DataFrame, about: str) -> None:
    """Print the next day's CoVaR, ΔCoVaR and MES given each factor."""
    if len(rows):
        say(f"\nGiven a factor in distress ({about})", "bold")
        lines = [
            (row.given, *(number(value, "z.2%") for value in (row.covar, row.delta_covar, row.mes)))
            for row in rows.itertuples()
        ]
        table(["given", "CoVaR", "delta CoVaR", "MES"], lines)


def whole_sample(results: Results) -> None:
    """Print any goodness-of-fit tests, and the test for a change in the mean dependence."""
    if len(tested := results["goodness_of_fit"]):
        say("\nGoodness of fit; a dynamic copula is not tested", "bold")
        rows = [
            (row.model, number(row.statistic, ".3f"), number(row.p_value, ".3f"))
            for row in tested.itertuples()
        ]
        table(["model", "Cramer-von Mises", "p"], rows)
    for row in results["change_points"].head(1).itertuples():
        say(
            f"\nConstant dependence has a p-value of {row.p_value:.3f}. The likeliest change is on "
            f"{row.date:%Y-%m-%d}, from a rank correlation of {row.rho_before:.2f} to "
            f"{row.rho_after:.2f}."
        )
