"""A check compares what the product gives with values from outside it, and keeps every comparison."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np

Verdict: TypeAlias = Literal["passed", "deviation", "failed", "not run"]
Kept = TypeVar("Kept")


class NotRun(Exception):
    """The check needs something that is not here. It counts as not run, never as passed."""


@dataclass(frozen=True)
class Tolerance:
    reason: str
    absolute: float = 0.0
    relative: float = 0.0
    exceptions: str = ""
    """Which values are allowed more than that, how much, and why."""

    def but(self, exceptions: str) -> "Tolerance":
        return replace(self, exceptions=exceptions)

    def __str__(self) -> str:
        parts = [
            f"{value:g} {kind}" for kind, value in (("absolute", self.absolute), ("relative", self.relative)) if value
        ]
        reasons = f"{self.reason} {self.exceptions}".strip()
        return f"{' + '.join(parts)}. {reasons}" if parts else reasons


EXACT = Tolerance("None: the values must be equal.")


@dataclass(frozen=True)
class Row:
    quantity: str
    inputs: Mapping[str, Any]
    expected: Any
    observed: Any
    allowed: float | None = None
    """Replaces the check's tolerance, where that depends on the value: digits printed, Monte Carlo error."""
    at_most: bool = False
    """Whether only an excess over the expected value counts."""
    known_gap: float = 0.0
    """A difference beyond the tolerance and up to this has a known cause. It is a deviation, and no pass."""


@dataclass
class Context:
    reference_data: Path | None = None
    sas_output: Path | None = None
    use_r: bool = True
    trials: int = 20_000
    """For each simulation of the performance qualification."""
    workers: int = 1
    _kept: dict[str, Any] = field(default_factory=dict)

    def once(self, name: str, compute: Callable[[], Kept]) -> Kept:
        """Share slow work between the checks of one run."""
        if name not in self._kept:
            self._kept[name] = compute()
        kept: Kept = self._kept[name]
        return kept

    def reference(self, name: str) -> Path:
        if self.reference_data is None:
            raise NotRun("needs public data files (--reference-data)")
        if not (self.reference_data / name).exists():
            raise NotRun(f"{name} is not in the reference data folder")
        return self.reference_data / name


@dataclass(frozen=True)
class Check:
    id: str
    title: str
    source: str
    tolerance: Tolerance
    run: Callable[[Context], Iterable[Row]]
    functions: Sequence[str] = ()
    """The formulas whose values it compares."""
    requirements: Sequence[str] = ()
    """What else it is evidence for."""
    live_r: bool = False
    optional: bool = False
    """Whether it needs something that a plain installation lacks."""
    performance: bool = False
    simulates: bool = False
    apart: bool = False
    """Whether it is slow and shares no work with other checks, so that a second process may take it."""


def _plain(value: Any) -> Any:
    """A JSON value; infinities and NaN become words."""
    if isinstance(value, Mapping):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        value = value.item() if value.size == 1 else value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def compare(row: Row, tolerance: Tolerance) -> dict[str, Any]:
    expected, observed = _plain(row.expected), _plain(row.observed)
    difference = allowed = None
    passed = expected == observed
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in (expected, observed)):
        difference = observed - expected
        allowed = tolerance.absolute + tolerance.relative * abs(expected) if row.allowed is None else float(row.allowed)
        passed = (difference if row.at_most else abs(difference)) <= allowed
    compared = {"expected": expected, "observed": observed, "difference": difference, "tolerance": allowed}
    compared["deviates"] = not passed and difference is not None and abs(difference) <= row.known_gap
    return {"quantity": row.quantity, "inputs": _plain(row.inputs), **compared, "passed": passed and expected != "nan"}


def severity(row: Mapping[str, Any]) -> tuple[bool, bool, float]:
    """Orders rows from best to worst: deviations and then failures last, each by the share of the tolerance used."""
    return (
        not row["passed"],
        not row["deviates"],
        abs(row["difference"]) / row["tolerance"] if row["tolerance"] else 0.0,
    )


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    reason: str
    rows: list[dict[str, Any]]


def execute(check: Check, context: Context) -> Outcome:
    rows: list[dict[str, Any]] = []
    try:
        for row in check.run(context):
            rows.append(compare(row, check.tolerance))
    except NotRun as reason:
        return Outcome("not run", str(reason), [])
    except Exception as error:  # whatever breaks inside a check is that check's failure
        return Outcome("failed", f"{type(error).__name__}: {error}"[:300], rows)
    if not rows:
        return Outcome("failed", "it compared nothing", rows)
    if failures := sum(not (row["passed"] or row["deviates"]) for row in rows):
        return Outcome("failed", f"{failures} of {len(rows)} values out of tolerance", rows)
    if any(row["deviates"] for row in rows):
        worst = max(rows, key=severity)
        gap = f"{worst['quantity']} is {worst['observed']:.7g} against {worst['expected']:.7g}"
        return Outcome("deviation", f"{gap}. {check.tolerance.reason}", rows)
    return Outcome("passed", "", rows)
