"""From a YAML file and overrides to a validated config with absolute paths."""

import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from difflib import get_close_matches
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from copulavar.config.complaints import explain
from copulavar.config.document import Document, Key, parse, read_text
from copulavar.config.models import WEIGHT_RULES, spelt_out
from copulavar.config.schema import Config, default_folder
from copulavar.errors import InputError
from copulavar.market.settings import BUILTIN_PREFIX, absolute, is_exchange_code
from copulavar.reader.dates import meanings

_PATH_KEYS = [
    pattern.split(".")
    for pattern in (
        "output", "data.source", "data.source.*", "data.source.*.file", "data.stand_in",
        "data.holidays.*", "fetch.cache", "portfolio.weights", "models.*.portfolio.weights",
        "data.fx", "portfolio.positions", "models.*.portfolio.positions", "portfolio.benchmark",
        "whatif.trades",
    )
]  # fmt: skip


def load_config(
    path: str | Path,
    overrides: Iterable[str] | Mapping[str, Any] = (),
    out: str | Path | None = None,
) -> Config:
    """Read and validate a config. Raises InputError.

    `overrides` are 'dotted.key=YAML' strings or a {dotted key: value} mapping. Their paths, and
    `out`, are relative to the working directory; those in the file, to the file.
    """
    path = Path(path)
    document = parse(read_text(path), str(path))
    if not isinstance(document.value, dict):
        raise InputError(
            f"{path} holds no config keys. It needs at least data: {{source: prices.csv}}; "
            "`copulavar init` writes an example."
        )
    if isinstance(overrides, Mapping):
        overrides = [
            f"{key}={json.dumps(value, default=str, ensure_ascii=False)}"
            for key, value in overrides.items()
        ]
    overrides = tuple(overrides)
    document.value = _with_absolute_paths(document.value, (), path.absolute().parent)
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
        config = Config.model_validate({"name": path.stem} | values)
    except ValidationError as error:
        raise InputError(explain(error, document.places, str(path))) from None
    config._path, config._overrides, config._places = path, overrides, document.places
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
                document.value |= _with_absolute_paths(found, (), path.absolute().parent)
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
    section[key[-1]] = _with_absolute_paths(value, key, Path.cwd())
    document.places = {k: place for k, place in document.places.items() if k[: len(key)] != key}
    document.places[key] = "--set"
    if key == ("data", "source") and document.places.get(("data", "stand_in")) != "--set":
        # A mistyped path must not turn into a run on simulated prices.
        section.pop("stand_in", None)


def _with_absolute_paths(value: Any, key: Key, base: Path) -> Any:
    if isinstance(value, dict):
        return {name: _with_absolute_paths(v, (*key, name), base) for name, v in value.items()}
    if isinstance(value, list) and key == ("data", "source"):
        return [_with_absolute_paths(v, (*key, i), base) for i, v in enumerate(value)]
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
    if key[-1] in ("weights", "benchmark") and (value in WEIGHT_RULES or not Path(value).suffix):
        return False
    if key[:2] == ("data", "holidays") and (value.replace("-", "").isdigit() or meanings(value)):
        return False
    return any(
        len(pattern) == len(key) and all(map(fnmatchcase, map(str, key), pattern))
        for pattern in _PATH_KEYS
    )
