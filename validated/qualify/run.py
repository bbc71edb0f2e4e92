"""The qualification from start to finish."""

import hashlib
import json
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from validated import environment
from validated.bundle import EXAMPLE, VALIDATION
from validated.console import Progress, cores
from validated.errors import PlanError
from validated.qualify import installation
from validated.records.folder import require_vacant, write_folder


def qualify(
    out: Path,
    progress: Progress,
    *,
    require_r: bool = False,
    use_r: bool = True,
    performance: bool = False,
    trials: int = 20_000,
    file_check: bool = True,
    reference_data: Path | None = None,
    sas_output: Path | None = None,
) -> dict[str, Any]:
    """Run it, write the reports to ``out``, and return the content of report.json."""
    require_vacant(out)
    for path in (reference_data, sas_output):
        if path is not None and not path.exists():
            raise PlanError(f"{path} does not exist.")
    content: dict[str, Any] = {
        "format": 1,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "environment": environment.describe(),
        "installation": [installation.own_files(set_aside=not file_check)],
        "checks": [],
    }
    broken, files = [], {}
    try:
        from validated.qualify import second_process
        from validated.qualify.check import Context

        with second_process.started() as second:
            from validated.qualify.operation import operate

            content["installation"] += installation.surroundings()
            context = Context(reference_data, sas_output, use_r, trials, cores() if performance else 1)
            content |= operate(context, progress, second, require_r=require_r, performance=performance)
        sas = (VALIDATION / "sas" / "example.sas", EXAMPLE / "interim.csv", EXAMPLE / "final.csv")
        files = {f"sas/{path.name}": path.read_bytes() for path in sas}
    except Exception as error:  # a damaged installation may not even import, and must still get its report
        broken.append(f"The checks could not be run: {type(error).__name__}: {error}")
    content = _summary(content, broken) | content
    try:
        files |= _reports(content)
    except Exception as error:
        content |= _summary(content, [*broken, f"The report could not be typeset: {type(error).__name__}: {error}"])
        files["report.json"] = _as_json(content)
    write_folder(out, files)
    note = {name: content[name] for name in ("verdict", "created", "deviations")}
    try:
        if content["verdict"] != "incomplete":
            environment.note_qualification(note | {"report_sha256": hashlib.sha256(files["report.json"]).hexdigest()})
    except (OSError, RuntimeError) as error:
        content["deviations"].append(f"Later records cannot quote this verdict ({error}). Set VALIDATED_HOME.")
    return content


def _as_json(content: dict[str, Any]) -> bytes:
    return json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False).encode()


def _reports(content: dict[str, Any]) -> dict[str, bytes]:
    from validated.reports.qualification import qualification_report
    from validated.reports.render import to_html, to_pdf

    document = qualification_report(content)
    with ThreadPoolExecutor(1) as thread:  # Typst leaves the interpreter free for the other two
        pdf = thread.submit(to_pdf, document)
        return {"report.html": to_html(document).encode(), "report.json": _as_json(content), "report.pdf": pdf.result()}


def _failures(content: dict[str, Any]) -> Iterator[str]:
    for item in content["installation"]:
        if item["verdict"] == "failed":
            yield f"{item['item']}: {item['observed']} (expected {item['expected']})"
    for check in content["checks"]:
        if check["verdict"] == "failed":
            yield f"{', '.join(check['equations'] or check['requirements'])}: {check['id']}: {check['reason']}"


def _summary(content: dict[str, Any], broken: list[str]) -> dict[str, Any]:
    failures = [*_failures(content), *broken]
    verdicts = [check["verdict"] for check in content["checks"]]
    files = content["installation"][0]
    deviations = [item["deviation"] for item in content["installation"] if item["deviation"]]
    if files["verdict"] == "not run":
        deviations.insert(0, f"The file check was not run: {files['observed']}. This run qualifies nothing.")
    lacking = content.get("without_evidence", {})
    deviations += [f"{name} ({risk} risk) has no evidence in this run." for name, risk in lacking.items()]
    deviations += [f"{each['id']}: {each['reason']}" for each in content["checks"] if each["verdict"] == "deviation"]
    incomplete = files["verdict"] == "not run" or "high" in lacking.values()
    reasons = [check["reason"] for check in content["checks"] if check["verdict"] == "not run"]
    for reason in dict.fromkeys(reasons):
        count = reasons.count(reason)
        deviations.append(
            f"Not run: {count} checks, each of which {reason}." if count > 1 else f"Not run: 1 check, which {reason}."
        )
    return {
        "verdict": "failed" if failures else "incomplete" if incomplete else "passed",
        "counts": {verdict: verdicts.count(verdict) for verdict in ("passed", "deviation", "failed", "not run")},
        "failures": failures,
        "deviations": deviations,
    }
