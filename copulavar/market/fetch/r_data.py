"""A data frame saved by R, through the optional package rdata."""

import io
import warnings

import pandas as pd

from copulavar.errors import InputError
from copulavar.wording import quoted

R_SUFFIXES = (".rda", ".rdata")


def r_frame(content: bytes, source: str) -> pd.DataFrame:
    """Return the one data frame in an R data file, or raise InputError."""
    try:
        import rdata
    except ImportError:
        raise InputError(f"{source} needs rdata: install copulavar's `papers` extra.") from None
    constructors = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": lambda days, _: pd.to_datetime(days, unit="D").to_numpy(),
    }
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # A tibble is read as the data frame that it is.
            objects = rdata.read_rda(io.BytesIO(content), constructor_dict=constructors)
    except Exception as error:  # The parser has no error class of its own.
        raise InputError(f"{source} cannot be read as R data ({quoted(error)}).") from None
    frames = [value for value in objects.values() if isinstance(value, pd.DataFrame)]
    if len(frames) != 1:
        raise InputError(f"{source} holds {len(frames)} data frames; it must hold one.")
    return frames[0].reset_index(drop=True)
