"""The charts of a look."""

from collections.abc import Sequence

import numpy as np

from validated.analysis.briefing.curves import by_effect, by_size
from validated.analysis.briefing.look import Briefing
from validated.analysis.results.base import scalar
from validated.formulas._domain import Floats
from validated.reports.charts import Axis, Colour, Forest, Lines, Mark, Series, Style, series
from validated.reports.document import Figure
from validated.reports.scale import Scale

INFORMATION = Axis("Information fraction", 0, 1, whole=True)
POWER = Axis("Conditional power, %", 0, 100, whole=True)


def bounds(times: Sequence[float], futility: Sequence[float | None], efficacy: Sequence[float | None]) -> list[Series]:
    """The last of the times is the end. The futility bound is led to meet the critical value there."""
    to_the_end = (
        [*futility[:-1], efficacy[-1]] if any(each is not None for each in futility[:-1]) else [None] * len(times)
    )
    early = any(each is not None for each in efficacy[:-1])
    return [
        series("Futility bound", times, to_the_end, "bound", "orange"),
        series("Efficacy bound" if early else "Needed at the end", times, efficacy, "bound", "green"),
    ]


def _marks(briefing: Briefing, scale: Scale) -> tuple[Mark, ...]:
    design = scale.scaled(briefing.design_effect)
    return scale.nulls if design is None else (*scale.nulls, Mark("Design effect", design, "pink"))


def forest(briefing: Briefing, scale: Scale) -> Figure:
    rows = tuple(scale.row(each.analysis, each.estimate, each.lower, each.upper) for each in briefing.comparison[::-1])
    return Figure(
        Forest(rows, scale.compared, _marks(briefing, scale)),
        f"Estimates with {scale.confidence} confidence intervals, with and without the plan's predictions.",
    )


def path_of_z(briefing: Briefing) -> Figure:
    points = briefing.path
    times = [each.time for each in points]
    limits = bounds(times, [each.futility_bound for each in points], [each.efficacy_bound for each in points])
    seen = series("This trial", times, [each.z for each in points], "both", "blue")
    return Figure(
        Lines((*limits, seen), INFORMATION, Axis("Z (larger is better)"), (Mark("Null hypothesis", 0, "grey"),)),
        "Z against the plan's bounds. Future bounds assume the planned timing.",
    )


def path_of_the_effect(briefing: Briefing, scale: Scale) -> Figure:
    times = [each.time for each in briefing.path]
    futility, efficacy, estimates = (
        [scale.scaled(getattr(each, name)) for each in briefing.path]
        for name in ("futility_effect", "efficacy_effect", "estimate")
    )
    lines = *bounds(times, futility, efficacy), series("This trial", times, estimates, "both", "blue")
    return Figure(
        Lines(lines, INFORMATION, scale.axis(scale.name.capitalize()), _marks(briefing, scale)),
        "The bounds on the scale of the effect. Later ones are shown only while the size is the planned one.",
    )


def power_by_effect(briefing: Briefing, scale: Scale) -> Figure:
    curve, (effects, powers) = by_effect(briefing.look)
    limit = 1 if briefing.plan.proportions and not scale.ratio else np.inf

    def line(label: str, x: Floats, power: Floats, style: Style, colour: Colour) -> Series:
        drawn = [scale.scaled(each) is not None and (style == "points" or abs(each) <= limit) for each in x]
        return series(label, scale.factor * x[drawn], 100 * power[drawn], style, colour)

    lines = (
        line("Any effect", *curve, "line", "blue"),
        line("Design effect", effects[:1], powers[:1], "points", "pink"),
        line("Trend so far", effects[1:], powers[1:], "points", "orange"),
    )
    return Figure(
        Lines(lines, scale.axis(f"True {scale.name} from now on"), POWER),
        f"The chance of a significant result with {briefing.look.before.size[0]:.0f} subjects.",
    )


def power_by_size(briefing: Briefing) -> list[Figure]:
    if (curves := by_size(briefing.look)) is None:
        return []
    (design, trend), plan, new = curves, briefing.plan, briefing.look.new_size
    lines = [
        series("Design effect", design.x, 100 * design.power, "line", "pink"),
        series("Trend so far", trend.x, 100 * trend.power, "line", "orange"),
    ]
    caption = "The same against the size. The plan does not allow the size to be changed at this look."
    if new:
        lines.append(series("The plan's new size", new.size, [100 * scalar(new.conditional_power)], "points", "blue"))
        caption = "The same against the size, from those already recruited to the plan's maximum."
    target = Mark("Planned power", 100 * plan.design.power, "grey")
    return [Figure(Lines(tuple(lines), Axis("Total size", 0), POWER, (target,)), caption)]
