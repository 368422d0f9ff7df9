"""`check`: what a run would do, found without fitting or writing anything."""

import logging
from dataclasses import dataclass
from typing import Any

import pandas as pd

from copulavar.config.schema import Config


@dataclass(frozen=True)
class Plan:
    """`data` describes the returns; `models` says what each one is."""

    data: dict[str, Any]
    data_issues: pd.DataFrame
    models: dict[str, str]
    days: int
    first: str
    last: str
    selections: int


def check(config: Config) -> Plan:
    """Validate the config against its data, and say what a backtest would do."""
    from copulavar.market.load import load_market
    from copulavar.study.study import Study

    study = Study(config, load_market(config.data))
    for warning in (*study.market.warnings, *study.warnings):
        logging.getLogger("copulavar").warning(warning)
    days, dates = study.backtest_days(), study.history.dates
    return Plan(
        data=study.market.facts(),
        data_issues=study.market.issues,
        models={name: _described(config, name) for name in config.models},
        days=len(days),
        first=str(dates[days[0]]),
        last=str(dates[days[-1]]),
        selections=len(set(map(study.schedule.selection_day, days))),
    )


def _described(config: Config, name: str) -> str:
    model, margins = config.models[name], config.margins_of(name)
    if model.ensemble:
        return f"{model.weighting}-weighted pool of {', '.join(config.members(name))}"
    candidates = margins.spec().candidates
    filters = candidates[0].label if len(candidates) == 1 else f"best of {len(candidates)} filters"
    described = f"{model.benchmark} benchmark"
    if model.copula:
        described = (
            f"{model.copula} copula; {filters}, {margins.tails} tails, {margins.clock} clock"
        )
    elif model.benchmark in ("garch", "filtered_historical"):
        described += f"; {filters}, {margins.tails} tails"
    weights = config.portfolio_of(name).weights
    return f"{described}; weights: {'as listed' if isinstance(weights, dict) else weights}"
