"""Recording an array formula, with its derivatives, so that it is written once and runs on tape."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from copulavar.numerics import tape
from copulavar.numerics.arrays import Floats

_OPERATIONS = {
    "add": tape.ADD,
    "subtract": tape.SUBTRACT,
    "multiply": tape.MULTIPLY,
    "divide": tape.DIVIDE,
    "maximum": tape.MAXIMUM,
    "less": tape.LESS,
    "power": tape.POWER,
    "exp": tape.EXP,
    "expm1": tape.EXPM1,
    "log": tape.LOG,
    "log1p": tape.LOG1P,
    "log1mexp": tape.LOG1MEXP,
}


class Symbol(NDArrayOperatorsMixin):
    """A stand-in for an array, which records the arithmetic that is done to it.

    It is a `column` of data, a `parameter`, or an operation on `parts`.
    """

    def __init__(self, kind: str, *parts: Any) -> None:
        self.kind, self.parts = kind, parts
        inner = [part for part in parts if isinstance(part, Symbol)]
        # Equal expressions get equal keys, and so are computed once.
        text = repr((kind, [getattr(part, "key", part) for part in parts]))
        self.key: bytes = hashlib.sha256(text.encode()).digest()
        self.has_data: bool = kind == "column" or any(part.has_data for part in inner)
        self.has_parameter: bool = kind == "parameter" or any(p.has_parameter for p in inner)

    def __array_ufunc__(self, function: Any, method: str, *parts: Any, **options: Any) -> Any:
        match function.__name__:
            case "negative":
                return -1.0 * self
            case "absolute":
                return self.applied("maximum", self, -self)
            case "multiply" if isinstance(parts[0], float) and parts[0] == 1:
                return parts[1]
        return self.applied(function.__name__, *parts)

    def applied(self, name: str, *parts: Any) -> "Symbol":
        """Return the symbol of the operation `name` on `parts`, if the tape has that operation."""
        if name not in _OPERATIONS:
            raise TypeError(f"{name} cannot be recorded")
        return Symbol(name, *(p if isinstance(p, Symbol) else float(p) for p in parts))


def _in_order(results: Sequence[Any]) -> list[Symbol]:
    """Return every symbol behind the results, each after its parts."""
    found: dict[bytes, Symbol] = {}

    def visit(symbol: Any) -> None:
        if isinstance(symbol, Symbol) and symbol.key not in found:
            for part in symbol.parts:
                visit(part)
            found[symbol.key] = symbol

    for result in results:
        visit(result)
    return list(found.values())


def _through(y: Any, by: Any) -> tuple[Any, ...]:
    """Return the derivatives in y's parts, given `by`, the one in y."""
    a, b = y.parts[0], y.parts[-1]
    match y.kind:
        case "add":
            return by, by
        case "subtract":
            return by, -by
        case "multiply":
            return by * b, by * a
        case "divide":
            return by / b, -(by / b) * y
        case "maximum":
            return by - by * (a < b), by * (a < b)
        case "power":
            return by * b * a ** (b - 1), by * y * np.log(np.maximum(a, 1e-300))
        case "exp":
            return (by * y,)
        case "expm1":
            return (by * np.exp(a),)
        case "log":
            return (by / a,)
        case "log1p":
            return (by / (1 + a),)
        case "log1mexp":
            return (-by * np.exp(a - y),)
    return ()


def _gradient(result: Symbol, parameters: Sequence[Symbol]) -> list[Any]:
    """Return the symbols of each row's derivatives in the parameters, by reverse accumulation."""
    by: dict[bytes, Any] = {result.key: 1.0}
    for symbol in reversed(_in_order([result])):
        if symbol.key in by:
            for part, more in zip(symbol.parts, _through(symbol, by[symbol.key]), strict=False):
                if isinstance(part, Symbol) and part.has_parameter:
                    by[part.key] = by[part.key] + more if part.key in by else more
    return [by[parameter.key] for parameter in parameters]


class Recorded:
    """A formula made ready for the tape, which gives its sum over rows and that sum's gradient.

    `columns` name the data that it needs.
    """

    def __init__(self, result: Symbol, parameters: Sequence[Symbol]) -> None:
        results = [result, *_gradient(result, parameters)]
        symbols = _in_order(results)
        columns = [each for each in symbols if each.kind == "column"]
        steps = sorted((s for s in symbols if s.kind in _OPERATIONS), key=lambda s: s.has_data)
        numbers = dict.fromkeys(p for s in steps for p in s.parts if isinstance(p, float))
        self.columns, self._numbers = [each.parts for each in columns], list(numbers)
        keys = (getattr(each, "key", each) for each in (*columns, *parameters, *numbers, *steps))
        places = {key: place for place, key in enumerate(keys)}

        def place(part: Any) -> int:
            return places[getattr(part, "key", part)]

        rows = [(_OPERATIONS[s.kind], place(s.parts[0]), place(s.parts[-1])) for s in steps]
        self._steps, self._fixed = np.array(rows, np.int64), sum(not s.has_data for s in steps)
        self._wanted = np.array([place(each) for each in results], np.int64)

    def __call__(self, data: Floats, values: Floats) -> tuple[float, Floats]:
        """Return the sum and its gradient at parameter `values`, for `data` (columns, rows)."""
        sums, numbers = np.zeros(len(self._wanted)), np.array(values.tolist() + self._numbers)
        tape.run(self._steps, self._fixed, numbers, data, self._wanted, sums)
        return sums.item(0), sums[1:]
