"""Finished selections and blocks, kept so that no run repeats them."""

import io
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from copulavar.atomic import write_atomically

_KEPT_SECONDS = 14 * 24 * 3600


@dataclass(frozen=True)
class BlockCache:
    """A cache on disk of arrays by key, for one version of the code.

    The arrays are in zip files, whose checksums give damage away. With `ignore`, nothing is read,
    so all is redone.
    """

    folder: Path
    version: str
    ignore: bool = False

    def _path(self, key: str) -> Path:
        return self.folder / f"{self.version}-{key[:32]}.npz"

    def get(self, key: str) -> dict[str, Any] | None:
        """Return the arrays stored under `key`, or None if they are absent, damaged or ignored."""
        if self.ignore:
            return None
        try:
            with np.load(self._path(key), allow_pickle=False) as stored:
                arrays = dict(stored)
            whole = arrays.pop("_contents").tolist() == [key, *arrays]
            self._path(key).touch()
        except Exception:  # Absent or damaged, in any of the ways that zip and numpy report.
            return None
        return arrays if whole else None

    def put(self, key: str, arrays: dict[str, Any]) -> None:
        """Store arrays under `key`."""
        buffer = io.BytesIO()
        np.savez(buffer, _contents=[key, *arrays], **arrays)
        write_atomically(self._path(key), buffer.getvalue(), durable=False)

    def prune(self, keep: int | None = None) -> None:
        """Drop what other versions left, what no run has used for a fortnight, and all but the
        `keep` last used."""
        used = {}
        for path in self.folder.glob("*"):
            with suppress(OSError):
                used[path] = path.stat().st_mtime
        for rank, path in enumerate(sorted(used, key=used.__getitem__, reverse=True)):
            unused = time.time() - used[path] > _KEPT_SECONDS or rank >= (keep or len(used))
            if unused or not path.name.startswith(self.version):
                with suppress(OSError):
                    path.unlink()
