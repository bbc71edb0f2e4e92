"""Public trials, from the folder that VALIDATED_REFERENCE_DATA names."""

import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import validated
from tests.support import codes, reference_file, worked_plan

MONTHS = ["sty", "lut", "mar", "kwi", "maj", "cze", "lip", "sie", "wrz", "pa?", "lis", "gru"]


def test_ist_cut_at_the_end_of_1994():
    ist = pd.read_csv(reference_file("data/IST.csv"), encoding="latin-1", low_memory=False)
    month = ist.RDATE.str[-2:].astype(int) * 12 + ist.RDATE.str[:3].map(MONTHS.index)
    followed = 94 * 12 + 11 - month
    ist["POOR"] = ist.OCCODE.map({1: 1, 2: 1, 3: 0, 4: 0}).where(followed >= 6)
    ist["ID14"] = ist.ID14.where(followed >= 1)
    data = ist[followed >= 0].reset_index(names="ID")
    covariates = "AGE + RSBP + C(RCONSC) + C(STYPE)"
    plan = worked_plan(
        subjects={"id": "ID", "arm": "RXASP", "experimental": "Y", "control": "N"},
        endpoint={"column": "POOR", "better": "lower"},
        baseline={"model": covariates},
        short_term=[{"column": "ID14", "model": f"ID14 + {covariates}"}],
        design={"sample_size": 19435},
        reassessment=None,
    )
    result = validated.interim(plan, data)

    def steps_one_to_four(arm):
        late = smf.glm(f"POOR ~ ID14 + {covariates}", arm, family=sm.families.Binomial()).fit()
        arm = arm.assign(STAR=arm.POOR.fillna(late.predict(arm)))
        early = smf.glm(f"STAR ~ {covariates}", arm, family=sm.families.Binomial()).fit()
        return arm.STAR.fillna(early.predict(arm)).mean()

    # The reference stops iterating short of the limit under separation, which leaves less than 1e-7.
    assert result.mean_experimental == pytest.approx(steps_one_to_four(data[data.RXASP == "Y"]), abs=1e-7)
    assert result.mean_control == pytest.approx(steps_one_to_four(data[data.RXASP == "N"]), abs=1e-7)
    assert result.recruited == len(data)
    assert "separation" in codes(result)
    assert result.information_gain > 0.05
