"""Telling a DataFrame's name from a path. Importing this does not import pandas."""

import os
import re

_NAME = re.compile(r"<DataFrame [0-9a-f]{16}>")


def is_frame_name(name: object) -> bool:
    """Return whether a path stands for a DataFrame."""
    return bool(_NAME.fullmatch(str(name)))


def is_present(path: str | os.PathLike[str]) -> bool:
    """Return whether a path names a DataFrame or anything on disk."""
    return is_frame_name(path) or os.path.lexists(path)
