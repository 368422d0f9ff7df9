"""What each stage's artifacts depend on, as a digest that is quick to compute."""

import hashlib
import json
from pathlib import Path
from typing import Any

from copulavar.atomic import file_digest
from copulavar.config.schema import Config
from copulavar.market.sources import source_files
from copulavar.version import code_version


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()


def holdings_files(config: Config) -> list[Path]:
    portfolios = [config.portfolio_of(name) for name in config.models]
    named = [each.positions or each.weights for each in portfolios] + [config.portfolio.benchmark]
    return list(dict.fromkeys(each for each in named if isinstance(each, Path)))


def input_files(config: Config) -> list[Path]:
    return [config.path, *source_files(config.data), *holdings_files(config)]


def _files_digest(paths: list[Path]) -> str:
    digests = [file_digest(path) if path.is_file() else None for path in paths]
    return (digests[0] or "") if len(digests) == 1 else digest(digests)


def data_hash(config: Config) -> str:
    """The price file's SHA-256, or a digest of those of several files."""
    return _files_digest(source_files(config.data))


def resolved(config: Config) -> dict[str, Any]:
    """The config with its defaults filled in, and each model's inherited settings spelt out."""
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
        entry["portfolio"] = config.portfolio_of(name).model_dump(mode="json", warnings=False)
        values["models"][name] = entry
    values["margins"]["assets"] = config.margins.model_dump(
        mode="json", exclude_unset=True, warnings=False
    ).get("assets", {})
    return values


def stage_keys(config: Config, data: str) -> dict[str, str]:
    values = resolved(config)
    models, lags = values["models"], config.diagnostics.lags
    copulas = {name: models[name] | {"portfolio": None} for name in config.copula_models}
    # What is held or shocked decides which factors are modelled, and on which dates.
    shocked = sorted({name for shocks in config.stress.values() for name in shocks})
    portfolios = sorted({digest(each["portfolio"] | {"value": None}) for each in models.values()})
    files = _files_digest(holdings_files(config))
    base = digest(code_version(), data, values["data"], portfolios, files, shocked)
    rolling = digest(base, models, values["backtest"])
    next_day = digest(rolling, config.reported_horizons)
    headline = config.headline_model, config.headline_level
    overridden = {name: copulas[name]["margins"] for name in copulas if config.models[name].margins}
    everything = digest(rolling, values | {"output": None})
    return {
        "prepare": digest(base, lags),
        "margins": digest(base, lags, values["margins"], overridden, _uses_top_margins(config)),
        "copulas": digest(base, copulas, values["margins"], config.diagnostics.pairs),
        "forecast": digest(next_day, values["stress"], values["replays"], headline),
        "whatif": digest(next_day, values["whatif"]["read"], config.nightly.refine),
        "backtest": rolling,
        "evaluate": digest(rolling, values["evaluation"]),
        **dict.fromkeys(("report", "csv", "xlsx", "nightly"), everything),
    }


def _uses_top_margins(config: Config) -> bool:
    return not all(config.models[name].margins for name in config.copula_models)
