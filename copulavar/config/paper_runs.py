"""The ordinary runs that a `paper:` section stands for."""

import json
from dataclasses import dataclass
from itertools import product
from typing import Any

from copulavar.config.loading import config_from, with_absolute_paths
from copulavar.config.schema import Config
from copulavar.errors import InputError

_STAGES = {
    "margins": ("margins",),
    "copulas": ("margins", "copulas"),
    "backtest": ("backtest", "evaluate"),
}


@dataclass(frozen=True)
class PlannedRun:
    """One of a paper's runs: its config, and the stages to run after `prepare`."""

    config: Config
    stages: tuple[str, ...]


Plan = dict[tuple[str, ...], PlannedRun]


def planned_runs(config: Config) -> Plan:
    """Return a run for each combination of variants, keyed by the variants' names.

    The command line's overrides outrank a variant's. In a grid, a run is a backtest by default.
    """
    assert config.paper is not None
    runs = {}
    for chosen in product(*(axis.items() for axis in config.paper.variants)):
        names, variants = zip(*chosen, strict=True)
        changes = [_override(config, *pair) for each in variants for pair in each.set.items()]
        stages = [stage for each in variants for name in each.run for stage in _STAGES[name]]
        if config.has_grid and not stages:
            stages = list(_STAGES["backtest"])
        out = config.folder / "runs" / "-".join(names)
        try:
            own = config_from(config.origin, (*changes, *config.overrides), out)
        except InputError as error:
            problem = str(error).replace("--set: ", "")
            raise config.refusal(("paper", "variants"), f"{'-'.join(names)}: {problem}") from None
        own = own.model_copy(update={"paper": None})
        runs[names] = PlannedRun(own, tuple(dict.fromkeys(stages)))
    return runs


def _override(config: Config, key: str, value: Any) -> str:
    """Write a variant's key as --set takes it. Its paths, being in the file, start from there."""
    value = with_absolute_paths(value, tuple(key.split(".")), config.origin.base)
    return f"{key}={json.dumps(value, ensure_ascii=False)}"
