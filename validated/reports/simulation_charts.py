"""The figures of a simulation's report."""

from collections.abc import Iterator, Sequence

from validated.analysis.planning.chances import Course
from validated.analysis.planning.size import power_curve
from validated.plan import Plan
from validated.reports.charts import COLOURS, Axis, Colour, Forest, Interval, Lines, Row, Series, series
from validated.reports.document import Figure
from validated.simulation.results import TITLES, ScenarioResult, SimulationResult, averaged

CHARTS = {
    "rejection_rate": 1,
    "sample_size_mean": None,
    "duration": None,
    "futility_rate": 1,
    "information_fraction": None,
    "interim_day": None,
}
"""With the most that each can be. None can be below 0."""
ROWS_IN_A_CHART, TRUTHS_COMPARED = 8, 3
AGAINST_POWER = {"sample_size_mean": "Mean size, over all truths", "duration": "Mean days, over all truths"}


def interval(value: float, error: float | None, axis: Axis) -> Interval:
    """The 95% Monte Carlo interval of a figure that cannot be negative, within its range."""
    half = 1.96 * (error or 0)
    return Interval(value, max(value - half, 0), min(value + half, axis.most or value + half))


def design_numbers(result: SimulationResult) -> dict[str, str]:
    names = dict.fromkeys(each.design for each in result.scenarios if each.design)
    return {name: str(number) for number, name in enumerate(names, start=1)}


def _short(result: SimulationResult, scenario: ScenarioResult) -> str:
    return f"No. {design_numbers(result)[scenario.design]}: {scenario.truth}" if scenario.design else scenario.name


def overview(result: SimulationResult) -> Iterator[Figure]:
    """Beside the rejection rate, only what varies."""
    for start in range(0, len(result.scenarios), ROWS_IN_A_CHART):
        shown = result.scenarios[start : start + ROWS_IN_A_CHART]
        for name, most in CHARTS.items():
            axis = Axis(TITLES[name], 0, most)
            methods = [method for method in shown[0].methods if any(each.find(name, method) for each in shown)]
            found = [(_short(result, each), [each.find(name, method) for method in methods]) for each in shown]
            rows = tuple(
                Row(label, tuple(interval(f.value, f.error, axis) if f else None for f in own)) for label, own in found
            )
            if len({each for row in rows for each in row.intervals}) > 1 or name == "rejection_rate":
                chart = Forest(rows, axis, groups=tuple(methods))
                yield Figure(chart, f"{TITLES[name]}, with 95% Monte Carlo intervals.")


def _curve(label: str, scenarios: Sequence[ScenarioResult], name: str, method: str, colour: Colour) -> Series:
    ordered = sorted(scenarios, key=lambda each: each.true_effect)
    values = [found.value if (found := each.find(name, method)) else None for each in ordered]
    return series(label, [each.true_effect for each in ordered], values, "both", colour)


def power_curves(result: SimulationResult) -> Iterator[Figure]:
    """Of three or more scenarios that a grid varies in their effect alone: one family by method, or several."""
    groups = {each.family: list[ScenarioResult]() for each in result.scenarios if each.family}
    for each in result.scenarios:
        groups.get(each.family, []).append(each)
    families = [own for own in groups.values() if len({each.true_effect for each in own}) > 2]
    curves = [(own[0].design or own[0].family, own, "plan") for own in families]
    if len(families) == 1:
        curves = [(method, families[0], method) for method in families[0][0].methods]
    for start in range(0, len(curves), len(COLOURS)):
        for name, most in (("rejection_rate", 1), ("sample_size_mean", None)):
            shown = zip(curves[start:], COLOURS, strict=False)
            lines = tuple(_curve(label, own, name, method, colour) for (label, own, method), colour in shown)
            chart = Lines(lines, Axis("True effect"), Axis(TITLES[name], 0, most))
            yield Figure(chart, f"{TITLES[name]}, against the effect. Only the points were simulated.")


def on_the_computed_curve(result: SimulationResult, plan: Plan) -> Iterator[Figure]:
    """For scenarios of the plan as written, with too few effects for a curve of their own."""
    if (curve := power_curve(Course(plan))) and not design_numbers(result):
        points = _curve("Simulated", result.scenarios, "rejection_rate", "plan", "blue")._replace(style="points")
        lines = series("Computed", *curve, "line", "grey"), points
        chart = Lines(lines, Axis("True effect"), Axis("Chance of rejecting", 0, 1, whole=True))
        yield Figure(chart, "Each scenario, on the curve that follows from the plan's assumptions.")


def frontiers(result: SimulationResult) -> Iterator[Figure]:
    """Each design's power under a truth, against its size and its duration over all of them."""
    numbers, powered = design_numbers(result), [each for each in result.scenarios if each.design and not each.null]
    designs = {name: [each for each in result.scenarios if each.design == name] for name in numbers}
    kinds: dict[bool, tuple[str, Colour]] = {True: ("Unbeaten", "blue"), False: ("Beaten", "grey")}
    for truth in list(dict.fromkeys(each.truth for each in powered))[:TRUTHS_COMPARED]:
        for name, label in AGAINST_POWER.items():
            points = []
            for unbeaten, (kind, colour) in kinds.items():
                own = [each for each in powered if (each.truth, each.unbeaten) == (truth, unbeaten)]
                places = (
                    (averaged(designs[each.design], name)[0], each.figure("rejection_rate").value) for each in own
                )
                points.append(
                    Series(kind, tuple(places), "points", colour, tuple(numbers[each.design] for each in own))
                )
            yield Figure(Lines(tuple(points), Axis(label, 0), Axis("Power", 0, 1)), f"Power is under '{truth}'.")
