"""A forecast's change since the day before, and its causes."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from math import nan

import numpy as np
import pandas as pd

from copulavar.analytics.columns import KEY, MEASURES
from copulavar.analytics.run import Issued, RiskRun
from copulavar.book.portfolio import Portfolio
from copulavar.book.protocol import Book
from copulavar.book.valued import ValuedBook
from copulavar.book.weights import WeightsBook
from copulavar.errors import InputError
from copulavar.forecasters.copula_fit import CopulaFit
from copulavar.forecasters.copula_forecast import CopulaForecast
from copulavar.forecasters.protocol import Forecast
from copulavar.notices import Notice
from copulavar.numerics.arrays import Floats, Json
from copulavar.scenarios.historical import past_periods
from copulavar.scenarios.sampling import Sampling
from copulavar.wording import base_name

_CAUSES = ["volatility", "dependence", "weights"]


def compute(run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
    """Return a row for each model, horizon, level and measure. Only a copula model's is split."""
    causes = [row for each in product(run.copulas, run.horizons) for row in _causes(run, *each)]
    return _table(run.issued, causes), list(_change_of_base(run))


def _change_of_base(run: RiskRun) -> Iterator[Notice]:
    """Warn where the base has moved between net value and gross exposure since the day before."""
    model = run.headline
    old = (run.issued.held or {}).get(model) or run.yesterday[model].book
    new = run.today[model].book
    is_automatic = run.config.portfolio_of(model).base == "net"
    if is_automatic and {old.base_kind, new.base_kind} == {"net", "gross"}:
        text = (
            f"Percentages are now of the {base_name(new.base_kind)}, {new.base:,.0f}, and the day "
            f"before's of the {base_name(old.base_kind)}, {old.base:,.0f}, as net value has "
            "crossed a fifth of gross exposure. Compare the two days in money. Limits stay on "
            "net value."
        )
        yield Notice("base_changed", new.base_kind, text)


def _causes(run: RiskRun, model: str, horizon: int) -> Iterator[Json]:
    """Yield each cause's effect, and `redrawn`: the day before's figure on today's draws."""
    yesterday: Forecast | None = run.yesterday[model]
    today = run.today[model]
    assert isinstance(yesterday, CopulaForecast) and isinstance(today, CopulaForecast)
    if yesterday is today:
        return
    held = (run.issued.held or {}).get(model)
    book = held or yesterday.book
    if yesterday.day.window.columns != today.day.window.columns:
        yesterday = run.yesterday_on_todays_factors(model)
        if not isinstance(yesterday, CopulaForecast):
            return
        if yesterday.day.window.columns != today.day.window.columns:
            return
    # What has been sold outright is no longer modelled, so the book's step cannot come last.
    is_modelled = set(book.columns) <= set(today.day.window.columns)
    is_modelled &= held is not None or run.issued.held is None
    if not is_modelled or _same_weights(book, today.book):
        book = today.book
    path = _path(run, model, horizon, yesterday.model, today, book)
    steps, redrawn = np.diff(path, axis=0), path[0]
    if not is_modelled:
        redrawn = np.full(redrawn.shape, nan)
        is_needed = held is not None and not run.issued.same_inputs
        if is_needed and (before := run.shared(("before", model), lambda: _day_before(run, model))):
            redrawn = before.pnl(model, horizon).figures(run.levels)
        steps[-1] = path[0] - redrawn
    for (m, measure), (i, level) in product(enumerate(MEASURES), enumerate(run.levels)):
        row = dict(zip(_CAUSES, steps[:, m, i], strict=True)) | {"redrawn": redrawn[m, i]}
        yield {"model": model, "horizon": horizon, "level": level, "measure": measure} | row


def _day_before(run: RiskRun, model: str) -> RiskRun | None:
    """Return the day before's run on its own book, but on today's settings and prices.

    Set against that, a sale is told from an edit or a revision. It is None if the book has no fit.
    """
    study, row, book = run.study, run.days[0], (run.issued.held or {})[model]
    books, columns = study.books[model], list(book.columns)
    held = book.portfolio if isinstance(book, ValuedBook) else book
    is_alive = np.asarray(study.timeline.alive[:, columns].all(axis=1))
    if not is_alive[row] or not isinstance(held, Portfolio | WeightsBook):
        return None
    # That night fitted its way up from a selection on its own book, unless earlier ones are dated.
    first = study.days.schedule.selection_day(row) if books.dates is None else row
    changes = {each: held for each in range(first, row + 1) if is_alive[each]}
    study = study.holding({model: books.holding(changes)})
    before = RiskRun(study, run.resources, row)
    try:
        return before if before.today else None
    except InputError:
        return None


def _path(
    run: RiskRun, model: str, horizon: int, old: CopulaFit, today: CopulaForecast, book: Book
) -> Floats:
    """Return VaR and ES under the `old` model and `book`, and then with today's margins, copula
    and book in turn, all on today's random numbers. The shape is (4, 2, levels).

    A step between two models is small, so a few of the batches measure it.
    """
    old_book = run.pnl(model, horizon, None if book is today.book else book)
    with_copula = old_book.figures(run.levels)
    with_book = run.pnl(model, horizon).figures(run.levels)
    sampling = today.sampling(horizon)
    few = replace(sampling, batches=max(sampling.batches // 4, 1))
    # The few batches' own error is nearly the same under each model, so is taken off.
    error_of_few = old_book.first(few.batches).figures(run.levels) - with_copula
    with_margins = figures(old.with_margins_of(today.model), book, horizon, few) - error_of_few
    if today.day.has_common_draws:
        start = _as_issued(run, model, horizon, old, today, book)
    else:
        start = figures(old, book, horizon, few) - error_of_few
    return np.array([start, with_margins, with_copula, with_book])


def _as_issued(
    run: RiskRun, model: str, horizon: int, old: CopulaFit, today: CopulaForecast, book: Book
) -> Floats:
    """Return the day before's figures on all the common draws: those that its night issued.

    Drawing them again would double a night's work, so each night leaves its own in the cache.
    """
    sampling, cache = today.sampling(horizon), run.resources.cache
    if key := _cache_key(run, model, -1, today.model, today.book, horizon, sampling):
        cache.put(key, {"figures": run.pnl(model, horizon).figures(run.levels)})
    key = _cache_key(run, model, 0, old, book, horizon, sampling)
    is_as_issued = run.yesterday[model].day.window.columns == old.day.window.columns
    if key and is_as_issued and (kept := cache.get(key)):
        return kept["figures"]
    return figures(old, book, horizon, replace(sampling, book=book))


def figures(fit: CopulaFit, book: Book, horizon: int, sampling: Sampling) -> Floats:
    """Return a book's VaR and ES on fresh scenarios of a model, of shape (2, levels)."""
    return fit.scenarios(horizon, sampling).revalue(book).figures(fit.day.request.levels)


def _cache_key(
    run: RiskRun, model: str, day: int, fit: CopulaFit, book: Book, horizon: int, sampling: Sampling
) -> str | None:
    """Return the key under which one night's figures wait for the next night's comparison.

    A book is known by what it makes of the window's days and periods. An option can be worth
    nothing on all of them, so a book with options has no key, and is measured afresh.
    """
    if book.nonlinear or not run.runner.fit_keys:
        return None
    periods = (past_periods(fit.day.period(days), fit.day.window.returns) for days in (1, horizon))
    past = b"".join(each.revalue(book).returns.tobytes() for each in periods)
    about = run.runner.fit_keys[run.days[day]][model], horizon, sampling.seed, sampling.batches
    return hashlib.sha256(repr(about).encode() + past).hexdigest()


def _same_weights(one: Book, other: Book) -> bool:
    if not (isinstance(one, WeightsBook) and isinstance(other, WeightsBook)):
        return False
    first, second = (
        (book.exposed, book.weights[book.weights != 0].tolist(), book.aggregate)
        for book in (one, other)
    )
    return first == second


def _table(issued: Issued, causes: list[Json]) -> pd.DataFrame:
    """Set the causes beside the change, with `other` for what they leave.

    A figure that was never in a ledger is taken on today's draws, which leaves nothing. A book
    that is no longer modelled is given the rest if the inputs are the same, which saves a fit.
    """
    key, numbers = [*KEY, "measure"], [*_CAUSES, "redrawn"]
    before, now = (
        rows.melt(KEY, list(MEASURES), "measure", name)
        for rows, name in ((issued.previous, "previous"), (issued.current, "current"))
    )
    table = now.merge(before, "inner", key)[[*key, "previous", "current"]]
    split = pd.DataFrame(causes, columns=[*key, *numbers]).astype(table[key].dtypes.to_dict())
    table = table.merge(split, "left", key).astype(dict.fromkeys(numbers, float))
    redrawn = table.pop("redrawn")
    if issued.held is None:
        table["previous"] = redrawn.fillna(table["previous"])
    table.insert(len(key) + 2, "change", table["current"] - table["previous"])
    rest = table["change"] - table["volatility"] - table["dependence"]
    if issued.same_inputs:
        table["weights"] = table["weights"].fillna(rest)
    return table.assign(other=rest - table["weights"].fillna(0.0))
