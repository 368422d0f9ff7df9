"""What the commands share: their options, and turning failures into messages and exit codes."""

import functools
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from copulavar.errors import exit_code_of, message_of

if TYPE_CHECKING:
    from copulavar.config.schema import Config
    from copulavar.store.results import Results

_INTERRUPTED = 130
Command = Callable[..., None]


@dataclass(frozen=True)
class Call:
    """One command line. `options` are the keywords that every stage takes."""

    path: Path | None
    overrides: tuple[str, ...]
    out: Path | None
    quiet: bool
    options: dict[str, Any]

    @functools.cached_property
    def config(self) -> "Config":
        """Load the config with its overrides, keeping an older ledger's headline model."""
        from copulavar.config.loading import load_config
        from copulavar.stages.headline import with_ledgers_headline

        if self.path is None:
            raise click.UsageError("Give a CONFIG, or --forecasts FILE.")
        return with_ledgers_headline(load_config(self.path, self.overrides, self.out))

    def finish(self, results: "Results", show: Callable[["Results"], None]) -> None:
        """Print the results with `show`, then any simulated label and the folder, unless quiet."""
        from copulavar.cli.terminal import say

        if not self.quiet:
            show(results)
            if results.simulated:
                say("These results come from SIMULATED data, and describe no real market.", "bold")
            say(f"Results: {shortened(results.folder)}")


def shortened(path: Path) -> Path:
    """Return the path relative to the working directory, if it lies inside it."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


@contextmanager
def reported() -> Iterator[None]:
    """Turn an exception or Ctrl-C into a short message and an exit code.

    COPULAVAR_DEBUG=1 shows tracebacks.
    """
    from copulavar.cli.terminal import tell

    try:
        yield
    except (click.ClickException, BrokenPipeError):
        raise
    except KeyboardInterrupt:
        tell("Interrupted. Finished blocks are saved: run the same command to resume.")
        sys.exit(_INTERRUPTED)
    except Exception as error:
        if os.environ.get("COPULAVAR_DEBUG"):
            raise
        tell(f"Error: {message_of(error)}", "red")
        sys.exit(exit_code_of(error))


def takes_config(required: bool = True) -> Callable[[Command], Command]:
    """Give a command the shared options, and pass it a Call in their place."""

    def decorate(command: Command) -> Command:
        @click.argument("config", type=click.Path(path_type=Path), required=required)
        @click.option(
            "--out", type=click.Path(path_type=Path), metavar="DIR", help="Results folder."
        )
        @click.option(
            "--set",
            "overrides",
            multiple=True,
            metavar="KEY=VALUE",
            help="Change a config key: dotted key, YAML value. Repeatable.",
        )
        @click.option(
            "--jobs",
            type=click.IntRange(1, 1024),
            metavar="N",
            help="Worker processes. Default: one per core.",
        )
        @click.option("--scheduler", metavar="ADDRESS", help="Run the blocks on a Dask cluster.")
        @click.option("--force", is_flag=True, help="Redo work that is up to date.")
        @click.option("--quiet", is_flag=True, help="Print only warnings and errors.")
        @functools.wraps(command)
        def run(config: Path | None, overrides: tuple[str, ...], **given: Any) -> None:
            from copulavar.cli.terminal import session

            options = {name: given.pop(name) for name in ("jobs", "scheduler", "force")}
            out, quiet = given.pop("out"), given.pop("quiet")
            with reported(), _terminable(), session(quiet) as progress:
                command(
                    Call(config, overrides, out, quiet, options | {"progress": progress}), **given
                )

        return run

    return decorate


@contextmanager
def _terminable() -> Iterator[None]:
    """Make a scheduler's SIGTERM stop a run as cleanly as Ctrl-C."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
