"""Read scenarios. A [grid] table gives one for each combination of its lists, and may vary the plan too."""

import copy
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from math import prod
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from validated.errors import PlanError, suggestion
from validated.plain import plain
from validated.plan import Plan
from validated.plan.document import read_toml, validate
from validated.simulation.scenario import Scenario

MAX_SCENARIOS = 1000
OF_THE_PLAN = "plan."
Content: TypeAlias = dict[str, Any]
ScenarioSource: TypeAlias = Mapping[str, Any] | str | PathLike[str]
ScenarioSources: TypeAlias = ScenarioSource | Sequence[ScenarioSource]


def _recorded(path: Path) -> list[Content]:
    """The scenarios of a simulation's record, as they were run."""
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] == 1:
            return [dict(each) for each in stored["scenarios"]]
    except (OSError, ValueError, KeyError, TypeError):
        pass
    raise PlanError(f"{path} cannot be read as the inputs.json of a simulation's record.")


def is_outline(content: Content) -> bool:
    """Whether it leaves its subjects to the plan's assumptions."""
    return not {"endpoints", "covariates"} & content.keys()


def stated_scenarios(sources: ScenarioSources) -> list[tuple[Content, str]]:
    """Each point of each grid, not yet checked, with the name that its errors go by."""
    points = []
    for source in [sources] if isinstance(sources, str | PathLike | Mapping) else sources:
        if isinstance(source, Mapping):
            contents, label, folder = [plain(source)], "The scenario", Path()
        else:
            path, label, folder = Path(source), str(source), Path(source).parent
            contents = _recorded(path) if path.name == "inputs.json" else [{"name": path.stem} | read_toml(path)[0]]
        for content in contents:
            if isinstance(content.get("pilot"), dict) and isinstance(content["pilot"].get("file"), str):
                content["pilot"]["file"] = str(folder / content["pilot"]["file"])
            points += [(point, label) for point in _expand(content, label)]
    names = [str(point.get("name", "scenario")) for point, _ in points]
    if not names or len(set(names)) < len(names):
        raise PlanError('Give at least one scenario, and a name = "..." of its own to each.')
    return points


def load_scenarios(sources: ScenarioSources) -> list[Scenario]:
    return [validate(Scenario, *each) for each in stated_scenarios(sources)]


def _labels(point: Mapping[str, Any]) -> list[str]:
    return [f"{path.removeprefix('endpoints.').replace('.coefficients', '')} = {v}" for path, v in point.items()]


def name_without(scenario: Scenario, left_out: Callable[[str], bool]) -> str:
    """What the scenario has in common with those that differ from it only along some paths."""
    point = scenario.grid_point
    stem = scenario.name.removesuffix(", ".join(["", *_labels(point)]))
    return ", ".join([stem, *_labels({path: value for path, value in point.items() if not left_out(path)})])


def plan_changes(point: Mapping[str, Any]) -> Content:
    return {path.removeprefix(OF_THE_PLAN): value for path, value in point.items() if path.startswith(OF_THE_PLAN)}


def design_name(point: Mapping[str, Any]) -> str:
    """Short enough for a legend: a key goes without its section, unless another path ends in it too."""
    changes = plan_changes(point)
    keys = [path.rpartition(".")[2] for path in changes]
    return ", ".join(
        _labels(dict(zip(keys, changes.values(), strict=True)) if len(set(keys)) == len(keys) else changes)
    )


def varied(plan: Plan, point: object, label: str) -> Plan:
    """The plan at that point of a grid. A section that it lacks is added."""
    if not (isinstance(point, dict) and (changes := plan_changes(point))):
        return plan
    content = plan.content()
    for path, value in changes.items():
        if "." in path:
            content.setdefault(path.split(".")[0], {})
        _place({"plan": content}, OF_THE_PLAN + path, value, label)
    return validate(Plan, content, f"{label}: the plan with {design_name(point)}")


def _expand(content: Content, label: str) -> Iterator[Content]:
    grid = content.pop("grid", {})
    if not isinstance(grid, dict) or not all(isinstance(values, list) and values for values in grid.values()):
        raise PlanError(
            f'{label}: each entry of [grid] is a quoted path and a list, as in "interim.value" = [400, 478].'
        )
    if is_outline(content) and "effect" not in content | grid:
        grid = {"effect": ["null", "design"]} | grid
    if prod(map(len, grid.values())) > MAX_SCENARIOS:
        raise PlanError(f"{label}: the grid has more than {MAX_SCENARIOS} scenarios. Split it.")
    for values in product(*grid.values()):
        scenario, point = copy.deepcopy(content), dict(zip(grid, values, strict=True))
        for path in (path for path in grid if not path.startswith(OF_THE_PLAN)):
            _place(scenario, path, point[path], label)
        name = ", ".join([str(content.get("name", "scenario")), *_labels(point)])
        yield scenario | ({"name": name, "grid_point": point} if grid else {})


def _place(content: Any, path: str, value: object, label: str) -> None:
    """Set the value at a dotted path, in which an endpoint goes by its column."""
    *parents, last = path.split(".")
    for part in parents:
        if isinstance(content, list):
            content = {each.get("column"): each for each in content if isinstance(each, dict)}
        if not isinstance(content.get(part), dict | list):
            raise PlanError(f"{label}: grid path {path!r} has no table {part!r}. {suggestion(part, map(str, content))}")
        content = content[part]
    if not isinstance(content, dict):
        raise PlanError(f"{label}: grid path {path!r} must end in a key.")
    content[last] = copy.deepcopy(value)
