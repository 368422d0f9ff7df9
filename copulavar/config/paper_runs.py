"""The ordinary runs that a `paper:` section stands for."""

import json
from dataclasses import dataclass
from itertools import product

from copulavar.config.loading import config_from
from copulavar.config.schema import Config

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


def planned_runs(config: Config) -> dict[tuple[str, ...], PlannedRun]:
    """Return a run for each combination of variants, keyed by the variants' names.

    The command line's overrides outrank a variant's.
    """
    assert config.paper is not None
    runs = {}
    for chosen in product(*(axis.items() for axis in config.paper.variants)):
        names, variants = zip(*chosen, strict=True)
        changes = [f"{k}={json.dumps(v)}" for each in variants for k, v in each.set.items()]
        stages = [stage for each in variants for name in each.run for stage in _STAGES[name]]
        out = config.folder / "runs" / "-".join(names)
        own = config_from(config.origin, (*changes, *config.overrides), out)
        runs[names] = PlannedRun(own, tuple(dict.fromkeys(stages)))
    return runs
