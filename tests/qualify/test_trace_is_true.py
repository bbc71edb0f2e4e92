"""A function that a number is traced to must be one that ran."""

import sys

import pytest

import validated
from validated.qualify.checks._trials import run_steps
from validated.qualify.inventory import formula_functions
from validated.qualify.r import frozen
from validated.reports.equations import Links

ONLY_AFTER_AN_OVERRUN = {("overrun_crossing", "final")}


@pytest.mark.evidence
def test_each_traced_function_runs_in_the_analysis_that_cites_it(tmp_path):
    names = {function.__code__: name for name, function in formula_functions().items()}
    called, cited, confirmed = set(), set(), set()
    sys.setprofile(lambda frame, *_: called.add(names.get(frame.f_code)))
    try:
        for number, case in enumerate(each["inputs"] for each in frozen("whole_trials")["cases"]):
            for result in run_steps(case, tmp_path / str(number)):
                ran = called.copy()
                fields = {
                    f"{result.analysis}.{path.replace('[0]', '')}" for path, v, _ in result.flatten() if v is not None
                }
                formulas = Links(validated.load_plan(case["plan"]), result).formulas
                own = {(each.function, result.analysis) for each in formulas if fields & set(each.fields)}
                cited, confirmed = cited | own, confirmed | {pair for pair in own if pair[0] in ran}
                called.clear()
    finally:
        sys.setprofile(None)
    assert len(cited) > 100
    assert cited - confirmed == ONLY_AFTER_AN_OVERRUN
