"""Long tables whose dates repeat and whose columns may be text."""

from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from copulavar.errors import InputError
from copulavar.reader.findings import Findings
from copulavar.reader.opening import open_table
from copulavar.reader.settings import ReadSettings
from copulavar.reader.sheet import Keys
from copulavar.wording import choices, name_key, quoted


def read_records(
    path: str | Path,
    settings: ReadSettings | None = None,
    *,
    numbers: Collection[str] | None = None,
    texts: Collection[str] = (),
    required: Collection[str] = (),
    key_prefix: str = "data",
    labels_of: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Read each dated row of a file, in the file's order, indexed by its line number.

    The columns are `date`, then those of `numbers` (floats, NaN where missing; 1.2% is 0.012) and
    `texts` that the file has. Names match whatever their letter case and spaces, and come back
    spelled as asked. Without `numbers`, every other column comes back too, under its own label:
    as floats if most of its cells are numbers, else as text. `labels_of` gives the file's own
    label for any of those names.

    Messages name reading keys after `key_prefix`; "--" spells them as command-line options.
    `attrs["simulated"]` says whether the file is marked as simulated.
    """
    table = open_table(path, settings or ReadSettings(), Keys(key_prefix))
    labels = [label for i, label in enumerate(table.labels) if label and i != table.date_column]
    present = {name_key(label): label for label in labels}
    for name, label in (labels_of or {}).items():
        present[name_key(name)] = table.labels[table.column_called(label, "column")]
    for name in required:
        if name_key(name) not in present:
            fix = "" if labels_of is None else f" Name it with {table.keys('column')} {name}=LABEL."
            raise InputError(
                f"{table.source} has no column {quoted(name)}.{fix} {choices(name, labels)}"
            )
    asked = {name_key(name): name for name in (*required, *(numbers or ()), *texts)}
    columns = {
        asked.get(key, label): table.column_called(label, "column")
        for key, label in present.items()
        if key != "date" and (key in asked or numbers is None)
    }

    def is_numeric(name: str) -> bool:
        if name in texts or numbers is not None:
            return name not in texts
        readings = table.readings(columns[name])
        return 2 * readings.numeric.sum() >= readings.filled.sum()

    numeric = list(filter(is_numeric, columns))
    findings = Findings(warnings=list(table.sheet.warnings))
    rows = table.usable_rows(np.arange(len(table.cells)), [columns[n] for n in numeric], findings)
    records = {"date": table.days(rows).astype("datetime64[us]")} | {
        name: table.values(rows, column) if name in numeric else table.texts(column)[rows]
        for name, column in columns.items()
    }
    findings.log()
    frame = pd.DataFrame(records, index=pd.Index(table.numbers[rows], name="line"))
    frame.attrs["simulated"] = table.sheet.simulated
    return frame
