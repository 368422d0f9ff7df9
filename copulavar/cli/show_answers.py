"""What is printed of groups, relative VaR, replays, tail moves, stressed VaR and trades."""

from collections.abc import Callable

import pandas as pd

from copulavar.book.grouping import BY_KIND, SHARES, informative_groupings
from copulavar.book.table import price_style
from copulavar.cli.terminal import number, say, table
from copulavar.config.schema import Config
from copulavar.store.results import Results
from copulavar.wording import counted, in_currency, level_name, listed, move_name

_MOST_GROUPINGS, _MOST_GROUPS, _MOST_FACTORS, _MOST_TRADES = 4, 6, 6, 30
_BEST = ("best_multiple", "best_quantity", "es_at_best")
Money = Callable[[float], str]
"""From a fraction of the base; empty for a book with no value."""


def groups(rows: pd.DataFrame, positions: int, about: str) -> None:
    """Print the largest groups' contributions and standalone risk, for a few groupings."""
    lines: list[tuple[str, ...] | None] = []
    for by in informative_groupings(rows, positions)[:_MOST_GROUPINGS] if len(rows) else ():
        own = rows[rows["by"] == by].sort_values("es", key=abs, ascending=False).set_index("group")
        own = own[SHARES].astype(float)
        most = _MOST_GROUPS + (len(own) == _MOST_GROUPS + 1)
        shown, rest = list(own[:most].iterrows()), own[most:]
        sums = rest[["var", "es"]].sum().reindex(own.columns)
        shown += [(counted(len(rest), "other"), sums)] if len(rest) else []
        label = "kind of factor" if by == BY_KIND else by
        lines += [
            (label * (i == 0), str(name), *(number(x, "z.2%") for x in row))
            for i, (name, row) in enumerate(shown)
        ]
        lines.append(None)
    if lines:
        say(f"\nGroups ({about})", "bold")
        table(["by", "group", "VaR", "ES", "VaR alone", "ES alone"], lines[:-1], left=2)


def tail_moves(rows: pd.DataFrame, about: str) -> None:
    """Print the mean moves beyond VaR of the factors that move most, in standard deviations."""
    if len(rows) > 1:
        rows = rows.sort_values("sigmas", key=abs, ascending=False)[:_MOST_FACTORS]
        say(f"\nA bad day: mean moves beyond VaR ({about})", "bold")
        say(", ".join(f"{row.factor} {move_name(row.move, row.unit)}" for row in rows.itertuples()))


def relative(rows: pd.DataFrame, about: str) -> None:
    """Print the benchmark's VaR, the VaR ratio, and active VaR and ES at each horizon."""
    if len(rows):
        say(f"\nAgainst the benchmark ({about})", "bold")
        lines = [
            (row.horizon, number(row.var_ratio, ".2f"))
            + tuple(f"{x:z.2%}" for x in (row.benchmark_var, row.active_var, row.active_es))
            for row in rows.itertuples()
        ]
        table(["days", "VaR ratio", "benchmark VaR", "active VaR", "active ES"], lines, left=0)


def _span(row: pd.Series) -> str:
    return " to ".join(f"{pd.Timestamp(row[end]):%Y-%m-%d}" for end in ("from", "to"))


def replays(rows: pd.DataFrame, money: Money) -> None:
    """Print the P&L of today's book in each historical episode."""
    if len(rows):
        say("\nReplays, on today's book", "bold")
        lines = [
            (row["replay"], _span(row), number(row["return"], "+z.2%"), money(row["return"]))
            + (f"{row['filled']:.0%}",)
            for _, row in rows.astype({"return": float}).iterrows()
        ]
        table(["replay", "closes", "P&L", "amount" * bool(money(1)), "filled in"], lines, left=2)


def stressed_var(rows: pd.DataFrame, level: float) -> None:
    """Print stressed VaR and ES: those of the worst 250 days for today's book."""
    if len(rows):
        say(f"\nThe worst 250 days for today's book (historical, {level_name(level)})", "bold")
        lines = [
            (_span(row), row["horizon"], f"{row['var']:z.2%}", f"{row['es']:z.2%}")
            + (f"{row['filled']:.0%}",)
            for _, row in rows.iterrows()
        ]
        table(["period", "days", "VaR", "ES", "simulated"], lines)


def breach(rows: pd.DataFrame, cutoff: pd.Timestamp) -> None:
    """Print what made the breach on `cutoff`, if there was one on that day."""
    if rows.empty or (rows := rows[pd.to_datetime(rows["date"]) == cutoff]).empty:
        return
    first = rows.iloc[0]
    sizes = f"a loss of {-first['realized']:.2%} against a VaR of {first['var']:.2%}"
    say(f"\nBreach on {cutoff:%Y-%m-%d}: {sizes}", "bold")
    for by, parts in rows.groupby("by", sort=False):
        pairs = parts[["name", "return"]][:_MOST_FACTORS].to_numpy()
        say(f"By {by}: " + ", ".join(f"{name} {part:+z.2%}" for name, part in pairs))


def whatif(config: Config, whole: pd.DataFrame, trades: pd.DataFrame) -> None:
    """Print VaR and ES before and after the trades, and then each trade's effect alone."""
    model, level = config.headline_model, config.headline_level
    model = model if model in config.scenario_models else config.scenario_models[0]
    rows = whole[(whole["model"] == model) & (whole["level"] == level)]
    trades = trades.query("model == @model and level == @level and horizon == 1")
    in_money, currency = rows["base_kind"].iloc[0] != "unit", rows["currency"].iloc[0]
    style = f"z,.{0 if rows['base'].iloc[0] >= 10_000 else 2}f" if in_money else "z.3%"
    about = f"{model}, {level_name(level)}" + f", in {currency}" * bool(in_money and currency)
    say(f"\nWith {counted(len(trades), 'trade')} ({about})", "bold")
    lines = []
    for row in rows.to_dict("records"):
        for measure, name in (("var", "VaR"), ("es", "ES")):
            before, after, error = (row[f"{measure}_{x}"] for x in ("before", "after", "error"))
            change = format(after - before, f"+{style}")
            sizes = format(before, style), format(after, style), change, format(error, style)
            lines.append((f"{row['horizon']}-day {name}", *sizes))
    table(["", "before", "after", "change", "+/-"], lines)
    say("\nEach trade alone, over one day", "bold")
    largest = trades["es_change"].abs().nlargest(_MOST_TRADES).index.sort_values()
    each = [
        (row.trade, format(row.var_change, f"+{style}"), format(row.es_change, f"+{style}"))
        + (number(row.best_multiple, "z.2f"),)
        + (number(row.best_quantity, price_style(row.best_quantity)),) * in_money
        + (number(row.es_at_best, style),)
        for row in trades.astype(dict.fromkeys(_BEST, float)).loc[largest].itertuples()
    ]
    best = ["best multiple", *["best quantity"] * in_money, "ES there"]
    table(["trade", "VaR change", "ES change", *best], each)
    say("best: the size of the trade that gives the least ES.", "dim")
    if len(trades) > _MOST_TRADES:
        say(f"These are the {_MOST_TRADES} largest; whatif_trades.parquet has all.")


def question(config: Config, results: Results) -> None:
    """Print the results of the `whatif` command."""
    facts = results.facts("whatif")
    if "whatif" not in results:
        return say(f"{facts['trades']} lists no trade, so nothing changes.")
    day = pd.Timestamp(facts["date"])
    say(f"{config.name}: {day:%A %Y-%m-%d}, from prices up to {facts['cutoff']}", "bold")
    whatif(config, results["whatif"], results["whatif_trades"])
    if added := listed(facts["added"]):
        say(f"{added} is modelled too, so the figures before the trades are not the forecast's.")


def money_of(risk: pd.Series) -> Money:
    """Return a function that formats a fraction of this risk row's base as money."""

    def money(share: float) -> str:
        if risk["base_kind"] == "unit" or pd.isna(share):
            return ""
        return in_currency(f"{share * risk['base']:+z,.0f}", risk["currency"])

    return money
