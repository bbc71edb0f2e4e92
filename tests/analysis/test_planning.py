import json
import tomllib

import pytest

import validated
from tests.support import ROOT, codes, reference_file, run, worked_data, worked_plan

CASES = ROOT / "tests/cases/design-power-ignores-looks"


@pytest.mark.parametrize(("name", "power"), [("pocock", 0.824), ("conditional-power", 0.743), ("inflated-200", 0.319)])
def test_power_allows_for_the_looks(name, power):
    """rpact 3.3.4's, with the same bounds, to its three printed digits."""
    result = validated.design(CASES / f"{name}.toml")
    assert result.power == pytest.approx(power, abs=5e-4)
    assert f"this design has {power:.1%} power" in result.methods_text
    assert "90% power" not in result.methods_text
    assert "power-differs" in codes(result)


def test_a_threshold_rule_is_in_the_inflation_factor():
    assert validated.design(CASES / "conditional-power.toml").inflation_factor == pytest.approx(1.641, abs=5e-4)


@pytest.mark.parametrize("name", ["pocock", "conditional-power"])
def test_the_size_needed_is_the_least_with_the_power(name):
    plan = tomllib.loads((CASES / f"{name}.toml").read_text())
    needed = validated.design(plan).sample_size_needed
    fewer, enough = (
        validated.design(plan | {"design": plan["design"] | {"sample_size": size}}).power
        for size in (needed - 2, needed)
    )
    assert fewer < 0.9 <= enough


def test_only_design_takes_a_draft():
    draft = worked_plan(design={"sample_size": None}, assumptions={"experimental": 0.6, "control": 0.45})
    with pytest.raises(validated.PlanError, match="is a draft"):
        validated.interim(draft, worked_data())
    planned = validated.design(draft)
    assert planned.sample_size == planned.sample_size_needed


def test_a_pilots_effect_is_never_used():
    draft, pilot = worked_plan(design={"sample_size": None}, assumptions={"difference": 0.1}), worked_data(name="final")
    assumed = validated.design(draft, pilot=pilot)._plan.assumptions
    assert assumed.control == pytest.approx(pilot[pilot.ARM == "Placebo"].CURE60.mean(), abs=5e-5)  # four digits
    assert assumed.experimental == pytest.approx(assumed.control + 0.1)


VISITS = "--short-term 4 --short-term-day 7 --short-term 6 --short-term-day 28 --missing missing-at-random"
TRIALS = {
    "antidepressant.csv": "--endpoint CHANGE --visit 7 --day 42 --better lower --arm THERAPY --experimental DRUG "
    f"--covariate BASVAL {VISITS} --difference -3 --per-day 1.5",
    "ACTG175.csv": "--id pidnum --arm arms --experimental 1 --control 0 --endpoint cd496 --day 672 --better higher "
    "--covariate cd40 --short-term cd420 --short-term-day 140 --missing missing-at-random --difference 60 "
    "--per-day 0.5",
    "cdisc_pilot": "--endpoint ACTOT --visit Week_24 --value CHG --day 168 --better lower --short-term Week_8 "
    "--experimental Xanomeline_High_Dose --missing missing-at-random --difference -2 --per-day 0.7",
    "cdisc_pilot/adsl.xpt": "--endpoint TTDE --day 90 --better higher --experimental Xanomeline_High_Dose "
    "--difference 0.15 --per-day 0.7",
}


@pytest.mark.evidence
@pytest.mark.parametrize("name", TRIALS)
def test_a_real_trial_is_sized_and_simulated_in_three_commands(tmp_path, name):
    data, options = reference_file(f"data/{name}"), [each.replace("_", " ") for each in TRIALS[name].split()]
    commands = [
        ("init", data, "--out", "draft.toml", *options),
        ("design", "draft.toml", "--pilot", data, "--out", "design", "--json"),
        ("simulate", "design/plan.toml", "--pilot", data, "--trials", 1500, "--seed", 1, "--methods", "plan", "--json"),
    ]
    done = [run(*command, cwd=tmp_path) for command in commands]
    assert [each.returncode for each in done] == [0, 0, 0], [each.stderr for each in done]
    planned, simulated = (json.loads(each.stdout) for each in done[1:])
    null, effect = ({f["name"]: f for f in each["figures"]} for each in simulated["scenarios"])
    assert planned["power"] == pytest.approx(0.9, abs=0.005)
    assert abs(effect["rejection_rate"]["value"] - planned["power"]) < 0.01 + 3 * effect["rejection_rate"]["error"]
    assert null["rejection_rate"]["value"] < 0.025 + 3 * null["rejection_rate"]["error"]
    assert null["interim_day"]["value"] == pytest.approx(planned["gains"][0]["day"], rel=0.03)
