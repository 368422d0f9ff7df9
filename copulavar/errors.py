"""Failures that users meet, each with its exit code."""

LIMIT_TRIPPED = 3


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


def exit_code_of(error: Exception) -> int:
    """Return the exit code for any failure."""
    return error.exit_code if isinstance(error, CopulavarError) else 1


def message_of(error: Exception) -> str:
    """Return a short message for any failure."""
    if isinstance(error, CopulavarError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer scenarios, assets or --jobs, and run again to resume."
    if isinstance(error, OSError):
        return f"{error}. Fix that, then run the same command to resume."
    return (
        f"copulavar failed unexpectedly ({type(error).__name__}: {error}). Earlier results are "
        "intact. Set COPULAVAR_DEBUG=1 to see where."
    )
