"""DataFrames that stand in for files, each under a name that is made from its content.

A config holds only the name, so it stays plain data, and other content is another config.
"""

import hashlib
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakValueDictionary

import pandas as pd

from copulavar.errors import InputError
from copulavar.reader.limits import check_cells
from copulavar.reader.sheet import Sheet, frame_sheet


@dataclass(frozen=True, eq=False)
class HeldFrame:
    """A private copy of a DataFrame, which can be found by its name while anything holds it."""

    frame: pd.DataFrame
    digest: str

    @property
    def name(self) -> str:
        """Return what a config and its messages call the DataFrame."""
        return f"<DataFrame {self.digest[:16]}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # A config that is copied, or sent to another process, must still find it there.
        return hold, (self.frame,)


_HELD: WeakValueDictionary[str, HeldFrame] = WeakValueDictionary()


def hold(frame: pd.DataFrame) -> HeldFrame:
    """Copy a DataFrame, so that later edits of it change no config. Raises TypeError if a cell
    cannot be hashed."""
    labels = list(frame.columns), frame.index.names, frame.index.dtype, list(frame.dtypes)
    about = repr((labels, bool(frame.attrs.get("simulated"))))
    rows = pd.util.hash_pandas_object(frame, categorize=False).to_numpy()
    held = HeldFrame(frame.copy(), hashlib.sha256(about.encode() + rows.tobytes()).hexdigest())
    return _HELD.setdefault(held.name, held)


def held_frame(name: object) -> HeldFrame | None:
    """Return the DataFrame that a path stands for, or None."""
    return _HELD.get(str(name))


def sheet_of(name: str) -> Sheet:
    """Return the cells of a named DataFrame, as if it had been read from a file."""
    if (held := held_frame(name)) is None:
        raise InputError(
            f"{name} was given from Python, and is not stored. Give load_config the DataFrame "
            "again, or save it and name the file."
        )
    check_cells(len(held.frame), held.frame.size, name)
    return replace(frame_sheet(held.frame, name), simulated=bool(held.frame.attrs.get("simulated")))
