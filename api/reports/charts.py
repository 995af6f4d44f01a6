"""Charts as SVG paths in a square of 100, which the page stretches while its text keeps its size."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from api.reports.axes import Axis, value_axis
from api.reports.wording import compact

Values = Sequence[float | None]


@dataclass(frozen=True)
class Mark:
    style: str
    """Its classes in the style sheet."""
    path: str


@dataclass
class Chart:
    description: str
    """What it shows, for those who cannot see it."""
    x: Axis
    y: Axis
    marks: list[Mark] = field(default_factory=list)

    def _point(self, x: float, y: float) -> str:
        return f"{self.x.at(x):g} {100 - self.y.at(y):.3g}"

    def line(self, style: str, xs: Iterable[float], ys: Values) -> None:
        """An unknown value breaks the line, and a value between two unknown ones is a dot."""
        steps, joined = [], False
        for x, y in zip(xs, ys, strict=True):
            if y is None or math.isnan(y):
                joined = False
                continue
            steps.append(f"L{self._point(x, y)}" if joined else f"M{self._point(x, y)}h.001")
            joined = True
        self.marks.append(Mark(f"line {style}", "".join(steps)))

    def band(self, style: str, xs: Sequence[float], lows: Sequence[float], highs: Sequence[float]) -> None:
        if len(xs) == 1:
            xs, lows, highs = [xs[0] - 0.3, xs[0] + 0.3], [*lows] * 2, [*highs] * 2
        outline = [*zip(xs, highs, strict=True), *reversed([*zip(xs, lows, strict=True)])]
        self.marks.append(Mark(f"area {style}", f"M{'L'.join(self._point(x, y) for x, y in outline)}z"))

    def bars(self, style: str, xs: Iterable[float], heights: Sequence[float], width: float = 0.6) -> None:
        shapes = (
            f"M{self._point(x - width / 2, 0)}V{100 - self.y.at(height):.3g}"
            f"H{self.x.at(x + width / 2):g}V{100 - self.y.at(0):.3g}z"
            for x, height in zip(xs, heights, strict=True)
            if height
        )
        self.marks.append(Mark(f"area {style}", "".join(shapes)))

    def dots(self, style: str, xs: Iterable[float], ys: Sequence[float]) -> None:
        points = (f"M{self._point(x, y)}h.001" for x, y in zip(xs, ys, strict=True))
        self.marks.append(Mark(f"line dots {style}", "".join(points)))

    def divide(self, x: float) -> None:
        self.line("guide", [x, x], [self.y.low, self.y.high])


def histogram(
    description: str,
    edges: Sequence[float],
    heights: Sequence[float],
    label: Callable[[float], str] = compact,
) -> Chart:
    """Its heights carry no labels: the shape is what matters."""
    rounded = value_axis(edges, label)
    margin = (rounded.high - rounded.low) / 20
    low, high = edges[0] - margin, edges[-1] + margin
    x = Axis(low, high, {tick: text for tick, text in rounded.labels.items() if low <= tick <= high})
    chart = Chart(description, x, Axis(0, max(heights) or 1, {0: ""}))
    width = max((edges[-1] - edges[0]) / len(heights), margin / 5)
    chart.bars("solid", [(left + right) / 2 for left, right in pairwise(edges)], heights, 0.9 * width)
    return chart
