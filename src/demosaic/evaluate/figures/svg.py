"""Draws plots as SVG: labelled points, lines and bars."""

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from itertools import cycle
from typing import NamedTuple

WIDTH, HEIGHT = 860, 460
LEFT, RIGHT, TOP, BOTTOM = 70, 660, 16, 410
LINE_HEIGHT, LETTER_WIDTH = 14, 6.6
# Okabe and Ito's palette, whose colours colour-blind readers can tell apart.
COLORS = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"
CHANNEL_COLORS = "#d55e00", "#009e73", "#0072b2"
_STYLE = 'font-family="sans-serif" font-size="12" fill="#222"'

Point = tuple[float, float]


class _Axis(NamedTuple):
    """An axis that maps the values `first` to `last` onto the positions `start` to `end`. `ticks` labels values."""

    title: str
    first: float
    last: float
    start: float
    end: float
    ticks: Mapping[float, str]

    def place(self, value: float) -> float:
        return self.start + (self.end - self.start) * (value - self.first) / (self.last - self.first)


def _linear_axis(title: str, values: Iterable[float], start: float, end: float) -> _Axis:
    """Returns an axis that covers the values in about six steps of a round size."""
    values = list(values)
    span = max(values) - min(values) or abs(values[0]) / 10 or 1
    power = 10.0 ** math.floor(math.log10(span / 8))
    step = next(digit * power for digit in (1, 2, 5, 10) if digit * power >= span / 8)
    lowest = math.floor(min(values) / step)
    highest = max(math.ceil(max(values) / step), lowest + 1)
    ticks = {count * step: f"{count * step:g}" for count in range(lowest, highest + 1)}
    return _Axis(title, lowest * step, highest * step, start, end, ticks)


def _logarithmic_axis(title: str, logarithms: Sequence[float]) -> _Axis:
    first, last = min(logarithms) - 0.2, max(logarithms) + 0.2
    digits = (1, 2, 5) if last - first < 5 else (1,)
    rounds = (digit * 10.0**power for power in range(math.floor(first), math.ceil(last)) for digit in digits)
    ticks = {math.log10(value): f"{value:g}" for value in rounds if first <= math.log10(value) <= last}
    return _Axis(title, first, last, LEFT, RIGHT, ticks)


def _text(x: float, y: float, text: str, anchor: str = "middle", more: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" {more}>{escape(text)}</text>'


def _line(x1: float, y1: float, x2: float, y2: float, color: str = "#e2e2e2") -> str:
    return f'<line x1="{x1:.1f}" y1="{y1:.1f}" x2="{x2:.1f}" y2="{y2:.1f}" stroke="{color}"/>'


def _dot(x: float, y: float, color: str) -> str:
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="4" fill="{color}"/>'


def _scale_across(axis: _Axis, bottom: float = BOTTOM) -> list[str]:
    parts = [_text((axis.start + axis.end) / 2, bottom + 40, axis.title)]
    for value, label in axis.ticks.items():
        parts += [
            _line(axis.place(value), TOP, axis.place(value), bottom),
            _text(axis.place(value), bottom + 16, label),
        ]
    return parts


def _scale_upwards(axis: _Axis) -> list[str]:
    parts = [_text(-(TOP + BOTTOM) / 2, 18, axis.title, more='transform="rotate(-90)"')]
    for value, label in axis.ticks.items():
        y = axis.place(value)
        parts += [_line(LEFT, y, RIGHT, y), _text(LEFT - 8, y + 4, label, "end")]
    return parts


def _document(title: str, parts: Iterable[str], longest_label: int = 0, height: float = HEIGHT) -> str:
    width = max(WIDTH, round(RIGHT + 16 + LETTER_WIDTH * longest_label))
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" role="img" {_STYLE}>'
    background = f'<rect width="{width}" height="{height}" fill="#fff"/>'
    return "\n".join([opening, f"<title>{escape(title)}</title>", background, *parts, "</svg>\n"])


def _label_heights(places: Mapping[str, Point]) -> dict[str, float]:
    """Returns each label's y position: beside its point, or as near as possible without covering a label or a point."""
    taken = [(x - 4, x + 4, y) for x, y in places.values()]
    heights = {}
    for name, (x, y) in sorted(places.items(), key=lambda item: -item[1][0]):
        left, right = x + 8, x + 8 + LETTER_WIDTH * len(name)
        free = (
            height
            for shift in sorted(range(-60, 61), key=abs)
            if TOP <= (height := y + 2 * shift) <= BOTTOM
            and not any(
                left < end and start < right and abs(height - other) < LINE_HEIGHT - 2 for start, end, other in taken
            )
        )
        heights[name] = next(free, y)
        taken.append((left, right, heights[name]))
    return heights


def _labels(places: Mapping[str, Point], colors: Mapping[str, str]) -> list[str]:
    parts = []
    for name, height in _label_heights(places).items():
        x, y = places[name]
        parts += [_line(x, y, x + 7, height, colors[name]), _text(x + 8, height + 4, name, "start")]
    return parts


def quality_against_time(points: Mapping[str, Point], time_label: str, marked: frozenset[str] = frozenset()) -> str:
    """Plots CPSNR against time on a logarithmic axis.

    `points` maps names to (seconds, CPSNR). The names in `marked` get a second colour.
    """
    shown = {name: (math.log10(time), db) for name, (time, db) in points.items() if time > 0 and math.isfinite(db)}
    if not shown:
        return ""
    times, scores = zip(*shown.values(), strict=True)
    across, up = _logarithmic_axis(time_label, times), _linear_axis("CPSNR (dB)", scores, BOTTOM, TOP)
    places = {name: (across.place(time), up.place(decibels)) for name, (time, decibels) in shown.items()}
    colors = {name: COLORS[name in marked] for name in places}
    dots = [_dot(*place, colors[name]) for name, place in places.items()]
    parts = *_scale_across(across), *_scale_upwards(up), *dots, *_labels(places, colors)
    return _document("Quality against time", parts, max(map(len, places)))


def lines(series: Mapping[str, Sequence[Point]], x_title: str, y_title: str) -> str:
    """Plots a line through each name's points. The x axis is logarithmic if its values span a factor of 50 or more."""
    finite = {name: sorted(each for each in points if all(map(math.isfinite, each))) for name, points in series.items()}
    shown = {name: points for name, points in finite.items() if points}
    if not shown:
        return ""
    xs, ys = zip(*(point for points in shown.values() for point in points), strict=True)
    if logarithmic := 0 < 50 * min(xs) <= max(xs):
        across = _logarithmic_axis(x_title, list(map(math.log10, xs)))
    else:
        across = _linear_axis(x_title, xs, LEFT, RIGHT)
        if all(x % 1 == 0 for x in xs):
            across = across._replace(ticks={x: label for x, label in across.ticks.items() if "." not in label})
    up, colors = _linear_axis(y_title, ys, BOTTOM, TOP), dict(zip(shown, cycle(COLORS)))
    parts, ends = [*_scale_across(across), *_scale_upwards(up)], {}
    for name, points in shown.items():
        places = [(across.place(math.log10(x) if logarithmic else x), up.place(y)) for x, y in points]
        path = " ".join(f"{x:.1f},{y:.1f}" for x, y in places)
        parts.append(f'<polyline points="{path}" fill="none" stroke="{colors[name]}" stroke-width="2"/>')
        parts += [_dot(*place, colors[name]) for place in places]
        ends[name] = places[-1]
    return _document(f"{y_title} against {x_title}", [*parts, *_labels(ends, colors)], max(map(len, ends)))


def channel_bars(values: Mapping[str, Sequence[float]], title: str) -> str:
    """Plots three horizontal bars for each name, with its values for red, green and blue."""
    shown = {name: three for name, three in values.items() if all(map(math.isfinite, three))}
    if not shown:
        return ""
    thickness, left = 12, min(24 + LETTER_WIDTH * max(map(len, shown)), WIDTH / 2)
    across = _linear_axis(title, [0, *map(max, shown.values())], left, WIDTH - 80)
    bottom = TOP + 4 * thickness * len(shown)
    parts = _scale_across(across, bottom)
    for row, (name, three) in enumerate(shown.items()):
        top = TOP + thickness * (4 * row + 0.5)
        parts.append(_text(left - 8, top + 1.5 * thickness + 4, name, "end"))
        for channel, value in enumerate(three):
            y, end = top + channel * thickness, across.place(value)
            size = f'width="{end - left:.1f}" height="{thickness - 1}"'
            parts.append(f'<rect x="{left:.1f}" y="{y}" {size} fill="{CHANNEL_COLORS[channel]}"/>')
            parts.append(_text(end + 4, y + thickness - 2, f"{'RGB'[channel]} {value:.2f}", "start"))
    return _document(title, parts, height=bottom + HEIGHT - BOTTOM)
