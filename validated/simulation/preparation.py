"""From a plan and the scenarios as they were written to the truths that are simulated."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from validated.errors import PlanError
from validated.plan import Plan
from validated.plan.document import validate
from validated.simulation.assumed import from_pilot, outline, spared_plan, to_assumptions, with_r_squared
from validated.simulation.grid import Content, ScenarioSources, is_outline, stated_scenarios, varied
from validated.simulation.scenario import Scenario
from validated.simulation.solving import solved
from validated.simulation.truth import Truth, assemble

if TYPE_CHECKING:
    from validated.data.read import DataSource

AS_ASSUMED = {"format": 1, "name": "as assumed"}


def _assembled(plan: Plan, scenario: Scenario, pilot: "DataSource | None") -> Truth:
    if scenario.pilot is None:
        return assemble(plan, scenario, {})
    from validated.simulation.pilot import Piloted  # needs pandas, which a simulation otherwise does without

    piloted = Piloted(plan, scenario, scenario.pilot.file if pilot is None else pilot)
    truth = assemble(plan, piloted.scenario, piloted.covariates)
    return replace(truth, notes=tuple(dict.fromkeys(piloted.notes)))


def prepare(plan: Plan, scenario: Scenario, pilot: "DataSource | None" = None) -> Truth:
    return solved(_assembled(plan, scenario, pilot))


def _uses_a_pilot(content: Content) -> bool:
    covariates, endpoints = content.get("covariates"), content.get("endpoints")
    parts = [
        *(covariates.values() if isinstance(covariates, dict) else ()),
        *(endpoints if isinstance(endpoints, list) else ()),
    ]
    return any(isinstance(each, dict) and (each.get("fit") or each.get("distribution") == "pilot") for each in parts)


def _completed(plan: Plan, content: Content, label: str, pilot: "DataSource | None") -> Truth:
    subjects = from_pilot(plan) if "pilot" in content else with_r_squared(spared_plan(plan))
    truth = _assembled(plan, validate(Scenario, outline(plan) | subjects | content, label), pilot)
    return solved(to_assumptions(truth) if "pilot" in content else truth)


def truths_of(plan: Plan, sources: ScenarioSources | None, pilot: "DataSource | None", *, alone: bool) -> list[Truth]:
    """``pilot`` stands in for any scenario's own file."""
    stated = stated_scenarios(AS_ASSUMED if sources is None else sources)
    if pilot is not None:
        if not (users := [content for content, _ in stated if is_outline(content) or _uses_a_pilot(content)]):
            raise PlanError(
                'No scenario uses the pilot data. Give an endpoint fit, or a covariate distribution = "pilot".'
            )
        named = {"file": Path(pilot).resolve().name if isinstance(pilot, str | PathLike) else "a data frame"}
        for content in users:
            content["pilot"] = (own if isinstance(own := content.get("pilot"), dict) else {}) | named
    truths = []
    for content, label in stated:
        design = varied(plan, content.get("grid_point"), label)
        if is_outline(content):
            truths.append(_completed(design, content, label, pilot))
        else:
            truths.append(prepare(design, validate(Scenario, content, label), pilot))
    return [replace(each, alone=alone, with_fixed=not alone) for each in truths]
