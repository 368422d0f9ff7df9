"""The ordinary runs that a `paper:` section stands for."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from copulavar.config.loading import config_from, with_absolute_paths
from copulavar.config.schema import Config
from copulavar.errors import InputError
from copulavar.reader.frame_names import is_present
from copulavar.wording import listed

_GIVES_VARIANTS = ("paper", "paper.variants")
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
    """Write a variant's key as --set takes it.

    Its paths start from the file that holds them, or else from the working directory. A named
    paper's are looked for there first, as its configs may have been written for that.
    """
    assert config.paper is not None
    of_file, of_here = (
        with_absolute_paths(value, tuple(key.split(".")), base)
        for base in (config.origin.base, Path.cwd())
    )
    if any(each.partition("=")[0].strip() in _GIVES_VARIANTS for each in config.overrides):
        value = of_here
    else:
        value = _found_first(of_here, of_file) if config.paper.name else of_file
    return f"{key}={json.dumps(value, ensure_ascii=False)}"


def _found_first(first: Any, second: Any) -> Any:
    """Of two readings of one value's paths, keep each of the first that exists."""
    if isinstance(first, dict):
        return {name: _found_first(each, second[name]) for name, each in first.items()}
    if isinstance(first, list):
        return list(map(_found_first, first, second))
    return first if first == second or is_present(first) else second


def overruled(config: Config) -> list[str]:
    """Warn of a variant's keys that are set again later, as its name would then mislead."""
    assert config.paper is not None
    given = [override.partition("=")[0].strip() for override in config.overrides]
    warnings = []
    later = {key: f"--set {key}" for key in given}
    for axis in reversed(config.paper.variants):
        varied = [leaf for each in axis.values() for leaf in _leaves(each.set)]
        warnings += [
            f"{cause} outranks what paper.variants sets in {listed(axis)}."
            for key, cause in later.items()
            if any(f"{a}.".startswith(f"{key}.") or key.startswith(f"{a}.") for a in varied)
        ]
        own = (key for each in axis.values() for key in each.set)
        later = {key: f"A later entry's {key}" for key in own} | later
    return warnings


def _leaves(values: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """Yield the dotted key of each value that is no section."""
    for key, value in values.items():
        if isinstance(value, dict) and value:
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}"
