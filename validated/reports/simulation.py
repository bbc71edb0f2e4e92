"""The report and the tidy table of a simulation."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from validated.plan import Plan
from validated.reports.document import Block, Bullets, Document, Heading, Paragraph, Table
from validated.reports.parts import parts_table, settings_table, warnings_section
from validated.reports.render import render
from validated.reports.simulation_charts import (
    ROWS_IN_A_CHART,
    design_numbers,
    frontiers,
    on_the_computed_curve,
    overview,
    power_curves,
)
from validated.reports.spreadsheet import to_csv
from validated.simulation.results import TITLES, ScenarioResult, SimulationResult

BRIEF = ["rejection_rate", "futility_rate", "efficacy_rate", "sample_size_mean", "duration", "failure_rate"]
DEFINITIONS = (
    "Every method analyses the same trials. 'plan' is the plan as written; 'short-term only' leaves out its "
    "covariates; 'complete cases' uses the primary endpoint alone; 'no interim' is the fixed trial.",
    "Under a null scenario, 'Rejected, futility ignored' is the type I error that a non-binding rule must keep.",
    "'Power lost to futility' is the share of trials that stop, and that the fixed trial would have won.",
    "Bias, mean squared error and coverage are of every trial run on past any futility stop. With several looks, "
    "coverage is of the repeated intervals of all looks taken, together, and interim figures are of the look "
    "at design.information_fraction.",
    "A trial's size and days run to its stop, or to the day on which its last subject is due.",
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
    charts = [*frontiers(result), *power_curves(result), *overview(result)]
    blocks: list[Block] = [*_conclusions(result), *charts[:2]]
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


def _conclusions(result: SimulationResult) -> Iterator[Block]:
    if result.conclusions:  # an earlier version's result has none
        yield Heading("Conclusions")
        yield Bullets(result.conclusions)
    yield from warnings_section(result)


def _designs(result: SimulationResult) -> Iterator[Block]:
    if table := result.designs():
        numbers = design_numbers(result)
        yield Heading("Designs compared")
        yield Paragraph(
            "One design beats another if it has as much power under every truth, is on average over the truths no "
            "larger or longer, and is better in one of these by more than two Monte Carlo errors. One that is above "
            "its level beats none.",
            sticky=True,
        )
        yield from frontiers(result)
        rows = [(numbers[row[0]], *row) for row in table[1:]]
        yield Table(("No.", *table[0]), rows, (0.45, 3, 2, 1.6, 1.3, 1.3, 1), (3, 4, 5))


def _figures(scenario: ScenarioResult, names: list[str]) -> Iterator[Block]:
    yield Paragraph(f"The true effect is {scenario.effect}. Monte Carlo standard errors are in brackets.", sticky=True)
    width = len(scenario.methods)
    yield Table(("", *scenario.methods), scenario.rows(names), (2.2, *[1] * width), numeric=range(1, width + 1))


def _scenario(result: ScenarioResult, stated: dict[str, Any]) -> Iterator[Block]:
    yield Heading(f"Scenario: {result.label}", new_page=True)
    yield Paragraph(f"Rationale: {stated.get('rationale') or 'the scenario states none.'}")
    yield from _figures(result, list(TITLES))
    if by_look := [each.name for each in result.figures if each.name not in TITLES and each.method == "plan"]:
        yield Heading("Stops by look", 2)
        methods = [method for method in result.methods if result.find(by_look[0], method)]
        rows = [row[: len(methods) + 1] for row in result.rows(by_look)]
        yield Table(("", *methods), rows, (2.2, *[1] * len(methods)), range(1, len(methods) + 1))
    if result.examples:
        yield Heading("Example trials: the first of each ending", 2)
        yield parts_table(result.examples, (0.6, 2.2, 1.7, 2.2, 0.7, 0.7), (4, 5))
    yield Heading("As simulated", 2)
    shown = {name: value for name, value in stated.items() if name not in ("name", "rationale", "from_plan")}
    yield settings_table(shown | {"seed": result.seed})


def _command(result: SimulationResult, scenarios: Sequence[dict[str, Any]]) -> str:
    """Each scenario looks for its pilot data beside inputs.json, unless all have the same."""
    pilots = {each["pilot"]["file"] for each in scenarios if "pilot" in each}
    words = [f"validated simulate plan.toml inputs.json --trials {result.trials} --seed {result.seed}"]
    words += ["--methods plan"] * (len(result.scenarios[0].methods) == 1)
    words += ["--independent-seeds"] * result.independent_seeds
    return " ".join(words + [f"--pilot {shlex.quote(name)}" for name in pilots if len(pilots) == 1])


def _blocks(
    result: SimulationResult, plan: Plan, scenarios: Sequence[dict[str, Any]], facts: dict[str, Any]
) -> Iterator[Block]:
    yield from _conclusions(result)
    yield from _designs(result)
    if curves := list(power_curves(result)) or list(on_the_computed_curve(result, plan)):
        yield Heading("Power curves")
        yield from curves
    yield Heading("Overview")
    yield from overview(result)
    yield Heading("How to read this report")
    yield Bullets(DEFINITIONS)
    for each, stated in zip(result.scenarios, scenarios, strict=True):
        yield from _scenario(each, stated)
    yield Heading("Plan")
    yield settings_table(plan.content())
    yield Heading("To repeat this run")
    packages = ", ".join(f"{name} {version}" for name, version in facts["packages"].items())
    sharing = "Each scenario has its own" if result.independent_seeds else "All scenarios share them"
    rows = [
        ("In this record's folder", _command(result, scenarios)),
        ("Random numbers", f"numpy's PCG64, with one stream for each batch of trials. {sharing}."),
        ("Plan hash", result.plan_hash),
        ("Versions", f"validated {facts['validated']}, {facts['python']}, {packages}"),
        ("Environment", facts["fingerprint"]),
    ]
    yield Table((), rows, (1, 4.5))
