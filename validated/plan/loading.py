"""A plan that has passed every rule, and how to get one."""

from collections.abc import Mapping
from os import PathLike
from typing import Any, ClassVar, TypeAlias

from validated.errors import PlanError
from validated.plan import combinations, consistency, estimands
from validated.plan.document import read_toml, validate
from validated.plan.schema import PlanContent


class Plan(PlanContent):
    """A checked, read-only plan. Make one with `load_plan`."""

    rules: ClassVar = consistency.RULES + combinations.RULES + estimands.RULES


PlanSource: TypeAlias = Plan | Mapping[str, Any] | str | PathLike[str]


def content_of(source: Mapping[str, Any] | str | PathLike[str]) -> tuple[Mapping[str, Any], str]:
    """With the name that its errors go by."""
    return (source, "The plan") if isinstance(source, Mapping) else (read_toml(source)[0], str(source))


def is_draft(content: Mapping[str, Any]) -> bool:
    """Whether it leaves its size, or its assumed means, for `design` to fill in."""
    design, assumed = content.get("design"), content.get("assumptions")
    return isinstance(assumed, Mapping) and (
        bool({"difference", "ratio"} & assumed.keys()) or (isinstance(design, Mapping) and "sample_size" not in design)
    )


def load_plan(source: PlanSource) -> Plan:
    """Read and check a plan.

    Parameters
    ----------
    source : path, mapping or Plan
        A TOML file, or a mapping with the same keys.

    Examples
    --------
    >>> plan = validated.load_plan("plan.toml")
    >>> plan.design.sample_size, len(plan.hash)
    (638, 64)
    """
    if isinstance(source, Plan):
        return source
    content, name = content_of(source)
    if is_draft(content):
        raise PlanError(
            f"{name} is a draft, since it lacks design.sample_size or has assumptions.difference or ratio. "
            "`validated design PLAN --out DIR` completes it as DIR/plan.toml."
        )
    return validate(Plan, content, name)
