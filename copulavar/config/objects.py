"""Python objects to the plain values that a YAML file could hold."""

import os
from collections.abc import Iterator, Mapping
from datetime import date, datetime
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from copulavar.config.document import MAX_DEPTH, Key
from copulavar.errors import InputError
from copulavar.reader.frames import HeldFrame, held_frame, hold
from copulavar.reader.sheet import counts_rows

_LISTS = (list, tuple, range, np.ndarray, pd.Index, pd.api.extensions.ExtensionArray)
_DATES = ("datetime64", "datetime", "date", "period")


def plain(value: Any, key: Key, frames: list[HeldFrame]) -> Any:
    """Return a value as dicts, lists and scalars, or raise InputError.

    A dated table becomes its name, and is added to `frames`, which keeps it alive.
    """
    if len(key) > MAX_DEPTH:
        raise _refusal(key[:3], f"it is nested over {MAX_DEPTH} levels deep, or holds itself.")
    if isinstance(value, pd.Series) and key[:2] == ("data", "source"):
        value = value.to_frame(key[-1] if value.name is None and len(key) > 2 else value.name)
    if isinstance(value, pd.DataFrame):
        return _table(value, key, frames)
    if isinstance(value, Mapping | pd.Series):
        names = [str(_scalar(name, key)) for name, _ in value.items()]
        for name in pd.Index(names)[pd.Index(names).duplicated()]:
            raise _refusal(key, f"{name!r} is given twice; keep one.")
        pairs = zip(names, value.items(), strict=True)
        return {name: plain(each, (*key, name), frames) for name, (_, each) in pairs}
    if isinstance(value, np.ndarray) and not value.ndim:
        return _scalar(value[()], key)
    if isinstance(value, _LISTS):
        return [plain(each, (*key, i), frames) for i, each in enumerate(value)]
    return _scalar(value, key)


def frames_in(value: Any) -> Iterator[HeldFrame]:
    """Yield the DataFrames that plain values name."""
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from frames_in(each)
    elif held := held_frame(value):
        yield held


def _table(frame: pd.DataFrame, key: Key, frames: list[HeldFrame]) -> Any:
    # A variant's keys are dotted, as overrides are.
    words = ".".join(map(str, key)).split(".")
    if frame.empty:
        raise _refusal(key, "the DataFrame is empty; check how it was made.")
    if words[-1] == "positions":
        rows = _with_index_as_columns(frame, key).to_dict("records")
        filled = [{name: x for name, x in row.items() if pd.isna(x) is not True} for row in rows]
        return plain(filled, key, frames)
    if "source" not in words and words[-1] not in ("weights", "benchmark"):
        raise _refusal(key, "only prices, dated weights and positions can be a DataFrame.")
    try:
        frames.append(hold(frame))
    except (TypeError, ValueError):
        raise _refusal(key, "each cell of the DataFrame must be one number or date.") from None
    return frames[-1].name


def _with_index_as_columns(positions: pd.DataFrame, key: Key) -> pd.DataFrame:
    """Keep what an index says, as positions without their dates would add up to one book."""
    if not positions.columns.is_unique:
        raise _refusal(key, "two columns of the DataFrame have the same name; rename one.")
    columns = {}
    for level in map(positions.index.get_level_values, range(positions.index.nlevels)):
        is_a_copy = any(list(level) == list(column) for _, column in positions.items())
        if is_a_copy or counts_rows(level):
            continue
        name = level.name or ("date" if level.inferred_type in _DATES else None)
        if name is None or name in positions or name in columns:
            raise _refusal(
                key,
                "it is not clear what the DataFrame's index holds. Name it as a column, as in "
                "rename_axis('asset') or rename_axis('date'), or use reset_index(drop=True).",
            )
        columns[name] = level
    return pd.concat([pd.DataFrame(columns), positions.reset_index(drop=True)], axis=1)


def _scalar(value: Any, key: Key) -> Any:
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if value is pd.NA or value is pd.NaT:
        raise _refusal(key, "the value is missing; give one, or leave it out.")
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, datetime):
        return str(value.date())
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, date | Number | pd.Period):
        return str(value)
    fix = "Give text, a number, a date, a list or a mapping."
    if key[:1] == ("models",):
        fix = "Pass your model's class to copulavar.register_model, and give its name here."
    raise _refusal(key, f"a config cannot hold a {type(value).__name__!r}. {fix}")


def _refusal(key: Key, problem: str) -> InputError:
    dotted = ".".join(part for part in key if isinstance(part, str))
    return InputError(": ".join(filter(None, ["load_config", dotted, problem])))
