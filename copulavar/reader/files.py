"""Opens a file by what it holds, whatever its extension."""

import gzip
import io
import zipfile
from pathlib import Path, PurePosixPath
from typing import IO

from copulavar.errors import InputError
from copulavar.reader.limits import MAX_BYTES, check_bytes, check_cells
from copulavar.reader.settings import ReadSettings
from copulavar.reader.sheet import IsLabel, Keys, Sheet, frame_sheet
from copulavar.reader.text import text_sheet
from copulavar.reader.workbook import workbook_sheets
from copulavar.wording import listed, quoted

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MAX_NESTING = 2


def file_content(path: str | Path) -> bytes:
    """Return a file's bytes, or raise InputError if it is unreadable or too large."""
    try:
        check_bytes(Path(path).stat().st_size, str(path))
        with open(path, "rb") as file:
            return read_within_limit(file, str(path), "is")
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name a file, or a file for each asset.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {reason}.") from None


def sheets_in(
    content: bytes, source: str, settings: ReadSettings, keys: Keys, is_label: IsLabel | None = None
) -> list[Sheet]:
    """Return the grids of cells in a file, unpacking any archive: one, unless it is a workbook.

    `is_label` is for a list, which is known by its header rather than by its dates.
    """
    for _ in range(_MAX_NESTING + 1):
        if not content or content.isspace():
            raise InputError(f"{source} is empty. Export or download it again.")
        if not content.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06", b"PAR1", _OLD_EXCEL)):
            return [text_sheet(content, source, settings.encoding, keys, is_label)]
        try:
            opened = _open_binary(content, source, settings, keys, is_label is not None)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # Each format's library has its own errors for damage.
            raise InputError(
                f"{source} is damaged or incomplete ({quoted(error)}). Export or download it again."
            ) from None
        if isinstance(opened, list):
            return opened
        content = opened
    raise InputError(f"{source} holds archives within archives. Unpack it first.")


def _open_binary(
    content: bytes, source: str, settings: ReadSettings, keys: Keys, formats: bool
) -> bytes | list[Sheet]:
    if content.startswith(b"PAR1"):
        return [_parquet_sheet(content, source)]
    if content.startswith(_OLD_EXCEL):
        return workbook_sheets(content, source, settings.sheet, keys)
    if not content.startswith(b"PK"):
        return read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(content)), source, "unpacks to")
    archive = zipfile.ZipFile(io.BytesIO(content))
    names = archive.namelist()
    is_ods = "mimetype" in names and b"spreadsheet" in archive.open("mimetype").read(100)
    if is_ods or {"xl/workbook.xml", "xl/workbook.bin"} & {*names}:
        check_bytes(sum(part.file_size for part in archive.infolist()), source, "unpacks to")
        formats &= "xl/workbook.xml" in names
        return workbook_sheets(content, source, settings.sheet, keys, formats)
    if "mimetype" in names or "[Content_Types].xml" in names:
        raise InputError(f"{source} is a document in a format that is not read. Save it as xlsx.")
    member = _member(names, source, settings.sheet, keys)
    check_bytes(archive.getinfo(member).file_size, source, "unpacks to")
    return read_within_limit(archive.open(member), source, "unpacks to")


def read_within_limit(stream: IO[bytes] | gzip.GzipFile, source: str, verb: str) -> bytes:
    """Read a stream to its end, or raise InputError once it passes MAX_BYTES."""
    content = io.BytesIO()
    while content.tell() <= MAX_BYTES and (chunk := stream.read(2**20)):
        content.write(chunk)
    check_bytes(content.tell(), source, verb)
    return content.getvalue()


def _member(names: list[str], source: str, wanted: str | None, keys: Keys) -> str:
    files = [n for n in names if not n.endswith("/") and not PurePosixPath(n).name.startswith(".")]
    if named := [name for name in files if wanted in (name, PurePosixPath(name).name)]:
        return named[0]
    tables = [name for name in files if name.lower().endswith(_TABLE_SUFFIXES)] or files
    if not tables:
        raise InputError(f"{source} is an empty archive. Export or download it again.")
    if len(tables) > 1:
        raise InputError(
            f"{source} holds several files: {listed(tables)}. Choose one with {keys('sheet')}."
        )
    return tables[0]


def _parquet_sheet(content: bytes, source: str) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    facts = pq.read_metadata(pa.BufferReader(content))
    groups = [facts.row_group(i) for i in range(facts.num_row_groups)]
    cells = sum(group.column(i).num_values for group in groups for i in range(group.num_columns))
    check_cells(facts.num_rows, cells, source)
    check_bytes(sum(group.total_byte_size for group in groups), source, "unpacks to")
    # As dictionaries, repeated texts take their space once.
    file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=facts.schema.names)
    return frame_sheet(file.read(use_threads=False).to_pandas(use_threads=False), source)
