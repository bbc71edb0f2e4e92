"""Charts, drawn by matplotlib. Importing this module imports that, so it is done only when a figure is wanted.

Every chart is a phone's width, or half a page's. Margins are set in inches: a layout engine would draw it twice.
"""

import io
import math
import re
import textwrap
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from validated.printing import shorten
from validated.reports.charts import COLOURS, Axis, Bars, Chart, Forest, Lines, Mark

STYLE = Path(__file__).parent / "templates" / "chart.mplstyle"
INKS = dict(zip(COLOURS, ("#0072b2", "#d55e00", "#009e73", "#777777", "#cc79a7", "#e69f00"), strict=True))
"""Okabe and Ito's, which colour-blind readers can tell apart."""
STROKES: dict[str, dict[str, Any]] = {
    "line": {},
    "dashed": {"linestyle": "--"},
    "points": {"linestyle": "", "marker": "D", "zorder": 3},
    "both": {"marker": "o", "zorder": 3},
    "bound": {"linestyle": "--", "linewidth": 1.1, "marker": "_", "markersize": 13, "markeredgewidth": 2},
    "steps": {"drawstyle": "steps-post"},
    "interval": {"marker": "s", "markevery": [1]},
}
MARKS: dict[str, dict[str, Any]] = {
    colour: {"color": ink, "linewidth": 1.1, "zorder": 1, "linestyle": {"grey": "-", "pink": ":"}.get(colour, "-.")}
    for colour, ink in INKS.items()
}
WORDS: dict[str, Any] = {"va": "center", "bbox": {"facecolor": "white", "edgecolor": "none", "pad": 1.5}}
COUNTS: dict[str, Any] = {"label_type": "center", "color": "white"}
TICKS: dict[str, Any] = {"nbins": 6, "steps": [1, 2, 5, 10]}
RATIO_STEPS = (1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,)
WIDTH, PLOT, LEFT, SIDE, LINE, BELOW, ABOVE = 3.5, 1.75, 0.62, 0.14, 0.15, 0.26, 0.16
"""Inches. A forest or a bar chart has a line for each label and each interval, and a bar is as tall as `BAR` lines."""
BAR, SLIVER = 1.3, 0.09
"""A segment that is less than `SLIVER` of the longest bar has no room for its count."""
ACROSS, UPWARD, HALF = 54, 36, 22
"""The characters that fit along a chart, up its side, and in one of a legend's two columns."""
_DRAWING = threading.RLock()
Keys = list[tuple[Artist, str]]


class Picture(Figure):
    """A notebook shows it whether or not pyplot has been set up."""

    def _repr_png_(self) -> bytes:
        return saved(self, "png")


@contextmanager
def _styled() -> Iterator[None]:
    """Matplotlib's settings are global, and the user's own must not reach a report."""
    with _DRAWING, matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the text stays text, for the reader's fonts to set
        yield


def _plain(words: str, limit: int) -> str:
    return shorten(re.sub(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", words), limit)


def _label(axis: Axis, width: int) -> list[str]:
    """A long one breaks before its last bracket, if that is enough."""
    words = _plain(axis.label, 2 * width)
    halves = re.split(r" (?=\([^(]*$)", words)
    return halves if len(words) > width >= max(map(len, halves)) else textwrap.wrap(words, width)


def _round_ratios(low: float, high: float) -> list[float]:
    """The finest set that has room."""
    if high < 2.5 * low:
        return [float(each) for each in MaxNLocator(**TICKS).tick_values(low, high) if low <= each <= high]
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)))
    sets = ([r for k in decades for s in steps if low <= (r := s * 10.0**k) <= high] for steps in RATIO_STEPS)
    return next((each for each in sets if len(each) <= TICKS["nbins"] + 1), [10.0**k for k in decades[1::2]])


def _set_out(axes: Axes, name: Literal["x", "y"], axis: Axis, width: int) -> None:
    if axis.logarithmic:
        getattr(axes, f"set_{name}scale")("log")
    axes.autoscale(axis=name)  # so that a mark gets its margin too
    low, high = getattr(axes, f"get_{name}lim")()
    if axis.least is not None and (axis.whole or low < axis.least):
        low = axis.least
    if axis.most is not None and (axis.whole or high > axis.most):
        high = axis.most
    getattr(axes, f"{name}axis").set_major_locator(MaxNLocator(**TICKS))
    ticks: dict[str, Any] = {f"{name}ticks": axis.ticks} if axis.ticks else {}
    if axis.logarithmic:
        getattr(axes, f"{name}axis").minorticks_off()
        ticks = {
            f"{name}ticks": (ratios := _round_ratios(low, high)),
            f"{name}ticklabels": [f"{each:g}" for each in ratios],
        }
    axes.set(**ticks, **{f"{name}lim": (low, high), f"{name}label": "\n".join(_label(axis, width))})


def _marks(line: Any, marks: Sequence[Mark]) -> Keys:
    return [(line(each.value, **MARKS[each.colour]), each.label) for each in marks]


def _lines(axes: Axes, chart: Lines) -> Keys:
    keys: Keys = [
        (axes.plot(*zip(*points, strict=True), color=INKS[colour], clip_on=False, **STROKES[style])[0], label)
        for label, points, style, colour, _ in chart.series
        if points
    ]
    for each in chart.series:
        for tag, point in zip(each.tags, each.points, strict=False):
            axes.annotate(tag, point, (4, 3), textcoords="offset points", annotation_clip=False)
    keys += _marks(axes.axhline, chart.marks)
    _set_out(axes, "y", chart.y, UPWARD)
    return keys


def _rows(axes: Axes, labels: Sequence[tuple[str, str]], pitch: float) -> None:
    """Each row's label and note stand above it."""
    axes.set(yticks=[], ylim=(pitch * len(labels) - 0.5, -0.5))
    axes.spines["left"].set_visible(False)
    for number, (label, note) in enumerate(labels):
        for x, side, words in ((0, "left", _plain(label, ACROSS - len(note))), (1, "right", note)):
            axes.text(x, pitch * number, words, ha=side, transform=axes.get_yaxis_transform(), **WORDS)


def _pitch(chart: Forest | Bars) -> float:
    """The lines that a row takes: its label, its intervals or its bar, and a gap."""
    return BAR + 1.5 if isinstance(chart, Bars) else max(len(chart.groups), 1.5) + 1.5


def _forest(axes: Axes, chart: Forest) -> Keys:
    drawn = {}
    for number, row in enumerate(chart.rows):
        for group, each in enumerate(row.intervals):
            if each:
                y = [_pitch(chart) * number + group + 1] * 3
                ink = INKS[COLOURS[group]]
                (drawn[group],) = axes.plot([each.low, each.value, each.high], y, color=ink, **STROKES["interval"])
                drawn[group].set_gid(f"row-{number}-{group}")
    _rows(axes, [(row.label, row.note) for row in chart.rows], _pitch(chart))
    keys: Keys = [(drawn[group], label) for group, label in enumerate(chart.groups)]
    return keys + _marks(axes.axvline, chart.marks)


def _bars(axes: Axes, chart: Bars) -> Keys:
    places, keys = [_pitch(chart) * number + BAR for number in range(len(chart.rows))], Keys()
    counted = [counts for _, counts in chart.segments]
    longest, starts = max(map(sum, zip(*counted, strict=True))), [0] * len(places)
    for (label, counts), colour in zip(chart.segments, COLOURS, strict=False):
        bars = axes.barh(places, counts, BAR, starts, color=INKS[colour])
        axes.bar_label(bars, [str(count) * (count > SLIVER * longest) for count in counts], **COUNTS)
        starts = [start + count for start, count in zip(starts, counts, strict=True)]
        keys.append((bars[0], label))
        for number, bar in enumerate(bars):
            bar.set_gid(f"row-{number}-{len(keys) - 1}")
    _rows(axes, [(label, "") for label in chart.rows], _pitch(chart))
    return keys


def _legend(axes: Axes, keys: Keys, left: float) -> int:
    """It stands above the plot, and takes this many lines."""
    labels = [_plain(label, ACROSS - 8) for _, label in keys]
    columns = 1 + all(len(label) <= HALF for label in labels)
    for number, (artist, _) in enumerate(keys):
        artist.set_gid(artist.get_gid() or f"series-{number}")
    corner = (SIDE - left) / (WIDTH - left - SIDE), 1
    axes.legend([artist for artist, _ in keys], labels, loc="lower left", bbox_to_anchor=corner, ncols=columns)
    return math.ceil(len(keys) / columns)


def _panel(figure: Figure, chart: Chart) -> tuple[Axes, float, float, float, float]:
    """With its left margin, and the heights of what is below it, of itself and of its legend."""
    axes = figure.add_axes((0, 0, 1, 1))
    if isinstance(chart, Lines):
        keys, height, left = _lines(axes, chart), PLOT, LEFT + LINE * (len(_label(chart.y, UPWARD)) - 1)
    else:
        keys = _forest(axes, chart) if isinstance(chart, Forest) else _bars(axes, chart)
        height, left = LINE * _pitch(chart) * len(chart.rows), SIDE
    _set_out(axes, "x", chart.x, ACROSS - 6)
    below = BELOW + LINE * len(_label(chart.x, ACROSS - 6))
    return axes, left, below, height, ABOVE + LINE * _legend(axes, keys, left)


def draw(charts: Sequence[Chart]) -> Picture:
    """Side by side."""
    with _styled():
        figure = Picture()
        panels = [_panel(figure, chart) for chart in charts]
        wide, tall = WIDTH * len(charts), max(sum(heights) for _, _, *heights in panels)
        figure.set_size_inches(wide, tall)
        for number, (axes, left, _, height, above) in enumerate(panels):
            x, y = WIDTH * number + left, tall - above - height
            axes.set_position((x / wide, y / tall, (WIDTH - left - SIDE) / wide, height / tall))
            for axis in (axes.xaxis, axes.yaxis):
                axis.get_major_ticks()  # or they would be made later, in whatever style is then in force
    return figure


def saved(figure: Figure, kind: str) -> bytes:
    file = io.BytesIO()
    with _styled():
        figure.savefig(file, format=kind, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return file.getvalue()


@lru_cache(maxsize=128)
def to_svg(chart: Chart) -> str:
    """The same text for the same chart, with one version of matplotlib."""
    text = saved(draw([chart]), "svg").decode()
    return text[text.index("<svg") :]
