"""How a plan may differ from that of the look before."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from validated.analysis.results import Amended
from validated.errors import PlanError
from validated.plan import Plan
from validated.text import label_key

FIXED = {
    "design.information_fraction": "it is the weight of the combination test, which can never be amended",
    "design.alpha": "the interim's decision was taken at that level",
    **dict.fromkeys(
        ("endpoint.measure", "estimator.final", "estimator.slopes", "intercurrent"),
        "both stages must estimate the same thing",
    ),
    **dict.fromkeys(
        ("endpoint.type", "endpoint.better", "endpoint.margin", "endpoint.superiority_margin", "estimator.test"),
        "the recorded interim Z depends on it",
    ),
}


def _flat(content: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in content.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _defines_the_estimand(earlier: Plan, old: Mapping[str, Any], name: str) -> bool:
    """A day or a rule for dropout may be added where the plan had none, since the look then did without."""
    if name in ("endpoint.day", "endpoint.first_day", "missing.primary", "missing.failure_value"):
        return old.get(name) is not None
    for column in filter(None, [earlier.endpoint.column, earlier.status]):
        if name.startswith(f"columns.{column}."):
            return not name.endswith(".dataset")
    return name in (
        "endpoint.column",
        "endpoint.event",
        "endpoint.censored",
        "endpoint.contrast",
        "subjects.population",
    )


def amended(plan: Plan, earlier: Plan) -> tuple[Amended, ...]:
    old, new = (dict(_flat(each.model_dump(mode="json", exclude={"amendments"}))) for each in (earlier, plan))
    changed = [name for name in old | new if old.get(name) != new.get(name)]
    described = {name: f"{name} was {old.get(name)!r} and is {new.get(name)!r}" for name in changed}
    fixed = FIXED | {name: "the bounds already used rest on it" for name in changed if name.startswith("sequential")}
    for applies, name, reason in (
        (earlier.sequential, "design.sample_size", "the information fractions already used rest on it"),
        (earlier.standardised, "baseline.model", "the increments are independent only if it stays the same"),
        (earlier.stratified, "estimator.strata", "both stages must estimate the same thing"),
        (earlier.intercurrent, "endpoint.window", "it decides which intercurrent events count"),
        (earlier.survival, "endpoint.day", "both stages must estimate the same thing"),
    ):
        fixed |= {name: reason} if applies else {}
    if plan.corrects("amendment-breaks-level"):
        fixed |= dict.fromkeys(
            filter(partial(_defines_the_estimand, earlier, old), changed), "both stages must estimate the same thing"
        )
        if not earlier.reassesses:
            fixed["design.sample_size"] = "only a combination test keeps its level when the size changes after a look"
    if earlier.endpoint.unit:
        fixed["endpoint.unit"] = "both stages must estimate the same thing"
    barred = [f"{described[name]}, but {fixed[name]}." for name in changed if name in fixed]
    if plan.reassesses != earlier.reassesses:
        barred.append("Adding or removing the reassessment changes the weight, which can never be amended.")
    pairs = (
        (plan.subjects.experimental, earlier.subjects.control),
        (plan.subjects.control, earlier.subjects.experimental),
    )
    if any(label_key(now) == label_key(then) for now, then in pairs):
        barred.append("The arms have changed places.")
    if plan.amendments[: len(earlier.amendments)] != earlier.amendments:
        barred.append("An amendment that the interim's plan listed has been changed or removed.")
    if barred:
        raise PlanError("The plan differs from the interim's in a way that no amendment allows:", barred)
    added = plan.amendments[len(earlier.amendments) :]
    if changed and not added:
        raise PlanError(
            "The plan differs from the interim's. Use that plan, "
            'or add [[amendments]] with reason = "..." to this one:',
            described.values(),
        )
    return (Amended(reasons=tuple(each.reason for each in added), changes=tuple(described.values())),) if added else ()
