"""`check`: what a run would do, found without fitting or writing anything."""

import logging
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from copulavar.config.paper_runs import planned_runs
from copulavar.config.schema import Config
from copulavar.evaluation.performance import rebalancing_name
from copulavar.notices import texts

if TYPE_CHECKING:
    from copulavar.study.study import Study


@dataclass(frozen=True)
class Plan:
    """What a run would do.

    `data` describes the returns; `models` says what each one is.

    `positions` is the headline model's next book, and `base` the money that its risk is a fraction
    of. `borrowed` says what each factor with a short history is backfilled from. With holdings for
    the next forecast only, there are no `days` to backtest.
    """

    data: dict[str, Any]
    data_issues: pd.DataFrame
    models: dict[str, str]
    days: int
    first: str
    last: str
    selections: int
    positions: pd.DataFrame = field(default_factory=pd.DataFrame)
    base: float = 1.0
    base_kind: str = "unit"
    borrowed: dict[str, str] = field(default_factory=dict)


def check(config: Config) -> Plan:
    """Validate the config against its data, and say what a backtest would do."""
    from copulavar.analytics.lags import lag_notices
    from copulavar.analytics.positions import positions_table
    from copulavar.analytics.replays import replay_market
    from copulavar.book.reading.holdings import NoRowsError
    from copulavar.holdings.dated_money import read_actual_pnl
    from copulavar.holdings.trades import Trades
    from copulavar.study.notices import holdings_notices
    from copulavar.study.study import Study

    study = Study(config)
    if config.has_grid:
        planned_runs(config)
    actual = read_actual_pnl(config)
    of_actual = actual.warnings if actual else ()
    for warning in (*study.market.warnings, *texts(holdings_notices(study)), *of_actual):
        logging.getLogger("copulavar").warning(warning)
    schedule, dates = study.days.schedule, study.history.dates
    for warning in texts(lag_notices(study)):
        logging.getLogger("copulavar").warning(warning)
    if config.replays:
        replay_market(study)
    if config.whatif.trades:
        with suppress(NoRowsError):
            Trades(config, config.whatif.trades).requirements(study.market.factors)
    days = range(0) if study.days.is_only_today else study.days.backtest()
    plan = Plan(
        data=study.facts(),
        data_issues=study.market.issues,
        models={name: _described(config, name) for name in config.models},
        days=len(days),
        first=str(dates[days[0]]) if days else "",
        last=str(dates[days[-1]]) if days else "",
        selections=len(set(map(schedule.selection_day, days))),
        borrowed=_backfills(study),
    )
    if not (book := study.books_of(config.headline_model).last):
        return plan
    table = positions_table(config, book)
    for warning in _of_groups(study, table, book.exposed):
        logging.getLogger("copulavar").warning(warning)
    return replace(plan, positions=table, base=book.base, base_kind=book.base_kind)


def _of_groups(study: "Study", positions: pd.DataFrame, columns: tuple[int, ...]) -> list[str]:
    """Tags that are spelt in two ways, and limits that name no group."""
    from copulavar.analytics.limited_groups import group_limits, members
    from copulavar.book.grouping import BY_KIND, KINDS, REMAINDER, memberships, spelling_warnings

    names = [(by, name) for by, each in memberships(positions).items() for name in each.unique()]
    kinds = (KINDS[study.market.factors.factors[column].kind] for column in columns)
    names += [(BY_KIND, name) for name in (*kinds, REMAINDER)]
    groups = pd.DataFrame(names, columns=["by", "group"])
    absent = (members(groups, by, name)[1] for by, name, _ in group_limits(study.config))
    return [*texts(spelling_warnings(positions)), *filter(None, absent)]


def _backfills(study: "Study") -> dict[str, str]:
    from copulavar.market.backfill import missing_rows

    window, found = study.next_window, {}
    for column, count in missing_rows(window).items():
        if column in study.exposed:
            factor = study.market.factors.factors[column]
            source = factor.proxy or f"the data's other series of kind {factor.kind}"
            found[factor.name] = f"{count:,} of {len(window):,} days, from {source}"
    return found


def _described(config: Config, name: str) -> str:
    model, margins = config.models[name], config.margins_of(name)
    if model.ensemble:
        return f"{model.weighting}-weighted pool of {', '.join(config.members(name))}"
    candidates = margins.spec().candidates
    filters = candidates[0].label if len(candidates) == 1 else f"best of {len(candidates)} filters"
    described = f"{model.benchmark} benchmark"
    if model.plugin:
        described = f"your own model {model.plugin}"
    elif model.copula:
        described = (
            f"{model.copula} copula; {filters}, {margins.tails} tails, {margins.clock} clock"
        )
        extras = [key for key in ("leads", "ranges", "implied") if getattr(margins, key)]
        if model.pooling:
            extras.append(f"pooling {model.pooling:g}")
        if model.feedback:
            extras.append("feedback")
        if extras:
            described += f"; with {', '.join(extras)}"
    elif model.benchmark in ("garch", "filtered_historical"):
        described += f"; {filters}, {margins.tails} tails"
    if positions := config.portfolio_of(name).positions:
        return (
            f"{described}; positions: {'as listed' if isinstance(positions, tuple) else positions}"
        )
    weights, rule = config.portfolio_of(name).weights, config.portfolio_of(name).rebalance
    described += f"; weights: {'as listed' if isinstance(weights, dict) else weights}"
    return described if rule == 1 else f"{described}, rebalanced {rebalancing_name(str(rule))}"
