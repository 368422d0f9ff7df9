"""Columns known by how their figures behave."""

from dataclasses import replace
from itertools import permutations

import numpy as np

from copulavar.errors import InputError
from copulavar.reader.table import Table
from copulavar.reader.vocabulary import amount_kind
from copulavar.wording import listed

_ALWAYS, _FEWEST = 0.98, 3
# Of a price: how far apart one asset's fields usually are at most.
_WIDEST = 0.25
# Beyond what prices usually are, and how far they usually move in a step.
_HUGE, _ERRATIC, _CODE = 1e6, 0.15, 1000


def find_bars(figures: np.ndarray) -> dict[str, int] | None:
    """Return the columns of open, high, low and close, if four in a row behave so.

    Rows are in time order. One column is always highest and one always lowest. The two others
    cross, and the open is the one nearer to the other's last figure.
    """
    for start in range(figures.shape[1] - 3):
        block = figures[:, start : start + 4]
        block = block[~np.isnan(block).any(axis=1)]
        top, bottom = block.max(axis=1, keepdims=True), block.min(axis=1, keepdims=True)
        if len(block) < _FEWEST or np.median(top - bottom - _WIDEST * np.abs(bottom)) > 0:
            continue
        highs, lows = (np.flatnonzero((block == x).mean(axis=0) > _ALWAYS) for x in (top, bottom))
        if not len(highs) == len(lows) == 1 or highs == lows:
            continue
        inner = sorted({0, 1, 2, 3} - {highs[0], lows[0]})
        rises = np.sign(block[:, inner[0]] - block[:, inner[1]])
        if 0.2 < (rises > 0).sum() / max(np.abs(rises).sum(), 1) < 0.8:
            gaps = {
                (a, b): np.abs(block[1:, a] - block[:-1, b]).mean() for a, b in permutations(inner)
            }
            first, last = min(gaps, key=gaps.__getitem__)
            places = first, highs[0], lows[0], last
            return {
                n: start + int(i)
                for n, i in zip(("open", "high", "low", "close"), places, strict=True)
            }
    return None


def amounts_in(table: Table, column: int) -> str | None:
    """Return what a column holds in place of prices, such as volumes, or None.

    It is known by a plain label, or by a hint in the label and figures that are no price's.
    """
    if not (found := amount_kind(table.labels[column])) or found[1]:
        return found and found[0]
    figures = table.figures([column])[:, 0]
    if len(figures := figures[figures > 0]) < 2:
        return None
    size, step = np.median(figures), np.median(np.abs(np.diff(np.log(figures))))
    is_code = step == 0 and size >= _CODE and not (figures % 1).any()
    return found[0] if size > _HUGE or step > _ERRATIC or is_code else None


def labelled(table: Table, columns: list[int]) -> tuple[Table, str]:
    """Label the columns of a table that has no header, as far as they can be told.

    Returns the table, and a sentence on what was guessed.
    """
    numeric = [i for i in columns if table.has_numbers(i)]
    names = next((i for i in columns if i not in numeric and _holds_names(table, i)), None)
    if (given := table.settings.name_column or "").isdecimal() and int(given) - 1 in columns:
        names = int(given) - 1
        numeric = [i for i in numeric if i != names]
    stated, key = table.settings.column, table.keys("column")
    if stated and stated.isdecimal() and int(stated) - 1 in numeric:
        found, told = {"close": int(stated) - 1}, ""
    elif len(numeric) == 1 and names is not None:
        found, told = {"close": numeric[0]}, ""
    elif len(numeric) < 2:
        return table, ""
    else:
        found = {n: numeric[i] for n, i in _fields(table, numeric, names).items()}
        parts = ", ".join(f"the {name} is column {i + 1}" for name, i in found.items())
        told = (
            f"{table.source} has no header. By how the figures behave, {parts}. If the "
            f"price is in another, set {key} to its number."
        )
    if not found or (stated and told):
        raise InputError(
            f"{table.source} has no header, and its columns of numbers "
            f"({listed(str(i + 1) for i in numeric)}) have no names. Put a header above the data; "
            f"or to take just one, set {key} to its number."
        )
    labels = {i: name for name, i in found.items()} | {names: "name"}
    settings = table.settings.model_copy(
        update={"column": next(reversed(found)), "name_column": "name" if given else None}
    )
    labels_in_order = [labels.get(i, "") for i in range(len(table.labels))]
    return replace(table, labels=labels_in_order, settings=settings), told


def _holds_names(table: Table, column: int) -> bool:
    """Return whether a column of text holds names, rather than times of day."""
    return any(c.isalpha() for c in table.texts(column)[table.dated][0])


def _fields(table: Table, numeric: list[int], names: int | None) -> dict[str, int]:
    """Return the index in `numeric` of each field that can be told. The price comes last."""
    rows = np.flatnonzero(table.dated)
    order = np.argsort(table.days(rows), kind="stable")
    if names is not None:
        order = order[np.argsort(table.texts(names)[rows][order], kind="stable")]
    figures = table.figures(numeric)[order]
    with np.errstate(all="ignore"):
        if bars := find_bars(figures):
            drifts = np.abs(np.diff(np.log(figures / figures[:, [bars["close"]]]), axis=0))
            # An adjusted close keeps its ratio to the close, but for the odd dividend.
            steady = np.flatnonzero(np.mean(drifts < 1e-4, axis=0) > 0.9)
            later = [int(i) for i in steady if i > max(bars.values())]
            return bars | ({"adjusted close": later[0]} if later else {})
        apart = np.abs(figures / figures[:, :1] - 1)
    # One name's rates, such as mean, buying and selling, lie close together.
    if names is not None and (np.mean(apart < _WIDEST, axis=0) > 0.9).all():
        is_middle = figures == np.median(figures, axis=1, keepdims=True)
        return {"price": int(is_middle.sum(axis=0).argmax())}
    return {}
