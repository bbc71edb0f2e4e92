"""Complete a draft: its assumptions from pilot data, and its size from its power."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from validated.analysis.planning.chances import Course
from validated.analysis.planning.pilot import PilotData
from validated.analysis.planning.size import size_needed
from validated.data.pilot import due as due_in
from validated.data.pilot import left_before, load_pilot, spared
from validated.data.read import DataSource
from validated.errors import PlanError
from validated.formulas._domain import floats
from validated.formulas.extensions.contrasts import CONTRASTS
from validated.plain import plain
from validated.plan import Plan, PlanSource, load_plan
from validated.plan.document import validate
from validated.plan.loading import content_of, is_draft

Content = dict[str, Any]
ANY_SIZE = 4


class Completed(NamedTuple):
    plan: Plan
    filled: tuple[str, ...] = ()
    """Each key that the draft did not have, with its value."""
    pilot: PilotData | None = None


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def _from_pilot(data: PilotData, stated: Mapping[str, Any]) -> Content:
    """The effect is never the pilot's. Without a stated one there are no means, and so no SD."""
    pilot = data.summary()
    means = (
        {"control": pilot.control, "sd": pilot.sd} if {"difference", "ratio", "experimental"} & stated.keys() else {}
    )
    seen = means | {"per_day": pilot.per_day, "dropout": min(pilot.dropout, 0.9) or None}
    found: Content = {name: _rounded(value) for name, value in seen.items() if value is not None}
    total = stated.get("dropout", found.get("dropout"))
    if data.plan.missing_at_random and data.plan.short_term and pilot.dropout and isinstance(total, float):
        left = (_rounded(each / pilot.dropout * total) for each in left_before(data.plan, data.subjects))
        found["short_term_dropout"] = [min(each, total) for each in left]
    due = due_in(data.subjects, data.plan.horizon, data.plan)
    if means and (failing := float(np.mean(~spared(data.plan, data.subjects), where=due))):
        found["early_failure"] = [_rounded(min(failing, 0.9))] * 2
    return found | {"r_squared": [round(each, 3) for each in pilot.r_squared]}


def _with_means(assumed: Content, endpoint: object, name: str) -> Content:
    """The effect may be stated as a difference, or as the plan's own ratio."""
    if not (stated := [key for key in ("difference", "ratio") if key in assumed]):
        return assumed
    (key, *more), contrast = stated, endpoint.get("contrast") if isinstance(endpoint, dict) else None
    control, effect = assumed.get("control"), assumed[key]
    if more or "experimental" in assumed or not all(type(each) in (int, float) for each in (control, effect)):
        meaning = "experimental minus control" if key == "difference" else "experimental over control"
        raise PlanError(
            f"{name}: assumptions.{key} is a number, {meaning}, in place of experimental. "
            "It needs assumptions.control, or pilot data."
        )
    if key == "ratio" and not (contrast in ("ratio", "odds-ratio") and effect > 0):
        raise PlanError(
            f"{name}: assumptions.ratio is above 0, and goes with endpoint.contrast = 'ratio' or 'odds-ratio'."
        )
    rest, kind = {each: value for each, value in assumed.items() if each != key}, contrast if key == "ratio" else key
    experimental = CONTRASTS[str(kind)].experimental(
        floats(assumed["control"]), np.log(effect) if key == "ratio" else floats(effect)
    )
    return rest | {"experimental": float(f"{experimental:.12g}")}


def _sized(content: Content, size: int) -> Content:
    """A reassessment with no maximum may double the size."""
    rule = content.get("reassessment")
    open_ended = isinstance(rule, dict) and rule.get("effect", "none") != "none" and "maximum" not in rule
    limit = (
        {"reassessment": content["reassessment"] | {"maximum": max(2 * size, _least(content))}} if open_ended else {}
    )
    return content | {"design": content["design"] | {"sample_size": size}} | limit


def _least(content: Content) -> int:
    least = content["reassessment"].get("minimum")
    return least if isinstance(least, int) else 0


def complete(source: PlanSource, pilot: DataSource | None = None) -> Completed:
    """What the plan states stands."""
    given, name = (source.content(), "The plan") if isinstance(source, Plan) else content_of(source)
    if pilot is None and not is_draft(given):
        return Completed(load_plan(source))
    content = plain(given)
    stated, design = content.get("assumptions", {}), content.get("design")
    if not (isinstance(stated, dict) and isinstance(design, dict)):
        return Completed(validate(Plan, content, name))
    unsized, data, assumed = "sample_size" not in design, None, stated
    content = _sized(content, ANY_SIZE) if unsized else content
    if pilot is not None:
        bare = validate(Plan, content | {"assumptions": {}, "reassessment": {"effect": "none"}}, name)
        data = PilotData(bare, load_pilot(bare, pilot))
        assumed = _from_pilot(data, stated) | stated
    content["assumptions"] = assumed = _with_means(assumed, content.get("endpoint"), name)
    filled = [f"assumptions.{key} = {value}" for key, value in assumed.items() if key not in stated]
    if unsized:
        twice = "maximum" not in given.get("reassessment", {})
        if (size := size_needed(Course(validate(Plan, content, name)), twice=twice)) is None:
            raise PlanError(
                f"{name} has no design.sample_size, and none follows from [assumptions]. State the effect to detect "
                "there, as difference or as experimental and control. Dropouts who count as failures dilute it."
            )
        content = _sized(plain(given) | {"assumptions": assumed}, size)
        filled.append(f"design.sample_size = {size}")
        name = f"{name}, with the {size} subjects that it needs,"
    plan = validate(Plan, content, name)
    filled += [f"reassessment.maximum = {plan.reassessment.maximum}"] * (unsized and plan.reassesses and twice)
    return Completed(plan, tuple(filled), data)
