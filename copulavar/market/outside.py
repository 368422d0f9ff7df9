"""What the data says of a series' volatility besides its closes."""

import pandas as pd

from copulavar.factors import Factors
from copulavar.market.demand import Demand
from copulavar.market.quotes import Quotes
from copulavar.reader.findings import Findings
from copulavar.wording import listed, spelling


def outside_information(
    quotes: Quotes, factors: Factors, used: list[str], demand: Demand, findings: Findings
) -> dict[str, pd.DataFrame]:
    """For each `used` series that has any: columns `range` and `implied`, by date."""
    ranges = {
        name: column
        for label, column in quotes.ranges.items()
        if (name := spelling(label, used)) and not factors[name].absolute and len(column)
    }
    implied = {name: own for name in used if (own := factors[name].implied)}
    if ranges:
        findings.notes.append(
            f"Models with margins.ranges use the highs and lows of {listed(ranges)}."
        )
    if implied:
        pairs = listed(f"{own} for {name}" for name, own in implied.items())
        if demand.implied:
            findings.notes.append(f"Models with margins.implied use {pairs}.")
        else:
            findings.warnings.append(
                f"No model uses the implied volatility {pairs}. Add the model adaptive, or set "
                "margins.implied: true."
            )
    levels = {name: quotes.figures[own] for name, own in implied.items() if demand.implied}
    nothing = pd.Series(index=quotes.figures.index[:0], dtype=float)
    return {
        name: pd.DataFrame(
            {"range": ranges.get(name, nothing), "implied": levels.get(name, nothing)}
        )
        for name in dict.fromkeys([*ranges, *levels])
    }
