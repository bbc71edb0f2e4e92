"""The value of an expression of the plan's grammar."""

from collections.abc import Callable, Mapping

import numpy as np

from validated.data.variables import Variable
from validated.formulas._domain import Floats, floats
from validated.plan.grammar import Expression, Operation

_OPERATIONS: dict[str, Callable[..., Floats]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "I": np.positive,
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "log1p": np.log1p,
    "log2": np.log2,
    "sqrt": np.sqrt,
}


def evaluate(expression: Expression, variables: Mapping[str, Variable]) -> Floats:
    if isinstance(expression, Operation):
        with np.errstate(all="ignore"):
            return _OPERATIONS[expression.name](*(evaluate(each, variables) for each in expression.operands))
    return variables[expression].values if isinstance(expression, str) else floats(expression)
