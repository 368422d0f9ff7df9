"""The columns of the next day's tables, which are the same whether or not they have rows."""

from collections.abc import Iterable

import pandas as pd

from copulavar.numerics.arrays import Json

_KEY, _SHARES = "model horizon level", "var es standalone_var standalone_es"
_EFFECT = "var_before var_after es_before es_after"
COLUMNS = {
    "contributions": f"{_KEY} asset weight {_SHARES}",
    "groups": f"{_KEY} by group {_SHARES}",
    "tail_moves": f"{_KEY} factor move unit sigmas",
    "relative": f"{_KEY} active_var active_es var_ratio benchmark_var benchmark_es",
    "replays": "replay from to return amount currency filled filled_factors",
    "stressed": "horizon level from to var es filled",
    "breaches": "date var realized by name return amount currency move unit",
    "whatif": f"{_KEY} {_EFFECT} var_error es_error base base_kind currency",
    "whatif_trades": f"{_KEY} trade quantity exposure var_change es_change best_multiple "
    "best_quantity es_at_best currency",
}
_TEXTS = "model asset by group factor unit replay currency filled_factors name trade base_kind"
_KINDS = (
    dict.fromkeys(_TEXTS.split(), "str")
    | dict.fromkeys(("date", "from", "to"), "datetime64[ns]")
    | {"horizon": "int64"}
)


def table_of(name: str, parts: Iterable[pd.DataFrame | Json]) -> pd.DataFrame:
    """From tables, or from rows."""
    parts, columns = list(parts), COLUMNS[name].split()
    frames = [part for part in parts if isinstance(part, pd.DataFrame) and len(part)]
    rows = [part for part in parts if isinstance(part, dict)]
    table = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(rows)
    return table.reindex(columns=columns).astype({c: _KINDS.get(c, "float64") for c in columns})
