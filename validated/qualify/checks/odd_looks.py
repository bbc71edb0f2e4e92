"""Looks that come very early, very late, twice, or with a third arm: their figures, and what their reports say."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

import validated
from validated.analysis.briefing.look import Briefing
from validated.analysis.briefing.worksheet import worksheet
from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.checks._phrases import said
from validated.qualify.checks._placed import plan_of, trial_at
from validated.qualify.checks._plans import two_arms
from validated.qualify.checks.golden import FACTS
from validated.records.errata import corrections
from validated.reports.files import documents

SEVERAL: dict[str, Any] = {"sequential": {"looks": [0.5, 0.75], "efficacy": "obrien-fleming"}}
RULE = {"effect": "design", "maximum": 256}
ROUNDING = Tolerance("Rounding.", 1e-10)


def _says(name: str, result: Any, words: str, report: int = 0) -> Row:
    return Row(name, {}, words, said(words, repr(list(documents(result, FACTS).values())[report].blocks)))


def _no_increment(_: Context) -> Iterator[Row]:
    plan, data = plan_of(**SEVERAL, reassessment=RULE), trial_at(64, 1)
    first = validated.interim(plan, data)
    second = validated.interim(plan, data, previous=first)
    assert second.sequential
    yield Row("Z, of the same subjects again", {}, 1.0, second.sequential.z)
    yield _says("its bounds", second, "This look adds too little to have a bound. Z is 1.000.")
    then = validated.interim(plan.before(["look-without-increment"]), data, previous=first)
    then._plan = plan
    found = [each.erratum for each in corrections(then.model_copy(update={"version": "0.1.0"}), "")]
    yield Row("the erratum of version 0.1.0", {}, True, "look-without-increment" in found)


def _reports(_: Context) -> Iterator[Row]:
    early = validated.interim(plan_of(**SEVERAL, design={"sample_size": 1000}), trial_at(8))
    yield _says("a look with next to no information", early, "0.8% of the trial's information is in")
    late = validated.interim(plan_of(**SEVERAL), trial_at(160))
    yield _says(
        "an overrun", late, "The number already recruited raises it from 128. … 125.0% of the trial's information"
    )
    plan = plan_of("binary", subjects={"randomized": "R"}, endpoint={"day": 1}, missing={"primary": "failure"})
    data = two_arms([1, 1, 0, None], [1, 0, 0, 0], R="2024-01-01")
    look, end = (run(plan, data, cutoff="2024-02-01") for run in (validated.interim, validated.final))
    yield _says("a dropout is not observed", look, "2 of 3 on 1 and 1 of 4 on 0")
    yield _says("but counts at the end", end, "2/4 (50.0%)")
    yield _says("where futility is past", end, "That bears on a claim of benefit.")
    plan = plan_of("survival", endpoint={"event": "E", "day": 1, "measure": "probability"})
    table = validated.interim(plan, two_arms([0.2, 0.6, 1, 1], [0.6, 0.6, 1, 1], E=[1, 1, 0, 0] * 2)).to_frame(
        "at_risk"
    )
    yield Row("at risk at time 0.6", {}, [3, 4], table[table.time == 0.6].at_risk.tolist())
    look = validated.interim(plan, two_arms([0.2, 0.6, 1, 1], [0.6, 0.6, 1, 1], E=[1, 0, 0, 0, 1, 1, 0, 0]))
    counts = look.to_frame("disposition").query("state == 'Censored before day 1'").subjects.tolist()
    yield Row("censored early, with no dates", {}, [1, 0], counts)
    yield Row("links in a notebook", {}, False, "href" in validated.design(plan)._repr_html_())
    for sections, expected in (
        (SEVERAL, True),
        ({"reassessment": RULE}, True),
        (SEVERAL | {"reassessment": RULE}, False),
    ):
        codes = [each.code for each in validated.interim(plan_of(**sections), trial_at(132)).warnings]
        yield Row("over-recruited", {"sections": list(sections)}, expected, "over-recruited" in codes)
    plan = plan_of(estimator={"test": "t"})
    ends = [validated.final(plan, trial_at(8).assign(Y=trial_at(8).Y * unit)).upper or 0 for unit in (1, 1e6)]
    yield Row("a t interval in other units", {}, ends[0], ends[1] / 1e6)
    plan = plan_of(committee={}, subjects={"randomized": "R", "other_arms": {"2": 0.2}}, endpoint={"day": 1})
    data = trial_at(24).assign(R=pd.date_range("2024-01-01", periods=24))
    report = repr(
        documents(validated.interim(plan, data.assign(ARM=data.ARM.mask(data.ID == 2, 2))), FACTS)["open/report"]
    )
    yield Row(
        "a third arm's days, and its mention", {}, [False, True], ["Accrual, up" in report, "other arms are" in report]
    )
    plan = plan_of(reassessment=RULE, design={"sample_size": 100})
    looks = (validated.interim(plan, trial_at(n, 1).assign(Y=lambda own: 1.37 * own.Y)) for n in range(40, 72, 4))
    rows = sum(each.symbol.startswith("t,") for look in looks for each in worksheet(Briefing(look)))
    yield Row("a second fraction, from rounding alone", {}, 0, rows)


def checks() -> Iterator[Check]:
    source = "E4 and E13 of specs/extensions.md"
    yield Check("hand.no-increment", "A look with nothing new", source, ROUNDING, _no_increment, (), ["R-24"])
    yield Check("sentences.odd-looks", "The reports of unusual looks", source, ROUNDING, _reports, (), ["R-32", "R-36"])
