"""Delimited text: its encoding, its separator and its cells."""

import codecs
import csv
import io
import re
from contextlib import suppress

from copulavar.errors import InputError
from copulavar.reader.dates import meanings
from copulavar.reader.limits import check_cells
from copulavar.reader.sheet import IsLabel, Keys, Sheet
from copulavar.reader.vocabulary import DATES, FIELDS, word

SIMULATED_MARK = "# SIMULATED"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ("cp1251", "gb18030", "cp932", "cp949", "cp950", "cp1256")
# Only Shift-JIS starts letter after letter with these bytes; cp1252 has punctuation there.
_SHIFT_JIS = re.compile(rb"(?:[\x82\x83\x88-\x9f][\x40-\xfc]){2}")
# The comma is late because it is also a decimal mark.
_SEPARATORS = "\t;|, "
_SAMPLE_CHARACTERS = 200_000
_SAMPLE_LINES = 120


def is_web_page(content: bytes) -> bool:
    """Return whether the content starts like HTML or XML."""
    start = content[:1000].removeprefix(codecs.BOM_UTF8).lstrip().lower()
    return bool(re.match(rb"<(!doctype|!--|\?xml|html|head|body|table|meta|script|div|h1)", start))


def text_sheet(
    content: bytes, source: str, encoding: str | None, keys: Keys, is_label: IsLabel | None = None
) -> Sheet:
    """Decode delimited text, find its separator, and split it into cells."""
    if is_web_page(content):
        raise InputError(f"{source} is a web page or XML, not a table. Export it as CSV or xlsx.")
    text, warnings = _decode(content, source, encoding, keys)
    if "\0" in text:
        raise InputError(f"{source} is not text, or is damaged. Save it as CSV, xlsx or parquet.")
    text = text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    text = re.sub("[\ufeff\u200b\u200e\u200f]", "", text)
    lines = text.count("\n")
    check_cells(lines, max(map(text.count, _SEPARATORS[:-1])), source)
    sample = text[:_SAMPLE_CHARACTERS]
    separator = (is_label and _header_separator(sample, is_label)) or _separator(sample)
    check_cells(lines, lines + text.count(separator), source)
    rows, numbers = _split(text, separator, source)
    simulated = text.lstrip('"').startswith(SIMULATED_MARK)
    return Sheet(
        source,
        rows,
        numbers,
        separator,
        simulated,
        warnings,
        ends_in_mid_line=not text.endswith("\n"),
    )


def _decode(
    content: bytes, source: str, encoding: str | None, keys: Keys
) -> tuple[str, tuple[str, ...]]:
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    if not (marked or encoding) and content[:40].count(0) > len(content[:40]) / 3:
        marked = "utf-16-be" if content[0] == 0 else "utf-16-le"
    stated = marked or encoding
    try:
        return content.decode(stated or "utf-8"), ()
    except UnicodeError:
        if stated:
            fix = "Export it again." if marked else f"Correct {keys('encoding')}."
            raise InputError(f"{source} is not valid {stated} text. {fix}") from None
    texts = {}
    for page in _CODE_PAGES:
        with suppress(UnicodeError):
            texts[page] = content.decode(page)
    if texts and _known_labels(best := max(texts.values(), key=_known_labels)):
        return best, ()
    if _SHIFT_JIS.search(content) and "cp932" in texts:
        return texts["cp932"], ()
    # Digits are the same in every code page, so only names and currency signs are at stake.
    warning = (
        f"{source} is not UTF-8 and is read as Windows cp1252. If names look wrong, set "
        f"{keys('encoding')}."
    )
    return content.decode("cp1252", errors="replace"), (warning,)


def _known_labels(text: str) -> int:
    labels = map(word, re.split(r"[\t;|,\r\n]", text[:2000]))
    return sum(not label.isascii() and (label in DATES or label in FIELDS) for label in labels)


def _header_separator(sample: str, is_label: IsLabel) -> str | None:
    """Return the separator that splits some line into the most known labels."""
    lines = sample.split("\n")[:_SAMPLE_LINES]

    def known_labels(separator: str) -> int:
        split = (line.split(separator)[:200] for line in lines if separator in line)
        return max((sum(is_label(cell.strip(' "')) for cell in row) for row in split), default=0)

    best = max(_SEPARATORS[:-1], key=known_labels)
    if known_labels(best):
        return best
    return " " if known_labels(" ") > 1 else None


def _separator(sample: str) -> str:
    """Return the separator that leaves a date in a cell of its own on the most lines."""
    if declared := re.match(r'"?sep=([\t;|,])"?\n', sample):
        return declared[1]
    lines = sample.split("\n")[:_SAMPLE_LINES]

    def dated_lines(separator: str) -> int:
        count = 0
        for line in lines:
            if separator in line:
                with suppress(csv.Error):
                    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
                    ends = cells[:12] + cells[12:][-2:]
                    count += len(cells) > 1 and any(meanings(cell.strip()) for cell in ends)
        return count

    counts = {separator: dated_lines(separator) for separator in _SEPARATORS}
    best = max(counts, key=counts.__getitem__)
    if counts[best] and best != " ":
        return best
    # Spaces also split "May 04, 2020", so they count only where nothing else could.
    commonest = max(_SEPARATORS[:-1], key=lambda mark: sum(mark in line for line in lines))
    return " " if counts[" "] > 2 * sum(commonest in line for line in lines) else commonest


def _split(text: str, separator: str, source: str) -> tuple[list[list[str]], list[int]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, numbers, line = [], [], 1
    open_quote = "a quotation mark is never closed. Close or remove it."
    try:
        for row in reader:
            if reader.line_num > line and _swallowed_rows(row, separator):
                raise InputError(f"{source}, line {line}: {open_quote}")
            cells = list(map(str.strip, row))
            if any(cells):
                rows.append(cells)
                numbers.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{source}, line {line}: a cell is too long, or {open_quote}") from None
    return rows, numbers


def _swallowed_rows(row: list[str], separator: str) -> bool:
    """Return whether a cell of several lines holds what should be rows of the table."""
    inner_lines = (line for cell in row for line in cell.split("\n")[1:] if separator in line)
    return any(meanings(part.strip(' "')) for line in inner_lines for part in line.split(separator))
