"""A fit as JSON and bytes, and back.

Unlike pickle, unpacking calls nothing that the stored data names, so a results folder that others
can write to is no way to run code. It makes only numbers, containers and the models' own classes.
"""

import json
import re
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from copulavar.rolling.tasks import Arrays

_MODULES = re.compile(
    r"copulavar\.((numerics|margins|copulas|forecasters)(\.\w+)+|book\.weights|market\.history)"
)
_PLAIN = {type(None), bool, int, float, str}
_CONTAINERS = {kind.__name__: kind for kind in (tuple, list, set, frozenset)}


def packed(value: object, known: Sequence[object]) -> Arrays:
    """Pack a fit into arrays, or raise TypeError if part of it has no stored form.

    The `known` objects are only referred to.
    """
    places = {id(each): place for place, each in enumerate(known)}
    nodes: list[list[Any]] = []
    data, alive = bytearray(), []

    def refer(item: Any) -> Any:
        if type(item) in _PLAIN:
            return item
        if id(item) not in places:
            nodes.append(describe(item))
            places[id(item)] = len(known) + len(nodes) - 1
            alive.append(item)
        return [places[id(item)]]

    def describe(item: Any) -> list[Any]:
        kind = type(item)
        if kind in _CONTAINERS.values():
            return [kind.__name__, *map(refer, item)]
        if kind is dict:
            return ["dict", *(refer(part) for pair in item.items() for part in pair)]
        if (kind is np.ndarray or isinstance(item, np.generic)) and not item.dtype.hasobject:
            start, layout = len(data), _layout(item)
            data.extend(item.tobytes())
            return ["array", item.dtype.str, item.shape, start, len(data), layout]
        if not (_MODULES.fullmatch(kind.__module__) and kind.__name__ == kind.__qualname__):
            raise TypeError(f"{kind} has no stored form.")
        names = getattr(item, "_fields", None)
        # A dataclass's other attributes are worked out again from its fields.
        names = [field.name for field in fields(item)] if is_dataclass(item) else names
        values = {name: refer(getattr(item, name)) for name in names or vars(item)}
        return ["object", kind.__module__, kind.__name__, values]

    text = json.dumps([refer(value), nodes], separators=(",", ":")).encode()
    return {"nodes": np.frombuffer(text, np.uint8), "data": np.frombuffer(data, np.uint8)}


def unpacked(arrays: Arrays, known: Sequence[object]) -> Any:
    """Rebuild a packed fit, with `known` in place of those that it was packed with."""
    root, nodes = json.loads(arrays["nodes"].tobytes())
    made, data = list(known), arrays["data"]

    def value(reference: Any) -> Any:
        return made[reference[0]] if type(reference) is list else reference

    for kind, *parts in nodes:
        if kind == "array":
            dtype, shape, start, stop, layout = parts
            made.append(_laid_out(np.frombuffer(data[start:stop], dtype).reshape(shape), layout))
        elif kind == "object":
            made.append(_object(_class(*parts[:2]), {k: value(v) for k, v in parts[2].items()}))
        elif kind == "dict":
            made.append(dict(zip(map(value, parts[::2]), map(value, parts[1::2]), strict=True)))
        else:
            made.append(_CONTAINERS[kind](map(value, parts)))
    return value(root)


@cache
def _class(module: str, name: str) -> type:
    found = vars(import_module(module)).get(name) if _MODULES.fullmatch(module) else None
    if not isinstance(found, type) or found.__module__ != module:
        raise TypeError(f"{module}.{name} is no part of a fit.")
    return found


def _object(kind: type, values: dict[str, Any]) -> object:
    if issubclass(kind, tuple):
        return tuple.__new__(kind, values.values())
    made: object = object.__new__(kind)
    vars(made).update(values)
    return made


def _layout(array: Any) -> tuple[list[int], list[int]] | None:
    """Return an array's layout in memory, on which the last bits of a sum depend.

    That is its axes from the outermost in, and each one's step: 2 where it skips, negative
    backward.
    """
    if isinstance(array, np.generic):
        return None
    if array.flags.c_contiguous:
        return [], []
    axes = sorted(range(array.ndim), key=lambda axis: -abs(array.strides[axis]))
    steps = [-1 if array.strides[axis] < 0 else 1 for axis in axes]
    steps[-1] *= 1 if abs(array.strides[axes[-1]]) == array.itemsize else 2
    return axes, steps


def _laid_out(array: Any, layout: Sequence[list[int]] | None) -> Any:
    if layout is None:
        return array[()]
    axes, steps = layout
    if not axes:
        return array.copy()
    shape = [array.shape[axis] * abs(step) for axis, step in zip(axes, steps, strict=True)]
    room = np.empty(shape, array.dtype)[tuple(slice(None, None, step) for step in steps)]
    room = room.transpose(np.argsort(axes))
    room[...] = array
    return room
