"""What lies behind a copula model's forecast: contributions, and the day's change."""

from dataclasses import fields, replace

import numpy as np

from copulavar.forecasters.copula_model import CopulaFit
from copulavar.risk.contributions import Contributions, contributions
from copulavar.risk.measures import Risk

REPLICATES = 8
# Positions times replicates. In a wide book each contribution is small, and so is its error.
_MOST_PARTS = 2000


def replicated(fit: CopulaFit, horizon: int) -> tuple[list[Risk], list[Contributions]]:
    """The forecast under several seeds, and its contributions at each level.

    The first seed is the forecast's own. Contributions are averaged over all, then moved by the
    small gap to that forecast, in proportion to their sizes, so that they sum to it.
    """
    day, book, risks, found = fit.day, fit.book, [], []
    for replicate in range(REPLICATES):
        scenarios = fit.scenarios(horizon, day.seed(horizon, replicate))
        total = fit.outcomes(scenarios, horizon)
        risks.append(total.risk(day.request.levels))
        if replicate * len(book.weights) < _MOST_PARTS:
            found.append(contributions(fit.parts(scenarios, horizon), total, day.request.levels))
    averaged = []
    for i, each in enumerate(zip(*found, strict=True)):
        means = {
            field.name: np.mean([getattr(one, field.name) for one in each], axis=0)
            for field in fields(Contributions)
        }
        for measure in ("var", "es"):
            parts, sizes = means[measure], np.abs(means[measure])
            gap = getattr(risks[0], measure)[i] - parts.sum()
            means[measure] = parts + gap * sizes / (sizes.sum() or 1.0)
            if np.count_nonzero(sizes) == 1:
                means[f"standalone_{measure}"] = means[measure]
        averaged.append(Contributions(**means))
    return risks, averaged


def path_of_change(yesterday: CopulaFit, today: CopulaFit, horizon: int) -> list[Risk]:
    """On today's draws: yesterday's model, then with today's margins, then today's copula too."""
    seed = today.day.seed(horizon, 0)
    new_margins = replace(yesterday, day=today.day, margins=today.margins)
    fits = (yesterday, new_margins, replace(today, book=yesterday.book))
    return [fit.risk_on(horizon, seed) for fit in fits]
