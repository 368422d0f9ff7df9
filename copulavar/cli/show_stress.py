"""What is printed of sensitivities, plain shocks, conditional stress and reverse stress."""

import pandas as pd

from copulavar.book.sensitivity_totals import duration, of_kind
from copulavar.cli.show_answers import Money
from copulavar.cli.terminal import say, table
from copulavar.wording import move_name, stress_period

_MOST_FACTORS = 6


def sensitivities(rows: pd.DataFrame, money: Money) -> None:
    """Print the book's DV01 in each currency, its CS01 and its vega, where it has them."""
    if rows.empty:
        return
    rates = of_kind(rows, "rate").groupby("quoted_in", sort=False)
    totals = [(f"DV01 {currency}".strip(), own) for currency, own in rates]
    totals += [("CS01", of_kind(rows, "spread")), ("vega", of_kind(rows, "volatility"))]
    gains = {name: own["return"].sum() for name, own in totals if len(own)}
    lines = [
        (name, money(gain) or f"{gain:+z.4%}", "" if name == "vega" else f"{duration(gain):z.2f}")
        for name, gain in gains.items()
    ]
    if lines:
        say("\nSensitivities: P&L for a rise of 1bp, or one point of volatility", "bold")
        table(["", "P&L", "duration"], lines)


def shocks(rows: pd.DataFrame, money: Money) -> None:
    """Print the P&L of today's book under each plain shock."""
    if len(rows):
        say("\nShocks, on today's book at once", "bold")
        pairs = zip(rows["shock"], rows["return"], strict=True)
        lines = [(name, f"{gain:+z.2%}", money(gain)) for name, gain in pairs]
        table(["shock", "P&L", "amount" * bool(money(1))], lines)


def conditions(rows: pd.DataFrame, about: str) -> None:
    """Print the book's expected return, VaR and ES given each stress condition."""
    if rows.empty:
        return
    say(f"\nStress ({about})", "bold")
    lines = [
        (row.scenario, row.condition, f"{row.mean:+z.2%}", f"{row.var:z.2%}", f"{row.es:z.2%}")
        for row in rows.itertuples()
    ]
    table(["scenario", "condition", "expected", "VaR", "ES"], lines, left=2)
    say(stress_period(*rows[["days", "var_sessions", "carry"]].iloc[0]), "dim")


def reverse(rows: pd.DataFrame) -> None:
    """Print the largest moves of each way to lose the amounts that were asked about."""
    for (loss, direction), own in rows.groupby(["loss", "direction"]) if len(rows) else ():
        way = "The likeliest way" if direction == 1 else "An opposite way"
        distance = f"{own['distance'].iloc[0]:.1f} standard deviations"
        say(f"\n{way} to lose {100 * loss:g}% at once ({distance})", "bold")
        shown = own.sort_values("sigmas", key=abs, ascending=False)[:_MOST_FACTORS].itertuples()
        say(", ".join(f"{row.factor} {move_name(row.move, row.unit)}" for row in shown))
