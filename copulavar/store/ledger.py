"""The nights' records: they cannot be computed again, so are never replaced blindly."""

import io
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from copulavar.atomic import write_atomically
from copulavar.errors import CopulavarError
from copulavar.store.folder import FORMAT_VERSION, PRIVATE

LEDGER, AMENDMENTS = "ledger.parquet", "amendments.parquet"
LIMIT_HISTORY, BREACH_CAUSES = "limit_history.parquet", "breach_causes.parquet"
# The `limit` of the one row that a night without limits has in their history.
NO_LIMIT = "none"
_VERSION_KEY = b"copulavar_format_version"
_ROWS_KEY = b"copulavar_rows"
_AMENDMENTS_KEY = b"copulavar_amendments"
_DAY = pa.timestamp("ns")
SCHEMA = pa.schema(
    {
        "date": _DAY,
        "cutoff": _DAY,
        "model": pa.string(),
        "horizon": pa.int64(),
        "level": pa.float64(),
        "var": pa.float64(),
        "es": pa.float64(),
        "realized": pa.float64(),
        "pit": pa.float64(),
        "breach": pa.bool_(),
        "status": pa.string(),
        "origin": pa.string(),
        "issued_at": pa.timestamp("us", "UTC"),
        "as_of": _DAY,
        "settled_date": _DAY,
        "data_hash": pa.string(),
        "config_hash": pa.string(),
        "code_version": pa.string(),
        "aggregate": pa.string(),
        "weights": pa.string(),
        "sigma": pa.float64(),
        "quantiles": pa.list_(pa.float64()),
        "base": pa.float64(),
        "book": pa.string(),
        "market": pa.string(),
        "closes": pa.string(),
    }
)
# What a row holds in the columns that the first ledgers lacked.
_LATER_COLUMNS = {"base": None, "book": "", "market": "", "closes": ""}
SCHEMAS = {
    LEDGER: SCHEMA,
    AMENDMENTS: pa.schema(
        [
            *SCHEMA,
            ("kind", pa.string()),
            ("reason", pa.string()),
            ("version", pa.int64()),
            ("late", pa.bool_()),
            ("amends", pa.timestamp("us", "UTC")),
            ("prices_to", _DAY),
        ]
    ),
    LIMIT_HISTORY: pa.schema(
        {
            "cutoff": _DAY,
            "limit": pa.string(),
            "value": pa.float64(),
            "threshold": pa.float64(),
            "tripped": pa.bool_(),
            "days_over": pa.int64(),
            "label": pa.string(),
            "unit": pa.string(),
            "model": pa.string(),
            "horizon": pa.int64(),
            "level": pa.float64(),
            "var": pa.float64(),
            "reference_var": pa.float64(),
            "var_ratio": pa.float64(),
            "origin": pa.string(),
            "version": pa.int64(),
            "issued_at": pa.timestamp("us", "UTC"),
            "as_of": _DAY,
        }
    ),
    BREACH_CAUSES: pa.schema({"date": _DAY, "model": pa.string(), "cause": pa.string()}),
}


def read_ledger(folder: Path, name: str = LEDGER) -> pd.DataFrame:
    """Read the ledger or another of SCHEMAS, as an empty table if there is none yet.

    Raises CopulavarError if the file is damaged or in a newer format.
    """
    path, schema = folder / name, SCHEMAS[name]
    if not path.exists():
        return schema.empty_table().to_pandas()
    try:
        table = pq.ParquetFile(path, page_checksum_verification=True).read()
        marks = table.schema.metadata
        version = int(marks[_VERSION_KEY])
        if version <= FORMAT_VERSION:
            for column, blank in _LATER_COLUMNS.items():
                if column in schema.names and column not in table.column_names:
                    filled = pa.array([blank] * table.num_rows, schema.field(column).type)
                    table = table.append_column(column, filled)
            table = table.select(schema.names).cast(schema)
            table.validate(full=True)
            if table.num_rows != int(marks[_ROWS_KEY]):
                raise ValueError("rows are missing")
            return table.to_pandas()
    except Exception as error:  # Parquet reports damage in many ways.
        backup = folder / PRIVATE / name
        spare = f" The version before the last write is {backup}." * backup.exists()
        raise CopulavarError(
            f"{path} is damaged ({str(error)[:80]!r}) and has been left as it is. Restore it "
            f"from a backup, or move it away to start a new one.{spare}"
        ) from None
    raise CopulavarError(
        f"{path} is in format {version}, newer than this copulavar reads. Upgrade."
    )


def limits_in_force(history: pd.DataFrame) -> pd.DataFrame:
    """Return each night's last version in the history of limits, oldest night first."""
    latest = history.groupby("cutoff")["version"].transform("max")
    return history[history["version"] == latest].sort_values("cutoff", kind="stable")


def amendments_known(folder: Path) -> int:
    """Return the number of amendments that there were when the ledger was last written."""
    if not (folder / LEDGER).exists():
        return 0
    return int(pq.read_schema(folder / LEDGER).metadata.get(_AMENDMENTS_KEY, 0))


def write_ledger(
    folder: Path, ledger: pd.DataFrame, name: str = LEDGER, amendments: int = 0
) -> None:
    """Write the ledger or another of SCHEMAS atomically, keeping the last version as a backup.

    The ledger notes how many `amendments` are on disk, so that their loss shows.
    """
    marks = {_VERSION_KEY: str(FORMAT_VERSION), _ROWS_KEY: str(len(ledger))}
    marks[_AMENDMENTS_KEY] = str(amendments)
    table = pa.Table.from_pandas(ledger, SCHEMAS[name], preserve_index=False)
    buffer = io.BytesIO()
    pq.write_table(table.replace_schema_metadata(marks), buffer, write_page_checksum=True)
    if (folder / name).exists():
        write_atomically(folder / PRIVATE / name, (folder / name).read_bytes())
    write_atomically(folder / name, buffer.getvalue())
