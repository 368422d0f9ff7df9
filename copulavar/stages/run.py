"""One command's work in one folder: running the stages that are not current, then publishing."""

import logging
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from copulavar.atomic import file_digest
from copulavar.config.schema import Config
from copulavar.errors import CopulavarError
from copulavar.forecasters.user_registry import is_outdated
from copulavar.numerics.threads import using_threads
from copulavar.progress import Progress, doing, reporting_to
from copulavar.stages.fingerprints import data_hash, digest, input_files, resolved, stage_keys
from copulavar.stages.headline import with_ledgers_headline
from copulavar.store.blocks import BlockCache
from copulavar.store.folder import Content, Folder
from copulavar.store.results import Results
from copulavar.version import code_version, package_versions

if TYPE_CHECKING:
    from copulavar.analytics.run import RiskRun
    from copulavar.study.rolling import Resources
    from copulavar.study.study import Study

_READINGS = 3
# Of fits: a night's two, for its own factors and for a what-if's.
_KEPT_DAYS = 4
_PAGES = ("report", "csv", "xlsx")
# Named rather than imported, as those modules import this one.
_BUILDERS = {
    **{
        stage: f"{stage}.build"
        for stage in ("prepare", "margins", "copulas", "forecast", "backtest", "evaluate", "whatif")
    },
    "report": "report.build_page",
    "csv": "report.build_csv",
    "xlsx": "report.build_xlsx",
    "latex": "report.build_latex",
    "variants": "variants.build",
}


@dataclass(frozen=True)
class Options:
    """How to run, which never changes the results.

    `jobs` is the number of worker processes (default: one for each core), and `scheduler` a Dask
    scheduler's address. `force` redoes what is current. `progress` is told (activity, done, total).
    """

    jobs: int | None = None
    force: bool = False
    scheduler: str | None = None
    progress: Progress | None = None


@dataclass(frozen=True)
class Built:
    """A stage's files by name, and facts for the manifest. Its `warnings` show on every run."""

    files: Mapping[str, Content]
    facts: dict[str, Any] = field(default_factory=dict)


def parquet_files(tables: Iterable[tuple[str, pd.DataFrame]]) -> dict[str, Content]:
    """Name each table's file."""
    return {f"{name}.parquet": table for name, table in tables}


def manifest_header(
    simulated: bool, data_hash: str | None, config: dict[str, Any]
) -> dict[str, Any]:
    """Return the top of manifest.json: what the results were computed from, and by."""
    return {
        "simulated": simulated,
        "data_label": "SIMULATED" if simulated else "real",
        "data_hash": data_hash,
        "code_version": code_version(),
        "package_versions": package_versions(),
        "config": config,
    }


class Run:
    """One command's work in one results folder.

    `as_of` is the last date to read. `night` is the one that a nightly run stands for.

    `trades` is a file of them to use in place of the config's. `cache_of` is another results
    folder whose finished blocks this run shares.
    """

    def __init__(
        self,
        config: Config,
        options: Options,
        folder: Folder,
        as_of: date | None = None,
        night: date | None = None,
        trades: Path | None = None,
        cache_of: Folder | None = None,
    ) -> None:
        self._cache_folder = (cache_of or folder).private
        self.config, self.options, self.folder = config, options, folder
        self.as_of, self.night, self.trades = as_of, night, trades or config.whatif.trades
        self.warned: set[str] = set()

    def _hash_inputs(self) -> tuple[str, dict[str, str]]:
        whole = data_hash(self.config)
        whole = digest(whole, self.as_of) if self.as_of else whole
        return whole, stage_keys(self.config, whole)

    @cached_property
    def _hashes(self) -> tuple[str, dict[str, str]]:
        return self._hash_inputs()

    @property
    def data_hash(self) -> str:
        """Return the digest of the prices, and of the date at which they are cut."""
        return self._hashes[0]

    @property
    def keys(self) -> dict[str, str]:
        """Return each stage's digest of its inputs."""
        return self._hashes[1]

    @cached_property
    def study(self) -> "Study":
        """Read the data between two equal hashes, so that no result is filed under other data."""
        from copulavar.study.study import Study

        # Hashes that were already acted on cannot be taken back.
        for _ in range(1 if "_hashes" in vars(self) else _READINGS):
            before = self._hashes
            with doing("Reading the data"):
                study = Study(self.config, self.as_of, self.night)
            self._hashes = self._hash_inputs()
            if self._hashes == before:
                return study
        raise CopulavarError(
            f"The prices or positions of {self.config.path} changed while they were being read. "
            "Run the command again once they are written."
        )

    @cached_property
    def risk_run(self) -> "RiskRun":
        """Return the next day's fits and scenarios, which every stage of this command shares."""
        from copulavar.analytics.run import RiskRun

        return RiskRun(self.study, self.resources)

    @property
    def cache(self) -> BlockCache:
        """Return the folder's store of finished selections and blocks."""
        return BlockCache(self._cache_folder / "blocks", code_version(), self.options.force)

    @property
    def _kept_fits(self) -> BlockCache:
        return BlockCache(self.folder.private / "fits", code_version(), self.options.force)

    def prune(self) -> None:
        """Drop what the caches no longer need."""
        self.cache.prune()
        # Earlier releases kept a what-if's scenarios here.
        shutil.rmtree(self.folder.private / "scenarios", ignore_errors=True)
        self._kept_fits.prune(keep=_KEPT_DAYS * len(self.config.models))

    @property
    def resources(self) -> "Resources":
        """Return the caches and workers to compute with."""
        from copulavar.rolling.workers import Workers
        from copulavar.study.rolling import Resources

        options = self.options
        workers = Workers(options.jobs, options.scheduler)
        return Resources(self.cache, workers, self._kept_fits)

    def is_due(self, stage: str) -> bool:
        """Return whether a stage must be built."""
        if self.folder.is_staged(stage):
            return False
        if self.options.force or not self.folder.is_current(stage, self.keys[stage]):
            return True
        return self.folder.facts(stage).get("question") != self._question(stage)

    @property
    def has_whatif(self) -> bool:
        """Return whether the folder has a what-if that still holds."""
        return self.folder.is_current("whatif", self.keys["whatif"])

    def _question(self, stage: str) -> str | None:
        """Return a digest of a stage's trades. No key has it, as asking must outdate no file."""
        if stage == "whatif" and self.trades:
            return digest(self.trades, file_digest(self.trades), self.night)
        if stage in _PAGES and self.has_whatif:
            return self.folder.facts("whatif").get("question")
        return None

    def ensure(self, *stages: str) -> None:
        """Build those of the stages that are due, and repeat each one's warnings."""
        if "backtest" in stages and self.is_due("backtest"):
            self.study.days.backtest()
        for stage in stages:
            if stage == "whatif" and not self.trades:
                continue
            if self.is_due(stage):
                module, function = _BUILDERS[stage].split(".")
                asked = {"question": question} if (question := self._question(stage)) else {}
                with doing(f"Stage {stage}"):
                    built = getattr(import_module(f"copulavar.stages.{module}"), function)(self)
                    self.folder.stage(stage, self.keys[stage], built.files, built.facts | asked)
            self.warn(self.folder.facts(stage).get("warnings", ()))

    def warn(self, warnings: Iterable[str]) -> None:
        """Log each warning once."""
        for warning in warnings:
            if warning not in self.warned:
                self.warned.add(warning)
                logging.getLogger("copulavar").warning(warning)

    def table(self, name: str) -> pd.DataFrame:
        """Read one of the folder's tables, staged or published."""
        return pd.read_parquet(self.folder.locate(f"{name}.parquet"))

    def header(self, simulated: bool) -> dict[str, Any]:
        """Return the top of this run's manifest."""
        return manifest_header(simulated, self.data_hash, resolved(self.config))


@contextmanager
def opened(
    config: Config,
    options: Options,
    as_of: date | None = None,
    night: date | None = None,
    trades: Path | None = None,
    cache_of: Folder | None = None,
) -> Iterator[Run]:
    """Lock a config's folder, and yield the run that works in it."""
    files = [*input_files(config), *filter(None, [trades, config.whatif.trades])]
    with Folder(config.folder, files) as folder, reporting_to(options.progress):
        run = Run(with_ledgers_headline(config), options, folder, as_of, night, trades, cache_of)
        run.warn(
            f"The class of the model {name!r} was defined again after it was registered, so the "
            "earlier one is used. Call register_model again."
            for name, model in config.models.items()
            if model.plugin and is_outdated(model.plugin)
        )
        with using_threads(lambda: run.resources.workers.count):
            yield run


def run_stages(
    config: Config, options: Options, *stages: str, cache_of: Folder | None = None
) -> Results:
    """Run `prepare` and some stages. Nothing in the folder changes unless all succeed."""
    with opened(config, options, cache_of=cache_of) as run:
        run.ensure("prepare", *stages)
        run.folder.publish(run.header(run.folder.facts("prepare")["simulated"]), run.keys)
        run.prune()
        return Results(config.folder, run.folder.manifest)
