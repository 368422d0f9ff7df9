"""A table as Markdown, CSV and LaTeX. Names from the user stay text in each."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real

import pandas as pd

_LATEX_ESCAPES = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}",
    "[": "{[}", "]": "{]}", "*": "{*}",
}  # fmt: skip
# With one chunk and no repeated head, a longtable lines up in a single pass.
_LATEX = r"""\documentclass{article}
\usepackage[a4paper,landscape,margin=15mm]{geometry}
\usepackage{booktabs,longtable}
\setcounter{LTchunksize}{1000}
\begin{document}
\footnotesize
\noindent\textbf{%s}
\begin{longtable}[l]{%s}
\toprule
%s
\midrule
%s
\bottomrule
\end{longtable}
\noindent %s
\end{document}
"""
_FLOAT = r"""\begin{table}[!htbp]
\centering\footnotesize
%s
\smallskip
\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{\begin{tabular}{%s}
\toprule
%s
\midrule
%s
\bottomrule
\end{tabular}}
\par\smallskip\parbox{\linewidth}{%s}
\end{table}
"""
_ROWS_ON_A_PAGE = 54


@dataclass(frozen=True)
class PaperTable:
    """A table as a paper prints it.

    `number` is the one in its heading. The first `keys` columns name the rows.
    """

    number: str
    title: str
    frame: pd.DataFrame
    keys: int = 1
    note: str = ""


@dataclass(frozen=True)
class Formatted:
    """A number that is printed in a format of its own, and kept whole in CSV."""

    value: float
    style: str

    def __str__(self) -> str:
        return "" if pd.isna(self.value) else repr(float(self.value))


def shown(value: object) -> str:
    """Format a cell for people: fewer decimals as a number grows, and nothing if it is missing."""
    if isinstance(value, Formatted):
        return "--" if pd.isna(value.value) else format(value.value, value.style)
    if pd.isna(value):
        return ""
    if isinstance(value, Integral) or not isinstance(value, Real):
        return str(value)
    size = abs(float(value))
    return f"{value:z.{4 if size < 10 else 2 if size < 1000 else 1}f}"


def _cells(table: PaperTable) -> list[list[str]]:
    return [[shown(value) for value in row] for row in table.frame.astype(object).to_numpy()]


def is_text(table: PaperTable) -> list[bool]:
    """Return whether each column of a table holds any text."""
    columns = (table.frame.iloc[:, i] for i in range(table.frame.shape[1]))
    return [any(isinstance(value, str) for value in column) for column in columns]


def _one_line(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


def markdown_text(text: str) -> str:
    """Escape text so that Markdown shows it as it is, on one line."""
    # An underscore inside a word is plain text already.
    return re.sub(r"[\\`*\[\]<>|&$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", _one_line(text))


def markdown_grid(
    headers: Iterable[str], rows: Iterable[Iterable[str]], left: Sequence[bool]
) -> str:
    """Return a Markdown table, with the columns marked in `left` aligned to the left."""
    lines = [list(map(markdown_text, row)) for row in (headers, *rows)]
    lines.insert(1, ["---" if text else "---:" for text in left])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def as_markdown(table: PaperTable, label: str) -> str:
    """Return a table as a Markdown page, with its heading, any label and its note."""
    grid = markdown_grid(table.frame.columns, _cells(table), is_text(table))
    heading = f"# Table {table.number}. {markdown_text(table.title)}"
    parts = [heading, label and f"**{markdown_text(label)}**", grid, markdown_text(table.note)]
    return "\n\n".join(filter(None, parts)) + "\n"


def _not_a_formula(value: object) -> object:
    risky = isinstance(value, str) and value.lstrip().startswith(tuple("=+-@＝＋－＠"))
    return f"'{value}" if risky else value


def as_csv(table: PaperTable, label: str) -> str:
    """Return a table as CSV, at full precision.

    A label is repeated in a last column, so that no copied row loses it.
    """
    frame = table.frame.astype(object).map(_not_a_formula).rename(columns=_not_a_formula)
    if label:
        frame.insert(frame.shape[1], "Data", label, allow_duplicates=True)
    return frame.to_csv(index=False, lineterminator="\n")


def latex_text(text: str) -> str:
    """Escape text for LaTeX.

    Plain pdflatex sets little beyond ASCII, so accents are dropped and the rest is spelt out.
    """
    letters = unicodedata.normalize("NFKD", _one_line(text))
    return "".join(
        _LATEX_ESCAPES.get(c, c) if c.isascii() else f"(U+{ord(c):04X})"
        for c in letters
        if not unicodedata.combining(c)
    )


def _latex_row(cells: Iterable[str]) -> str:
    texts = (re.sub(r"^-(?=\d)", "$-$", latex_text(cell)) for cell in cells)
    return " & ".join(texts) + r" \\"


def as_latex_floats(table: PaperTable, label: str) -> str:
    """Return a table as floats for a document that loads booktabs and graphicx.

    A wide one is shrunk to the line, and a long one goes on over several pages under one number.
    """
    rows, floats = list(map(_latex_row, _cells(table))), []
    for start in range(0, len(rows), _ROWS_ON_A_PAGE):
        words = f"{table.title}{' (continued)' if start else ''}. {label}".strip()
        caption = rf"\caption{{{latex_text(words)}}}"
        if start:
            caption = rf"\addtocounter{{table}}{{-1}}{caption}"
        else:
            caption += rf"\label{{tab:{table.number}}}"
        is_last = start + _ROWS_ON_A_PAGE >= len(rows)
        floats.append(
            _FLOAT
            % (
                caption,
                "".join("l" if text else "r" for text in is_text(table)),
                _latex_row(table.frame.columns),
                "\n".join(rows[start : start + _ROWS_ON_A_PAGE]),
                latex_text(table.note) if is_last else "",
            )
        )
    # LaTeX can hold back only so many floats.
    return "\\clearpage\n".join(floats)


def as_latex(table: PaperTable, label: str) -> str:
    """Return a table as a whole LaTeX document.

    Its longtable can be copied into any other that loads booktabs.
    """
    return _LATEX % (
        latex_text(f"Table {table.number}. {table.title}. {label}".strip()),
        "".join("l" if text else "r" for text in is_text(table)),
        _latex_row(table.frame.columns),
        "\n".join(map(_latex_row, _cells(table))),
        latex_text(table.note),
    )
