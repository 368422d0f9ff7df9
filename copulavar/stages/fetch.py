"""`fetch`: downloads a config's prices."""

from typing import TYPE_CHECKING

from copulavar.config.schema import Config
from copulavar.errors import InputError

if TYPE_CHECKING:
    from copulavar.market.fetch.prices import Fetched


def fetch(config: Config) -> "Fetched":
    """Writes `data.source` from the sources in the config's `fetch:` section."""
    from copulavar.market.fetch.prices import fetch_prices

    if config.fetch is None:
        raise InputError(
            "The config has no fetch section. Add one that names each series' source, such as "
            "fetch: {series: {WTI: {fred: DCOILWTICO}}}; the papers' are in configs/data."
        )
    return fetch_prices(config.fetch, config.data)
