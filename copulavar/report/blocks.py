"""What a section is made of. All strings are plain text: the templates escape them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol


class Block(Protocol):
    """Anything that a section of the page can hold."""

    kind: ClassVar[str]
    """The macro of templates/blocks.html that draws it."""


@dataclass(frozen=True)
class Text:
    """A paragraph. `style` is empty for prose, or heading, note or code."""

    kind: ClassVar[str] = "text"
    words: str
    style: str = ""


@dataclass(frozen=True)
class Bullets:
    """A bulleted list."""

    kind: ClassVar[str] = "bullets"
    lines: Sequence[str]


@dataclass(frozen=True)
class Cell:
    """A table's cell.

    `tone` is a verdict or zone, `below` a smaller line, and `bar` a (start, width) in percent.
    `link` is a relative address, and `caveat` says why the figure may mislead.
    """

    text: str
    tone: str = ""
    below: str = ""
    bar: tuple[float, float] | None = None
    link: str = ""
    caveat: str = ""


class Column:
    """A table's column: a header and its cells.

    `style` is number, model (numbers under a name), name, words, prose, test or bar.
    """

    def __init__(self, header: str, cells: Iterable[Cell | str], style: str = "number") -> None:
        self.header, self.style = header, style
        self.cells = [cell if isinstance(cell, Cell) else Cell(str(cell)) for cell in cells]


@dataclass(frozen=True)
class PageTable:
    """A table on the page.

    Rows whose first cell is `highlight` are shaded. The last `totals` rows are set apart. On a
    phone, a table that `stacks` shows each row as a card.
    """

    kind: ClassVar[str] = "table"
    columns: Sequence[Column]
    title: str = ""
    note: str = ""
    highlight: str | None = None
    totals: int = 0
    stacks: bool = False

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        """Return the cells row by row."""
        return list(zip(*(column.cells for column in self.columns), strict=True))


@dataclass(frozen=True)
class HeatMap:
    """A square heat map.

    Each cell is a label and a shade from -10 to 10; those on the diagonal are None.
    """

    kind: ClassVar[str] = "heat_map"
    title: str
    names: Sequence[str]
    cells: Sequence[Sequence[tuple[str, int] | None]]


@dataclass(frozen=True)
class Grid:
    """Blocks side by side, as far as the width allows. `style` is halves, quarters, flow or
    whole, which gives each the full width."""

    kind: ClassVar[str] = "grid"
    blocks: Sequence[Block]
    style: str = "halves"
    title: str = ""


@dataclass(frozen=True)
class Fold:
    """Detail that the reader opens."""

    kind: ClassVar[str] = "fold"
    title: str
    blocks: Sequence[Block]


def note(words: str) -> Text:
    """Return a paragraph styled as a note."""
    return Text(words, "note")


def heading(words: str) -> Text:
    """Return a heading within a section."""
    return Text(words, "heading")


def folded(title: str, blocks: Sequence[Block]) -> list[Block]:
    """Return the blocks inside a fold, or nothing where it would be empty."""
    return [Fold(title, blocks)] if blocks else []
