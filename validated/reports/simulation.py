"""The report and the tidy table of a simulation."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from validated.plan import Plan
from validated.reports.charts import dot_chart
from validated.reports.document import Block, Bullets, Document, Figure, Heading, Paragraph, Table
from validated.reports.parts import settings_table, warnings_section
from validated.reports.render import render
from validated.reports.spreadsheet import to_csv
from validated.simulation.results import TITLES, SimulationResult

CHARTS = ("rejection_rate", "futility_rate", "sample_size_mean", "information_fraction", "interim_day")
ROWS_IN_A_CHART = 10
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


def simulation_files(
    result: SimulationResult, plan: Plan, scenarios: Sequence[dict[str, Any]], facts: Mapping[str, Any]
) -> dict[str, bytes]:
    rows = [
        (scenario.name, each.method, each.name, each.value, each.error, each.trials)
        for scenario in result.scenarios
        for each in scenario.figures
    ]
    document = Document(
        f"Simulation report: {result.trial}",
        f"{result.trials:,} trials a scenario, seed {result.seed}",
        f"validated {result.version} · plan {result.plan_hash[:16]} · seed {result.seed}",
        list(_blocks(result, plan, scenarios, facts["environment"])),
        facts["created"],
    )
    return render(document) | {
        "results.csv": to_csv(("scenario", "method", "figure", "value", "mc_error", "trials"), rows)
    }


def _blocks(
    result: SimulationResult, plan: Plan, scenarios: Sequence[dict[str, Any]], facts: dict[str, Any]
) -> Iterator[Block]:
    yield from warnings_section(result)
    yield Heading("How to read this report")
    yield Bullets(DEFINITIONS)
    yield Heading("Overview")
    for name in CHARTS:
        for start in range(0, len(result.scenarios), ROWS_IN_A_CHART):
            shown = result.scenarios[start : start + ROWS_IN_A_CHART]
            groups: dict[str, Sequence[tuple[float, float] | None]] = {
                method: [(f.value, 1.96 * (f.error or 0)) if (f := each.find(name, method)) else None for each in shown]
                for method in shown[0].methods
            }
            groups = {method: cells for method, cells in groups.items() if any(cells)}
            if len({cell for cells in groups.values() for cell in cells}) > 1:
                chart = dot_chart([each.name for each in shown], groups, TITLES[name])
                yield Figure(chart, f"{TITLES[name]}, with 95% Monte Carlo intervals.")
    for each, stated in zip(result.scenarios, scenarios, strict=True):
        yield Heading(f"Scenario: {each.name}", new_page=True)
        yield Paragraph(
            f"The true effect is {each.true_effect:.4g} ({each.true_effect_error:.1g}). "
            "Monte Carlo standard errors are in brackets."
        )
        width = len(each.methods)
        yield Table(("", *each.methods), each.rows(list(TITLES)), (2.7, *[1] * width), numeric=range(1, width + 1))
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
