"""The closed and the final report's own tables, for `to_frame`."""

from collections.abc import Callable

import pandas as pd

from validated.analysis.briefing import subjects
from validated.analysis.briefing.comparison import Analysis
from validated.analysis.briefing.look import Briefing
from validated.analysis.briefing.path import Point
from validated.analysis.briefing.sensitivity import Sensitivity, Shift, TippingPoint, at_the_end
from validated.analysis.results import FinalResult, InterimResult
from validated.analysis.results.base import frame


def _of_shifts(found: Callable[[], Sensitivity | None]) -> dict[str, Callable[[], pd.DataFrame]]:
    """They are empty if no outcome is predicted."""
    return {
        "sensitivity": lambda: frame(own.table if (own := found()) else (), Shift),
        "tipping": lambda: frame(own.tipping if (own := found()) else (), TippingPoint),
    }


def sensitivity_tables(result: FinalResult) -> dict[str, Callable[[], pd.DataFrame]]:
    return _of_shifts(lambda: at_the_end(result))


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
    } | _of_shifts(lambda: briefing.sensitivity)
