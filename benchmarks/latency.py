"""Wall times that a user feels: help, the demo, two workers, a rerun, a night. `make bench`."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import (
    CURRENCIES,
    ROOT,
    import_seconds,
    in_imports,
    print_machine,
    print_table,
    timed_command,
    write_config,
)


def demo_seconds(folder: Path) -> float:
    """The Makefile's own recipe, in this environment, with an empty cache of kernels."""
    shutil.copytree(ROOT / "configs", folder / "configs")
    given = f"PYTHON={sys.executable}", f"COPULAVAR={sys.executable} -m copulavar", "INSTALLED="
    command = "make", "--file", ROOT / "Makefile", "--include-dir", ROOT, "demo", *given
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "kernels")}
    started = time.perf_counter()
    subprocess.run(command, check=True, cwd=folder, env=environment, capture_output=True)
    return time.perf_counter() - started


def rows(folder: Path) -> Iterator[list[str]]:
    def best_of_three(*words: object) -> float:
        return min(timed_command(*words)[0] for _ in range(3))

    yield ["`--help`", f"{best_of_three('--help'):.2f} s"]
    imports = import_seconds()
    yield ["importing pandas, numba and scipy.special", f"{imports:.2f} s"]
    seconds = demo_seconds(folder)
    yield ["`make demo`, with no kernel compiled yet", in_imports(seconds, imports)]
    words = "report", ROOT / "configs" / "fx.yaml", "--out", folder / "fx"
    seconds = timed_command(*words)[0]
    yield ["`report` on `configs/fx.yaml`, from nothing", in_imports(seconds, imports)]
    seconds = timed_command(*words, "--format", "xlsx")[0]
    yield ["its xlsx export", in_imports(seconds, imports)]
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
        label = f"the slower of two later nights, with `nightly.refine: {refine}`"
        yield [label, in_imports(slower, imports)]


def main() -> None:
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        print_table(["command", "wall time"], rows(Path(folder)))


if __name__ == "__main__":
    main()
