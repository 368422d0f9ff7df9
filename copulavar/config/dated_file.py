"""A config value that names a file of dates and money."""

import re
from pathlib import Path
from typing import Any

from pydantic import model_validator

from copulavar.reader.settings import ReadSettings


def is_file_name(value: Any) -> bool:
    """Return whether a value that may be a number is a file's name instead."""
    return isinstance(value, str | Path) and bool(
        re.search(r"\.(?![eE]\d+$)[A-Za-z]\w*$", str(value).strip())
    )


class DatedFile(ReadSettings):
    """A file with an amount of money for each date: its path, or `file` with reading keys."""

    file: Path

    @model_validator(mode="before")
    @classmethod
    def _path_alone(cls, given: Any) -> Any:
        if isinstance(given, str | Path) and str(given).strip():
            return {"file": given}
        if not isinstance(given, dict | DatedFile):
            raise ValueError("give a file of dates and money, or {file: FILE, column: NAME}")
        return given
