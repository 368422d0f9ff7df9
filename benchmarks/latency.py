"""Wall times that a user feels: help, the demo, two workers, a rerun, a night. `make bench`."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import (
    CURRENCIES,
    ROOT,
    print_machine,
    print_table,
    timed_command,
    write_config,
)


def import_seconds() -> float:
    """A yardstick for the machine."""
    started = time.perf_counter()
    subprocess.run([sys.executable, "-c", "import pandas, numba, scipy.special"], check=True)
    return time.perf_counter() - started


def rows(folder: Path) -> Iterator[list[str]]:
    def best_of_three(*words: object) -> float:
        return min(timed_command(*words)[0] for _ in range(3))

    yield ["`--help`", f"{best_of_three('--help'):.2f} s"]
    imports = min(import_seconds() for _ in range(3))
    yield ["importing pandas, numba and scipy.special", f"{imports:.2f} s"]
    demo = "backtest", ROOT / "configs" / "fx.yaml", "--out", folder / "demo"
    seconds = timed_command(*demo, NUMBA_CACHE_DIR=str(folder / "kernels"))[0]
    yield ["the demo, with no kernel compiled yet", f"{seconds:.0f} s"]
    config = write_config(
        folder,
        data={"source": "builtin:ecb-fx", "assets": CURRENCIES, "start": "2005-01-01"},
        models={name: name for name in ("cvine", "ewma", "historical", "garch")},
        backtest={"end": "2020-12-31"},
        stress={"fall": {"USD": "-2%"}},
    )
    one, two = (timed_command("backtest", config, "--force", "--jobs", n)[0] for n in (1, 2))
    yield ["12-year backtest, C-vine and three benchmarks, one worker", f"{one:.0f} s"]
    yield ["the same, two workers", f"{two:.0f} s, **{one / two:.2f}** times as fast"]
    yield ["the same, up to date", f"{best_of_three('backtest', config):.2f} s"]
    for refine in "true", "false":
        words = "nightly", config, "--out", folder / "nights", "--set", f"nightly.refine={refine}"
        days = (1, 2, 3) if refine == "true" else (4, 5)
        nights = [timed_command(*words, "--as-of", f"2021-03-0{day}")[0] for day in days]
        if refine == "true":
            yield ["first night, filling its history", f"{nights[0]:.0f} s"]
        slower = max(nights[-2:])
        times = f"{slower:.1f} s, {slower / imports:.1f} times the imports"
        yield [f"the slower of two later nights, with `nightly.refine: {refine}`", times]


def main() -> None:
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        print_table(["command", "wall time"], rows(Path(folder)))


if __name__ == "__main__":
    main()
