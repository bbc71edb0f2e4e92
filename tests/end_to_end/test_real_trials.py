"""Public trials, from the folder that VALIDATED_REFERENCE_DATA names."""

import subprocess
import sys
import tomllib

import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import validated
from tests.support import ROOT, changed, codes, reference_file, worked_plan
from validated.data.read import Library
from validated.plan.sources import FileOptions

EXAMPLES = ROOT / "docs" / "examples"
MONTHS = ["sty", "lut", "mar", "kwi", "maj", "cze", "lip", "sie", "wrz", "pa?", "lis", "gru"]


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prepared")
    subprocess.run([sys.executable, EXAMPLES / "prepare.py", reference_file("data"), folder], check=True)
    return folder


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


@pytest.mark.parametrize(
    ("name", "cutoff"), [("ist", "1995-03-31"), ("actg175", "2022-08-01"), ("toenail", "2022-03-01")]
)
def test_a_prepared_trial_from_monitor_to_final(prepared, tmp_path, name, cutoff):
    plan, data = EXAMPLES / f"{name}.toml", prepared / f"{name}.csv"
    blinded = validated.monitor(plan, data, cutoff=cutoff)
    look = validated.interim(plan, data, cutoff=cutoff, out=tmp_path / "interim")
    final = validated.final(plan, data, interim=tmp_path / "interim", out=tmp_path / "final")
    assert blinded.information_fraction == pytest.approx(look.information_fraction, abs=0.05)
    assert look.recruited == (cutoff >= pd.read_csv(data, low_memory=False).RANDOMIZED).sum()
    assert final.analysed == len(pd.read_csv(data, low_memory=False))
    assert validated.verify(tmp_path / "final").intact


def test_the_cdisc_pilot_unmodified_equals_a_table_reshaped_by_hand(tmp_path):
    folder, plan = reference_file("data/cdisc_pilot"), EXAMPLES / "cdisc.toml"
    assert validated.monitor(plan, folder / "adsl.xpt", cutoff="2013-09-30").forecast > "2013-09-30"
    look = validated.interim(plan, folder / "adsl.xpt", cutoff="2014-03-31", out=tmp_path / "interim")
    final = validated.final(plan, folder, interim=tmp_path / "interim", cutoff="2015-06-30", out=tmp_path / "final")
    assert (final.test, final.changes, validated.verify(tmp_path / "final").intact) == ("combination", (), True)

    adsl = pd.read_sas(folder / "adsl.xpt", encoding="ascii").set_index("USUBJID")
    adsl = adsl[(adsl.EFFFL == "Y") & (adsl.TRT01P != "Xanomeline Low Dose")]
    adsl = adsl[pd.Timestamp("1960-01-01") + pd.to_timedelta(adsl.TRTSDT, "D") <= "2014-03-31"]
    long = pd.read_csv(folder / "adqsadas.csv").query("PARAMCD == 'ACTOT' and ANL01FL == 'Y' and ADT <= '2014-03-31'")
    elapsed = (pd.Timestamp("2014-03-31") - pd.Timestamp("1960-01-01")).days - long.USUBJID.map(adsl.TRTSDT)
    closing = long.AVISIT.map({"Baseline": 0, "Week 8": 70, "Week 24": 197})  # the longest delays, but for one of 285
    wide = long[long.DTYPE.isna() & (elapsed >= closing)].pivot(
        index="USUBJID", columns="AVISIT", values=["CHG", "AVAL"]
    )
    table = adsl.assign(BASELINE=wide.AVAL.Baseline, WEEK8=wide.CHG["Week 8"], WEEK24=wide.CHG["Week 24"]).reset_index()
    flat = changed(tomllib.loads(plan.read_text()), columns=None, subjects={"randomized": None})
    assert validated.interim(flat, table).estimate == pytest.approx(look.estimate, abs=1e-10)


def test_a_responder_rule_on_the_cdisc_pilot_and_its_carried_forward_rows():
    folder = reference_file("data/cdisc_pilot")
    source = {"dataset": "adqscibc", "visit": "Week 24", "where": {"ANL01FL": "Y"}, "responder": "<= 4"}
    plan = changed(
        tomllib.loads((EXAMPLES / "cdisc.toml").read_text()),
        endpoint={"type": "binary", "better": "higher"},
        columns={"WEEK24": source},
    )
    with pytest.raises(validated.DataError, match="DTYPE LOCF"):
        validated.monitor(plan, folder)
    plan["columns"]["WEEK24"]["derived"] = "exclude"
    rows = pd.read_sas(folder / "adqscibc.xpt", encoding="ascii")
    rows = rows.query("AVISIT == 'Week 24' and ANL01FL == 'Y' and DTYPE == '' and EFFFL == 'Y' and TRTP == 'Placebo'")
    assert validated.interim(plan, folder).standard.mean_control == pytest.approx((rows.AVAL <= 4).mean())


def test_the_cdisc_pilot_with_intercurrent_events_and_a_stratified_ratio(tmp_path):
    folder, plan = reference_file("data/cdisc_pilot"), EXAMPLES / "cdisc-estimand.toml"
    look = validated.interim(plan, folder, cutoff="2014-03-31")
    final = validated.final(plan, folder, interim=look, out=tmp_path)
    adsl = pd.read_sas(folder / "adsl.xpt", encoding="ascii").query("EFFFL == 'Y' and TRT01P == 'Placebo'")
    stopped = adsl.DCDECOD.isin(["ADVERSE EVENT", "LACK OF EFFICACY", "DEATH"]).sum()
    assert final.intercurrent[0].control == stopped
    assert look.information_fraction > look.standard.information_fraction
    assert final.lower < final.estimate < final.upper < 1
    assert len(final.to_frame("sensitivity")) > 9
    assert validated.verify(tmp_path).intact


@pytest.mark.parametrize("contrast", ["ratio", "odds-ratio"])
def test_a_ratio_on_ist_equals_statsmodels(prepared, contrast):
    ist = pd.read_csv(prepared / "ist.csv", low_memory=False).dropna(subset="OCCODE")
    plan = changed(tomllib.loads((EXAMPLES / "ist.toml").read_text()), endpoint={"contrast": contrast})
    table = sm.stats.Table2x2(pd.crosstab(ist.RXASP == "N", ist.OCCODE > 2).to_numpy())
    final, name = validated.final(plan, ist), {"ratio": "riskratio", "odds-ratio": "oddsratio"}[contrast]
    expected = getattr(table, name), *getattr(table, f"{name}_confint")()
    assert (final.estimate, final.lower, final.upper) == pytest.approx(expected, rel=1e-10)  # closed forms


def test_ist_stratified_by_its_hospitals_equals_statsmodels(prepared):
    ist = pd.read_csv(prepared / "ist.csv", low_memory=False).dropna(subset="OCCODE")
    estimator = {"final": "stratified", "strata": ["HOSPNUM"], "test": "score"}
    plan = changed(
        tomllib.loads((EXAMPLES / "ist.toml").read_text()), endpoint={"contrast": "ratio"}, estimator=estimator
    )
    cells = ist.groupby(["HOSPNUM", ist.RXASP == "N", ist.OCCODE > 2]).size().unstack([1, 2], fill_value=0)
    tables = sm.stats.StratifiedTable(
        cells.sort_index(axis=1)[cells.sum(axis=1) > 1].to_numpy().reshape(-1, 2, 2).transpose(1, 2, 0)
    )
    final = validated.final(plan, ist)
    expected = tables.riskratio_pooled, tables.test_null_odds().statistic
    assert (final.estimate, final.z**2) == pytest.approx(expected, rel=1e-10)  # closed forms
    assert "strata-left-out" in codes(final)


def test_a_sas7bdat_file_reads_as_its_csv_does():
    tables = [Library(reference_file(f"sas/whas500.{kind}"), FileOptions()).table([]) for kind in ("sas7bdat", "csv")]
    for column in ("ID", "AFB", "LENFOL", "FSTAT"):
        assert tables[0].cells(column).texts.tolist() == tables[1].cells(column).texts.tolist()


@pytest.mark.evidence
def test_ist_with_several_looks(prepared, tmp_path):
    plan = changed(
        tomllib.loads((EXAMPLES / "ist.toml").read_text()),
        sequential={"looks": [0.25, 0.5, 0.75], "efficacy": "obrien-fleming"},
    )
    data, look = pd.read_csv(prepared / "ist.csv", low_memory=False), None
    for cutoff in ("1994-07-31", "1995-03-31", "1995-11-30"):
        look = validated.interim(plan, data, cutoff=cutoff, previous=look)
    final = validated.final(plan, data, interim=look, out=tmp_path)
    bounds = [each.efficacy_bound for each in look.sequential.looks] + [final.critical_value]
    assert bounds == sorted(bounds, reverse=True)
    assert final.lower < final.naive_estimate < final.upper
    assert validated.verify(tmp_path).intact
