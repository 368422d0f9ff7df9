"""Stored results, as DataFrames."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from copulavar.atomic import file_digest
from copulavar.errors import InputError
from copulavar.store.folder import MANIFEST, read_manifest
from copulavar.store.ledger import SCHEMAS, read_ledger


@dataclass(frozen=True, eq=False)
class Results(Mapping[str, pd.DataFrame]):
    """Tables by name: results['forecasts'] is forecasts.parquet. Each is read on first use."""

    folder: Path
    manifest: dict[str, Any] = field(repr=False)
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False, init=False)

    @property
    def _digests(self) -> dict[str, str | None]:
        files = {
            name: digest
            for stage in self.manifest["stages"].values()
            for name, digest in stage["files"].items()
        }
        files |= {name: None for name in SCHEMAS if (self.folder / name).exists()}
        return {n.removesuffix(".parquet"): d for n, d in files.items() if n.endswith(".parquet")}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            digest, path = self._digests[name], self.folder / f"{name}.parquet"
            if digest is not None and file_digest(path) != digest:
                raise InputError(
                    f"{path} is damaged, or a later run has replaced it. Run the stage again."
                )
            self._tables[name] = (
                pd.read_parquet(path) if digest else read_ledger(self.folder, path.name)
            )
        return self._tables[name]

    def __contains__(self, name: object) -> bool:
        return name in self._digests

    def __iter__(self) -> Iterator[str]:
        return iter(self._digests)

    def __len__(self) -> int:
        return len(self._digests)

    @property
    def simulated(self) -> bool:
        """Return whether the results come from simulated prices."""
        return bool(self.manifest["simulated"])

    def facts(self, stage: str) -> dict[str, Any]:
        """Return what a stage noted beside its tables."""
        return self.manifest["stages"][stage]["facts"]


def load_results(folder: str | Path) -> Results:
    """Open what an earlier run stored, without running anything."""
    if not (manifest := read_manifest(Path(folder))):
        raise InputError(f"{folder} has no readable {MANIFEST}. Name a run's output folder.")
    return Results(Path(folder), manifest)
