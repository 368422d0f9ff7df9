"""How near the margins and the draws come to this machine's limit, and whether they vectorise.

The limit prices only what no method can avoid, at throughputs measured in the same run:

- A likelihood pass needs, for each day, two logarithms, a square root, a division, and a
  multiply-add in each direction that must wait for the day before's.
- A draw needs its special functions, of which none is cheaper than an exponential. A root found
  by Halley's method counts as two steps of two.
"""

import re
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import numba
import numpy as np

from benchmarks.common import print_machine, print_table
from benchmarks.speed import DAYS, SCENARIOS, WINDOW, cases, our_margins, vine_runner
from copulavar.copulas.pairs import inversion
from copulavar.copulas.scores import draws_from
from copulavar.margins import innovations, recursions, semiparametric, symmetric
from copulavar.margins.likelihood import Likelihood
from copulavar.numerics import elementary, normal, sobol, student, table, tape
from copulavar.numerics.jit import kernel, real, vector
from copulavar.rolling.runner import Runner
from copulavar.rolling.workers import one_thread

KERNELS = {
    "exp": elementary.exp_into,
    "log": elementary.log_into,
    "Halley's method": inversion._logistic,
    "pair likelihoods": tape.run,
    "Sobol points": sobol._scramble,
    "table look-up": table.look_up,
    "residual quantiles": semiparametric._quantile,
    "skewing": innovations.unskew,
    "t likelihood": symmetric.student_score,
    "variance recursion": recursions.garch,
}
_ARITHMETIC = re.compile(r"\bv?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)([ps])d\b")


@kernel(real(vector))
def _chain(x: Any) -> float:
    total = 0.0
    for i in range(len(x)):
        total = 0.5 * total + x[i]
    return total


def best_seconds(run: Callable[[], object], repeats: int = 200) -> float:
    def once() -> float:
        started = time.perf_counter()
        run()
        return time.perf_counter() - started

    return min(once() for _ in range(repeats))


def throughputs() -> dict[str, float]:
    """Seconds for each element, in the processor's cache."""
    x, out = np.linspace(0.1, 2.0, SCENARIOS), np.empty(SCENARIOS)
    runs = {
        "exp": lambda: elementary.exp_into(x, out),
        "log": lambda: elementary.log_into(x, out),
        "square root": lambda: np.sqrt(x, out=out),
        "division": lambda: np.divide(1.0, x, out=out),
        "chained multiply-add": lambda: _chain(x),
    }
    return {name: best_seconds(run) / len(x) for name, run in runs.items()}


def counted(run: Callable[[], object]) -> Counter[str]:
    """The likelihood passes and the special functions' values that `run` asks for."""
    counts: Counter[str] = Counter()

    def counting(owner: object, name: str, what: str, size: Callable[..., int]) -> Any:
        inner = getattr(owner, name)
        return patch.object(owner, name, lambda *a: counts.update({what: size(*a)}) or inner(*a))

    def values(loop: object, x: Any, *_: object) -> int:
        return 0 if loop is elementary._clip else np.size(x)

    with ExitStack() as stack:
        stack.enter_context(counting(Likelihood, "_fused", "passes", lambda *_: 1))
        for module in elementary, normal, student, table:
            stack.enter_context(counting(module, "elementwise", "values", values))
        for name in "_logistic", "_exponential":
            stack.enter_context(counting(inversion, name, "values", lambda c, *_: 4 * len(c)))
        run()
    return counts


def rows(name: str, runner: Runner, each: dict[str, float]) -> Iterator[list[str]]:
    def row(part: str, work: str, limit: float, cost: float) -> list[str]:
        times = (f"{1e3 * seconds:.1f} ms" for seconds in (limit, cost))
        return [f"{name}: {part}", work, *times, f"{cost / limit:.1f}"]

    passes = counted(lambda: list(our_margins(runner)))["passes"] / DAYS
    a_day = 2 * each["log"] + each["square root"] + each["division"]
    limit = passes * WINDOW * (a_day + 2 * each["chained multiply-add"])
    cost = best_seconds(lambda: list(our_margins(runner)), 1) / DAYS
    yield row("margins", f"{passes:.0f} passes", limit, cost)

    copula = next(runner.fits(WINDOW, WINDOW + 1))["vine"].model.copula
    scores = normal.quantile(sobol.uniforms(SCENARIOS, copula.n_drivers, 1).T)
    values = counted(lambda: draws_from(copula, scores.copy()))["values"]
    cost = best_seconds(lambda: draws_from(copula, scores.copy()), 10)
    yield row("vine draws", f"{values / 1e6:.1f} million values", values * each["exp"], cost)


def packed_share(compiled: Any) -> str:
    """Compiled again, as cached code cannot be read."""
    options = {key: compiled.targetoptions[key] for key in ("error_model", "fastmath")}
    fresh = numba.njit(compiled._signature, **options)(compiled.py_func)
    kinds = Counter(_ARITHMETIC.findall(fresh.inspect_asm(fresh.signatures[0])))
    return f"{kinds['p']} of {kinds.total()}" if kinds else "not x86"


def main() -> None:
    print_machine()
    with one_thread(), cases() as found:
        each = throughputs()
        print(", ".join(f"{name} {1e9 * seconds:.1f} ns" for name, seconds in each.items()))
        lines = [r for name, data in found.items() for r in rows(name, vine_runner(data), each)]
    print_table(["a day", "work", "limit", "cost", "cost over limit"], lines)
    shares = ([name, packed_share(compiled)] for name, compiled in KERNELS.items())
    print_table(["kernel", "arithmetic instructions on vectors"], shares)


if __name__ == "__main__":
    main()
