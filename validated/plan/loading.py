"""A plan that has passed every rule, and how to get one."""

from collections.abc import Mapping
from os import PathLike
from typing import Any, ClassVar, TypeAlias

from validated.plan import combinations, consistency
from validated.plan.document import read_toml, validate
from validated.plan.schema import PlanContent


class Plan(PlanContent):
    """A checked, read-only plan. Make one with `load_plan`."""

    rules: ClassVar = consistency.RULES + combinations.RULES


PlanSource: TypeAlias = Plan | Mapping[str, Any] | str | PathLike[str]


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
    if isinstance(source, Mapping):
        return validate(Plan, source, "The plan")
    return validate(Plan, read_toml(source)[0], str(source))
