"""Validation errors in plain words."""

import re
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from copulavar.config.document import Key
from copulavar.config.schema import Config, located
from copulavar.wording import choices

_MOST_SHOWN = 5
_PLAIN = {
    "float_parsing": "is not a number; write it like 0.25 or 10000000",
    "float_type": "is not a number",
    "finite_number": "is not a finite number",
    "int_parsing": "is not a whole number; write it like 1000",
    "int_type": "is not a whole number",
    "bool_parsing": "is neither true nor false",
    "string_type": "should be one word or phrase; put it in quotes",
    "model_type": "should be a set of keys, such as {key: value}; check the indentation",
    "dict_type": "should be a set of keys, such as {key: value}; check the indentation",
    "tuple_type": "should be a list, such as [a, b]",
}


def explain(error: ValidationError, places: dict[Key, str], source: str) -> str:
    """Describe a validation error's first few problems, each with its line, key and fix."""
    # A misspelt key comes first, as it is often why another is missing.
    problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    lines = [
        located(places, source, tuple(p for p in problem["loc"] if p != "[key]"), _said(problem))
        for problem in problems
    ]
    more = [f"and {len(lines) - _MOST_SHOWN} more"] * (len(lines) > _MOST_SHOWN)
    return "\n".join(lines[:_MOST_SHOWN] + more)


def _said(problem: Any) -> str:
    kind, value = problem["type"], problem["input"]
    shown = repr(value) if len(repr(value)) <= 40 else repr(value)[:37] + "..."
    if kind == "extra_forbidden":
        *parents, name = problem["loc"]
        return f"unknown key. {_advice(name, parents)}"
    if kind == "missing":
        if problem["loc"] in (("data",), ("data", "source")):
            return "missing. Name the prices, as in data: {source: prices.csv}."
        return "a value is missing; add it."
    if kind == "value_error":
        message = str(problem["ctx"]["error"])
    elif value is None:
        message = "it is empty; give a value or remove the key"
    elif kind == "literal_error":
        known = re.findall(r"'([^']*)'", problem["ctx"]["expected"])
        message = f"{shown} is not known. {choices(str(value), known)}"
    elif kind in _PLAIN:
        message = f"{shown} {_PLAIN[kind]}"
    else:
        rule = problem["msg"].replace("Input", "it").replace(" after validation", "")
        message = f"{shown} is not allowed; {rule[0].lower()}{rule[1:]}"
    return message if message.endswith((".", "?")) else message + "."


def _advice(name: str, parents: list[str | int]) -> str:
    known = _keys_at(parents)
    for section in () if parents[:1] == ["replays"] else Config.model_fields:
        if name in _keys_at([section]) and section not in ("models", "stress", "shocks"):
            return f"It belongs under {section}."
    if name in Config.model_fields:
        return "It belongs at the top level; check the indentation."
    return choices(name, known) if known else "Remove it."


def _keys_at(parents: list[str | int]) -> list[str]:
    kinds: list[Any] = [Config]
    for part in parents:
        kinds = [child for kind in kinds for child in _children(kind, part)]
    return [
        field.alias or name
        for kind in kinds
        for option in _options(kind)
        if isinstance(option, type) and issubclass(option, BaseModel)
        for name, field in option.model_fields.items()
    ]


def _options(kind: Any) -> list[Any]:
    """Return the types inside unions and annotations."""
    if get_origin(kind) in (None, dict, tuple):
        return [kind]
    return [option for inner in get_args(kind) for option in _options(inner)]


def _children(kind: Any, part: str | int) -> list[Any]:
    found = []
    for option in _options(kind):
        if get_origin(option) in (dict, tuple):
            found.append(get_args(option)[get_origin(option) is dict])
        elif isinstance(option, type) and part in getattr(option, "model_fields", ()):
            found.append(option.model_fields[part].annotation)  # type: ignore[attr-defined]
    return found
