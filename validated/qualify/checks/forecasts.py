"""The forecast of a trial so small that each subject moves it, against E12 followed day by day."""

from collections.abc import Iterator
from fractions import Fraction

import pandas as pd

from validated.analysis.calendar import as_batch
from validated.analysis.forecast import forecast
from validated.data.subjects import load_subjects
from validated.qualify.check import EXACT, Check, Context, Row
from validated.qualify.checks._placed import plan_of
from validated.qualify.checks._plans import two_arms

DAY, WINDOW, PLANNED = 10, 3, 20
ENTRY = 0, 1, 2, 4, 6, 7, 9, 10
"""The days of randomization."""


def _by_the_day(today: int, dropout: int | None, fraction: float, target: float, planned: int, size: int) -> int | None:
    """``dropout`` is the day of a subject who never has an outcome. The sizes count every arm."""
    done = [day for day in ENTRY if day + DAY <= today and day != dropout]
    due = [day for day in ENTRY if day + DAY + WINDOW < today]
    kept, c, r = (sum(day in done for day in due) / len(due) if due else 1), len(done), len(ENTRY)
    explained = min(max((1 / c - 1 / (fraction * kept * planned)) / (1 / c - 1 / r), 0), 1) if c < r else 0
    since = ENTRY[2 * (r - 1) // 3]
    gap = Fraction(today - since + 1, sum(day >= since for day in ENTRY))
    future = [today + number * gap for number in range(1, size - r + 1)]
    waiting = [*(Fraction(day) for day in ENTRY if day not in done + due), *future]
    for day in range(today + 1, int(max(waiting, default=0)) + DAY + 2):
        complete = c + kept * sum(each + DAY <= day for each in waiting)
        recruited = r + sum(each <= day for each in future)
        growth = ((1 - explained) / c + explained / r) / ((1 - explained) / complete + explained / recruited)
        if fraction * growth >= target:
            return day - today
    return None


def _days(_: Context) -> Iterator[Row]:
    """Nobody is due on day 12, and a dropout's window ends on day 15. The fractions put R inside and beyond 0 to 1."""
    start = pd.Timestamp("2024-01-01")
    for today, dropout, arms in ((12, 2, 1), (15, 2, 1), (16, 2, 1), (16, 2, 2), (21, None, 1)):
        plan = plan_of(
            subjects={"randomized": "DAY"} | ({"other_arms": {"2": 0.5}} if arms > 1 else {}),
            endpoint={"day": DAY, "window": WINDOW},
            design={"sample_size": PLANNED},
        )
        data = two_arms([None if day == dropout else day for day in ENTRY], [], DAY=start + pd.to_timedelta(ENTRY, "D"))
        subjects = load_subjects(plan, data, blinded=True, cutoff=(start + pd.Timedelta(days=today)).date())
        snapshot, calendar = as_batch(plan, subjects), subjects.calendar
        assert calendar
        for fraction, size in ((0.07, None), (0.29, None), (0.29, 8), (0.29, 12), (0.61, None)):
            targets = [fraction * growth for growth in (1.01, 1.27, 1.93, 2.41, 2.87, 7.9)]
            sizes = arms * PLANNED, arms * (size or PLANNED)
            found = (forecast(plan, calendar, snapshot, fraction, target, size) for target in targets)
            yield Row(
                "days to each target",
                {"today": today, "dropout": dropout, "fraction": fraction, "planned and new size": sizes},
                [_by_the_day(today, dropout, fraction, target, *sizes) for target in targets],
                [day and day - calendar.cutoff for day in found],
            )


def checks() -> Iterator[Check]:
    source = "E12 of specs/extensions.md, followed day by day"
    yield Check("forecast.days", "The forecast for eight subjects", source, EXACT, _days, (), ["R-08"])
