"""Golden outputs of whole analyses. They show only that nothing has changed, not that anything is right."""

import pytest

import validated
from tests.support import ROOT, worked_data, worked_plan

GOLDEN = ROOT / "validation" / "golden"


@pytest.mark.parametrize("case", ["binary", "continuous", "futile"])
def test_nothing_has_changed(case, num_regression, data_regression):
    plan = worked_plan(case)
    interim = validated.interim(plan, worked_data(case))
    final = validated.final(plan, worked_data(case, "final"), interim=interim)
    results = validated.design(plan), validated.monitor(plan, worked_data(case)), interim, final
    values = {path: value for each in results for path, value, _ in each.flatten(f"{each.analysis}.")}
    numbers = {path: value for path, value in values.items() if isinstance(value, float)}
    # Another processor or BLAS moves the last few digits of a fit; a change of method moves far more.
    num_regression.check(numbers, fullpath=GOLDEN / f"{case}.csv", default_tolerance={"rtol": 1e-9, "atol": 1e-13})
    rest = {path: value for path, value in values.items() if path not in numbers and not path.endswith(".version")}
    data_regression.check(rest, fullpath=GOLDEN / f"{case}.yml")
