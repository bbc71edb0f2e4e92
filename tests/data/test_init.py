"""`init` drafts what the options or a convention settle, and leaves the rest blank."""

import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest

import validated
from tests.support import WORKED, binary_trial, dated_trial, reference_file, run, worked_data, worked_plan
from validated import DataError, PlanError

SIZE = 120
NOISE = np.random.default_rng(1).normal(size=(4, SIZE)).round(2)
ENDPOINT = {"endpoint": "Y", "better": "higher"}


def table(**columns):
    """A list is repeated down the rows, and None removes a column."""
    columns = {"USUBJID": [f"S{i}" for i in range(SIZE)], "ARM": ["Active", "Placebo"], "Y": NOISE[0]} | columns
    return pd.DataFrame({name: np.resize(each, SIZE) for name, each in columns.items() if each is not None})


def draft(data, **options):
    return tomllib.loads(validated.init(data, **options))


def adam():
    adsl = table(Y=None, AGE=NOISE[3] + 50)
    visits = [("Week 12", 12, 70), ("Baseline", 0, SIZE), ("Week 4", 4, 100)]
    adqs = pd.concat(
        adsl[["USUBJID"]].assign(PARAMCD=code, AVISIT=visit, AVISITN=week, AVAL=NOISE[k], DTYPE="")[:seen]
        for code in ("PAIN", "SLEEP")
        for k, (visit, week, seen) in enumerate(visits)
    )
    carried = adsl[["USUBJID"]][70:].assign(PARAMCD="PAIN", AVISIT="Week 12", AVISITN=12, AVAL=9.0, DTYPE="LOCF")
    adqs = pd.concat([adqs, carried]).assign(ABLFL=lambda rows: np.where(rows.AVISITN == 0, "Y", ""))
    days = np.ceil(100 * np.exp(NOISE[0]))
    adtte = adsl[["USUBJID"]].assign(PARAMCD="OS", AVAL=days, CNSR=np.resize([0, 0, 0, 1, 2], SIZE))
    return {"ADSL": adsl, "ADQS": adqs, "ADTTE": adtte}


@pytest.mark.parametrize(("case", "options"), [("binary", {}), ("continuous", {"better": "lower"})])
def test_init_drafts_a_plan_that_runs(tmp_path, case, options):
    validated.init(WORKED / case / "interim.csv", out=tmp_path / "plan.toml", **options)
    wanted = validated.interim(worked_plan(case), worked_data(case)).estimate
    assert validated.interim(tmp_path / "plan.toml", worked_data(case)).estimate == pytest.approx(wanted)
    with pytest.raises(validated.RecordError, match="new file"):
        validated.init(WORKED / case / "interim.csv", out=tmp_path / "plan.toml")


def test_a_blank_is_reported_and_refused_by_name(tmp_path):
    data, plan = WORKED / "continuous/interim.csv", tmp_path / "plan.toml"
    assert "Fill in the blanks: endpoint.better." in run("init", data, "--out", plan).stdout
    with pytest.raises(PlanError, match=r"endpoint\.better"):
        validated.design(plan)


def test_the_command_passes_its_options_on_and_prints_only_toml():
    options = "--endpoint week12 --short-term WEEK8 --short-term-day 56 --covariate BASE --covariate WEEK4 --day 84"
    done = run("init", WORKED / "continuous/interim.csv", *options.split(), "--type", "continuous", "--arm", "ARM")
    plan = tomllib.loads(done.stdout)
    assert plan["endpoint"] == {"column": "WEEK12", "type": "continuous", "better": "", "day": 84}
    assert [(each["model"], each["day"]) for each in plan["short_term"]] == [("WEEK8 + BASE + WEEK4", 56)]
    assert "endpoint.better" in done.stderr


@pytest.mark.parametrize(
    ("names", "arm"),
    [
        ("TRT01A ARM TRT01P", "TRT01P"),
        ("TRT01A ACTARM arm", "arm"),
        ("actual_treatment treatment age_group", "treatment"),
        ("treat arms", ""),
        ("RXASP", ""),
    ],
)
def test_the_planned_arm_is_preferred(names, arm):
    data = table(ARM=None).assign(**dict.fromkeys(names.split(), table().ARM))
    assert draft(data)["subjects"]["arm"] == arm


def test_an_arm_as_treated_is_marked():
    assert 'arm = "TRT01A"  # CHECK: this is the arm as treated' in validated.init(table(ARM=None, TRT01A=["A", "B"]))


@pytest.mark.parametrize(
    ("labels", "options", "wanted"),
    [
        (["Placebo", "Drug"], {}, ("Drug", "Placebo")),
        (["Treated", "Not treated"], {}, ("Treated", "Not treated")),
        (["Drug + usual care", "Usual care"], {}, ("Drug + usual care", "Usual care")),
        (["Placebo", "High", "Low"], {}, ("", "Placebo")),
        (["A + placebo", "B + placebo"], {}, ("", "")),
        (["A", "P"], {}, ("", "")),
        ([0, 1], {}, ("", "")),
        ([0, 1], {"control": 0}, ("1", "0")),
        (["Placebo", "Drug"], {"experimental": "placebo"}, ("Placebo", "Drug")),
    ],
)
def test_the_arms_are_told_apart_only_on_grounds(labels, options, wanted):
    subjects = draft(table(ARM=labels), **options)["subjects"]
    assert (subjects["experimental"], subjects["control"]) == wanted


@pytest.mark.parametrize("label", ["Screen Failure", "SCRNFAIL", "Not Assigned", "NOTASSGN", "Not randomised", ""])
def test_those_without_an_arm_get_no_share(label):
    data = table(ARM=["Placebo", "High", "Low", label])
    text = validated.init(data, experimental="High")
    assert tomllib.loads(text)["subjects"]["other_arms"] == {"Low": 0.3333}
    assert "# TO DO: 30 rows have no arm" in text

    data = table(ARM=["Placebo", "Drug", label], ITTFL=["Y"], RANDFL=["Y", "Y", ""])
    plan = draft(data, **ENDPOINT)
    assert (plan["subjects"]["population"], "other_arms" in plan["subjects"]) == ("RANDFL", False)
    data.loc[80:, "Y"] = np.nan
    assert validated.interim(plan, data).estimate == validated.interim(plan, data[data.RANDFL == "Y"]).estimate


def test_a_label_outside_the_population_is_no_arm():
    subjects = draft(table(ARM=["Placebo", "Drug", "Run-in only"], FASFL=["Y", "Y", "N"]))["subjects"]
    assert (subjects["experimental"], subjects["population"]) == ("Drug", "FASFL")


@pytest.mark.parametrize(
    ("columns", "endpoint"),
    [
        ({"X": NOISE[1]}, "Y"),
        ({"Y": None, "AGE": NOISE[1], "PAIN": NOISE[2]}, "PAIN"),
        ({"Y": None, "AGE": NOISE[1], "DTHADY": [100, np.nan]}, ""),
        ({"Y": None, "CRP": NOISE[1], "DIED": [0, 1]}, ""),
        ({"Y": None, "TRT01P": ["A", "B"], "MMSETOT": NOISE[1]}, ""),
        ({"Y": None, "outcome": NOISE[1], "outcome_6m": NOISE[2]}, ""),
        ({"Y": None, "LAB1": NOISE[1], "LAB2": NOISE[2]}, ""),
    ],
)
def test_the_endpoint_is_guessed_only_on_grounds(columns, endpoint):
    assert draft(table(**columns))["endpoint"]["column"] == endpoint


def test_the_layout_that_r_writes(tmp_path):
    path = tmp_path / "data.csv"
    table(X=NOISE[1]).rename(index=lambda row: str(row + 1)).to_csv(path, quoting=2)
    plan = draft(path)
    assert (plan["subjects"]["id"], plan["endpoint"]["column"]) == ("USUBJID", "Y")


@pytest.mark.parametrize(
    ("name", "values", "kind", "better"),
    [
        ("CURED", ["Y", "N"], "binary", "higher"),
        ("DEATH30", [0, 1], "binary", "lower"),
        ("RELAPSE_FREE", [0, 1], "binary", ""),
        ("RECOVERY", NOISE[1], "continuous", ""),
        ("DIED", [1, 2], "", ""),
    ],
)
def test_type_and_direction(name, values, kind, better):
    endpoint = draft(table(**{name: values}), endpoint=name)["endpoint"]
    assert (endpoint["type"], endpoint["better"]) == (kind, better)


def test_nothing_after_baseline_becomes_a_covariate():
    late = "DTHADY EOSSTT DCSREAS TRTDUR CUMDOSE AVGDD AGE_AT_DEATH change_from_baseline post_baseline LSTALVDY CRP"
    data = table(AGE=NOISE[1], BMIBL=NOISE[2], **dict.fromkeys(late.split(), NOISE[3]))
    plan = draft(data, **ENDPOINT)
    assert (plan["baseline"]["model"], "short_term" in plan) == ("AGE + BMIBL", False)


def test_labels_need_a_responder_rule():
    data = table(Y=["good", "fair", "poor"])
    with pytest.raises(PlanError, match=r"columns\.Y\.non_responder"):
        validated.load_plan(draft(data, responder="good", **ENDPOINT))
    plan = validated.load_plan(draft(data, responder="good", non_responder=["fair", "poor"], **ENDPOINT))
    assert (plan.binary, plan.columns["Y"].non_responder) == (True, ("fair", "poor"))


def test_dates_are_used_once_the_days_are_known():
    data = dated_trial().rename(columns={"DT60": "CURE60DT"})
    options = {"endpoint": "CURE60", "day": 110, "short_term": ["CURE16"]}
    assert "randomized" not in draft(data, **options)["subjects"]
    assert draft(data, randomized="RANDDT", **options)["short_term"][0]["day"] == ""
    plan = draft(data, short_term_days=[30], **options)
    assert (plan["subjects"]["randomized"], plan["endpoint"]["date"]) == ("RANDDT", "CURE60DT")
    assert 0 < validated.monitor(plan, data, cutoff="2020-08-01").information_fraction < 1


def test_long_files_are_listed_and_read():
    data = adam()
    text = validated.init(data)
    assert '"AVISIT" is "Baseline", "Week 4", "Week 12"; PARAMCD:\n#   "PAIN"\n#   "SLEEP"' in text
    assert tomllib.loads(text)["endpoint"]["column"] == ""
    with pytest.raises(PlanError, match=r"columns\.PAIN\.visit"):
        validated.load_plan(draft(data, endpoint="PAIN", better="lower"))

    plan = draft(data, endpoint="pain", visit="week 12", short_term=["Week 4"], better="lower")
    assert plan["baseline"]["model"] == "PAIN_BASE + AGE"
    order = np.arange(SIZE)
    flat = data["ADSL"].assign(
        PAIN_BASE=NOISE[1],
        PAIN_Week_4=np.where(order < 100, NOISE[2], np.nan),
        PAIN_Week_12=np.where(order < 70, NOISE[0], np.nan),
    )
    assert validated.interim(plan, data).estimate == validated.interim(plan | {"columns": {}}, flat).estimate


def test_a_time_to_an_event():
    plan = draft(adam(), endpoint="OS", day=100)
    assert (plan["endpoint"]["type"], plan["endpoint"]["better"]) == ("survival", "higher")
    assert plan["columns"][plan["endpoint"]["censored"]]["value"] == "CNSR"
    assert validated.monitor(plan, adam()).information_fraction > 0
    unsure = draft(table(days=NOISE[1] + 9, cens=[0, 1]), endpoint="days", type="survival")["endpoint"]
    assert (unsure["censored"], unsure["day"], unsure["better"]) == ("", "", "")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"endpoint": "PAINN"}, "Did you mean 'PAIN'"),
        ({"endpoint": "PAIN", "visit": "Wek 12"}, "Did you mean 'Week 12'"),
        ({"endpoint": "PAIN", "visit": "Week 12", "short_term": ["Wek 4"]}, "Did you mean 'Week 4'"),
        ({"type": "binry"}, "Did you mean 'binary'"),
        ({"better": "low"}, "Did you mean 'lower'"),
        ({"control": "Placbo"}, "Did you mean 'Placebo'"),
        ({"id": "USUBJD"}, "Did you mean 'USUBJID'"),
        ({"dataset": "ADQ"}, "Did you mean 'ADQS'"),
        ({"covariates": ["AGEE"]}, "Did you mean 'AGE'"),
        ({"covariates": ["ARM"]}, "two roles"),
        ({"experimental": "Active", "control": "active"}, "different arms"),
        ({"day": float("nan")}, "above 0"),
    ],
)
def test_a_wrong_option_is_refused(options, message):
    with pytest.raises((DataError, PlanError), match=message):
        validated.init(adam(), **options)


def test_text_stays_text(tmp_path):
    odd = 'a"b\\ # {c}\x7f\n[design]'
    path = tmp_path / 'x"\n# TO DO: y.csv'
    table(ARM=["Placebo", odd], Y=None, **{odd: NOISE[0], f"{odd}2": NOISE[1], f"{odd}x": NOISE[2]}).to_csv(
        path, index=False
    )
    assert draft(path)["endpoint"]["column"] == ""
    plan = validated.load_plan(draft(path, endpoint=odd, better="lower", covariates=[f"{odd}2"]))
    assert (plan.trial, plan.subjects.experimental) == (path.stem, " ".join(odd.split()))
    assert validated.monitor(plan, path).information_fraction > 0


def test_the_draft_does_not_depend_on_who_is_in_which_arm():
    data = binary_trial(3)
    assert validated.init(data) == validated.init(data.assign(ARM=data.ARM.to_numpy()[::-1]))


@pytest.mark.parametrize(
    ("name", "subjects"),
    [
        ("IST.csv", ("", "", "", "")),
        ("ACTG175.csv", ("pidnum", "", "", "")),
        ("antidepressant.csv", ("PATIENT", "THERAPY", "DRUG", "PLACEBO")),
        ("toenail.csv", ("patientID", "treatment", "", "")),
        ("cdisc_pilot", ("USUBJID", "TRT01P", "", "Placebo")),
        ("cdisc_pilot/adsl.xpt", ("USUBJID", "TRT01P", "", "Placebo")),
    ],
)
def test_no_public_trial_is_guessed_wrong(name, subjects):
    plan = draft(reference_file(f"data/{name}"))
    assert tuple(plan["subjects"][key] for key in ("id", "arm", "experimental", "control")) == subjects
    assert plan["endpoint"] == {"column": "", "type": "", "better": ""}


ADAS = {"endpoint": "ACTOT", "visit": "Week 24", "value": "CHG", "short_term": ["Week 8"], "better": "lower"}


@pytest.mark.parametrize(
    "options",
    [
        ADAS,
        ADAS | {"randomized": "TRTSDT", "day": 168, "missing": "missing-at-random", "covariates": ["BASE", "MMSETOT"]},
        {"endpoint": "CIBICVAL", "visit": "Week 24", "responder": "<= 4", "better": "higher"},
        {"endpoint": "TTDE", "day": 60, "better": "higher"},
    ],
)
def test_the_cdisc_pilot_runs_from_its_draft(options):
    data = reference_file("data/cdisc_pilot")
    plan = draft(data, experimental="Xanomeline High Dose", **options)
    assert plan["subjects"]["other_arms"] == {"Xanomeline Low Dose": 0.3333}
    assert validated.monitor(plan, data).information_fraction > 0
    assert np.isfinite(validated.interim(plan, data).estimate)


def test_actg_175_runs_from_its_draft():
    data = reference_file("data/ACTG175.csv")
    options = {"endpoint": "cd496", "short_term": ["cd420"], "covariates": ["cd40"], "better": "higher"}
    assert validated.interim(draft(data, arm="arms", experimental=1, control=0, **options), data).estimate > 0


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("antidepressant", {"endpoint": "CHANGE", "better": "lower"}),
        (
            "toenail",
            {"endpoint": "outcome", "responder": "none or mild", "better": "higher", "control": "itraconazole"},
        ),
    ],
)
def test_a_long_trial_runs_alone_or_beside_a_subject_table(tmp_path, name, options):
    long = shutil.copy(reference_file(f"data/{name}.csv"), tmp_path)
    options = options | {"visit": 7, "short_term": ["5"]}
    text = validated.init(long, **options)
    assert "# TO DO" not in text
    plan, subjects = tomllib.loads(text), tmp_path / "subjects.csv"
    rows = pd.read_csv(long).drop_duplicates(plan["subjects"]["id"])
    rows.filter(regex="(?i)patient|therapy|treatment|gender|basval").to_csv(subjects, index=False)
    assert len({validated.interim(plan, each).estimate for each in (subjects, long, pd.read_csv(long))}) == 1
    assert draft(subjects, dataset=name, **options)["columns"] == plan["columns"]
