"""What `backtest`, `evaluate`, `forecast` and `nightly` print."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from copulavar.book.grouping import SHARES
from copulavar.cli import show_answers, show_book, show_dependence, show_fund_tables, show_stress
from copulavar.cli.terminal import number, say, table
from copulavar.config.schema import Config
from copulavar.evaluation.verdict import overview, ranking_caveat, summary_sentences
from copulavar.store.results import Results
from copulavar.wording import SALE_IN_OTHER, base_name, counted, level_name, listed

if TYPE_CHECKING:
    from copulavar.stages.nightly import Night

_VERDICTS = {"too_short": "too short", "not_computed": "-"}
_MOST_ASSETS = 15
_WORST_DAYS = 3


def verdict(results: Results) -> None:
    """Print each model's breaches, tests, loss and verdict, by horizon and level."""
    tests, scores = results["tests"], results["scores"]
    summary = overview(tests, scores)
    for horizon, rows in summary.groupby("horizon"):
        if (summary["horizon"] != 1).any():
            periods = counted(rows["n"].max(), "period") + " with no overlap" * (horizon > 1)
            say(f"Over {counted(horizon, 'day')}, {periods}", "bold")
        lines: list[tuple[str, ...] | None] = []
        for level, at_level in rows.groupby("level"):
            lines += [
                (
                    row.model,
                    level_name(level),
                    f"{row.breaches}/{row.expected:.{row.expected < 10:d}f}",
                )
                + tuple(number(p, ".3f") for p in (row.kupiec_p, row.independence_p, row.es_p))
                + (_loss(row.relative_loss, row.in_mcs, row.mcs_p_value),)
                + tuple(
                    _VERDICTS.get(word, word) for word in (row.zone, row.zone_last_250, row.verdict)
                )
                for row in at_level.itertuples()
            ]
            lines.append(None)
        headers = [
            "model",
            "level",
            "breaches",
            "Kupiec",
            "indep.",
            "ES",
            "loss ",
            "whole",
            "last 250",
            "verdict",
        ]
        table(headers, lines[:-1])
        if caveat := ranking_caveat(rows):
            say(caveat)
        say()
    say("breaches: seen/expected. Kupiec, indep., ES: p-values.", "dim")
    say("loss: quantile loss over the lowest; * in the model confidence set.", "dim")
    if note := _portfolios_note(scores):
        say(note, "dim")
    say("whole, last 250: the traffic light's zone over all days, and the latest.", "dim")
    say()
    say(" ".join(summary_sentences(tests, scores)))


def _loss(relative: float, in_mcs: bool, mcs_p_value: float) -> str:
    """Format a relative loss, with a star if a confidence set was found and holds the model."""
    return number(relative, ".3f") + ("*" if in_mcs and pd.notna(mcs_p_value) else " ")


def _portfolios_note(scores: pd.DataFrame) -> str:
    """Say which models' losses can be compared, if they hold different portfolios."""
    groups = scores.groupby("portfolio", sort=False)["model"].unique()
    if len(groups) < 2:
        return ""
    shared = "; ".join(listed(models) for models in groups if len(models) > 1)
    return f"Losses compare only within a portfolio: {shared or 'each model has its own'}."


def backtest(config: Config, results: Results) -> None:
    """Print a backtest's dates, its verdicts and its flagged days."""
    facts = results.facts("backtest")
    days = counted(facts["days"], "forecast day")
    say(f"{config.name}: {days}, {facts['first']} to {facts['last']}\n", "bold")
    verdict(results)
    if kinds := facts.get("bases"):
        say(f"Returns are fractions of each day's {' or '.join(map(base_name, kinds))}.")
    for model, flagged in facts["flagged"].items():
        flags = listed((f"{flag} ({count})" for flag, count in flagged["flags"].items()), 4)
        say(f"{model} has {counted(flagged['days'], 'flagged day')}: {flags}.")
    if not facts["flagged"]:
        say("No forecast is flagged.")
    show_dependence.backtest(results)


def forecast(config: Config, tables: Mapping[str, pd.DataFrame]) -> None:
    """Print the next day's VaR and ES, and then the headline model's analyses."""
    risk, model, level = tables["risk"], config.headline_model, config.headline_level
    day, cutoff = (pd.Timestamp(risk[name].iloc[0]) for name in ("date", "cutoff"))
    say(f"{config.name}: {day:%A %Y-%m-%d}, from prices up to {cutoff:%Y-%m-%d}\n", "bold")
    shown = risk[(risk["model"] == model) | (risk["level"] == level)]
    own = risk[risk["model"] == model].iloc[0]
    in_money = [f"{name} {own['currency'] or 'amount'}" for name in ("VaR", "ES")]
    in_money *= bool((shown["base_kind"] != "unit").any())
    rows = [
        (row.model, row.horizon, level_name(row.level))
        + (number(row.var, ".2%"), number(row.var_error, ".3%"))
        + (number(row.es, ".2%"), number(row.es_error, ".3%"))
        + tuple(
            number(None if row.base_kind == "unit" else amount, ",.0f")
            for amount in (row.var_amount, row.es_amount)[: len(in_money)]
        )
        for row in shown.itertuples()
    ]
    table(["model", "days", "level", "VaR", "+/-", "ES", "+/-", *in_money], rows)
    say("+/-: Monte Carlo standard error.", "dim")
    show_book.base(own["base"], own["base_kind"], own["currency"])
    for row in risk[risk["status"] != "ok"].drop_duplicates("model").itertuples():
        say(f"{row.model} is flagged: {row.status}")
    show_fund_tables.value_and_leverage(tables, own["base_kind"] != "unit")

    def headline(name: str, horizon: int | None = 1) -> pd.DataFrame:
        rows = tables[name]
        for column, value in (("model", model), ("level", level), ("horizon", horizon)):
            rows = rows[rows[column] == value] if value and column in rows else rows
        return rows

    about = f"{model}, 1 day, {level_name(level)}"
    _changes(headline("risk_changes"), about)
    _contributions(headline("contributions"), headline("risk"), about)
    show_answers.groups(headline("groups"), len(headline("contributions")), about)
    show_answers.tail_moves(headline("tail_moves"), about)
    show_answers.relative(headline("relative", None), f"{model}, {level_name(level)}")
    money = show_answers.money_of(own)
    show_stress.sensitivities(tables["sensitivities"], money)
    show_stress.shocks(tables["shocks"], money)
    show_stress.conditions(headline("stress"), about)
    show_dependence.next_covar(headline("next_covar"), about)
    show_stress.reverse(tables["reverse_stress"])
    show_answers.replays(tables["replays"], money)
    show_answers.stressed_var(headline("stressed", None), level)
    if len(worst := headline("worst_days").head(_WORST_DAYS)):
        pairs = zip(pd.to_datetime(worst["date"]), worst["return"], strict=True)
        say("\nWorst days, on today's book", "bold")
        say(", ".join(f"{day:%Y-%m-%d} {move:+.2%}" for day, move in pairs))
    show_answers.breach(tables["breaches"], cutoff)
    if config.whatif.trades and "whatif" in tables:
        show_answers.whatif(config, tables["whatif"], tables["whatif_trades"])


def _changes(changes: pd.DataFrame, about: str) -> None:
    if len(changes):
        say(f"\nChange since the day before ({about})", "bold")
        parts = ["change", "volatility", "dependence", "weights", "other"]
        rows = [
            ("VaR" if row["measure"] == "var" else "ES", *(number(row[p], "+z.3%") for p in parts))
            for row in changes.to_dict("records")
        ]
        table(["", *parts], rows)
        if (changes["weights"].isna() & changes["other"].notna()).any():
            say(SALE_IN_OTHER)


def _contributions(parts: pd.DataFrame, risk: pd.DataFrame, about: str) -> None:
    if parts.empty:
        return
    say(f"\nContributions ({about})", "bold")
    parts = parts.sort_values("es", key=abs, ascending=False).set_index("asset")
    parts = parts[["weight", *SHARES]]
    shown, rest = list(parts.iloc[:_MOST_ASSETS].iterrows()), parts.iloc[_MOST_ASSETS:]
    shown += [(counted(len(rest), "other"), rest.sum())] if len(rest) else []
    rows = [(name, *(f"{v:z.2%}" for v in row)) for name, row in [*shown, ("total", parts.sum())]]
    table(["asset", "weight", "VaR", "ES", "VaR alone", "ES alone"], rows)
    saved = risk.iloc[0]
    say(
        f"Diversification saves {saved['var_diversification']:z.2%} of VaR and "
        f"{saved['es_diversification']:z.2%} of ES."
    )


def night(config: Config, found: "Night") -> None:
    """Print a nightly run's forecast, traffic light, limits, revisions and warnings."""
    summary, light = found.summary, found.summary["traffic_light"]
    tables = {name: pd.DataFrame(x) for name, x in summary.items() if isinstance(x, list)}
    forecast(config, tables)
    show_fund_tables.last_day(tables["pnl_explained"], summary["base_kind"] != "unit")
    show_fund_tables.overshootings(tables["overshootings"])
    show_fund_tables.limits(tables["limit_use"])
    say()
    if summary["positions_date"]:
        say(f"The positions are dated {summary['positions_date']}.")
    if light["zone"]:
        breaches = counted(light["breaches"], "breach")
        say(f"Traffic light: {light['zone']}, {breaches} in {counted(light['days'], 'day')}.")
    if light["actual_zone"]:
        breaches, days = counted(light["actual_breaches"], "breach"), light["actual_days"]
        say(f"On actual P&L: {light['actual_zone']}, {breaches} in {counted(days, 'day')}.")
    for line in (*summary["limits"], *summary["revisions"], *summary["warnings"]):
        if line not in summary["alerts"]:
            say(line)
    say(f"Report: {found.report}")
