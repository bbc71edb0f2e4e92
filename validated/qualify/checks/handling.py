"""Files, dates, records and reports, on small trials made for the purpose."""

import datetime
import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from scipy import stats

import validated
from validated.bundle import VALIDATION
from validated.qualify.check import EXACT, Check, Context, Row, Tolerance
from validated.qualify.checks._plans import simple_plan, two_arms
from validated.qualify.checks.hard_cases import ROUNDING, refusal

CASE = VALIDATION / "worked" / "binary"
PLAN = CASE / "plan.toml"


def _formats(_: Context) -> Iterator[Row]:
    import pyreadstat

    data, text = pd.read_csv(CASE / "interim.csv"), (CASE / "interim.csv").read_text(encoding="utf-8")
    dataset = {"columns": [{"name": name} for name in data], "rows": json.loads(data.to_json(orient="values"))}
    expected = json.loads((CASE / "expected.json").read_bytes())["interim"]["z"]
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        (folder / "utf-16.tsv").write_bytes(text.replace(",", "\t").encode("utf-16"))
        (folder / "decimal-commas.csv").write_text("Title\n\n" + text.replace(",", ";").replace(".", ",").upper())
        (folder / "dataset.json").write_text(json.dumps(dataset))
        data.to_parquet(folder / "data.parquet")
        pyreadstat.write_xport(data, str(folder / "data.xpt"), file_format_version=5)
        for path in (*sorted(folder.iterdir()), CASE / "interim.xlsx"):
            yield Row("interim Z", {"file": path.name}, expected, validated.interim(PLAN, path).z)


def _dates(_: Context) -> Iterator[Row]:
    joined = [str(datetime.date(2020, 1, 1) + datetime.timedelta(days=10 * i)) for i in range(8)]
    outcomes = [1, None, 0, 1, 1, 0, 1, 1]
    data = two_arms(outcomes, [0, 1, 1, 0, 0, 0, 0, 0], DAY=joined * 2)
    inputs = {"joined": "every 10 days from 2020-01-01, in each arm", "day": 20, "cutoff": "2020-02-25"}
    plan = simple_plan(subjects={"randomized": "DAY"}, endpoint={"day": 20}, design={"sample_size": 40})
    refused = refusal(lambda: validated.interim(plan, data, cutoff="2020-02-25"), "overdue for 1 subject (1)")
    yield Row("an overdue outcome with no rule", inputs, "DataError", refused)
    for rule, mean in (("missing-at-random", 2 / 3), ("failure", 2 / 4)):
        ruled = plan | {"missing": {"primary": rule}}
        result = validated.interim(ruled, data, cutoff="2020-02-25")
        yield Row(f"experimental mean under {rule}", inputs, mean, result.mean_experimental)
    yield Row("recruited by the cut-off", inputs, 12, result.recruited)
    daily = two_arms(
        [0, 1] * 20, [], DAY=[str(datetime.date(2020, 1, 1) + datetime.timedelta(days=i)) for i in range(40)]
    )
    plan = simple_plan(subjects={"randomized": "DAY"}, endpoint={"day": 20}, design={"sample_size": 99})
    forecast = validated.monitor(plan, daily, cutoff="2020-02-09").forecast
    yield Row("forecast: the 50th of one a day, 20 days on", {"planned": 99}, "2020-03-10", forecast)


def _cohorts(_: Context) -> Iterator[Row]:
    data = pd.read_csv(CASE / "blinded.csv")
    cohort = data.CURE16.isna().astype(int) + data.CURE60.isna()
    ours = {row.variable: row.p_value for row in validated.monitor(PLAN, data).balance}
    groups = [data.Z1[cohort == each].to_numpy() for each in range(3)]
    yield Row("p of Z1", {}, stats.f_oneway(*groups).pvalue, ours["Z1"])
    yield Row(
        "p of REGION",
        {},
        stats.chi2_contingency(pd.crosstab(data.REGION, cohort).to_numpy()).pvalue,
        ours["REGION = Asia"],
    )


def _records(_: Context) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary) / "interim"
        result = validated.interim(PLAN, CASE / "interim.csv", out=folder)
        yield Row("a new record verifies", {}, True, validated.verify(folder).intact)
        again = refusal(lambda: validated.interim(PLAN, CASE / "interim.csv", out=folder), "overwritten")
        yield Row("writing over it", {}, "RecordError", again)
        shown = "".join((folder / "open" / name).read_text(encoding="utf-8") for name in ("report.html", "results.csv"))
        secrets = ["Active", "Placebo", f"{result.estimate:.4f}"[:-1], f"{result.z:.4f}"[:-1]]
        yield Row("arm labels or results in the open report", {}, [], [secret for secret in secrets if secret in shown])
        table = folder / "closed" / "subjects.json"
        table.write_bytes(table.read_bytes().replace(b"1.681", b"1.682"))
        yield Row("a changed digit", {}, ["closed/subjects.json has been changed."], validated.verify(folder).problems)
    content, data = validated.load_plan(PLAN).content(), pd.read_csv(CASE / "final.csv")
    content["design"]["information_fraction"], content["amendments"] = 0.6, [{"reason": "any"}]
    yield Row(
        "amending the weight", {}, "PlanError", refusal(lambda: validated.final(content, data, interim=result), "never")
    )
    vanished = [change.subject for change in validated.final(PLAN, data[1:], interim=result).changes]
    yield Row("a subject who vanished", {}, ["S0001"], vanished)


def checks() -> Iterator[Check]:
    digits = Tolerance("The answer has 12 digits.", absolute=1e-11)
    yield Check(
        "files.formats",
        "One table in six forms",
        "validation/worked/binary/expected.json",
        digits,
        _formats,
        (),
        ["R-16"],
    )
    yield Check(
        "hand.dates",
        "Cut-off, overdue outcomes and the forecast",
        "Worked by models",
        ROUNDING,
        _dates,
        (),
        ["R-17", "R-18"],
    )
    yield Check("scipy.cohorts", "The comparison of cohorts", "scipy.stats", ROUNDING, _cohorts, (), ["R-19"])
    yield Check(
        "hand.records", "Records and the open report", "specs/requirements.toml", EXACT, _records, (), ["R-20", "R-21"]
    )
