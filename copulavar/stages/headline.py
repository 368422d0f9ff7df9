"""A ledger keeps its headline model when the default models gain a new first one."""

from contextlib import suppress

from copulavar.config.schema import Config
from copulavar.errors import CopulavarError


def with_ledgers_headline(config: Config) -> Config:
    """Where the config names no models, the headline is the first that the ledger began with."""
    if config.nightly.model or "models" in config.model_fields_set:
        return config
    from copulavar.store.ledger import read_ledger

    # A damaged ledger is for `nightly` to report.
    with suppress(CopulavarError, OSError):
        ledger = read_ledger(config.folder)
        first = set(ledger.loc[ledger["issued_at"] == ledger["issued_at"].min(), "model"])
        kept = next((name for name in config.models if name in first), config.headline_model)
        if kept != config.headline_model:
            nightly = config.nightly.model_copy(update={"model": kept})
            return config.model_copy(update={"nightly": nightly})
    return config
