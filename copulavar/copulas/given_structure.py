"""A vine's order or a HAC's tree as the user gives it: nested tuples of series."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

Spec = TypeVar("Spec")


def leaves(group: Any) -> list[Any]:
    """Return the series in nested groups, from left to right."""
    if not isinstance(group, list | tuple):
        return [group]
    return [leaf for part in group for leaf in leaves(part)]


def _renumbered(
    group: tuple[Any, ...], columns: Mapping[Any, Any], placed: set[Any]
) -> tuple[Any, ...]:
    """Return a group with `columns` for its series, less those that have none or a `placed` one."""
    parts: list[Any] = []
    for part in group:
        if isinstance(part, tuple):
            inner = _renumbered(part, columns, placed)
            parts += [inner] if len(inner) > 1 else inner
        elif part in columns and columns[part] not in placed:
            parts.append(columns[part])
            placed.add(columns[part])
    return parts[0] if len(parts) == 1 and isinstance(parts[0], tuple) else tuple(parts)


def with_columns(spec: Spec, columns: Mapping[Any, Any]) -> Spec:
    """Return options or a spec with each series of its structure replaced by its column.

    A series with no column is not modelled that day, and is left out. Of series that share a
    column, as copies do, the first named gives its place.
    """
    changes: dict[str, Any] = {}
    for name in ("order", "tree"):
        if given := getattr(spec, name, ()):
            changes[name] = _renumbered(given, columns, set())
    for name in ("options", "static"):
        if inner := getattr(spec, name, None):
            changes[name] = with_columns(inner, columns)
    if candidates := getattr(spec, "candidates", ()):
        changes["candidates"] = tuple(with_columns(each, columns) for each in candidates)
    return replace(spec, **changes) if changes else spec  # type: ignore[type-var]
