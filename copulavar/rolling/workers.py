"""Running tasks here, on local worker processes, or on a Dask cluster."""

import errno
import logging
import os
import signal
import threading
import time
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import joblib
from threadpoolctl import ThreadpoolController

from copulavar.errors import CopulavarError, InputError
from copulavar.memory import keep_freed_memory
from copulavar.rolling.tasks import Arrays, Task
from copulavar.version import code_version

_CONNECT_SECONDS = 10


class WorkerLostError(CopulavarError):
    """A worker process died."""


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)

    return ThreadpoolController()


def one_thread() -> Any:
    """Return a context in which BLAS has one thread.

    Threaded BLAS would make sums depend on the machine, and fight the other workers.
    """
    return _libraries().limit(limits=1)


def _run(number: int, task: Task, version: str) -> tuple[int, dict[str, Arrays]]:
    if version != code_version():
        raise CopulavarError(
            "A worker has another version of copulavar or of its libraries. Install the same "
            "versions on every machine."
        )
    with one_thread():
        return number, task.run()


def _run_on_worker(number: int, task: Task, version: str) -> tuple[int, dict[str, Arrays]]:
    keep_freed_memory()
    return _run(number, task, version)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and exit when it is gone, even if it was killed outright."""
    import psutil

    def watch() -> None:
        # On Windows a process keeps its parent's number after the parent has gone.
        with suppress(psutil.NoSuchProcess):
            followed = psutil.Process(parent)
            while followed.is_running() and followed.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(errno.ECHILD)

    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@dataclass(frozen=True)
class Workers:
    """Where tasks run: `jobs` local processes (None: one a core), or the cluster at `scheduler`."""

    jobs: int | None = None
    scheduler: str | None = None

    @property
    def count(self) -> int:
        """Return the number of local processes."""
        return self.jobs or joblib.cpu_count()

    def run(self, tasks: Iterable[tuple[int, Task]]) -> Iterator[tuple[int, dict[str, Arrays]]]:
        """Yield each numbered task's result, as it finishes."""
        if self.count == 1 and not self.scheduler:
            yield from (_run(number, task, code_version()) for number, task in tasks)
            return
        calls = (joblib.delayed(_run_on_worker)(*each, code_version()) for each in tasks)
        try:
            with self._backend(), warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="joblib")
                # A wide block carries its prices on purpose, so that no disk need be shared.
                warnings.filterwarnings("ignore", "Sending large graph")
                yield from joblib.Parallel(return_as="generator_unordered", batch_size=1)(calls)
        except BrokenProcessPool as error:
            raise WorkerLostError(
                "A worker process died, perhaps for lack of memory. Finished blocks are saved: "
                "run the same command to resume, with fewer --jobs if it happens again."
            ) from error

    @contextmanager
    def _backend(self) -> Iterator[None]:
        if self.scheduler:
            with self._client(), joblib.parallel_config("dask", n_jobs=-1):
                yield
            return
        with joblib.parallel_config(
            "loky",
            n_jobs=self.count,
            max_nbytes=None,
            inner_max_num_threads=1,
            initializer=_follow_parent,
            initargs=(os.getpid(),),
        ):
            yield

    def _client(self) -> Any:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask: install copulavar's `dask` extra.") from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            return Client(self.scheduler, timeout=_CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise CopulavarError(
                f"--scheduler {self.scheduler}: no Dask scheduler answered ({error}). Check the "
                "address, or leave the option out to run here."
            ) from None
