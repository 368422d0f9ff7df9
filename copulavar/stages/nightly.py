"""`nightly`: settle, issue, report."""

from datetime import date
from typing import TYPE_CHECKING, Any

from copulavar.config.schema import Config
from copulavar.stages.run import Options, opened

if TYPE_CHECKING:
    from copulavar.stages.night import Night


def nightly(config: Config, as_of: date | None = None, **options: Any) -> "Night":
    """Settle, issue and report one night. Raises StaleDataError; a tripped limit is in `alerts`."""
    from copulavar.stages.night import run_night

    with opened(config, Options(**options), as_of) as run:
        return run_night(run)
