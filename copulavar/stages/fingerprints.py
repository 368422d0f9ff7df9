"""What each stage's artifacts depend on, as a digest that is quick to compute."""

import hashlib
import json
from pathlib import Path
from typing import Any

from copulavar.atomic import file_digest
from copulavar.config.dated_file import DatedFile
from copulavar.config.document import MAPPING
from copulavar.config.paper_runs import Plan, planned_runs
from copulavar.config.schema import Config
from copulavar.errors import InputError
from copulavar.forecasters.user_code import UserCode
from copulavar.forecasters.user_registry import user_model
from copulavar.market.sources import source_files
from copulavar.reader.frame_names import is_frame_name
from copulavar.reader.frames import held_frame
from copulavar.version import code_version

_REPORTS = ("report", "csv", "xlsx", "latex")
_OF_THE_BOOK = ("shocks", "reverse_stress", "replays")
_OF_THE_NEXT_DAY = (*_OF_THE_BOOK, "whatif", "nightly")
_NOT_OF_THE_SAMPLE = ("name", "backtest", "evaluation", *_OF_THE_NEXT_DAY)
# By stage, the config's sections that cannot change its files.
_IGNORED: dict[str, tuple[str, ...]] = {
    "prepare": _NOT_OF_THE_SAMPLE,
    "margins": _NOT_OF_THE_SAMPLE,
    "copulas": _NOT_OF_THE_SAMPLE,
    "backtest": ("name", "diagnostics", "evaluation", *_OF_THE_NEXT_DAY),
    "evaluate": ("name", "diagnostics", *_OF_THE_NEXT_DAY),
    "forecast": ("name", "diagnostics", "evaluation", "whatif"),
    "whatif": ("name", "diagnostics", "evaluation", *_OF_THE_BOOK),
    "report": (),
    "csv": (),
    "xlsx": (),
    "latex": (),
    "nightly": (),
}


def digest(*parts: Any) -> str:
    """Return the SHA-256 of some values, as JSON."""
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()


def holdings_files(config: Config) -> list[Path]:
    """Return the files of weights, positions and net asset values that a config names."""
    portfolios = [config.portfolio_of(name) for name in config.models]
    named = [each.positions or each.weights for each in portfolios] + [config.portfolio.benchmark]
    named += [each.value.file for each in portfolios if isinstance(each.value, DatedFile)]
    return list(dict.fromkeys(each for each in named if isinstance(each, Path)))


def _actual_pnl_files(config: Config) -> list[Path]:
    return [given.file] if (given := config.nightly.actual_pnl) else []


def input_files(config: Config) -> list[Path]:
    """Return the config's own file, and its files of prices, holdings and actual P&L."""
    paths = [config.path, *source_files(config.data), *holdings_files(config)]
    paths += _actual_pnl_files(config)
    return [path for path in paths if path != MAPPING and not is_frame_name(path)]


def _content_digest(path: Path) -> str | None:
    if held := held_frame(path):
        return held.digest
    return file_digest(path) if path.is_file() else None


def _files_digest(paths: list[Path]) -> str:
    digests = [_content_digest(path) for path in paths]
    return (digests[0] or "") if len(digests) == 1 else digest(digests)


def data_hash(config: Config) -> str:
    """Return the price file's SHA-256, or a digest of those of several files."""
    return _files_digest(source_files(config.data))


def resolved(config: Config) -> dict[str, Any]:
    """Return the config with its defaults filled in, each model's inherited settings, and a
    digest of the code of each user's model."""
    values = config.model_dump(mode="json", exclude={"fetch"}, warnings=False)
    for name, model in config.models.items():
        entry = model.model_dump(mode="json", exclude_unset=True, warnings=False)
        if model.copula or model.margins:
            margins = config.margins_of(name)
            entry["margins"] = margins.model_dump(mode="json", warnings=False) | {
                "assets": {
                    asset: own.model_dump(mode="json", exclude_unset=True, warnings=False)
                    for asset, own in margins.assets.items()
                }
            }
        if model.plugin:
            entry["code"] = UserCode(user_model(model.plugin)).digest
        entry["portfolio"] = config.portfolio_of(name).model_dump(mode="json", warnings=False)
        values["models"][name] = entry
    values["margins"]["assets"] = config.margins.model_dump(
        mode="json", exclude_unset=True, warnings=False
    ).get("assets", {})
    return values


def stage_keys(config: Config, data: str) -> dict[str, str]:
    """Return each stage's digest of the code, the files and all of the config that it may read.

    `data` is the digest of the prices. A stage lists what it ignores, not what it uses, so a
    setting that nobody thought of makes it run again and never leaves it stale.
    """
    values = resolved(config)
    # The actual P&L is an input of the stages that read its section, and of no other.
    values["nightly"]["actual_pnl_digest"] = _files_digest(_actual_pnl_files(config))
    inputs = code_version(), data, _files_digest(holdings_files(config)), _bought_at(config)
    keys = {
        stage: digest(inputs, {k: v for k, v in values.items() if k not in ("output", *ignored)})
        for stage, ignored in _IGNORED.items()
    }
    if config.has_grid:
        keys["variants"] = _grid_digest(config)
        keys |= {stage: digest(keys[stage], keys["variants"]) for stage in _REPORTS}
    return keys


def _bought_at(config: Config) -> tuple[Any, ...]:
    """Return what sets the first day of weights that drift, and so which assets they end with."""
    drifts = any(config.portfolio_of(name).rebalance != 1 for name in config.models)
    return (config.backtest.window, config.backtest.start) if drifts else ()


def _grid_digest(config: Config) -> str:
    try:
        return digest(plan_digest(planned_runs(config)), config.overrides)
    except InputError:
        # It is for the commands that run the grid to report.
        return ""


def plan_digest(plan: Plan) -> str:
    """Return a digest of the inputs of every run in a plan."""
    parts = []
    for names, each in plan.items():
        keys = stage_keys(each.config, data_hash(each.config))
        stages = ("prepare", *each.stages)
        parts.append((names, [keys[stage] for stage in stages], each.config.overrides))
    return digest(parts)
