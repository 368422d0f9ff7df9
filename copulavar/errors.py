"""Failures that users meet, each with its exit code."""


class CopulavarError(Exception):
    """A failure whose message is complete, so no traceback is shown."""

    exit_code = 1


class InputError(CopulavarError):
    """Bad config or data. The message names the file, the place, the cause and the fix."""

    exit_code = 2


class StaleDataError(CopulavarError):
    """Prices or positions are too old to issue a forecast from."""

    exit_code = 4


class FolderBusyError(CopulavarError):
    """Another run holds the output folder."""

    exit_code = 5


class FitError(CopulavarError):
    """An estimation found no usable optimum. Rolling runs catch it and fall back."""
