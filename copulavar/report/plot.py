"""A figure as SVG geometry.

Paths lie in a square that the browser stretches to any width. Text and markers are placed in
percent, outside that square, so they keep their size on a phone.
"""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from copulavar.numerics.arrays import Floats
from copulavar.report.axes import Axis

SIDE = 2000


@dataclass(frozen=True)
class Spot:
    """A place in percent from the top left, with its words."""

    x: float
    y: float
    text: str
    style: str = ""
    aside: str = ""


@dataclass
class Plot:
    """A figure, built up from lines, dots, bands and labels in the axes' units.

    A `style` is a class of templates/style.css, and a `name` goes in the legend.

    A long series keeps its lowest and highest point in each of `slices` equal parts of the width.
    """

    kind: ClassVar[str] = "plot"
    side: ClassVar[int] = SIDE
    title: str
    x: Axis
    y: Axis
    height: int = 280
    style: str = ""
    slices: int = 800
    paths: list[tuple[str, str]] = field(default_factory=list)
    markers: list[Spot] = field(default_factory=list)
    labels: list[Spot] = field(default_factory=list)
    legend: dict[str, str] = field(default_factory=dict)

    def line(self, x: ArrayLike, y: ArrayLike, style: str, name: str = "") -> None:
        """Draw a line through the points."""
        points = self._thinned(self._points(x, y)).ravel()
        self._add("M" + " ".join(map(str, points.tolist())) if len(points) else "", style, name)

    def stems(self, x: ArrayLike, y: ArrayLike, style: str, name: str = "") -> None:
        """Draw a vertical line from zero to each point."""
        zero = self._points([self.x.start], [0])[0, 1]
        points = self._thinned(self._points(x, y)).tolist()
        self._add("".join(f"M{a} {zero}V{b}" for a, b in points), style, name)

    def dots(self, x: ArrayLike, y: ArrayLike, style: str, name: str = "") -> None:
        """Draw a dot at each point. Dots that would hide each other are drawn once."""
        points = self._points(x, y)
        across, down = (points // 25).T
        visible = np.sort(np.unique(across + 1j * down, return_index=True)[1])
        self._add("".join(f"M{a} {b}h.1" for a, b in points[visible].tolist()), style, name)

    def band(self, x: ArrayLike, y: ArrayLike, style: str, name: str = "") -> None:
        """Shade the rectangle between two values of x and two of y."""
        (left, bottom), (right, top) = self._points(x, y).clip(0, SIDE).tolist()
        self._add(f"M{left} {bottom}H{right}V{top}H{left}z", style, name)

    def marker(self, x: float, y: float, tip: str, name: str) -> None:
        """Mark a point, with a tooltip and an entry in the legend."""
        self.markers.append(self._spot(x, y, tip))
        self.legend[name] = "marker"

    def label(self, x: float, y: float, text: str, style: str = "", aside: str = "") -> None:
        """Write `text` at a point, followed by any `aside`."""
        self.labels.append(self._spot(x, y, text, style, aside))

    @property
    def x_ticks(self) -> list[Spot]:
        """Return the horizontal axis's ticks, placed in percent."""
        return [self._spot(x, self.y.start, text) for x, text in self.x.ticks]

    @property
    def y_ticks(self) -> list[Spot]:
        """Return the vertical axis's ticks, placed in percent."""
        return [self._spot(self.x.start, y, text) for y, text in self.y.ticks]

    def _add(self, path: str, style: str, name: str) -> None:
        if path:
            self.paths.append((style, path))
            self.legend |= {name: style} if name else {}

    def _shares(self, x: ArrayLike, y: ArrayLike) -> Floats:
        return np.column_stack([self.x.share(x), 1 - self.y.share(y)])

    def _spot(self, x: float, y: float, *words: str) -> Spot:
        across, down = (100 * self._shares([x], [y])[0]).round(2).tolist()
        return Spot(across, down, *words)

    def _points(self, x: ArrayLike, y: ArrayLike) -> NDArray[np.int64]:
        shares = self._shares(x, y)
        return np.rint(SIDE * shares[np.isfinite(shares).all(axis=1)]).astype(np.int64)

    def _thinned(self, points: NDArray[np.int64]) -> NDArray[np.int64]:
        if len(points) <= 2 * self.slices:
            return points
        part = points[:, 0] * self.slices // SIDE
        order = np.lexsort((points[:, 1], part))
        starts = np.flatnonzero(np.diff(part[order], prepend=-1))
        ends = [0, len(points) - 1]
        return points[np.unique(np.r_[order[starts], order[starts - 1], ends])]
