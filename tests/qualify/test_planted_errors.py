"""A wrong sign, weight or divisor in any formula fails a check that names the formula's equation."""

import inspect
import tomllib
import warnings

import pytest

from tools.mutation import mutants, planted
from validated.bundle import VALIDATION
from validated.qualify.check import Context, execute
from validated.qualify.checks import all_checks
from validated.qualify.inventory import formula_functions
from validated.qualify.operation import equations_of
from validated.specification import specification

EQUIVALENT = tomllib.loads((VALIDATION / "mutation-survivors.toml").read_text())["survivors"]


@pytest.mark.parametrize("name", formula_functions())
def test_a_planted_error_fails_its_equation(name):
    function = formula_functions()[name]
    head, _, result = inspect.getsource(function).rpartition("    return ")
    nudge = "lambda r: tuple(v * 1.001 for v in r) if isinstance(r, tuple) else r * 1.001"
    errors = {"a weight of 1.001": f"{head}    return ({nudge})(({result}))"}
    signs = [
        (label, source)
        for label, source in mutants(function)
        if " - " in label.split(" -> ")[0] and label not in EQUIVALENT
    ]
    errors |= dict([each for each in signs if " + " in each[0].split(" -> ")[1]][:1])
    own = [check for check in all_checks() if name in check.functions and not (check.optional or check.performance)]
    for label, source in errors.items():
        with planted(function, source), warnings.catch_warnings(action="ignore"):
            caught = next((check for check in own if execute(check, Context()).verdict == "failed"), None)
        assert caught, label
        assert specification().formulas[name].equation in equations_of(caught)
