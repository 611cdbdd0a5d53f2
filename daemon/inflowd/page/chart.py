"""A chart as SVG paths on a square of 100, which the page stretches to any width.

Labels are placed by percentage outside that square, so they keep their size on a phone.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from inflowd.page.axes import Axis
from inflowd_models.maths.arrays import Floats


@dataclass(frozen=True)
class Layer:
    """`style` is a CSS class. A layer with a label is in the legend."""

    shape: str
    style: str
    label: str
    path: str


@dataclass
class Chart:
    """`tips` has what hovering shows: at each of `places` a heading, and a text from each row."""

    title: str
    x: Axis
    y: Axis
    note: str = ""
    layers: list[Layer] = field(default_factory=list)
    levels: list[tuple[float, str, str]] = field(default_factory=list)
    moments: list[tuple[float, str]] = field(default_factory=list)
    tips: dict[str, object] = field(default_factory=dict)

    @property
    def legend(self) -> list[Layer]:
        """Lines, then bands, then dots; of each, what is drawn on top comes first."""
        labelled = [layer for layer in reversed(self.layers) if layer.label]
        return sorted(labelled, key=lambda layer: ("line", "band", "dots").index(layer.shape))

    def line(self, x: ArrayLike, y: ArrayLike, style: str, label: str = "") -> None:
        """It breaks where a value is unknown, and a lone value shows as a dot."""
        runs = _runs(self.x.place(x), self._down(y))
        self._add("line", style, label, (f"M{_points(*run)}h0" for run in runs))

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, style: str, label: str) -> None:
        runs = _runs(self.x.place(x), self._down(low), self._down(high))
        outlines = (
            f"M{_points(at, top)} {_points(at[::-1], foot[::-1])}z" for at, foot, top in runs
        )
        self._add("band", style, label, outlines)

    def bars(self, x: ArrayLike, y: ArrayLike, style: str, label: str = "") -> None:
        """From zero, and most of one unit of `x` wide."""
        foot, middle = float(self._down(0)), np.asarray(x, float)
        sides = np.column_stack(
            [*(self.x.place(middle + end) for end in (-0.4, 0.4)), self._down(y)]
        )
        known = sides[np.isfinite(sides).all(axis=1)].tolist()
        outlines = (
            f"M{left:.2f} {foot:.2f}V{top:.2f}H{right:.2f}V{foot:.2f}z"
            for left, right, top in known
        )
        self._add("band", f"{style} solid", label, outlines)

    def dots(self, x: ArrayLike, y: ArrayLike, style: str, label: str = "") -> None:
        pairs = np.column_stack([self.x.place(x), self._down(y)])
        known = pairs[np.isfinite(pairs).all(axis=1)].tolist()
        self._add("dots", style, label, (f"M{at:.2f} {up:.2f}h0" for at, up in known))

    def level(self, y: float, style: str, label: str) -> None:
        if self.y.low <= y <= self.y.high:
            self.levels.append((float(self._down(y)), style, label))

    def moment(self, x: float, label: str) -> None:
        self.moments.append((float(self.x.place(x)), label))

    def hover(self, x: ArrayLike, headings: Iterable[str], rows: dict[str, Iterable[str]]) -> None:
        self.tips = {
            "places": self.x.place(x).round(2).tolist(),
            "headings": list(headings),
            "rows": [[label, list(texts)] for label, texts in rows.items()],
        }

    def _down(self, y: ArrayLike) -> Floats:
        return 100 - self.y.place(y)

    def _add(self, shape: str, style: str, label: str, parts: Iterable[str]) -> None:
        if path := "".join(parts):
            self.layers.append(Layer(shape, style, label, path))


def _runs(*columns: Floats) -> Iterator[list[Floats]]:
    known = np.isfinite(columns).all(axis=0)
    if known.size and known.all():
        yield list(columns)
        return
    for start, end in np.flatnonzero(np.diff(known, prepend=False, append=False)).reshape(-1, 2):
        yield [column[start:end] for column in columns]


def _points(x: Floats, y: Floats) -> str:
    return " ".join(map("{:.2f} {:.2f}".format, x.tolist(), y.tolist()))
