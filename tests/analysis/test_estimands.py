"""Ratios, strata, intercurrent events and sensitivity, as a user meets them. The qualification has the references."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest

import validated
from tests.options import BASE, CONTINUOUS, ONE_LOOK, RESCUE, tables
from tests.support import changed, codes
from validated.analysis.briefing.look import Briefing
from validated.analysis.briefing.sensitivity import Sensitivity
from validated.qualify.checks._plans import simple_plan, two_arms
from validated.reports.document import Figure
from validated.reports.scale import Scale
from validated.reports.sensitivity import at_a_look

TRIAL = tables()["adsl"]
DAYS = 37 * np.arange(len(TRIAL)) % 170  # to the event, for those under 40
AT_RANDOM = {"primary": "missing-at-random", "short_term": "mean"}


def rescued(strategy, **sections):
    return changed(BASE, intercurrent=[RESCUE | {"strategy": strategy}], **sections)


def look(plan, data=TRIAL, **options):
    return validated.interim(plan, data, cutoff=ONE_LOOK[0], **options)


@pytest.mark.parametrize("test", ["wald", "score", "corrected-score"])
@pytest.mark.parametrize("contrast", ["ratio", "odds-ratio"])
def test_exchanging_the_arms_inverts_a_ratio_and_its_interval(contrast, test):
    plan = changed(BASE, endpoint={"contrast": contrast, "margin": 0.8}, estimator={"test": test})
    other = changed(plan, subjects={"experimental": "C", "control": "E"}, endpoint={"better": "lower", "margin": 1.25})
    one, two = look(plan), look(other)
    assert (1 / two.estimate, 1 / two.upper, 1 / two.lower, two.z) == pytest.approx(
        (one.estimate, one.lower, one.upper, one.z)
    )


@pytest.mark.parametrize("final", ["unadjusted", "stratified"])
def test_the_null_at_a_ratios_limit_is_just_not_rejected(final):
    estimator = {"test": "corrected-score", "final": final, "strata": ["G"]}
    plan = changed(BASE, endpoint={"contrast": "ratio"}, estimator=estimator)
    limit = validated.final(plan, TRIAL, interim=look(plan)).lower
    plan = changed(plan, endpoint={"margin" if limit < 1 else "superiority_margin": limit})
    assert validated.final(plan, TRIAL, interim=look(plan)).p_value == pytest.approx(0.025)


def test_a_ratio_has_the_differences_blinded_fraction():
    ratio, difference = (
        validated.monitor(changed(BASE, endpoint={"contrast": each}), TRIAL, cutoff=ONE_LOOK[0])
        for each in ("ratio", "difference")
    )
    assert ratio.information_fraction == pytest.approx(difference.information_fraction)
    assert ratio.interim_variance > difference.interim_variance


def test_a_stored_stratified_look_serves_its_final_analysis(tmp_path):
    estimator = {"test": "score", "final": "stratified", "strata": ["G"]}
    plan = rescued("composite", endpoint={"contrast": "ratio", "column": "YM"}, estimator=estimator, missing=AT_RANDOM)
    interim = look(plan, out=tmp_path / "look")
    final = validated.final(plan, TRIAL, interim=tmp_path / "look", out=tmp_path / "end")
    assert final == validated.final(plan, TRIAL, interim=interim)
    assert final.first_stage_z == interim.z
    assert validated.verify(tmp_path / "end").problems == ()


def test_at_the_end_each_strategy_is_the_analysis_of_a_table_recoded_by_hand():
    had = TRIAL.RESCDT.notna()
    by_hand = {
        "treatment-policy": TRIAL,
        "composite": TRIAL.assign(Y=TRIAL.Y.mask(had, 0)),
        "hypothetical": TRIAL.assign(Y=TRIAL.Y.mask(had), W=TRIAL.W.mask(DAYS < 15)),
    }
    for strategy, table in by_hand.items():
        rules = {"missing": AT_RANDOM, "reassessment": None}
        ours, theirs = (
            validated.final(rescued(strategy, **rules), TRIAL),
            validated.final(changed(BASE, **rules), table),
        )
        assert (ours.estimate, ours.z) == pytest.approx((theirs.estimate, theirs.z)), strategy


def test_a_look_does_not_depend_on_what_was_measured_after_a_composite_event():
    other = TRIAL.assign(Y=TRIAL.Y.mask(DAYS < 40), W=TRIAL.W.mask(DAYS < 15))
    one, two = look(rescued("composite")), look(rescued("composite"), other)
    assert (one.estimate, one.z) == (two.estimate, two.z)


def test_the_sponsor_learns_nothing_of_the_events(tmp_path):
    look(rescued("composite", committee={}), out=tmp_path)
    sent = (tmp_path / "open/report.html").read_text(encoding="utf-8") + (tmp_path / "open/results.csv").read_text()
    assert "rescue" not in sent
    assert "ailed" not in sent


def test_a_tipping_point_is_where_the_shifted_outcomes_reach_the_critical_value():
    """With no predictors every dropout is predicted by their arm's mean, so the estimate moves by their share."""
    plan = changed(
        BASE,
        endpoint=CONTINUOUS | {"column": "SCOREM"},
        missing=AT_RANDOM,
        baseline=None,
        short_term=None,
        reassessment=None,
    )
    final = validated.final(plan, TRIAL)
    table, shares = final.to_frame("sensitivity"), TRIAL.SCOREM.isna().groupby(TRIAL.ARM).mean()
    assert table.estimate.to_numpy() == pytest.approx(
        final.estimate + table.experimental * shares.E - table.control * shares.C
    )
    point = final.to_frame("tipping").set_index("arms")["shift"].experimental
    alone = table.query("control == 0").set_index("experimental").z
    assert alone[alone.index < point].max() < final.critical_value < alone[alone.index > point].min()


@pytest.mark.parametrize("noise", [-1e-15, 0, 1e-15])
def test_a_fits_last_bits_do_not_choose_the_shifts_of_the_table(noise):
    possible = np.array([[-0.6 + noise, 0.4 + noise]] * 2)
    found = Sensitivity(simple_plan(), None, {}, np.ones(2), possible)
    assert found.shifts("both") == [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]
    found = Sensitivity(simple_plan(), None, {}, np.ones(2), possible + 0.3)
    assert found.shifts("both") == [-0.2, 0, 0.2, 0.4, 0.6]
    found = Sensitivity(simple_plan(), None, {}, np.ones(2), possible - 0.2)
    assert found.shifts("both") == [-0.6, -0.4, -0.2, 0, 0.2]


@pytest.mark.parametrize(("efficacy", "drawn"), [(2.5, True), (9, False)])
def test_a_far_bound_is_left_out_of_the_sensitivity_figure_and_named_in_its_caption(efficacy, drawn):
    result = look(BASE)
    found = replace(
        Briefing(result).sensitivity, bounds={"futility": result.z - 0.1, "efficacy": result.z + efficacy - 2.3}
    )
    (figure,) = (each for each in at_a_look(found, Scale(result._plan, None)) if isinstance(each, Figure))
    assert [mark.label for mark in figure.chart.marks] == ["Futility bound", "Efficacy bound"][: 1 + drawn]
    assert ("The efficacy bound is off the scale." in figure.caption) != drawn


def test_with_nothing_predicted_there_is_no_sensitivity():
    final = validated.final(changed(BASE, reassessment=None), TRIAL)
    assert final.to_frame("sensitivity").empty
    assert final.to_frame("tipping").empty


def test_a_draft_may_state_its_effect_as_a_ratio_and_learn_of_early_failures_from_a_pilot(tmp_path):
    draft = rescued(
        "composite",
        endpoint={"contrast": "ratio"},
        assumptions={"ratio": 1.5},
        design={"sample_size": None},
        reassessment=None,
    )
    design = validated.design(draft, pilot=TRIAL, out=tmp_path)
    assumed = tomllib.loads((tmp_path / "plan.toml").read_text())["assumptions"]
    assert assumed["experimental"] == pytest.approx(1.5 * assumed["control"])
    assert assumed["early_failure"] == pytest.approx([np.mean(DAYS[:120] < 40)] * 2, abs=0.03)  # of those who are due
    assert design.gains[0].days_saved > 0
    simulated = validated.simulate(tmp_path / "plan.toml", pilot=TRIAL, trials=50, seed=1, workers=1, methods="plan")
    assert [each.true_effect for each in simulated.scenarios] == pytest.approx([1, 1.5], abs=1e-3)
    assert "made-up" not in codes(simulated)
    with pytest.raises(validated.PlanError, match=r"assumptions\.ratio is above 0, and goes with"):
        validated.design(changed(draft, endpoint={"contrast": "difference"}), pilot=TRIAL)


def test_a_scenario_is_told_what_it_lacks_or_misstates():
    plan = rescued("composite", endpoint={"contrast": "ratio"}, assumptions={"experimental": 0.6, "control": 0.4})

    def simulate(**scenario):
        return validated.simulate(plan, {"format": 1} | scenario, trials=20, seed=1, workers=1, methods="plan")

    assert any("Nobody has 'rescue'" in note.message for note in simulate(effect=1).warnings)
    with pytest.raises(validated.PlanError, match="no effect is 1, and not 0"):
        simulate(effect=0)
    with pytest.raises(validated.PlanError, match="Did you mean 'rescue'"):
        simulate(intercurrent=[{"event": "rescu", "chance": 0.1}])


def test_stress_varies_the_events_under_a_ratios_null():
    plan = rescued(
        "composite", endpoint={"contrast": "ratio", "margin": 0.8}, assumptions={"experimental": 0.4, "control": 0.4}
    )
    result = validated.stress(plan, trials=200, workers=1)
    assert sum("events on E" in each.name for each in result.nulls) == 6
    assert result.type_i_error < 0.06


def test_a_design_effect_that_no_ratio_reaches_is_put_in_words():
    plan = simple_plan(
        endpoint={"contrast": "odds-ratio"},
        design={"sample_size": 60},
        assumptions={"experimental": 0.99, "control": 0.9},
    )
    result = validated.interim(plan, two_arms([1] * 13 + [0] * 2, [1] * 14 + [0]))
    (note,) = (each.message for each in result.warnings if each.code == "effect-moved")
    assert "the design effect is beyond any ratio, and the plan assumed 11.0." in note
