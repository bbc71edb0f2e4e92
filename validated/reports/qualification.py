"""The qualification report, from the content of report.json and nothing else."""

from collections.abc import Iterator
from typing import Any, TypeAlias

from validated.reports.document import (
    Banner,
    Block,
    Bullets,
    Cell,
    Document,
    Equation,
    Heading,
    Paragraph,
    Signatures,
    Table,
    Tone,
)

Content: TypeAlias = dict[str, Any]
TONES: dict[str, Tone] = {
    "passed": "good",
    "failed": "bad",
    "not run": "caution",
    "deviation": "caution",
    "incomplete": "caution",
}
SHORT = 6
"""A check with more rows than this is shown by its worst one."""


def qualification_report(content: Content) -> Document:
    facts = content["environment"]
    blocks = [*_first_page(content), *_matrix(content), *_installation(content), *_operation(content)]
    return Document(
        "Qualification report",
        f"validated {facts['validated']}, run at {content['created']}",
        f"validated {facts['validated']} · environment {facts['fingerprint'][:16]} · {content['created']}",
        blocks,
    )


def _verdict(verdict: str, detail: str = "") -> Cell:
    return Cell(verdict, TONES.get(verdict, "plain"), detail=detail)


def _versions(versions: Content | None) -> str:
    return ", ".join(f"{name} {version}" for name, version in versions.items()) if versions else "not run"


def _first_page(content: Content) -> Iterator[Block]:
    facts, counts = content["environment"], content["counts"]
    compared = sum(len(check["rows"]) for check in content["checks"])
    detail = (
        f"{counts['passed']} checks passed, {counts['deviation']} showed a known gap, {counts['failed']} failed and "
        f"{counts['not run']} were not run. "
        f"{compared:,} values were compared. Installed files: {content['installation'][0]['verdict']}."
    )
    verdict, deviations = content["verdict"], len(content["deviations"])
    if verdict == "passed" and deviations:
        yield Banner(f"PASSED, with {deviations} deviation{'s' * (deviations > 1)} to accept", detail, "caution")
    else:
        yield Banner(verdict.upper(), detail, TONES[verdict])
    if "specification" in content:
        risks = [each["risk"] for each in content["specification"]["requirements"].values()]
        lacking = ", ".join(f"{name} ({risk} risk)" for name, risk in content["without_evidence"].items())
        evidence = f"These have no evidence in this run: {lacking}." if lacking else "Each has evidence from this run."
        yield Paragraph(f"There are {len(risks)} requirements, {risks.count('high')} of high risk. {evidence}")
    if failures := content["failures"]:
        yield Heading("Failures")
        yield Bullets(failures[:6] + [f"{len(failures) - 6} more, marked in the sections below."] * (len(failures) > 6))
    performance = any(check["performance"] and check["rows"] for check in content["checks"])
    yield Heading("Scope")
    yield Paragraph(
        "Installation (IQ): the platform, the dependencies and each installed file. Operation (OQ): each formula and "
        "whole analyses against references from outside the code; the golden checks alone show only that nothing has "
        "changed. Performance (PQ), by simulation: "
        f"{'in full' if performance else 'a short form only'}. The verdict holds for the environment below only. "
        "It says nothing of a trial's plan or data, of the host system's controls, or of any regulator's view of the "
        "method. SAS figures are those published by others; the authors did not run SAS. Language models wrote the "
        "package, its specification and the second programs in R, so a shared misreading would not show here."
    )
    yield Heading("Deviations")
    yield Bullets(content["deviations"] or ["None."])
    yield Heading("Environment")
    r = content.get("r", {"live": None, "frozen": []})
    rows = [
        ("Fingerprint", facts["fingerprint"]),
        ("System", f"{facts['python']} on {facts['platform']}"),
        ("Live R", _versions(r["live"])),
        ("Frozen R values", "; ".join(map(_versions, r["frozen"]))),
    ]
    yield Table((), rows, (1, 4.5))
    yield Heading("Approval")
    yield Signatures(["Executed by", "Reviewed by", "Approved by"])


def _matrix(content: Content) -> Iterator[Block]:
    if "matrix" not in content:
        return
    yield Heading("Traceability matrix", new_page=True)
    yield Paragraph("A row passes when at least one of its checks passed and none failed.", small=True)
    for name, requirement in content["specification"]["requirements"].items():
        yield Heading(f"{name} ({requirement['risk']} risk)", 2)
        yield Paragraph(requirement["text"], sticky=True)
        rows: list[list[Cell | str]] = []
        for link in (link for link in content["matrix"] if link["requirement"] == name):
            if link["checks"]:
                skipped = link["not_run"] and link["verdict"] != "not run"
                outcome = _verdict(link["verdict"], f"{link['not_run']} not run" if skipped else "")
                function = Cell(link["function"], link=link["function"]) if link["function"] else "the whole analysis"
                others = ", ".join(name for name in link["checks"] if name not in link["ran"])
                ran = Cell(", ".join(link["ran"]) or "None", detail=others and f"Not run: {others}")
                rows.append([link["equation"], function, ran, ", ".join(link["fields"]), outcome])
        yield Table(
            ("Equation", "Function", "Checks that ran", "Result fields", "Outcome"), rows, (1.1, 2.2, 3.6, 3.2, 1.1)
        )


def _installation(content: Content) -> Iterator[Block]:
    yield Heading("Installation qualification", new_page=True)
    rows = [
        [item["item"], item["expected"], item["observed"], _verdict(item["verdict"])]
        for item in content["installation"]
    ]
    yield Table(("Item", "Expected", "Observed", "Outcome"), rows, (2, 3, 3, 1))


def _operation(content: Content) -> Iterator[Block]:
    if "specification" not in content:
        return
    spec = content["specification"]
    checks = [check for check in content["checks"] if not check["performance"]]
    yield Heading("Operational qualification")
    yield Paragraph(
        f"A check of more than {SHORT} values is shown by its worst: a failure, or else the value that used "
        "most of its tolerance. report.json has every value with its inputs. A check that bears on several equations "
        "stands under each. Sections and equation numbers are those of the paper's preprint.",
        small=True,
    )
    for name, equation in spec["equations"].items():
        yield Heading(f"{name}: {equation['title']}", 2)
        for function, formula in spec["formulas"].items():
            if formula["equation"] == name:
                yield Equation(formula["math"], f"{function}. Domain: {formula['domain']}", anchor=function)
        yield from _checks([check for check in checks if name in check["equations"]])
    yield Heading("Whole analyses and other requirements", 2)
    yield from _checks([check for check in checks if not check["equations"]])
    if performance := [check for check in content["checks"] if check["performance"]]:
        yield Heading("Performance qualification")
        yield from _checks(performance)


def _value(value: object, digits: int = 12) -> str:
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    text = "" if value is None else str(value)[:200]
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def _checks(checks: list[Content]) -> Iterator[Block]:
    rows: list[list[Cell | str]] = []
    notes: dict[str, int] = {}
    for check in checks:
        note = notes.setdefault(f"Source: {check['source']}. Tolerance: {check['tolerance']}", len(notes) + 1)
        name = f"{check['id']} [{note}]"
        shown = check["rows"] if len(check["rows"]) <= SHORT or check["performance"] else [check["worst"]]
        if not shown or (check["verdict"] == "failed" and all(row["passed"] for row in shown)):
            rows.append([name, check["reason"], "", "", "", "", _verdict(check["verdict"])])
            continue
        for row in shown:
            inputs = ", ".join(
                f"{k} {_value(v, 6)}" for k, v in row["inputs"].items() if not isinstance(v, list | dict)
            )
            worst = f" (worst of {len(check['rows'])})" if len(shown) < len(check["rows"]) else ""
            first = row is shown[0]
            at = Cell(
                f"{row['quantity']}{worst}", detail=inputs if first or row["inputs"] != shown[0]["inputs"] else ""
            )
            digits = 4 if check["performance"] else 12
            figures = (
                *(_value(row[k], digits) for k in ("expected", "observed")),
                _value(row["difference"], 2),
                _value(row["tolerance"], 2),
            )
            rows.append(
                [
                    Cell(name, detail=check["title"] * check["performance"]) if first else "",
                    at,
                    *figures,
                    _verdict("passed" if row["passed"] else "deviation" if row["deviates"] else "failed"),
                ]
            )
    head = ("Check", "Quantity and inputs", "Expected", "Observed", "Difference", "Tolerance", "Outcome")
    yield Table(head, rows, (2.5, 3.1, 2.05, 2.05, 1.2, 1.15, 1.1), numeric=(2, 3, 4, 5))
    for text, number in notes.items():
        yield Paragraph(f"[{number}] {text}", small=True)
