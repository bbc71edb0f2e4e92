"""Tables and charts of the subjects, by arm or pooled."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby

from validated.analysis.admission import arm_labels
from validated.analysis.briefing import subjects
from validated.analysis.briefing.subjects import Count, Described, Steps
from validated.analysis.results import FinalResult, InterimResult
from validated.estimators.snapshot import Snapshot, SurvivalSnapshot
from validated.plan import Plan
from validated.printing import show, show_chance
from validated.reports.charts import COLOURS, Axis, Bars, Lines, series
from validated.reports.document import Block, Figure, Table
from validated.reports.scale import Scale

SUBJECTS = Axis("Subjects", 0)
MOST_STRATA = 40


def by_arm(head: str, arms: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    return Table((head, *arms), rows, (1.5, *[1] * len(arms)), numeric=range(1, len(arms) + 1))


def _by_state(counts: Sequence[Count]) -> tuple[tuple[str, ...], dict[str, tuple[int, ...]]]:
    states = {state: tuple(each.subjects for each in own) for state, own in groupby(counts, lambda each: each.state)}
    return tuple(dict.fromkeys(each.arm for each in counts)), states


def disposition_rows(counts: Sequence[Count]) -> list[list[str]]:
    states = _by_state(counts)[1]
    rows = {"Randomized": tuple(map(sum, zip(*states.values(), strict=True))), **states}
    return [[state, *map(str, numbers)] for state, numbers in rows.items()]


def disposition_table(counts: Sequence[Count]) -> Table:
    return by_arm("Subjects", _by_state(counts)[0], disposition_rows(counts))


def disposition_chart(counts: Sequence[Count]) -> Figure:
    arms, states = _by_state(counts)
    return Figure(Bars(arms, tuple(states.items()), SUBJECTS), "Subjects by what is known of their outcome.")


def accrual_chart(curves: Mapping[str, Steps], assumed: tuple[float, int] | None = None) -> Figure:
    """``assumed`` is the plan's rate and its largest size."""
    lines = [
        series(label, *curve, "steps", colour) for (label, curve), colour in zip(curves.items(), COLOURS, strict=False)
    ]
    if assumed:
        per_day, largest = assumed
        days = min(lines[0].points[-1][0], largest / per_day)
        lines.append(series("As assumed", [0, days], [0, per_day * days], "dashed", "grey"))
    chart = Lines(tuple(lines), Axis("Days from the first randomization", 0), Axis("Subjects randomized", 0))
    return Figure(chart, "Accrual, up to the cut-off.")


def _described(each: Described, precision: float | None) -> str:
    if each.mean is None:
        return "n/a"
    if each.count is not None:
        return f"{each.count}/{each.known} ({show_chance(each.mean)})"
    return f"{show(each.mean, precision)} ({show(each.sd, precision)}); n = {each.known}"


def described_rows(described: Iterable[Described], names: Mapping[str, str]) -> Iterator[list[str]]:
    """A mean is given to the third digit of the larger SD."""
    for (name, level), group in groupby(described, lambda each: (each.variable, each.level)):
        arms = list(group)
        what = ": mean (SD)" if arms[0].count is None else f" = {level or 1}" * (name not in names)
        precision = max(each.sd or 0 for each in arms) / 10
        yield [f"{names.get(name, name)}{what}", *(_described(each, precision) for each in arms)]


def estimand_tables(result: InterimResult | FinalResult, scale: Scale) -> Iterator[Table]:
    """The intercurrent events and the strata, if the plan has them."""
    arms, sizes = arm_labels(result._plan), [each.recruited for each in result.cohorts]
    if result.intercurrent:
        rows = [
            [
                f"{each.event} ({each.strategy})",
                *(f"{k} ({show_chance(k / n)})" for k, n in zip((each.experimental, each.control), sizes, strict=True)),
            ]
            for each in result.intercurrent
        ]
        yield by_arm("Intercurrent events", arms, rows)
    if result.strata:
        rows = [
            [
                each.stratum,
                *(
                    f"{scale.level(mean)}; n = {n}" if mean is not None else f"n = {n}"
                    for mean, n in ((each.mean_experimental, each.experimental), (each.mean_control, each.control))
                ),
                show_chance(each.weight),
            ]
            for each in result.strata[:MOST_STRATA]
        ]
        more = f" (the first {MOST_STRATA} of {len(result.strata)})" * (len(result.strata) > MOST_STRATA)
        yield by_arm(f"Stratum: {', '.join(result._plan.estimator.strata)}{more}", (*arms, "Weight"), rows)


def survival_blocks(plan: Plan, snapshot: Snapshot, unit: str) -> Iterator[Block]:
    """Nothing, for an outcome that is seen at a visit."""
    if not isinstance(snapshot, SurvivalSnapshot):
        return
    arms, rows = subjects.arms_of(plan, snapshot), list(subjects.at_risk(plan, snapshot))
    curves = {label: subjects.survival_curve(snapshot, members) for label, members in arms.items()}
    lines = tuple(
        series(label, curve.x, 100 * curve.y, "steps", colour)
        for (label, curve), colour in zip(curves.items(), COLOURS, strict=False)
    )
    times = tuple(dict.fromkeys(each.time for each in rows))
    x = Axis(f"Time{f', {unit}' * bool(unit)}", 0, plan.horizon, whole=True, ticks=times)
    yield Figure(
        Lines(lines, x, Axis("Without an event, %", 0, 100, whole=True)),
        "Kaplan-Meier curves up to the horizon, with no adjustment.",
    )
    cells = [
        [f"{arm}: {name}", *(say(each) for each in rows if each.arm == arm)]
        for arm in arms
        for name, say in _AT_RISK.items()
    ]
    head = (x.label, *(f"{time:g}" for time in times))
    yield Table(head, cells, (2.2, *[1] * len(times)), numeric=range(1, len(times) + 1))


_AT_RISK: dict[str, Callable[[subjects.AtRisk], str]] = {
    "at risk": lambda each: str(each.at_risk),
    "events so far": lambda each: str(each.events),
    "without an event": lambda each: "n/a" if each.survival is None else show_chance(each.survival),
}
