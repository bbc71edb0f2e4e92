"""A subject table taken back to an earlier day, as monitoring does for its history."""

import json
from collections.abc import Iterator

import validated
from validated.data.dates import cutoff_day
from validated.data.follow_up import censor
from validated.data.subjects import load_subjects
from validated.qualify.check import EXACT, Check, Context, Row
from validated.qualify.checks._plans import simple_plan, two_arms
from validated.records.table import dump_subjects, parse_subjects

NAN = float("nan")


def _as_of(_: Context) -> Iterator[Row]:
    """One value of each kind falls the day before, one on the day and one after. The last subject joins too late."""
    endpoint = {"day": 50, "measure": "probability", "event": "E", "unit": "days", "first_day": 0}
    visit = {"column": "W", "model": "W", "day": 20, "date": "D"}
    plan = validated.load_plan(
        simple_plan("survival", subjects={"randomized": "R"}, endpoint=endpoint, short_term=[visit])
    )
    joined, seen = ([f"2020-01-{day:02}" for day in days] for days in ((1, 1, 1, 11, 12), (10, 11, 12, 20, 20)))
    data = two_arms([9, 10, 11], [30, 30], E=1, W=5, R=joined, D=seen)
    subjects = load_subjects(plan, data).as_of(cutoff_day("2020-01-11"))
    calendar = subjects.calendar
    assert calendar
    yield Row("the visit's values", {}, [5, 5, NAN, NAN], subjects.variables["W"].values)
    yield Row("and their days", {}, [9, 10, NAN, NAN], calendar.assessed["W"] - calendar.randomized)
    yield Row("the day counts as stated", {}, True, calendar.stated)
    cut = censor(plan, subjects).variables
    yield Row("times and events", {}, [[9, 10, 10, 0], [1, 1, 0, 0]], [cut["Y"].values, cut["E"].values])
    stored = json.loads(dump_subjects(subjects))
    del stored["calendar"]["origin"], stored["calendar"]["unit"]
    calendar = parse_subjects(json.dumps(stored).encode()).calendar
    assert calendar
    yield Row("follow-up in a stored table that states no origin or unit", {}, [10, 10, 10, 0], calendar.elapsed)


def checks() -> Iterator[Check]:
    yield Check("hand.earlier-day", "The table on an earlier day", "Worked by models", EXACT, _as_of, (), ["R-17"])
