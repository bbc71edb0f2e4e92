"""Give each column of the plan its type, and the rule that its cells must meet."""

import operator
from collections.abc import Mapping, Sequence

import numpy as np

from validated.data import schema
from validated.data.adam import matching
from validated.data.noise import merge, snap
from validated.data.schema import Checked
from validated.data.table import Cells
from validated.data.values import UNREADABLE, Reading, decimal_mark, is_absent, read_answers, read_labels, read_numbers
from validated.data.variables import Variable
from validated.formulas._domain import Floats
from validated.plan import Plan
from validated.plan.grammar import Model
from validated.plan.sources import COMPARISON, Source

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq}
_NOT_A_NUMBER = (
    "Each cell must be a number, or empty if there is no value. If the column holds categories, write C() around it in "
    "the plan's models. If a number such as 1,234 reads two ways, set data.decimal in the plan."
)
_NOT_BINARY = (
    "A binary endpoint is 0 or 1, Y or N, yes or no, or empty if not yet observed. Other codes need a responder rule."
)


def check_arms(plan: Plan, cells: Cells) -> Checked:
    """1 for experimental, 0 for control."""
    labels = plan.subjects
    arm = np.select([matching(cells, [labels.experimental]), matching(cells, [labels.control])], [1.0, 0.0], UNREADABLE)
    remedy = (
        f"The plan's arms are {labels.experimental!r} and {labels.control!r}. Correct the label, or list an arm that "
        "is not compared under subjects.other_arms. Leave out those never randomized with subjects.population."
    )
    return Checked(cells, arm, (schema.zero_or_one(remedy),))


def type_columns(
    plan: Plan, cells: Mapping[str, Cells], models: Sequence[Model]
) -> tuple[dict[str, Variable], dict[str, Checked], list[str]]:
    factors = [factor for model in models for factor in model.factors]
    categorical = {factor.expression for factor in factors if factor.categorical}
    numeric = {name for factor in factors if not isinstance(factor.expression, str) for name in factor.columns}
    numeric |= {plan.endpoint.column, plan.status}
    categorical |= set(plan.estimator.strata)
    readings = {name: read_numbers(each) for name, each in cells.items()}
    variables, checked, notes = {}, {}, []
    for name, reading in readings.items():
        numbers = reading.settle(decimal_mark(reading, list(readings.values()), plan.data.decimal))
        source, rule = plan.columns.get(name, Source()), schema.readable(_NOT_A_NUMBER)
        flag = name == plan.status or (name == plan.endpoint.column and plan.binary)
        if flag and not source.responder:
            numbers = snap(numbers, np.unique(numbers[np.isfinite(numbers)].round()))
        elif plan.survival and name == plan.endpoint.column:
            numbers = snap(merge(numbers), (0, *plan.landmarks, plan.horizon))
        elif name in categorical:
            numbers = merge(numbers)
        variable = Variable(_with_answers(reading, numbers))
        # A stray word among numbers is an error. Only C(), or a column with no numbers at all, makes labels.
        # Among an endpoint's yeses and noes it is one too: "pending" must not pass for an observation.
        has_numbers = np.isfinite(reading.point).any() or np.isfinite(reading.comma).any()
        has_numbers |= name not in plan.covariates and np.isin((0, 1), variable.values).all()
        if source.responder:
            variable = Variable(_responders(source, reading.cells, numbers))
            rule = (
                rule
                if isinstance(source.responder, str)
                else schema.readable("List each value under responder or non_responder.")
            )
        elif name == plan.endpoint.censored:  # ADaM gives each reason for censoring a code of its own
            coded = (variable.values > 0) & (variable.values == variable.values.round()) & np.isfinite(variable.values)
            variable = Variable(np.where(coded, 1.0, variable.values))
            rule = schema.zero_or_one("A flag for censoring is 0 for an event, and a positive whole number otherwise.")
        elif name == plan.status:
            rule = schema.zero_or_one("A flag for an event is 0 or 1. Other codes need a responder rule.")
        elif name == plan.endpoint.column and plan.binary:
            rule = schema.zero_or_one(_NOT_BINARY)
        elif np.isinf(variable.values).any() and name not in numeric and (name in categorical or not has_numbers):
            variable, said = read_labels(reading.cells, na_is_missing=name not in plan.covariates)
            notes += said
        rules = [rule]
        if plan.survival and name in (plan.endpoint.column, plan.status):
            rules.append(schema.present("Every subject needs a follow-up time and its flag; the time may be 0."))
            rules.append(schema.not_before(np.zeros(len(numbers)), "It cannot be negative."))
        variables[name], checked[name] = variable, Checked(reading.cells, variable.values, tuple(rules))
    return variables, checked, notes


def _with_answers(reading: Reading, numbers: Floats) -> Floats:
    unread = np.isinf(numbers)
    if unread.any() and np.isin(numbers[np.isfinite(numbers)], (0, 1)).all():
        return np.where(unread, read_answers(reading.cells), numbers)
    return numbers


def _responders(source: Source, cells: Cells, numbers: Floats) -> Floats:
    if isinstance(source.responder, str):
        ((sign, limit),) = COMPARISON.findall(source.responder)
        return np.where(np.isfinite(numbers), _COMPARISONS[sign](snap(numbers, [float(limit)]), float(limit)), numbers)
    kinds = [
        matching(cells, source.responder or ()),
        matching(cells, source.non_responder),
        np.array([is_absent(text) for text in cells.texts], dtype=bool),
    ]
    return np.select(kinds, [1.0, 0.0, np.nan], UNREADABLE)
