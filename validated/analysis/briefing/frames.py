"""The closed report's own tables, for `to_frame`."""

from collections.abc import Callable

import pandas as pd

from validated.analysis.briefing import subjects
from validated.analysis.briefing.comparison import Analysis
from validated.analysis.briefing.look import Briefing
from validated.analysis.briefing.path import Point
from validated.analysis.results import InterimResult
from validated.analysis.results.base import frame


def tables_of(result: InterimResult) -> dict[str, Callable[[], pd.DataFrame]]:
    briefing = Briefing(result)
    trial = briefing.plan, briefing.snapshot
    return {
        "comparison": lambda: frame(briefing.comparison, Analysis),
        "path": lambda: frame(briefing.path, Point),
        "disposition": lambda: frame(
            [*subjects.disposition(subjects.states(*trial), subjects.arms_of(*trial))], subjects.Count
        ),
        "baseline": lambda: frame([*subjects.baseline(*trial)], subjects.Described),
        "endpoints": lambda: frame([*subjects.short_term(*trial), *subjects.primary(*trial)], subjects.Described),
        "at_risk": lambda: frame([*subjects.at_risk(*trial)], subjects.AtRisk),
    }
