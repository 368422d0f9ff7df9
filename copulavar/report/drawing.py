"""Panels that the figures of papers and studies share."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.category import StrCategoryFormatter
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.rcsetup import cycler
from matplotlib.text import Text
from matplotlib.ticker import FixedFormatter, FuncFormatter

from copulavar.wording import level_name

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
GREY = "#999999"
NODE = {"boxstyle": "round,pad=0.3", "facecolor": "#E8F1F8", "edgecolor": COLOURS[0]}
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "legend.frameon": False,
    "lines.linewidth": 0.9,
    "text.parse_math": False,
}


@contextmanager
def styled() -> Iterator[None]:
    """Apply the papers' matplotlib style within this context."""
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        yield


def panels(
    title: str, count: int, columns: int, height: float = 2.2, width: float = 10.0
) -> tuple[Figure, list[Axes]]:
    """Create a figure with `count` panels in `columns` columns.

    `height` is each row's and `width` the figure's, in inches.
    """
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(width, 0.5 + height * rows), layout="constrained")
    figure.suptitle(title, fontsize=11)
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def legend_below(figure: Figure, axes: Axes) -> None:
    """Put one panel's legend under the whole figure."""
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=6)


def date_axis(axes: Axes) -> None:
    """Give a panel's horizontal axis concise date ticks."""
    locator = AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))


def draw_returns(axes: Axes, returns: pd.DataFrame, asset: str) -> None:
    """Plot an asset's log returns, in percent."""
    axes.plot(returns["date"], 100 * returns[asset], linewidth=0.4)
    axes.set(title=asset, ylabel="Log return, %")
    date_axis(axes)


def draw_var(axes: Axes, forecasts: pd.DataFrame, title: str) -> None:
    """Plot one model's VaR at each level under the returns, with the highest level's breaches."""
    highest = forecasts[forecasts["level"] == forecasts["level"].max()]
    axes.plot(highest["date"], 100 * highest["realized"], color=GREY, linewidth=0.5, label="Return")
    for level, rows in forecasts.groupby("level"):
        axes.plot(rows["date"], -100 * rows["var"], linewidth=0.7, label=f"{level_name(level)} VaR")
    hits, name = highest[highest["breach"]], f"Breach at {level_name(highest['level'].iloc[0])}"
    axes.plot(hits["date"], 100 * hits["realized"], "k.", markersize=4, label=name)
    axes.set(title=title, ylabel="%")
    date_axis(axes)


def _spell_missing_letters(figure: Figure) -> None:
    """Write the letters that the font lacks as code points, as the LaTeX tables do."""
    known = get_font(findfont(FontProperties())).get_charmap()

    def spelt(text: str) -> str:
        return "".join(c if c == "\n" or ord(c) in known else f"(U+{ord(c):04X})" for c in text)

    # A tick's text is set anew from its formatter whenever the figure is drawn.
    for axis in (each for axes in figure.axes for each in (axes.xaxis, axes.yaxis)):
        if isinstance(
            axis.get_major_formatter(), FuncFormatter | FixedFormatter | StrCategoryFormatter
        ):
            labels = [each.get_text() for each in axis.get_majorticklabels()]
            if (changed := list(map(spelt, labels))) != labels:
                axis.set_ticks(axis.get_majorticklocs(), changed)
    for text in figure.findobj(Text):
        text.set_text(spelt(text.get_text()))


def rendered(figure: Figure, label: str) -> dict[str, bytes]:
    """Render a figure as PNG and PDF, by suffix, with any label under its title.

    The files carry no date, so equal results give equal files.
    """
    if label:
        figure.suptitle(f"{figure.get_suptitle()}\n{label}", fontsize=11)
    _spell_missing_letters(figure)
    files = {}
    for suffix, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
        buffer = io.BytesIO()
        figure.savefig(buffer, format=suffix, dpi=130, metadata=metadata)
        files[suffix] = buffer.getvalue()
    return files
