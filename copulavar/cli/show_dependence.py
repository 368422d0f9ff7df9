"""What the commands print of log scores, change points, goodness of fit and CoVaR."""

import pandas as pd

from copulavar.cli.terminal import number, say, table
from copulavar.store.results import Results
from copulavar.wording import level_name


def backtest(results: Results, level: float) -> None:
    """Print the log scores of copulas that have a rival, and any test of CoVaR at `level`."""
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
        tests = results["covar_tests"]
        say(f"\n1-day {level_name(level)} CoVaR, on the days of distress", "bold")
        lines = [
            (row.model, row.given, row.distress_days, f"{row.breaches}/{row.expected:.1f}")
            + (number(row.p_value, ".3f"),)
            for row in tests[tests["level"] == level].itertuples()
        ]
        table(["model", "given", "days", "breaches", "p"], lines, left=2)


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
