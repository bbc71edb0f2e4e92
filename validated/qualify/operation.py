"""Operational and performance qualification: run the checks, and gather what the report says of them."""

import tempfile
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import asdict
from pathlib import Path
from typing import Any

from validated.console import Progress
from validated.qualify import r, second_process
from validated.qualify.check import Check, Context, Outcome, execute, severity
from validated.qualify.checks import all_checks
from validated.qualify.traceability import matrix
from validated.records import run_log
from validated.specification import specification


def equations_of(check: Check) -> list[str]:
    return list(dict.fromkeys(specification().formulas[name].equation for name in check.functions))


def _entry(check: Check, outcome: Outcome) -> dict[str, Any]:
    return {
        "id": check.id,
        "title": check.title,
        "source": check.source,
        "tolerance": str(check.tolerance),
        "equations": equations_of(check),
        "functions": list(check.functions),
        "requirements": list(check.requirements),
        "performance": check.performance,
        "verdict": outcome.verdict,
        "reason": outcome.reason,
        "worst": max(outcome.rows, key=severity, default=None),
        "rows": outcome.rows,
    }


def _run(check: Check, context: Context, *, require_r: bool, performance: bool) -> Outcome:
    if check.performance and not performance:
        return Outcome("not run", "is part of the performance qualification (--pq)", [])
    outcome = execute(check, context)
    if require_r and check.live_r and outcome.verdict == "not run" and r.unavailable(context):
        return Outcome("failed", f"--require-r was given, and it {outcome.reason}", [])
    return outcome


def _overall(verdicts: Sequence[str]) -> str:
    return next((verdict for verdict in ("failed", "passed", "deviation") if verdict in verdicts), "not run")


def operate(
    context: Context, progress: Progress, second: Executor | None, *, require_r: bool, performance: bool
) -> dict[str, Any]:
    checks, spec, outcomes = all_checks(), specification(), dict[str, Outcome]()
    taken = second_process.hand_over(second, checks)
    with tempfile.TemporaryDirectory() as folder, run_log.kept_in(Path(folder)):
        places = {name: place for place, name in enumerate(reversed(taken), start=1)}
        for check in sorted(checks, key=lambda check: (check.performance, places.get(check.id, 0))):
            progress(check.id, len(outcomes), len(checks))
            found = second_process.outcome(taken.get(check.id))
            outcomes[check.id] = found or _run(check, context, require_r=require_r, performance=performance)
    entries = {check.id: _entry(check, outcomes[check.id]) for check in checks}
    rows = []
    for link in matrix(spec, checks):
        verdicts = [entries[name]["verdict"] for name in link.checks]
        ran = [name for name in link.checks if entries[name]["verdict"] != "not run"]
        rows.append(asdict(link) | {"verdict": _overall(verdicts), "not_run": verdicts.count("not run"), "ran": ran})
    evidenced = {row["requirement"] for row in rows if row["verdict"] in ("passed", "failed")}
    live = None if r.unavailable(context) else r.versions()
    versions = {frozenset(r.frozen(name)["versions"].items()) for name in r.FREEZABLE}
    frozen = [dict(sorted(each)) for each in versions if not any(each < other for other in versions)]
    return {
        "r": {"live": live, "frozen": frozen, "regenerate": r.REGENERATE},
        "specification": asdict(spec),
        "matrix": rows,
        "without_evidence": {name: each.risk for name, each in spec.requirements.items() if name not in evidenced},
        "checks": list(entries.values()),
    }
