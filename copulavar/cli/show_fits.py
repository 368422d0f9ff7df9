"""What `check`, `prepare`, `margins` and `copulas` print."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from copulavar.cli import show_book, show_dependence
from copulavar.cli.terminal import number, say, table
from copulavar.config.schema import Config
from copulavar.store.results import Results
from copulavar.wording import counted, level_name, listed

if TYPE_CHECKING:
    from copulavar.stages.check import Plan

_MOST_ISSUES = 12


def data(facts: Mapping[str, Any], issues: pd.DataFrame) -> None:
    """Print the data's source, assets and dates, and the first few data issues."""
    say(f"Data: {facts['source']}" + " (SIMULATED)" * facts["simulated"], "bold")
    assets = facts["assets"]
    say(f"{counted(len(assets), 'asset')}: {listed(assets, 25)}")
    say(f"{counted(facts['returns'], 'return')}, {facts['first']} to {facts['last']}")
    for note in filter(None, (facts["credit"], *facts["notes"])):
        say(note)
    say(f"{counted(len(issues), 'data issue')} found" + (":" if len(issues) else "."))
    for row in issues.head(_MOST_ISSUES).itertuples():
        say(f"  {row.date:%Y-%m-%d} {row.asset}: {row.kind}, {row.detail}")
    if len(issues) > _MOST_ISSUES:
        say("  ... `prepare` writes them all to data_issues.parquet")


def plan(config: Config, found: "Plan") -> None:
    """Print what `check` found: the data, the book, the models and what a backtest would do."""
    settings = config.backtest
    data(found.data, found.data_issues)
    portfolio = config.portfolio_of(config.headline_model)
    if portfolio.positions or not isinstance(portfolio.weights, str):
        show_book.positions(found.positions, portfolio.currency, found.base_kind != "unit")
    show_book.base(found.base, found.base_kind, portfolio.currency)
    show_book.backfilled(found.borrowed)
    say("\nModels", "bold")
    for name, description in found.models.items():
        say(f"  {name}: " + description.replace("; ", "\n    "))
    span = f"would forecast {counted(found.days, 'day')}, {found.first} to {found.last}"
    none = "has no days, as the holdings are known only for the next forecast"
    say(f"\nA backtest {span if found.days else none}", "bold")
    kind = "expanding from" if settings.expanding else "rolling,"
    say(f"  window: {kind} {settings.window:,} days")
    say(f"  estimation: every {counted(settings.refit_every, 'day')}")
    say(f"  selections: {found.selections:,}")
    say(f"  levels: {', '.join(map(level_name, settings.levels))}")
    say(f"  horizons in days: {', '.join(map(str, settings.horizons))}")
    say(f"  scenarios: {settings.scenarios:,}")
    say(f"  results: {config.folder}")


def prepared(results: Results) -> None:
    """Print the data's summary and each asset's descriptive statistics."""
    data(results.facts("prepare"), results["data_issues"])
    say()
    in_money = results.facts("prepare")["in_money"]
    rows = [
        (row.asset, number(row.mean, ".3g" if row.asset in in_money else ".3%"))
        + tuple(
            number(value, ".3g" if row.asset in in_money else ".2%")
            for value in (row.std, row.min, row.max)
        )
        + tuple(number(value, ".2f") for value in (row.skewness, row.excess_kurtosis))
        + (number(row.arch_lm_p, ".3f"),)
        for row in results["descriptives"].itertuples()
    ]
    table(["asset", "mean", "st. dev.", "min", "max", "skew", "ex. kurt.", "ARCH p"], rows)


def margins(results: Results) -> None:
    """Print each asset's fitted margin and the p-values of its residual tests."""
    for label, fits in results["margin_fits"].groupby("margins", sort=False):
        say(f"Margins: {label} ({fits['clock'].iloc[0]} clock)", "bold")
        rows = [
            (row.asset, row.model, number(row.loglik, ".1f"), number(row.persistence, ".3f"))
            + tuple(number(p, ".3f") for p in (row.ljung_box_p, row.arch_lm_p, row.ks_p))
            for row in fits.itertuples()
        ]
        table(["asset", "model", "loglik", "persist.", "LB p", "ARCH p", "KS p"], rows, left=2)
        if young := listed(fits.loc[fits["status"].str.contains("short_history"), "asset"]):
            say(f"Fitted in part to a SIMULATED past, being young: {young}.")
        say()
    say("The p-values test the residuals; one below 0.05 points to a poor fit.")
    if (results["margin_fits"]["tails"] != "parametric").any():
        say("KS tests the innovations, which gpd or empirical tails replace in forecasts.")


def copulas(results: Results) -> None:
    """Print each copula's likelihood, AIC and BIC, and which has the lowest AIC."""
    fits = results["copula_fits"]
    if fits.empty:
        say("There is no copula to fit: that takes a copula model and two or more assets.")
        return
    rows = [
        (row.model, row.copula, row.n_params)
        + tuple(number(value, ".1f") for value in (row.loglik, row.aic, row.bic))
        for row in fits.itertuples()
    ]
    table(["model", "copula", "params", "loglik", "AIC", "BIC"], rows, left=2)
    groups = fits.dropna(subset="aic").groupby(["margins", "fit"], sort=False)
    if len(groups) > 1:
        say("Likelihoods compare only between models with the same margins and `fit`.")
    for _, rivals in groups:
        if len(rivals) > 1:
            best = rivals.loc[rivals["aic"].idxmin(), "model"]
            say(f"{best} has the lowest AIC of {listed(rivals['model'])}.")
    show_dependence.whole_sample(results)
