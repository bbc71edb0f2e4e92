"""Designs and looks at which version 0.1.0 lost its level or wasted it. Each value names its source."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom, norm

import validated
from tests.support import binary_trial, case_file, changed, codes, with_models, worked_data, worked_plan
from validated import PlanError
from validated.formulas.extensions import tests
from validated.qualify.checks._plans import simple_plan, two_arms
from validated.simulation.chunks import Chunk, run_chunk
from validated.simulation.nulls import Null, null_truth
from validated.simulation.study import run_study


def plan_of(case, name="plan", **sections):
    return changed(validated.load_plan(case_file(f"{case}/{name}.toml")).content(), **sections)


def data_of(case, name):
    return case_file(f"{case}/{name}.csv")


def looks(case, *names, **sections):
    look = None
    for name in names:
        look = validated.interim(plan_of(case, **sections), data_of(case, name), previous=look)
    return look


@pytest.mark.parametrize(("name", "z"), [("data", 1.875), ("allcured", 2.947)])  # rpact 3.3.4, as printed
def test_non_inferiority_at_high_rates_by_the_score_test(name, z):
    case = "ni-wald-high-rates"
    result = validated.final(plan_of(case, estimator={"test": "score"}), data_of(case, name))
    assert result.z == pytest.approx(z, abs=5e-4)
    assert result.reject == (result.lower > -0.05) == (z > 1.96)


@pytest.mark.parametrize(
    ("rate", "sizes", "null"), [(0.05, (400, 200), 0), (0.08, (450, 150), 0), (0.98, (165, 165), -0.05)]
)
def test_the_corrected_score_test_keeps_both_tails_by_enumeration(rate, sizes, null):
    events = np.stack(np.meshgrid(*(np.arange(n + 1) for n in sizes), indexing="ij"), axis=-1)
    chance, rates = binom.pmf(events, sizes, [rate + null, rate]).prod(axis=-1), events / sizes
    restricted = tests.restricted_proportions(rates, sizes, null)
    z = tests.skewness_corrected_z(*tests.score_z(rates[..., 0] - rates[..., 1], restricted, sizes))
    assert all(0.02 < chance[side * z >= norm.isf(0.025)].sum() < 0.0275 for side in (1, -1))


@pytest.mark.parametrize("case", ["ni-wald-high-rates", "rare-unequal-wald", "skewed-increment"])
def test_design_warns_of_a_plan_that_loses_its_level_and_its_remedy_ends_the_warning(case):
    best = "corrected-t" if case == "skewed-increment" else "corrected-score"
    (note,) = (each for each in validated.design(plan_of(case)).warnings if each.code == "level-at-risk")
    assert repr(best) in note.message
    remedied = plan_of(case, estimator={"test": best, "variance": "small-sample"})
    assert "level-at-risk" not in codes(validated.design(remedied))


@pytest.mark.parametrize(("kind", "test"), [("binary", "corrected-score"), ("binary", "score"), ("continuous", "t")])
def test_a_second_stage_whose_outcomes_are_all_alike_shows_no_effect(kind, test):
    """Predictions leave a small increment, which must not be divided by what rounding leaves of a variance of 0."""
    rule = {"effect": "design", "maximum": 200}
    plan = simple_plan(kind, baseline={"model": "X"}, estimator={"test": test}, reassessment=rule)
    for seed in range(12):
        rng, place = np.random.default_rng(seed), np.arange(100) % 50
        outcomes = 1.0 * ((place < 23) & (rng.random(100) < 0.3))
        data = two_arms(outcomes[:50], outcomes[50:], X=rng.normal(size=100))
        look = validated.interim(plan, data.assign(Y=data.Y.where(place < 23))[place < 36])
        assert abs(validated.final(plan, data, interim=look).second_stage_z or 0) < 2.5


def test_the_papers_trial_is_not_warned_of_and_a_small_one_with_three_looks_is():
    assert "level-at-risk" not in codes(validated.design(worked_plan()))
    assert "level-at-risk" not in codes(validated.interim(worked_plan(), worked_data()))
    small = worked_plan(
        design={"sample_size": 100},
        reassessment=None,
        sequential={"looks": [0.3, 0.5, 0.7], "efficacy": "obrien-fleming"},
    )
    assert "level-at-risk" in codes(validated.design(small))
    assert "level-at-risk" in codes(validated.interim(small, binary_trial(3, size=70, complete=45, early=60)))


@pytest.mark.parametrize(("better", "warned"), [("higher", False), ("lower", True)])
def test_skew_in_the_data_is_a_risk_in_one_direction(better, warned):
    """The small arm's long right tail is usually missed, which makes its mean and variance both too small."""
    outcomes = np.random.default_rng(1).lognormal(size=400)
    design, endpoint = {"sample_size": 400, "allocation": 0.25}, {"better": better}
    plan = simple_plan("continuous", design=design, endpoint=endpoint, estimator={"test": "t"})
    assert ("level-at-risk" in codes(validated.final(plan, two_arms(outcomes[:100], outcomes[100:])))) == warned


@pytest.mark.parametrize(("before", "after"), [("plan", "plan-size"), ("plan-ssr", "plan-endpoint")])
def test_an_amendment_of_the_size_or_the_endpoint_is_refused(before, after):
    case = "amend-after-unblinding"
    look = validated.interim(plan_of(case, before), data_of(case, "interim"))
    with pytest.raises(PlanError, match=r"combination test|the same thing"):
        validated.final(plan_of(case, after), data_of(case, "final"), interim=look)


def test_the_new_size_leaves_a_second_stage():
    look = looks("decrease-cannot-reject", "data")
    assert look.sample_size >= look.recruited / 0.9 - 1
    assert "thin-second-stage" not in codes(look)


def test_a_design_effect_that_has_moved_is_reported_and_the_assumed_one_can_be_kept():
    case = "design-effect-ignores-sd"
    look = looks(case, "interim")
    assert look.design_effect == pytest.approx(3.516 * 15 / 10, rel=0.01)  # the SD seen is 15, to 1%
    assert "effect-moved" in codes(look)
    assert looks(case, "interim", reassessment={"effect": "assumed"}).sample_size == pytest.approx(
        633, rel=0.01
    )  # rpact


def test_an_overrun_that_reverses_is_tested_reported_and_warned_of(tmp_path):
    case = "efficacy-stop-irrevocable"
    final = validated.final(plan_of(case), data_of(case, "final"), interim=looks(case, "look1"), out=tmp_path)
    assert (final.reject, final.overrun.reject, "overrun-reverses" in codes(final)) == (True, False, True)
    assert final.overrun.z == pytest.approx(final.naive_z)
    assert "after the stop" in next(tmp_path.glob("**/report.html")).read_text(encoding="utf-8")
    assert validated.verify(tmp_path).problems == ()


def test_a_committee_that_goes_on_past_futility_has_a_size():
    case = "futility-overruled-no-size"
    look, unbounded = looks(case, "interim"), looks(case, "interim", futility=None)
    assert (look.decision, look.sample_size_if_continued, unbounded.sample_size) == ("stop-futility", 783, 783)
    assert "size-differs" not in codes(validated.final(plan_of(case), data_of(case, "final"), interim=look))


@pytest.mark.parametrize("names", [("n120", "n180", "n300", "n420"), ("n300", "n420")])
def test_the_size_is_reassessed_at_its_fraction_after_an_extra_or_a_skipped_look(names):
    taken = [looks("look-slots", *names[: k + 1]) for k in range(len(names))]
    assert [name for name, look in zip(names, taken, strict=True) if look.conditional_power_if_continued] == ["n300"]


def test_monitor_told_the_new_size_agrees_with_the_interim():
    case = "monitor-after-reassessment"
    look = looks(case, "look1")
    told, untold = (
        validated.monitor(plan_of(case), data_of(case, "later"), look=2, size=size) for size in (look.sample_size, None)
    )
    assert told.planned_fraction == pytest.approx(look.sequential.next_look, abs=0.005)  # it takes the look as on time
    assert (told.reached, untold.reached, "size-needed" in codes(untold)) == (False, False, True)


@pytest.mark.parametrize(
    ("case", "name", "critical"),
    [
        ("overrun-after-reassessment", "final600", 2.0567),  # a trivariate normal integral, as is the next
        ("overrun-after-reassessment", "final900", 2.203),
        ("short-final", "final", 1.968),  # rpact 3.3.4
    ],
)
def test_the_final_bound_follows_an_over_run_or_an_under_run(case, name, critical):
    final = validated.final(plan_of(case), data_of(case, name), interim=looks(case, "look1", "look2"))
    assert final.critical_value == pytest.approx(critical, abs=1e-3)  # the digits printed
    assert final.reject == (final.p_value <= 0.025) == (final.stagewise_lower > 0)


def test_a_model_with_few_events_gives_way_which_restores_the_level():
    """95% respond, and there are five covariates. Nearly every fit at a look is separated."""
    terms = "Z1 + A1 + A2 + A3 + A4"
    levels = {}
    for events in (0, 3):
        plan = worked_plan(
            endpoint={"better": "lower", "day": 200},
            baseline={"model": terms, "fallback": ["1"]},
            short_term=[{"column": "CURE16", "day": 50, "model": f"CURE16 + {terms}", "fallback": ["CURE16", "1"]}],
            design={"sample_size": 200},
            reassessment=None,
            sequential={"looks": [0.3, 0.5, 0.7], "efficacy": "pocock"},
            estimator={"test": "corrected-score", "variance": "small-sample", "events_per_term": events},
        )
        truth = replace(null_truth(validated.load_plan(plan), Null(0.95, strength=0)), alone=True, with_fixed=False)
        levels[events] = run_chunk(Chunk(truth, 0.0, 1, 0, 3000)).mean("plan/rejection_rate_futility_ignored")
    assert levels[0][0] > 0.025 + 3 * levels[0][1]
    assert levels[3][0] < 0.025 + 3 * levels[3][1]
    result = validated.interim(with_models("Z1", fallback=["1"], estimator={"events_per_term": 50}), binary_trial(1))
    assert "with the rarer outcome" in next(each.message for each in result.warnings if each.code == "fallback")


def test_unequal_dropout_in_unequal_arms_leaves_the_stages_of_a_score_test_uncorrelated():
    """App. B's zero. With t̃ from the information fractions, the correlation is 0.08."""
    plan = worked_plan(
        endpoint={"day": 200},
        baseline=None,
        short_term=None,
        design={"allocation": 0.25},
        missing={"primary": "missing-at-random"},
        estimator={"test": "score"},
    )
    truth = null_truth(validated.load_plan(plan), Null(0.6, dropout=(0.2, 0.08)))
    found = run_study([replace(truth, alone=True)], trials=10_000, seed=1)[0].figure("increment_correlation")
    assert abs(found.value) < 3 * found.error
