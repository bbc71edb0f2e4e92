"""Read-only results, which can say what each of their fields means."""

from validated.analysis.results.analyses import DataResult, DesignResult, FinalResult, InterimResult, MonitorResult
from validated.analysis.results.parts import (
    Amended,
    ArmOutcomes,
    Balance,
    Bound,
    Change,
    Cohorts,
    Explained,
    LookBounds,
    ModelFit,
    Moment,
    Overrun,
    Sequential,
    Standard,
)

__all__ = [
    "Amended",
    "ArmOutcomes",
    "Balance",
    "Bound",
    "Change",
    "Cohorts",
    "DataResult",
    "DesignResult",
    "Explained",
    "FinalResult",
    "InterimResult",
    "LookBounds",
    "ModelFit",
    "Moment",
    "MonitorResult",
    "Overrun",
    "Sequential",
    "Standard",
]
