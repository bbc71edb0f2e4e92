"""Three kinds of chart, as SVG.

They are drawn here and not with matplotlib, whose import and first figures would take a quarter of the time that a
whole interim is allowed.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Literal

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#777777", "#cc79a7", "#e69f00")
WIDTH, RIGHT, INK = 720, 700, "#1b2430"


@dataclass(frozen=True)
class Series:
    label: str
    x: Sequence[float]
    y: Sequence[float]
    style: Literal["line", "dashed", "points", "both"] = "line"


def _text(x: float, y: float, words: str, anchor: str = "middle", extra: str = "") -> str:
    words = escape(re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", words))
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" {extra}>{words}</text>'


def _line(x1: float, y1: float, x2: float, y2: float, colour: str = "#e1e5ea", width: float = 1) -> str:
    return f'<path d="M{x1:.1f} {y1:.1f}L{x2:.1f} {y2:.1f}" stroke="{colour}" stroke-width="{width}"/>'


def _dot(x: float, y: float, colour: str) -> str:
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="4" fill="{colour}"/>'


def _short(words: str, limit: int) -> str:
    return words if len(words) <= limit else words[: limit // 3] + "…" + words[-(2 * limit // 3) :]


def _svg(height: float, parts: Sequence[str]) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height:.0f}" viewBox="0 0 {WIDTH} '
        f'{height:.0f}" '
        f'font-family="Libertinus Serif, sans-serif" font-size="13" fill="{INK}">{"".join(parts)}</svg>'
    )


class _Axis:
    """Round ticks that cover the values, mapped onto a span of pixels."""

    def __init__(self, values: Sequence[float], start: float, end: float) -> None:
        low, high = min(values), max(values)
        span = high - low or abs(high) or 1.0
        unit = 10.0 ** math.floor(math.log10(span / 6))
        step = next(unit * k for k in (1, 2, 5, 10) if span / (unit * k) <= 7)
        first = math.floor(low / step + 1e-9)
        self.ticks = [k * step for k in range(first, max(math.ceil(high / step - 1e-9), first + 1) + 1)]
        self.start, self.end = start, end

    def __call__(self, value: float) -> float:
        return self.start + (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0]) * (self.end - self.start)

    def along_the_bottom(self, top: float, bottom: float, label: str) -> list[str]:
        parts = [_line(self(v), top, self(v), bottom) + _text(self(v), bottom + 17, f"{v:g}") for v in self.ticks]
        return [*parts, _text((self.start + self.end) / 2, bottom + 38, label)]


def _legend(labels: Sequence[str]) -> tuple[list[str], float]:
    """The legend, and the height at which the plot can start."""
    parts, x, y = [], 60.0, 14.0
    for i, label in enumerate(_short(label, 60) for label in labels):
        width = 34 + 7 * len(label)
        if x + width > WIDTH:
            x, y = 60, y + 19
        parts.append(_line(x, y - 4, x + 14, y - 4, COLOURS[i % len(COLOURS)], 8) + _text(x + 19, y, label, "start"))
        x += width
    return parts, y + 16


def line_chart(series: Sequence[Series], x_label: str, y_label: str) -> str:
    parts, top = _legend([each.label for each in series])
    bottom = top + 230
    across = _Axis([v for each in series for v in each.x], 65, RIGHT)
    up = _Axis([v for each in series for v in each.y], bottom, top)
    parts += across.along_the_bottom(top, bottom, x_label)
    parts += [_line(65, up(v), RIGHT, up(v)) + _text(58, up(v) + 4, f"{v:g}", "end") for v in up.ticks]
    parts.append(_text(-(top + bottom) / 2, 14, y_label, extra='transform="rotate(-90)"'))
    for i, each in enumerate(series):
        colour = COLOURS[i % len(COLOURS)]
        points = [(across(x), up(y)) for x, y in zip(each.x, each.y, strict=True)]
        if each.style != "points":
            dashes = 'stroke-dasharray="6 4"' * (each.style == "dashed")
            path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
            parts.append(f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="2" {dashes}/>')
        if each.style in ("points", "both"):
            parts += [_dot(x, y, colour) for x, y in points]
    return _svg(bottom + 46, parts)


def stacked_bars(rows: Sequence[tuple[str, Sequence[int]]], segments: Sequence[str], label: str) -> str:
    parts, top = _legend(segments)
    across = _Axis([0, *(sum(counts) for _, counts in rows)], 180, RIGHT)
    parts += across.along_the_bottom(top, top + 38 * len(rows), label)
    for r, (name, counts) in enumerate(rows):
        y, start = top + 38 * r + 19, 0
        parts.append(_text(172, y + 4, _short(name, 24), "end"))
        for i, count in enumerate(counts):
            left, right = across(start), across(start + count)
            parts.append(_line(left, y, right, y, COLOURS[i], 26))
            if right - left > 8 * len(str(count)) + 2:
                parts.append(_text((left + right) / 2, y + 4, str(count), extra='fill="white"'))
            start += count
    return _svg(top + 38 * len(rows) + 46, parts)


def dot_chart(rows: Sequence[str], groups: dict[str, Sequence[tuple[float, float] | None]], label: str) -> str:
    """For each row, each group's value with a bar of that half-width."""
    parts, top = _legend(list(groups))
    ends = [v + sign * e for cells in groups.values() for v, e in filter(None, cells) for sign in (-1, 1)]
    left, pitch = 25 + 6.8 * min(max(map(len, rows)), 42), 11 * len(groups) + 14
    across, bottom = _Axis(ends, left, RIGHT), top + pitch * len(rows)
    parts += across.along_the_bottom(top, bottom, label)
    for r, name in enumerate(rows):
        parts.append(_text(left - 8, top + pitch * (r + 0.5) + 4, _short(name, 42), "end"))
        parts.append(_line(left, top + pitch * (r + 1), RIGHT, top + pitch * (r + 1)))
        for i, cells in enumerate(groups.values()):
            if cell := cells[r]:
                y, (value, error) = top + pitch * r + 12 + 11 * i, cell
                parts.append(_line(across(value - error), y, across(value + error), y, COLOURS[i], 2))
                parts.append(_dot(across(value), y, COLOURS[i]))
    return _svg(bottom + 46, parts)
