"""A ledger keeps its headline model when the default models gain a new first one."""

from contextlib import suppress

from copulavar.config.schema import Config
from copulavar.errors import CopulavarError


def with_ledgers_headline(config: Config) -> Config:
    """Return the config with the headline model that its ledger began with.

    Where the config names no models, a ledger begun without the first is headed by `t`.
    """
    if config.nightly.model or "models" in config.model_fields_set:
        return config
    from copulavar.store.ledger import read_ledger

    # A damaged ledger is for `nightly` to report.
    with suppress(CopulavarError, OSError):
        ledger = read_ledger(config.folder)
        first = set(ledger.loc[ledger["issued_at"] == ledger["issued_at"].min(), "model"])
        if first and config.headline_model not in first:
            nightly = config.nightly.model_copy(update={"model": "t"})
            return config.model_copy(update={"nightly": nightly})
    return config
