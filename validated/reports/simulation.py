"""The report and the tidy table of a simulation."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from validated.plan import Plan
from validated.reports.charts import Axis, Forest, Interval, Row
from validated.reports.document import Block, Bullets, Document, Figure, Heading, Paragraph, Table
from validated.reports.parts import settings_table, warnings_section
from validated.reports.render import render
from validated.reports.spreadsheet import to_csv
from validated.simulation.results import TITLES, ScenarioResult, SimulationResult

CHARTS = {
    "rejection_rate": 1,
    "sample_size_mean": None,
    "futility_rate": 1,
    "information_fraction": None,
    "interim_day": None,
}
"""With the most that each can be. None can be below 0."""
ROWS_IN_A_CHART = 8
BRIEF = ["rejection_rate", "futility_rate", "efficacy_rate", "sample_size_mean", "information_fraction", "failure_rate"]
DEFINITIONS = (
    "Every method analyses the same trials. 'plan' is the plan as written; 'short-term only' leaves out its "
    "covariates; 'complete cases' uses the primary endpoint alone; 'no interim' is the fixed trial.",
    "Under a null scenario, 'Rejected, futility ignored' is the type I error that a non-binding rule must keep.",
    "'Power lost to futility' is the share of trials that stop, and that the fixed trial would have won.",
    "Bias and coverage are of every trial run on past any futility stop. With several looks, coverage is of "
    "the repeated intervals of all looks taken, together, and interim figures are of the look "
    "at design.information_fraction.",
    "No trial is dropped. One whose interim would be refused goes on to the planned size and the plain test; one whose "
    "final analysis would be refused rejects nothing. Means of interim figures are over the trials that have them.",
)


def simulation_table(result: SimulationResult) -> dict[str, bytes]:
    rows = [
        (scenario.name, each.method, each.name, each.value, each.error, each.trials)
        for scenario in result.scenarios
        for each in scenario.figures
    ]
    return {"results.csv": to_csv(("scenario", "method", "figure", "value", "mc_error", "trials"), rows)}


def simulation_files(
    result: SimulationResult, plan: Plan, scenarios: Sequence[dict[str, Any]], facts: Mapping[str, Any]
) -> dict[str, bytes]:
    blocks = list(_blocks(result, plan, scenarios, facts["environment"]))
    return render(_document(result, blocks, facts["created"])) | simulation_table(result)


def opening(result: SimulationResult) -> Document:
    blocks: list[Block] = [*warnings_section(result), *list(_charts(result))[:2]]
    for each in result.scenarios[:ROWS_IN_A_CHART]:
        blocks += [Heading(f"Scenario: {each.name}", 2), *_figures(each, BRIEF)]
    if more := result.scenarios[ROWS_IN_A_CHART:]:
        blocks.append(Paragraph(f"to_frame() has these and {len(more)} more.", small=True))
    return _document(result, blocks)


def _document(result: SimulationResult, blocks: list[Block], created: str = "") -> Document:
    return Document(
        f"Simulation report: {result.trial}",
        f"{result.trials:,} trials a scenario, seed {result.seed}",
        f"validated {result.version} · plan {result.plan_hash[:16]} · seed {result.seed}",
        blocks,
        created,
    )


def interval(value: float, error: float | None, axis: Axis) -> Interval:
    """The 95% Monte Carlo interval of a figure that cannot be negative, within its range."""
    half = 1.96 * (error or 0)
    return Interval(value, max(value - half, 0), min(value + half, axis.most or value + half))


def _charts(result: SimulationResult) -> Iterator[Figure]:
    """Beside the rejection rate, only what varies."""
    for start in range(0, len(result.scenarios), ROWS_IN_A_CHART):
        shown = result.scenarios[start : start + ROWS_IN_A_CHART]
        for name, most in CHARTS.items():
            axis = Axis(TITLES[name], 0, most)
            methods = [method for method in shown[0].methods if any(each.find(name, method) for each in shown)]
            found = [(each.name, [each.find(name, method) for method in methods]) for each in shown]
            rows = tuple(
                Row(label, tuple(interval(f.value, f.error, axis) if f else None for f in own)) for label, own in found
            )
            if len({each for row in rows for each in row.intervals}) > 1 or name == "rejection_rate":
                chart = Forest(rows, axis, groups=tuple(methods))
                yield Figure(chart, f"{TITLES[name]}, with 95% Monte Carlo intervals.")


def _figures(scenario: ScenarioResult, names: list[str]) -> Iterator[Block]:
    yield Paragraph(f"The true effect is {scenario.effect}. Monte Carlo standard errors are in brackets.", sticky=True)
    width = len(scenario.methods)
    yield Table(("", *scenario.methods), scenario.rows(names), (2.2, *[1] * width), numeric=range(1, width + 1))


def _blocks(
    result: SimulationResult, plan: Plan, scenarios: Sequence[dict[str, Any]], facts: dict[str, Any]
) -> Iterator[Block]:
    yield from warnings_section(result)
    yield Heading("How to read this report")
    yield Bullets(DEFINITIONS)
    yield Heading("Overview")
    yield from _charts(result)
    for each, stated in zip(result.scenarios, scenarios, strict=True):
        yield Heading(f"Scenario: {each.name}", new_page=True)
        yield from _figures(each, list(TITLES))
        yield Heading("As simulated", 2)
        yield settings_table(stated)
    yield Heading("Plan")
    yield settings_table(plan.content())
    yield Heading("To repeat this run")
    packages = ", ".join(f"{name} {version}" for name, version in facts["packages"].items())
    rows = [
        (
            "Seed and trials",
            f"--seed {result.seed} --trials {result.trials}; numpy's PCG64, one stream for each batch of trials",
        ),
        ("Plan hash", result.plan_hash),
        ("Versions", f"validated {facts['validated']}, {facts['python']}, {packages}"),
        ("Environment", facts["fingerprint"]),
    ]
    yield Table((), rows, (1, 4.5))
