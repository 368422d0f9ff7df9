"""From a YAML file or a mapping, and overrides to a validated config with absolute paths."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from difflib import get_close_matches
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from copulavar.config.complaints import explain
from copulavar.config.dated_file import is_file_name
from copulavar.config.document import MAPPING, Document, Key, Origin, parse, read_text
from copulavar.config.models import WEIGHT_RULES, spelt_out
from copulavar.config.objects import frames_in, plain
from copulavar.config.rules import with_rules
from copulavar.config.schema import Config, default_folder
from copulavar.errors import InputError
from copulavar.market.settings import BUILTIN_PREFIX, absolute, is_exchange_code
from copulavar.reader.dates import meanings
from copulavar.reader.frame_names import is_frame_name
from copulavar.reader.frames import HeldFrame

_PATH_KEYS = [
    pattern.split(".")
    for pattern in (
        "output", "data.source", "data.source.*", "data.source.*.file", "data.stand_in",
        "data.holidays.*", "fetch.cache", "portfolio.weights", "models.*.portfolio.weights",
        "data.fx", "portfolio.positions", "models.*.portfolio.positions", "portfolio.benchmark",
        "whatif.trades", "portfolio.value", "portfolio.value.file", "models.*.portfolio.value",
        "models.*.portfolio.value.file", "nightly.actual_pnl", "nightly.actual_pnl.file",
    )
]  # fmt: skip


def load_config(
    path: str | Path | Mapping[str, Any],
    overrides: Iterable[str] | Mapping[str, Any] = (),
    out: str | Path | None = None,
) -> Config:
    """Read and validate a config, from a YAML file or a mapping of its keys. Raises InputError.

    `overrides` are 'dotted.key=YAML' strings or a {dotted key: value} mapping. Values may be
    DataFrames of prices, dated weights or positions, and Series of weights; they are copied.
    Paths in a file are relative to the file, and all others to the working directory.
    """
    frames: list[HeldFrame] = []
    if isinstance(path, Mapping):
        origin = Origin(MAPPING, _as_yaml(path, (), frames), Path.cwd())
    elif isinstance(path, str | os.PathLike):
        origin = Origin(Path(path), read_text(Path(path)), Path(path).absolute().parent)
    else:
        raise InputError(
            f"load_config takes a YAML file or a mapping, not a {type(path).__name__}. Prices go "
            "in it like {'data': {'source': prices}}."
        )
    if isinstance(overrides, Mapping):
        overrides = [
            f"{key}={_as_yaml(value, tuple(str(key).split('.')), frames)}"
            for key, value in overrides.items()
        ]
    return config_from(origin, tuple(overrides), out)


def _as_yaml(value: Any, key: Key, frames: list[HeldFrame]) -> str:
    return json.dumps(plain(value, key, frames), ensure_ascii=False)


def config_from(origin: Origin, overrides: tuple[str, ...], out: str | Path | None) -> Config:
    """Validate a config's text with some overrides. Raises InputError."""
    path, is_file = origin.path, origin.path != MAPPING
    document = parse(origin.text, str(path), numbered=is_file)
    if not isinstance(document.value, dict):
        raise InputError(
            f"{path} holds no config keys. It needs at least data: {{source: prices.csv}}; "
            "`copulavar init` writes an example."
        )
    document.value = with_absolute_paths(document.value, (), origin.base)
    for override in overrides:
        _apply(override, document)
    if out is not None:
        document.value["output"] = str(absolute(out, Path.cwd()))
    # A section whose keys are all commented out is the same as none.
    values = {
        key: value
        for key, value in document.value.items()
        if value is not None or key not in Config.model_fields
    }
    try:
        config = Config.model_validate(({"name": path.stem} if is_file else {}) | values)
    except ValidationError as error:
        raise InputError(explain(error, document.places, str(path))) from None
    config._origin, config._overrides, config._places = origin, overrides, document.places
    config._frames = tuple(frames_in(values))
    config = with_rules(config)
    config.check_references()
    return config


def folder_of_broken(path: Path, overrides: Iterable[str], out: Path | None) -> Path:
    """Find the results folder of a config that does not load, from the lines that name it."""
    document = Document({"name": path.stem})
    with suppress(InputError):
        text = read_text(path)
        # The line that broke the config may be this very one, misspelt or indented.
        lines = re.findall(r"(?m)^ *(\w+) *(:.*)", text)
        outputs = [
            f"output{rest}" for key, rest in lines if get_close_matches(key, ["output"], 1, 0.8)
        ]
        for part in (*re.findall(r"(?m)^name *:.*", text), *outputs, text):
            with suppress(InputError, TypeError):
                found = parse(part, str(path)).value
                document.value |= with_absolute_paths(found, (), path.absolute().parent)
    for override in overrides:
        with suppress(InputError):
            _apply(override, document)
    output = out or document.value.get("output")
    return Path(str(output)) if output else default_folder(str(document.value["name"]))


def _apply(override: str, document: Document) -> None:
    dotted, equals, text = override.partition("=")
    key = tuple(dotted.strip().split("."))
    if not equals or not all(key):
        raise InputError(f"--set {override}: write KEY=VALUE, such as backtest.window=500.")
    value = parse(text, f"--set {dotted}", numbered=False).value
    section = document.value
    for end, part in enumerate(key[:-1], 1):
        if key[0] == "models" and end == 2 and isinstance(section.get(part), str):
            section[part] = spelt_out(section[part])
        if not isinstance(section.get(part), dict):
            section[part] = {}
            document.places[key[:end]] = "--set"
        section = section[part]
    section[key[-1]] = with_absolute_paths(value, key, Path.cwd())
    document.places = {k: place for k, place in document.places.items() if k[: len(key)] != key}
    document.places[key] = "--set"
    if key == ("data", "source") and document.places.get(("data", "stand_in")) != "--set":
        # A mistyped path must not turn into a run on simulated prices.
        section.pop("stand_in", None)


def with_absolute_paths(value: Any, key: Key, base: Path) -> Any:
    """Return the value at `key` with each path in it made absolute from `base`."""
    if isinstance(value, dict):
        return {name: with_absolute_paths(v, (*key, name), base) for name, v in value.items()}
    if isinstance(value, list) and key == ("data", "source"):
        return [with_absolute_paths(v, (*key, i), base) for i, v in enumerate(value)]
    if isinstance(value, str) and _names_a_path(key, value):
        if "\0" in value:
            raise InputError(f"{'.'.join(map(str, key))} holds a null character; remove it.")
        if key[:2] == ("data", "holidays") and is_exchange_code(value):
            return str(base / value) if (base / value).is_file() else value
        windows_style = "\\" in value and not (base / value).exists()
        return str(absolute(value.replace("\\", "/") if windows_style else value, base))
    return value


def _names_a_path(key: Key, value: str) -> bool:
    if not value.strip() or value.startswith((BUILTIN_PREFIX, "http://", "https://")):
        return False
    if is_frame_name(value) or (key[-1] == "value" and not is_file_name(value)):
        return False
    if key[-1] in ("weights", "benchmark") and (value in WEIGHT_RULES or not Path(value).suffix):
        return False
    if key[:2] == ("data", "holidays") and (value.replace("-", "").isdigit() or meanings(value)):
        return False
    return any(
        len(pattern) == len(key) and all(map(fnmatchcase, map(str, key), pattern))
        for pattern in _PATH_KEYS
    )
