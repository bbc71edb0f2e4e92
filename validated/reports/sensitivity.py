"""Where the advice or the verdict would tip, if the predicted outcomes were off: in words, a table and a figure."""

from collections.abc import Iterator
from itertools import groupby

from validated.analysis.admission import arm_labels
from validated.analysis.briefing.sensitivity import WAYS, Arms, Sensitivity, TippingPoint
from validated.printing import show
from validated.reports.charts import Axis, Colour, Lines, Mark, series
from validated.reports.document import Block, Cell, Figure, Heading, Paragraph, Table
from validated.reports.scale import Scale

LINES: tuple[Colour, ...] = ("blue", "orange", "grey")
PARTS = 4
"""Of a step of the table, for the figure."""


def _arms(found: Sensitivity, arms: Arms) -> str:
    return dict(zip(WAYS, (*arm_labels(found.plan), "Both arms"), strict=True))[arms]


def _those(found: Sensitivity, point: TippingPoint) -> str:
    return "those on both arms" if point.arms == "both" else f"those on {_arms(found, point.arms)}"


def _by(shift: float, scale: Scale) -> str:
    """To two digits."""
    amount = f"{show(abs(shift) * scale.per_unit, abs(shift) * scale.per_unit)} {scale.own_unit}".strip()
    return f"{amount} {'better' if scale.plan.endpoint.direction * shift > 0 else 'worse'}"


def _nearest(found: Sensitivity) -> TippingPoint | None:
    return min(
        (each for each in found.tipping if each.shift is not None), key=lambda each: abs(each.shift or 0), default=None
    )


def nearest_tipping(found: Sensitivity, scale: Scale) -> str:
    """For a look's first page."""
    if (point := _nearest(found)) is None:
        return "No outcome of theirs, in one arm or both alike, would change the advice."
    return f"The advice would change if {_those(found, point)} did {_by(point.shift or 0, scale)} than predicted."


def _tipping(found: Sensitivity, scale: Scale, names: dict[str, str]) -> Table:
    none = "no possible shift" if found.plan.endpoint.type != "continuous" else "none within 5 SDs"
    counts = dict(zip(WAYS, (*found.shifted, found.shifted.sum()), strict=True))
    rows = [
        [
            f"{_arms(found, arms)} ({counts[arms]:.0f} subjects)",
            *(none if each.shift is None else _by(each.shift, scale) for each in found.tipping if each.arms == arms),
        ]
        for arms in WAYS
    ]
    head = ["Predictions shifted on", *(names[name] for name in found.bounds)]
    return Table(head, rows, [1] * len(head), numeric=range(1, len(head)))


def _grid(found: Sensitivity, scale: Scale) -> Table:
    (experimental, control), stands = arm_labels(found.plan), found.at(0, 0).crossed
    rows: list[list[Cell | str]] = [
        [
            f"{shift * scale.per_unit:+g}" if shift else "0",
            *(
                Cell(show(each.z)) if each.crossed == stands or each.z is None else Cell(f"{show(each.z)}*", "caution")
                for each in own
            ),
        ]
        for shift, own in groupby(found.table, lambda each: each.experimental)
    ]
    head = [
        f"{experimental} ↓, {control} →",
        *(f"{each * scale.per_unit:+g}" if each else "0" for each in found.shifts("control")),
    ]
    return Table(head, rows, [2.2, *[1] * (len(head) - 1)], numeric=range(1, len(head)))


def _figure(found: Sensitivity, scale: Scale, names: dict[str, str]) -> Figure:
    """A far bound would flatten the lines, so it is left out if the other is nearer."""
    lines, drawn = [], list[float]()
    for (arms, way), colour in zip(WAYS.items(), LINES, strict=True):
        shifts = found.shifts(arms, PARTS)
        z = [found.at(*(shift * way).tolist()).z for shift in shifts]
        lines.append(series(_arms(found, arms), [scale.per_unit * each for each in shifts], z, "line", colour))
        drawn += (each for each in z if each is not None)
    low, high = min(drawn, default=0), max(drawn, default=0)
    gaps = {name: max(low - z, z - high) for name, z in found.bounds.items()}
    near = [name for name, gap in gaps.items() if gap <= max(high - low, min(gaps.values()))]
    marks = tuple(Mark(names[name], found.bounds[name], "green" if name == "efficacy" else "yellow") for name in near)
    far = "".join(f" The {names[name].lower()} is off the scale." for name in gaps if name not in near)
    x = Axis(f"Shift{f', {scale.own_unit}' * bool(scale.own_unit)} ({found.plan.endpoint.better} is better)")
    return Figure(
        Lines(tuple(lines), x, Axis("Z (larger is better)"), marks),
        f"Z as the predictions are shifted, in one arm or in both.{far}",
    )


def _blocks(found: Sensitivity, scale: Scale, names: dict[str, str], what: str) -> Iterator[Block]:
    if found.bounds:
        yield _tipping(found, scale, {name: f"To meet the {words.lower()}" for name, words in names.items()})
    yield _figure(found, scale, names)
    unit = f", in {scale.own_unit}" * bool(scale.own_unit)
    yield Paragraph(f"Z under each pair of shifts{unit}. A star marks a change in the {what}.", sticky=True)
    yield _grid(found, scale)


def at_a_look(found: Sensitivity, scale: Scale) -> Iterator[Block]:
    yield Heading("If those still waiting differ from their predictions", new_page=True)
    yield Paragraph(
        "The method takes them to be like the earlier subjects with the same data. Here their predicted outcomes are "
        "shifted, with the standard error and the bounds as they are. A shift in both arms alike mostly cancels.",
        sticky=True,
    )
    yield from _blocks(found, scale, {"futility": "Futility bound", "efficacy": "Efficacy bound"}, "advice")


def at_the_end(found: Sensitivity, scale: Scale, *, overrun: bool) -> Iterator[Block]:
    yield Heading("If the missing outcomes differ from their predictions", new_page=True)
    point, rejected = _nearest(found), found.at(0, 0).crossed
    tips = "No such shift, in one arm or both alike, changes the verdict."
    if point:
        tips = (
            f"The null hypothesis would {'no longer ' * bool(rejected)}be rejected if "
            f"{_those(found, point)} "
            f"had done {_by(point.shift or 0, scale)} than predicted."
        )
    yield Paragraph(
        f"{found.shifted.sum():.0f} subjects have no outcome, and are taken to be like the others with the same data. "
        f"Here their predicted outcomes are shifted, and the test{' of all data' * overrun} is done again. {tips}",
        sticky=True,
    )
    yield from _blocks(found, scale, {"efficacy": "Critical value"}, "verdict")
