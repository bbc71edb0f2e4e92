"""Rules that span several keys of a plan."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from validated.errors import suggestion
from validated.plan.schema import PlanContent
from validated.text import key, label_key


def _columns(plan: PlanContent) -> Iterator[str]:
    if label_key(plan.subjects.experimental) == label_key(plan.subjects.control):
        yield "subjects.experimental and subjects.control must be different labels."
    roles = [
        plan.subjects.id,
        plan.subjects.arm,
        *(each.column for each in plan.measurements),
        *filter(None, [plan.status]),
    ]
    for name, uses in Counter(map(key, roles)).items():
        if uses > 1:
            spelled = next(role for role in roles if key(role) == name)
            yield f"The column {spelled!r} has two roles. The id, the arm and each endpoint need their own."
    spellings: dict[str, str] = {}
    for name in dict.fromkeys([*roles, *plan.covariates]):
        if spellings.setdefault(key(name), name) != name:
            yield f"{spellings[key(name)]!r} and {name!r} are one column, since case does not count. Spell it one way."


def _models(plan: PlanContent) -> Iterator[str]:
    for k, step in enumerate(plan.steps):
        barred = {key(each.column): "an endpoint not yet seen at that point" for each in plan.measurements[k:]}
        barred[key(plan.subjects.arm)] = "the arm (models are fitted within each arm)"
        barred[key(plan.subjects.id)] = "the subject id"
        place = f"short_term[{k}]" if k else "baseline"
        for model in step.models:
            for name in model.columns:
                if key(name) in barred:
                    yield f"{place}: the model {str(model)!r} names {name}, {barred[key(name)]}. Remove it."


def _endpoint(plan: PlanContent) -> Iterator[str]:
    for name in ("margin", "superiority_margin"):
        if plan.proportions and not plan.endpoint.ratio and (margin := getattr(plan.endpoint, name)) >= 1:
            yield f"endpoint.{name} = {margin}: for a binary endpoint it is a proportion, such as 0.1."
    if plan.endpoint.margin and plan.endpoint.superiority_margin:
        yield "endpoint.margin is for non-inferiority, and superiority_margin for super-superiority. Give one."
    days = [each.day for each in plan.measurements if each.day is not None]
    if any(early >= late for early, late in pairwise(days)):
        yield "Each endpoint's day must be later than the one before. List short_term in time order."


def _assumptions(plan: PlanContent) -> Iterator[str]:
    assumed = plan.assumptions
    explained = list(assumed.r_squared)
    if explained and (len(explained) != len(plan.steps) or explained != sorted(explained)):
        yield f"assumptions.r_squared has one entry for each of the {len(plan.steps)} working models, and never falls."
    left = [*assumed.short_term_dropout, assumed.dropout]
    if left[:-1] and (len(left) != len(plan.steps) or left != sorted(left) or not plan.missing_at_random):
        yield (
            "assumptions.short_term_dropout has one entry for each short-term endpoint, and rises to dropout at most. "
            'It goes with missing.primary = "missing-at-random".'
        )
    if explained and explained[0] and not plan.baseline.candidates[0].columns:
        yield "assumptions.r_squared starts with 0, since the baseline's model has no covariate."
    if assumed.experimental is None or assumed.control is None:
        if (assumed.experimental, assumed.control, assumed.sd) != (None, None, None):
            yield "assumptions needs both experimental and control, the assumed mean of each arm."
        return
    if plan.proportions:
        if not (0 < assumed.experimental < 1 and 0 < assumed.control < 1) or assumed.sd is not None:
            yield "For a probability, assumptions takes two proportions between 0 and 1, and no sd."
    elif assumed.sd is None and not plan.survival:
        yield "assumptions.sd is required for a continuous endpoint."
    elif assumed.sd is None and not (0 < assumed.experimental < plan.horizon and 0 < assumed.control < plan.horizon):
        yield "A restricted mean in assumptions lies between 0 and the horizon."
    means, odds = (assumed.experimental, assumed.control), plan.endpoint.contrast == "odds-ratio"
    if plan.endpoint.ratio and (min(means) <= 0 or (odds and max(means) >= 1)):
        yield f"The means under assumptions have no {plan.endpoint.compared_by.name}."
    elif (plan.assumed_benefit or 0) <= 0:
        yield f"assumptions describes no benefit, given that {plan.endpoint.better} is better."


def _futility(plan: PlanContent) -> Iterator[str]:
    futility = plan.futility
    if futility.rule == "conditional-power":
        if futility.threshold is None:
            yield "futility.threshold is required with the rule 'conditional-power'."
    elif futility.threshold is not None or futility.effect is not None:
        yield f"futility.threshold and futility.effect do nothing under the rule {futility.rule!r}. Remove them."


def _reassessment(plan: PlanContent) -> Iterator[str]:
    rule = plan.reassessment
    if not plan.reassesses:
        if set(rule.model_dump(exclude_none=True)) != {"effect"}:
            yield "With reassessment.effect = 'none' the section's other keys do nothing. Remove them."
    elif rule.maximum is None:
        yield "reassessment.maximum is required."
    elif rule.maximum < max(plan.design.sample_size, rule.minimum or 0):
        yield f"reassessment.maximum = {rule.maximum} is below design.sample_size or reassessment.minimum."
    if rule.effect == "assumed" and plan.assumed_benefit is None:
        yield "reassessment.effect = 'assumed' needs assumptions.experimental and assumptions.control."
    if rule.promising_zone and rule.promising_zone[0] >= rule.promising_zone[1]:
        yield "reassessment.promising_zone is [low, high] in conditional power, with low below high."


def _missing(plan: PlanContent) -> Iterator[str]:
    if (plan.waits and plan.endpoint.type == "continuous") != (plan.missing.failure_value is not None):
        yield (
            "missing.failure_value goes with missing.primary = 'failure' on a continuous endpoint, or with a composite "
            "event on one. It is required there, and taken nowhere else."
        )


def _sources(plan: PlanContent) -> Iterator[str]:
    used = plan.variables
    for name, source in plan.columns.items():
        if name not in used:
            yield f"columns.{name} is neither an endpoint nor in a model. {suggestion(name, used)}"
        if key(plan.subjects.arm) in map(key, [*source.inputs(""), *source.where]):
            yield f"columns.{name} reads the arm, which would unblind the monitoring and the models."
    others = plan.subjects.other_arms
    if sum(others.values()) >= 1 or {*map(label_key, others)} & {
        label_key(plan.subjects.experimental),
        label_key(plan.subjects.control),
    }:
        yield "subjects.other_arms lists the arms that are not compared, with shares that sum to less than 1."


def _dates(plan: PlanContent) -> Iterator[str]:
    for each in plan.measurements:
        if plan.subjects.randomized and each.day is None:
            yield f"With subjects.randomized, {each.column} needs day: how long after randomization it is due."
        if each.date and not plan.subjects.randomized:
            yield f"The date of {each.column} needs subjects.randomized, the column of randomization dates."


RULES = (_columns, _models, _endpoint, _assumptions, _futility, _reassessment, _missing, _sources, _dates)
