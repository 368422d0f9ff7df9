"""A results folder: its lock, its manifest, and publishing a run's files together.

New files wait in a staging folder. The new manifest, written there last, is the commit record:
from then on this run, or the next if this one dies, moves them all into place.
"""

import io
import json
import logging
import shutil
from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, Self, TypeAlias

import pandas as pd
from filelock import FileLock, Timeout

from copulavar.atomic import PARTIAL_SUFFIX, file_digest, is_held_open, patiently, write_atomically
from copulavar.errors import CopulavarError, FolderBusyError, InputError

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
PRIVATE = ".copulavar"
LOCK = f"{PRIVATE}/lock"

Content: TypeAlias = pd.DataFrame | bytes | str


def as_bytes(content: Content) -> bytes:
    """Encode a file's content: a DataFrame as parquet, and text as UTF-8."""
    if isinstance(content, pd.DataFrame):
        buffer = io.BytesIO()
        content.to_parquet(buffer, index=False)
        return buffer.getvalue()
    return content.encode() if isinstance(content, str) else content


def read_manifest(folder: Path) -> dict[str, Any]:
    """Read a folder's manifest; it is empty if absent or damaged, so that all is rebuilt.

    Raises InputError if it is another program's, or in a newer format.
    """
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError):
        return {}
    if not isinstance(manifest, dict) or not isinstance(manifest.get("format_version"), int):
        if (folder / PRIVATE / "blocks").exists():
            return {}
        raise InputError(f"{folder / MANIFEST} is another program's. Choose another --out.")
    if manifest["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{folder} holds results in format {manifest['format_version']}, newer than this "
            "copulavar reads. Upgrade copulavar, or choose another --out."
        )
    try:
        names = [name for stage in manifest["stages"].values() for name in stage["files"]]
        inside = all(".." not in PurePosixPath(n).parts and n[0] != "/" for n in names)
        whole = all({"key", "facts"} <= stage.keys() for stage in manifest["stages"].values())
    except (LookupError, TypeError, AttributeError):
        return {}
    return manifest if inside and whole else {}


class Folder:
    """A results folder that is open for writing.

    Use it as a context manager, which holds the lock. `inputs` are files never to overwrite.
    """

    def __init__(self, path: Path, inputs: Collection[Path] = ()) -> None:
        self.path, self.private = path, path / PRIVATE
        self._staging = self.private / "staging"
        self._inputs = {file.resolve() for file in inputs}
        self._staged: dict[str, dict[str, Any]] = {}
        self.manifest: dict[str, Any] = {}

    def __enter__(self) -> Self:
        # The system releases this lock when its holder dies, so a dead run never blocks.
        self._lock = FileLock(self.path / LOCK, timeout=0)
        try:
            self.private.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
        except Timeout:
            raise FolderBusyError(
                f"Another run is using {self.path}. Wait for it, or choose another --out."
            ) from None
        except OSError as error:
            raise InputError(
                f"Cannot write results to {self.path}: {error.strerror}. Choose another --out."
            ) from None
        try:
            self.manifest = read_manifest(self.path)
            self._move_into_place()
            for leftover in self.path.glob(f".*{PARTIAL_SUFFIX}"):
                leftover.unlink()
        except BaseException:
            self._lock.release()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        if not (self._staging / MANIFEST).exists():
            shutil.rmtree(self._staging, ignore_errors=True)
        self._lock.release()

    @property
    def _stages(self) -> dict[str, dict[str, Any]]:
        return self.manifest.get("stages", {}) | self._staged

    def is_staged(self, stage: str) -> bool:
        """Return whether a stage's files are waiting to be published."""
        return stage in self._staged

    def is_current(self, stage: str, key: str) -> bool:
        """Return whether a stage was last run on these inputs, and its files are undamaged."""
        entry = self._stages.get(stage)
        if entry is None or entry["key"] != key:
            return False
        return all(
            file_digest(self.locate(name)) == entry["files"][name] for name in entry["files"]
        )

    def files(self, stage: str) -> list[str]:
        """Return the names of a stage's files."""
        return list(self._stages[stage]["files"])

    def facts(self, stage: str) -> dict[str, Any]:
        """Return what a stage noted beside its files."""
        return self._stages[stage]["facts"]

    def locate(self, name: str) -> Path:
        """Return the path of a file: its staged copy if there is one, or else the published one."""
        return self._staging / name if (self._staging / name).exists() else self.path / name

    def stage(
        self, stage: str, key: str, files: Mapping[str, Content], facts: dict[str, Any]
    ) -> None:
        """Hold a stage's files until `publish`."""
        for name, content in files.items():
            if (self.path / name).resolve() in self._inputs:
                raise InputError(
                    f"{self.path / name} is an input, and results would overwrite it. "
                    "Choose another --out."
                )
            write_atomically(self._staging / name, as_bytes(content))
        digests = {name: file_digest(self._staging / name) for name in files}
        self._staged[stage] = {"key": key, "files": digests, "facts": facts}

    def publish(self, header: dict[str, Any], keys: Mapping[str, str]) -> None:
        """Put staged files in place, and remove those of stages whose inputs are not `keys`.

        A night's page is a record of what was issued, so other inputs do not outdate it.
        """
        written = {name for entry in self._staged.values() for name in entry["files"]}
        kept = {
            stage: entry
            for stage, entry in self.manifest.get("stages", {}).items()
            if stage == "nightly" or entry["key"] == keys.get(stage)
            if written.isdisjoint(entry["files"])
        }
        self._commit({"format_version": FORMAT_VERSION, **header, "stages": kept | self._staged})

    def add(self, header: dict[str, Any]) -> None:
        """Put staged files in place, and leave all else. `header` is for a folder that is new."""
        first = {"format_version": FORMAT_VERSION, **header}
        self._commit((self.manifest or first) | {"stages": self._stages})

    def _commit(self, manifest: dict[str, Any]) -> None:
        if self._staged or manifest["stages"] != self.manifest.get("stages"):
            write_atomically(self._staging / MANIFEST, json.dumps(manifest, indent=1).encode())
            if held := self._move_into_place():
                raise CopulavarError(
                    f"{self.path / held[0]} is open in another program, such as Excel, so is "
                    "still the old one. Close it there, and run the same command again."
                )

    def _move_into_place(self) -> list[str]:
        """Move committed files into place, and return those that another program kept out.

        Outdated files go before any new one arrives, so two runs are never seen together. The
        manifest shows the stage of a file that could not arrive as damaged.
        """
        held = []
        if new := read_manifest(self._staging):
            before, after = _digests(self.manifest), _digests(new)
            for name, digest in before.items():
                outdated = after.get(name) != digest and not (
                    name in after and not (self._staging / name).exists()
                )
                if outdated and (self.path / name).resolve() not in self._inputs:
                    removed = _changed(partial((self.path / name).unlink, missing_ok=True))
                    if not removed and name not in after:
                        logging.getLogger("copulavar").warning(
                            f"{self.path / name} is out of date, but open in another program."
                        )
            for name in [*after, MANIFEST]:
                if (self._staging / name).exists():
                    (self.path / name).parent.mkdir(parents=True, exist_ok=True)
                    if not _changed(partial((self._staging / name).replace, self.path / name)):
                        held.append(name)
            self.manifest, self._staged = new, {}
        shutil.rmtree(self._staging, ignore_errors=True)
        return held


def _changed(change: Callable[[], object]) -> bool:
    """Make a change to a file, and return False where another program holds it.

    Such a file must not stop every later run.
    """
    try:
        patiently(change)
    except OSError as error:
        if is_held_open(error):
            return False
        raise
    return True


def _digests(manifest: dict[str, Any]) -> dict[str, str]:
    stages = manifest.get("stages", {}).values()
    return {name: digest for stage in stages for name, digest in stage["files"].items()}
