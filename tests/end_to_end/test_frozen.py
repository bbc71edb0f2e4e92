"""Our own outputs for every option, real and simulated. They show only that nothing has changed."""

import json
from pathlib import Path

import pytest

import validated
from tests.options import PLANS, looks_of, scenario_for, tables
from tests.support import changed
from validated.paper.designs import truth_of
from validated.reports.exported import export_trial

FROZEN = Path(__file__).parent / "frozen"
BY_INFORMATION = ("paper", "looks-obrien-fleming", "failure-window", "survival", "weighted", "standardised")


def outputs(name):
    plan, data = PLANS[name], tables()
    if name == "adtte-weeks":
        plan = changed(plan, endpoint={"unit": "weeks"})
    results, look = {"design": validated.design(plan)}, None
    for number, (file, cutoff) in enumerate(looks_of(name), start=1):
        table = data | {"adsl": data[file.removesuffix(".csv")]}
        results[f"monitor {number}"] = validated.monitor(plan, table, cutoff=cutoff, look=number)
        if look is None or look.decision != "stop-efficacy":
            results[f"interim {number}"] = look = validated.interim(plan, table, cutoff=cutoff, previous=look)
    results["final"] = validated.final(plan, data, interim=look)
    values = {
        step: {path: value for path, value, _ in result.flatten() if not path.endswith(("version", "message", "text"))}
        for step, result in results.items()
    }
    for timing in ("day", "information")[: 1 + (name in BY_INFORMATION)]:
        scenario = scenario_for(plan, timing)
        (simulated,) = validated.simulate(plan, scenario, trials=200, seed=1).scenarios
        values[timing] = {f"{each.method}: {each.name}": each.value for each in simulated.figures}
        values[f"{timing}, trial 3"] = json.loads(export_trial(truth_of(plan, scenario), 1, 3)["figures.json"])
    return values


@pytest.mark.parametrize("name", [name for name in PLANS if name != "failure-undated"])
def test_nothing_has_changed(name, request):
    now, file = outputs(name), FROZEN / f"{name}.jsonl"
    if request.config.getoption("force_regen"):
        file.write_text("".join(json.dumps({step: values}) + "\n" for step, values in now.items()))
    for line in file.read_text().splitlines():
        ((step, frozen),) = json.loads(line).items()
        for path, value in frozen.items():  # a fit stops within 1e-11 of its solution; fields may be added
            close = pytest.approx(value, rel=1e-10, abs=1e-10) if isinstance(value, float) else value
            assert now[step][path] == close, (step, path)
