"""Which subjects are separated. The reference is a linear program, solved by HiGHS."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.special import expit

import validated
from tests.support import binary_trial, with_models
from validated.models import separation
from validated.records.errata import corrections


def quasi_separated(seed):
    """Nobody is cured without an early cure; with one, the outcome is random."""
    rng = np.random.default_rng(seed)
    size = rng.integers(40, 90)
    early, z = rng.random(size) < 0.5, rng.normal(size=(size, 2))[:, 0]
    y = early & (rng.random(size) < expit(z))
    columns = np.column_stack([np.ones(size), early, z, z**2, np.abs(z), early * z])
    return np.linalg.qr(columns)[0] * np.sqrt(size), 1.0 * y


def by_linear_program(basis, y):
    """Maximise Σ sᵢ with 0 ≤ sᵢ ≤ min(1, aᵢ·d). The cone is closed under sums, so each sᵢ ends at 0 or 1."""
    size, width = basis.shape
    signed, held = basis * (2 * y - 1)[:, None], y % 1 > 0
    cost, bounds = np.r_[np.zeros(width), -np.ones(size)], [(None, None)] * width + [(0, 1)] * size
    rows = np.vstack([np.hstack([-signed, np.eye(size)]), np.hstack([signed, np.zeros((size, size))])[held]])
    return linprog(cost, rows, np.zeros(len(rows)), bounds=bounds).x[width:] > 0.5


def agrees(basis, y):
    limit = separation.find_limit(basis, y)
    return np.array_equal(by_linear_program(basis, y), limit.separated if limit else np.zeros(len(y), bool))


def test_the_separated_subjects_are_those_of_the_linear_program():
    # SciPy 1.17's nnls, taken on trust, gets the last four wrong.
    assert [seed for seed in [*range(200), 326, 909, 2599, 2842] if not agrees(*quasi_separated(seed))] == []


def with_predictions(seed):
    """Rare indicators, and a fifth of the responses fractional: most rows lie in the span of those."""
    rng = np.random.default_rng(seed)
    columns = np.column_stack([np.ones(40), np.eye(40)[:, :3] + (rng.random((40, 3)) < 0.05)])
    y = np.where(rng.random(40) < 0.2, 0.3, rng.random(40) < 0.3)
    return np.linalg.qr(columns)[0] * np.sqrt(40), y


def test_subjects_in_the_span_of_fractional_responses_do_not_hide_a_separation():
    assert [seed for seed in range(100) if not agrees(*with_predictions(seed))] == []


def test_a_separation_that_the_first_release_missed_is_named_with_both_values():
    plan = validated.load_plan(with_models("C(REGION)", "CURE16 + C(REGION)", fallback=["1"]))
    found = set()
    for seed in range(12):  # which of them it missed depends on the machine's rounding
        data = binary_trial(seed, size=90, complete=60, early=66)
        data.loc[(data.REGION == "Asia") & data.CURE60.notna(), "CURE60"] = 0
        then = validated.interim(plan.before(["missed-separation"]), data).model_copy(update={"version": "0.1.0"})
        then._plan = plan
        found |= {each.erratum for each in corrections(then, "result.json") if each.values}
    assert found == {"missed-separation"}


def test_a_wrong_answer_from_the_fast_solver_is_noticed_and_replaced(monkeypatch):
    monkeypatch.setattr(separation, "nnls", lambda system, *_, **__: (np.ones(system.shape[1]), 0.0))
    assert all(agrees(*quasi_separated(seed)) for seed in range(10))


def test_with_no_proved_answer_the_analysis_is_refused(monkeypatch):
    def give_up(*_, **__):
        raise RuntimeError

    monkeypatch.setattr(separation, "nnls", give_up)
    monkeypatch.setattr(separation, "lsq_linear", give_up)
    with pytest.raises(validated.AnalysisError, match="did not converge"):
        validated.interim(with_models("Z1", "CURE16 + Z1"), binary_trial(1))
