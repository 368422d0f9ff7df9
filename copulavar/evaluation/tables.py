"""The result tables: their columns and types, which hold even when a table is empty."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import pandas as pd

_KEY = {"model": "str", "horizon": "int64", "level": "float64"}
_SCHEMAS = {
    "tests": {
        **_KEY,
        "test": "str",
        "statistic": "float64",
        "p_value": "float64",
        "verdict": "str",
        "n": "int64",
        "breaches": "int64",
        "note": "str",
        "p_asymptotic": "float64",
    },
    "scores": {
        **_KEY,
        "quantile_loss": "float64",
        "fz_loss": "float64",
        "in_mcs": "bool",
        "portfolio": "str",
        "rank": "int64",
        "mcs_p_value": "float64",
        "n": "int64",
    },
    "comparisons": {
        "portfolio": "str",
        "horizon": "int64",
        "level": "float64",
        "loss": "str",
        "model_a": "str",
        "model_b": "str",
        "difference": "float64",
        "statistic": "float64",
        "p_value": "float64",
        "better": "str",
        "n": "int64",
    },
    "breach_rates": {
        **_KEY,
        "by": "str",
        "period": "str",
        "n": "int64",
        "breaches": "int64",
        "expected": "float64",
        "rate": "float64",
    },
    "traffic_light": {
        "date": "datetime64[ns]",
        "model": "str",
        "level": "float64",
        "breaches": "int64",
        "zone": "str",
        "too_few": "bool",
        "plus_factor": "float64",
        "multiplier": "float64",
    },
}


@dataclass(frozen=True)
class Evaluation:
    """The tables of one evaluation.

    Each field is stored as NAME.parquet; docs/evidence/evaluation.md explains the columns.
    """

    tests: pd.DataFrame
    scores: pd.DataFrame
    comparisons: pd.DataFrame
    breach_rates: pd.DataFrame
    traffic_light: pd.DataFrame

    def items(self) -> Iterator[tuple[str, pd.DataFrame]]:
        """Yield each table with its name."""
        return ((field.name, getattr(self, field.name)) for field in fields(self))


def assemble(parts: dict[str, list[pd.DataFrame]]) -> Evaluation:
    """Stack each table's parts and give it its columns and types."""
    tables = {}
    for name, schema in _SCHEMAS.items():
        filled = [part for part in parts.get(name, []) if len(part)]
        table = pd.concat(filled, ignore_index=True) if filled else pd.DataFrame(columns=[*schema])
        tables[name] = table[[*schema]].astype(schema)
    return Evaluation(**tables)
