"""Interim decisions in randomized trials, from baseline covariates and short-term endpoints.

The names in ``__all__`` and in ``validated.formulas.__all__`` are the public interface. They are imported on
first use, so that the command line starts quickly.
"""

import gc
from importlib import import_module
from typing import TYPE_CHECKING

from validated._version import __version__
from validated.errors import AnalysisError, DataError, DomainError, PlanError, RecordError, ValidatedError

if TYPE_CHECKING:
    from validated import formulas
    from validated.analysis.results import DecisionResult, DesignResult, FinalResult, InterimResult, MonitorResult
    from validated.api import decide, design, final, init, interim, monitor
    from validated.plan import Plan, load_plan
    from validated.qualify.traceability import trace
    from validated.records.record import open_record
    from validated.simulation.results import SimulationResult
    from validated.simulation.stress import StressResult
    from validated.studies import reproduce_paper, simulate, stress
    from validated.verification import Verification, verify
    from validated.walkthrough import demo

_HOMES = {
    "analysis.results": ("DecisionResult", "DesignResult", "FinalResult", "InterimResult", "MonitorResult"),
    "api": ("decide", "design", "final", "init", "interim", "monitor"),
    "walkthrough": ("demo",),
    "records.record": ("open_record",),
    "verification": ("Verification", "verify"),
    "plan": ("Plan", "load_plan"),
    "qualify.traceability": ("trace",),
    "simulation.results": ("SimulationResult",),
    "studies": ("reproduce_paper", "simulate", "stress"),
    "simulation.stress": ("StressResult",),
}

__all__ = [
    "AnalysisError",
    "DataError",
    "DecisionResult",
    "DesignResult",
    "DomainError",
    "FinalResult",
    "InterimResult",
    "MonitorResult",
    "Plan",
    "PlanError",
    "RecordError",
    "SimulationResult",
    "StressResult",
    "ValidatedError",
    "Verification",
    "__version__",
    "decide",
    "demo",
    "design",
    "final",
    "formulas",
    "init",
    "interim",
    "load_plan",
    "monitor",
    "open_record",
    "reproduce_paper",
    "simulate",
    "stress",
    "trace",
    "verify",
]


def __getattr__(name: str) -> object:
    if name == "formulas":
        return import_module("validated.formulas")
    for module, names in _HOMES.items():
        if name in names:
            collecting = gc.isenabled()
            gc.disable()  # an import makes many objects and little garbage
            try:
                return getattr(import_module(f"validated.{module}"), name)
            finally:
                if collecting:
                    gc.enable()
    raise AttributeError(f"module 'validated' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
