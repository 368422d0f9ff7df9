"""Markets that follow one another by a day, and the models whose paths leave that out."""

from collections.abc import Iterator

import numpy as np

from copulavar.config.schema import Config
from copulavar.forecasters.day import Day
from copulavar.market.backfill import backfilled
from copulavar.notices import Notice
from copulavar.numerics.arrays import Floats
from copulavar.study.models import request_of
from copulavar.study.study import Study

# In standard errors, and as a share of VaR.
_SURE, _MATERIAL = 3.0, 0.05
# In standard deviations: a crash's few days must not decide it.
_LARGEST = 3.0
# Of a hedge's variance, as an estimate can be below zero.
_LEAST_LEFT = 0.1


def lag_notices(study: Study) -> Iterator[Notice]:
    """Yield a notice for each next book whose VaR such lags would move, over the latest window."""
    config = study.config
    blind = [name for name in config.single_models if _draws_days_apart(config, name)]
    horizon = config.reported_horizons[-1]
    for books in dict.fromkeys(study.books[name] for name in blind):
        if not (book := books.last) or len(book.exposed) < 2:
            continue
        window = study.next_window.only(book.columns)
        day = Day(backfilled(window, noise=False), request_of(config, (1,)))
        sizes = day.window.returns.std(axis=0)
        moves = np.clip(day.window.returns, -_LARGEST * sizes, _LARGEST * sizes)
        legs = (moves - moves.mean(axis=0)) * book.sensitivities(
            sizes, float(day.period(1).days[0])
        )[0]
        if not (change := _change_of_var(legs, horizon)):
            continue
        pairs = np.sign(change) * (legs[1:].T @ legs[:-1])
        np.fill_diagonal(pairs, -np.inf)
        follower, leader = (window.assets[i] for i in divmod(int(pairs.argmax()), len(pairs)))
        models = ", ".join(repr(name) for name in blind if study.books[name] is books)
        error = abs(1 / (1 + change) - 1)
        text = (
            f"The {horizon}-day VaR of {models} is likely about {error:.0%} too "
            f"{'low' if change > 0 else 'high'}, as markets follow one another by a day (most of "
            f"all, {follower} follows {leader}). The model adaptive carries that, and so does a "
            "copula with margins.leads: true."
        )
        yield Notice("lags", models, text, routine=True)


def _draws_days_apart(config: Config, name: str) -> bool:
    model, margins = config.models[name], config.margins_of(name)
    if model.plugin:
        return False
    if model.benchmark in ("garch", "filtered_historical"):
        # The book's own lag holds its markets' leads.
        return not any(margins.ar + margins.ma)
    return not margins.leads if model.copula else model.benchmark != "historical"


def _change_of_var(legs: Floats, horizon: int) -> float:
    """Return what one leg's covariance with another's next day adds to VaR, if sure and large."""
    total = legs.sum(axis=1)
    own = np.einsum("ij,ij->i", legs[1:], legs[:-1])
    across, lags = total[1:] * total[:-1] - own, 2 * (horizon - 1) / horizon
    without = float(total @ total) + lags * float(own.sum())
    if not without > 0 or abs(across.sum()) <= _SURE * np.linalg.norm(across):
        return 0.0
    change = max(1 + lags * float(across.sum()) / without, _LEAST_LEFT) ** 0.5 - 1
    return change if abs(change) > _MATERIAL else 0.0
