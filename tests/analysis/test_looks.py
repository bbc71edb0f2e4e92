import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

import validated
from tests.support import binary_trial, changed, codes, worked_plan
from validated import PlanError
from validated.qualify.checks._designs import several_looks
from validated.qualify.checks._plans import simple_plan, two_arms
from validated.qualify.checks._simulated import exported_rows

PLAN = worked_plan(sequential={"looks": [0.3, 0.5, 0.7], "efficacy": "obrien-fleming"}, reassessment=None)


def stood(complete, effect=0.2, size=638):
    """One trial, as it was when that many had completed."""
    data = binary_trial(8, size=1276, complete=complete, early=complete + 100, effect=effect)
    return data[: min(size, complete + 150)]


def take(plan, *stages, **options):
    look = None
    for complete in stages:
        look = validated.interim(plan, stood(complete, **options), previous=look)
    return look


def spent(t):
    return 2 * norm.sf(norm.isf(0.0125) / np.sqrt(t))


def test_bounds_spend_alpha_at_the_observed_information():
    first, second = take(PLAN, 200, 350).sequential.looks
    assert first.efficacy_bound == pytest.approx(norm.isf(spent(first.time)))
    correlation = np.sqrt(first.time / second.time)
    inside = multivariate_normal(cov=[[1, correlation], [correlation, 1]]).cdf(
        [first.efficacy_bound, second.efficacy_bound]
    )
    assert 1 - inside == pytest.approx(spent(second.time), abs=1e-7)  # scipy's own integration


def test_one_look_with_no_efficacy_bound_is_the_papers_design():
    plain, as_sequential = worked_plan(), worked_plan(sequential={"looks": [0.5], "efficacy": "none"})
    one, other = take(plain, 260), take(as_sequential, 260)
    for name in (
        "futility_bound",
        "conditional_power_design",
        "conditional_power_new",
        "sample_size",
        "predictive_power",
    ):
        assert getattr(other, name) == pytest.approx(getattr(one, name), abs=1e-8)
    data = stood(1276, size=one.sample_size)
    ends = validated.final(plain, data, interim=one), validated.final(as_sequential, data, interim=other)
    assert (ends[0].z, ends[0].p_value, ends[0].lower) == pytest.approx(
        (ends[1].z, ends[1].p_value, ends[1].lower), abs=1e-8
    )


def test_a_look_whose_information_has_fallen_spends_nothing():
    look = take(PLAN, 250, 230)
    first, second = look.sequential.looks
    assert (second.efficacy_bound, second.futility_bound, second.alpha_spent) == (None, None, first.alpha_spent)
    assert (look.decision, "no-new-information" in codes(look)) == ("continue", True)
    after = validated.interim(PLAN, stood(400), previous=look).sequential.efficacy_bound
    assert after == pytest.approx(take(PLAN, 250, 400).sequential.efficacy_bound, abs=1e-8)


def test_a_late_look_leaves_alpha_for_the_end_and_a_short_final_spends_just_that():
    look = take(changed(PLAN, futility=None), 630, effect=0.1)
    assert {"late-look", "look-number"} <= codes(look)
    final = validated.final(changed(PLAN, futility=None), stood(1276, effect=0.1, size=600), interim=look)
    correlation = min(ratio := final.naive_standard_error / look.standard_error, 1 / ratio)
    inside = multivariate_normal(cov=[[1, correlation], [correlation, 1]]).cdf(
        [norm.isf(spent(0.95)), final.critical_value]
    )
    assert 1 - inside == pytest.approx(0.025, abs=1e-7)  # scipy's own integration


def test_after_a_stop_for_efficacy_that_test_stands(tmp_path):
    look = validated.interim(PLAN, stood(300, effect=1.2), previous=take(PLAN, 40, effect=1.2), out=tmp_path / "look")
    assert (look.decision, look.sample_size, "follow-up-after-stop" in codes(look)) == ("stop-efficacy", 450, True)
    assert "stop for efficacy" in (tmp_path / "look/open/report.html").read_text(encoding="utf-8")
    assert "after-efficacy" in codes(validated.interim(PLAN, stood(400, effect=1.2), previous=look))
    final = validated.final(PLAN, stood(1276, effect=1.2, size=450), interim=tmp_path / "look", out=tmp_path / "final")
    assert (final.test, final.reject, final.lower) == ("stopped-early", True, look.sequential.lower)
    assert final.naive_estimate != final.estimate
    assert validated.verify(tmp_path / "final").recomputed > 3 * 60


def test_the_chain_is_required_and_cannot_be_amended():
    with pytest.raises(PlanError, match="needs the interim"):
        validated.final(PLAN, stood(1276))
    with pytest.raises(PlanError, match="has been taken"):
        take(worked_plan(), 250, 350)
    assert "extra-look" in codes(take(changed(PLAN, sequential={"efficacy": "none"}), 150, 250, 400, 450))
    amended = changed(PLAN, sequential={"efficacy": "pocock"}, amendments=[{"reason": "sooner"}])
    with pytest.raises(PlanError, match="bounds already used"):
        validated.interim(amended, stood(300), previous=take(PLAN, 150))


def test_only_the_planned_look_reassesses():
    plan = changed(PLAN, reassessment={"effect": "trend", "minimum": 700, "maximum": 1276}, futility=None)
    looks = [take(plan, *stages, effect=0.1) for stages in ([150], [150, 270], [150, 270, 480])]
    assert looks[0].sample_size == 638
    assert looks[2].sample_size == looks[1].sample_size >= 700
    assert looks[1].sequential.next_look > 0.7


@pytest.mark.parametrize("futility", [{"rule": "pocock"}, {"rule": "conditional-power", "threshold": 0.1}])
def test_simulated_trials_with_an_effect_are_analysed_as_real_ones_are(futility):
    plan, scenario = several_looks("wrong 2", "pocock", reassess=True)
    scenario["endpoints"][1]["coefficients"]["A"] = 0.6
    rows = list(
        exported_rows("looks", plan | {"futility": futility}, scenario | {"interim": {"when": "information"}}, 5)
    )
    assert {row.expected for row in rows if row.quantity == "rejects_if_continued"} == {True, False}
    for row in rows:
        assert row.observed == pytest.approx(row.expected, abs=1e-6), row  # the two fitters' convergence


def test_the_methods_text_gives_every_look_and_bound():
    result = validated.design(PLAN)
    assert "reaches 0.3, 0.5, 0.7" in result.methods_text
    assert all(f"{look.efficacy_bound:.3f}" in result.methods_text for look in result.looks)


def test_early_spending_with_the_default_variance_is_flagged():
    plan = changed(PLAN, sequential={"efficacy": "pocock"})
    assert "not-validated" in codes(validated.design(plan)) & codes(take(plan, 200))
    assert "not-validated" not in codes(validated.design(changed(plan, estimator={"variance": "small-sample"})))


def test_a_look_with_almost_no_information_leaves_the_final_test_as_it_is():
    plan, data = simple_plan(design={"sample_size": 100_000}), two_arms([0, 1, 1, 1], [0, 0, 1, 0])
    look = validated.interim(plan, data)
    assert look.information_fraction < 0.001
    assert validated.final(plan, data, interim=look).p_value == validated.final(plan, data).p_value
