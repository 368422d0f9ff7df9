"""The days' high-low ranges, from files that have them."""

import numpy as np
import pandas as pd

from copulavar.errors import InputError
from copulavar.reader.findings import Findings
from copulavar.reader.layout import Candidate
from copulavar.reader.series import Span, read_series
from copulavar.reader.table import Table


def read_ranges(
    table: Table, picked: dict[str, Candidate], findings: Findings, span: Span
) -> dict[str, pd.Series]:
    """Return log(high / low) by date, where it is positive, for each series that has both.

    Highs and lows that cannot be read give a warning, so closes never fail for want of them.
    """
    found = {}
    for name, series in picked.items():
        if series.extremes is None:
            continue
        both = {
            f"{name} {side}": series._replace(column=column)
            for side, column in zip(("high", "low"), series.extremes, strict=True)
        }
        try:
            high, low = (column for _, column in read_series(table, both, Findings(), span).items())
        except InputError as error:
            findings.warnings.append(f"The highs and lows of {name} are not used. {error}")
            continue
        found[name] = np.log((high / low)[(low > 0) & (high > low)])
    return found
