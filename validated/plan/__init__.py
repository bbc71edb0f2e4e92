"""The pre-specified analysis plan: parse, check, hash."""

from validated.plan.loading import Plan, PlanSource, load_plan

__all__ = ["Plan", "PlanSource", "load_plan"]
