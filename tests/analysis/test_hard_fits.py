"""Working models on awkward data. References are hand computations, or statsmodels on the rows that matter."""

from types import SimpleNamespace

import numpy as np
import pytest
import statsmodels.api as sm

import validated
from tests.support import binary_trial, codes, with_models, worked_data, worked_plan
from validated import AnalysisError
from validated.models import fitter
from validated.models.glm import fit_glm


def predictions(columns, y):
    """Fit on the subjects with an outcome, and predict for all."""
    y = np.array([y], dtype=float)
    fit = fit_glm(np.array([columns], dtype=float), y, 1.0 * ~np.isnan(y), np.ones(y.shape, bool), logistic=True)
    return fit.prediction[0], fit.status[0]


def test_no_early_cure_no_late_cure_gives_exact_zeros_and_the_fit_on_the_rest():
    data = binary_trial(1)[:250]
    data.loc[(data.CURE16 == 0) & data.CURE60.notna(), "CURE60"] = 0
    predicted, status = predictions([data.CURE16, data.Z1], data.CURE60)
    cured = data[data.CURE16 == 1]
    rest = sm.Logit(cured.CURE60, sm.add_constant(cured.Z1), missing="drop").fit(disp=0)
    assert status == fitter.Status.SEPARATED
    assert (predicted[data.CURE16 == 0] == 0).all()
    assert predicted[data.CURE16 == 1] == pytest.approx(rest.predict(sm.add_constant(cured.Z1)).to_numpy(), abs=1e-9)
    result = validated.interim(with_models("Z1", "CURE16 + Z1"), data)
    assert "separation" in codes(result)
    assert all(model.separated for model in result.models)


def test_complete_separation_splits_the_gap_in_the_middle():
    predicted, status = predictions([[1, 2, 3, 7, 9, 4.9, 5, 5.1]], [0, 0, 0, 1, 1, np.nan, np.nan, np.nan])
    assert status == fitter.Status.SEPARATED
    assert predicted.tolist() == [0, 0, 0, 1, 1, 0, 0.5, 1]


def test_a_short_term_endpoint_that_decides_the_outcome_overrides_the_covariates():
    predicted, _ = predictions(
        [[0, 0, 0, 1, 1, 1, 0, 1], [1, 2, 3, 2, 3, 4, 99, -99]], [0, 0, 0, 1, 1, 1, np.nan, np.nan]
    )
    assert predicted[-2:].tolist() == [0, 1]


def test_a_steep_but_finite_fit_is_not_called_separated():
    assert predictions([[-900, -2, -1, 0, 1, 2, 900]], [0, 0, 1, 0, 1, 1, 1])[1] == 0


def test_collinear_terms_change_nothing_and_are_named():
    data = worked_data().assign(TWICE=lambda d: 2 * d.Z1 + 1)
    result = validated.interim(with_models("Z1 + TWICE + C(REGION)", "CURE16 + Z1 + TWICE + C(REGION)"), data)
    assert result.z == pytest.approx(validated.interim(worked_plan(), data).z, abs=1e-10)
    assert {model.dropped for model in result.models} == {("TWICE",)}
    assert codes(result) == {"collinear"}


@pytest.mark.parametrize("level", ["Aaa", "Zzz"])
def test_a_level_seen_only_among_those_to_predict_is_refused_or_falls_back(level):
    data = worked_data()
    data.loc[477, "REGION"] = level
    with pytest.raises(AnalysisError, match=rf"(?s)fallback.*Placebo.*S0478.*REGION = {level}"):
        validated.interim(worked_plan(), data)
    result = validated.interim(with_models("Z1 + C(REGION)", "CURE16 + Z1", fallback=["C(REGION)", "Z1"]), data)
    used = {(model.step, model.arm): (model.fallback, model.model) for model in result.models}
    assert used["baseline", "Placebo"] == (2, "Z1")
    assert used["baseline", "Active"] == (0, "Z1 + C(REGION)")
    assert "fallback" in codes(result)


def test_a_fit_that_does_not_converge_is_refused_or_falls_back(monkeypatch):
    real = sm.GLM.fit

    def stalling(model, *arguments, **options):
        stopped_short = 1e-3 if model.exog.shape[1] > 2 else 0
        return SimpleNamespace(params=real(model, *arguments, **options).params + stopped_short)

    monkeypatch.setattr(sm.GLM, "fit", stalling)
    with pytest.raises(AnalysisError, match="did not converge") as error:
        validated.interim(worked_plan(), worked_data())
    assert len(error.value.problems) == 4
    result = validated.interim(with_models("Z1 + C(REGION)", fallback=["Z1"]), worked_data())
    assert result.z == validated.interim(with_models("Z1"), worked_data()).z
    assert [model.model for model in result.models] == ["Z1", "Z1"]


def test_a_model_with_no_residual_freedom_is_refused():
    with pytest.raises(AnalysisError, match="as many parameters"):
        validated.interim(worked_plan(), binary_trial(3, complete=8))


def test_an_arm_with_no_events_is_estimated_as_zero_with_a_warning():
    data = worked_data()
    data.loc[(data.ARM == "Placebo") & data.CURE60.notna(), "CURE60"] = 0
    result = validated.interim(worked_plan(), data)
    assert result.mean_control == 0
    assert {"constant-arm", "separation"} <= codes(result)


def test_no_events_at_all_and_no_complete_subjects_are_refused():
    data = worked_data()
    with pytest.raises(AnalysisError, match="does not vary"):
        validated.interim(worked_plan(), data.assign(CURE60=data.CURE60 * 0))
    with pytest.raises(AnalysisError, match="two outcomes that differ"):
        validated.monitor(worked_plan(), data.assign(CURE60=np.nan))
    with pytest.raises(AnalysisError, match="'Active' has 0 subjects"):
        validated.interim(worked_plan(), data.assign(CURE60=data.CURE60.where(data.ARM != "Active")))


def test_an_empty_cohort_needs_no_model():
    no_second = binary_trial(2, early=160)
    result = validated.interim(worked_plan(), no_second)
    assert {model.step for model in result.models} == {"baseline"}
    assert result.standard_error == pytest.approx(
        validated.interim(with_models("Z1 + C(REGION)"), no_second).standard_error
    )
    no_third = binary_trial(2, early=300)
    result = validated.interim(worked_plan(), no_third)
    assert {model.step for model in result.models} == {"CURE16"}
    assert result.z == validated.interim(with_models("1", "CURE16 + Z1 + C(REGION)"), no_third).z


def test_a_short_term_endpoint_may_be_labels():
    data = worked_data()
    labelled = data.assign(CURE16=data.CURE16.map({0: "positive", 1: "cleared"}))
    assert validated.interim(worked_plan(), labelled).z == pytest.approx(validated.interim(worked_plan(), data).z)
