"""Blocks that several reports share."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from validated.analysis.earlier_looks import looks_to
from validated.analysis.results import DecisionResult, FinalResult, InterimResult, ModelFit, MonitorResult
from validated.analysis.results.base import Part, Result
from validated.analysis.results.parts import printed_rows
from validated.estimators.endpoints import endpoint_of
from validated.plan import Plan
from validated.reports.document import Block, Bullets, Cell, Heading, Paragraph, Table
from validated.reports.doubts import ADVICE
from validated.reports.spreadsheet import to_csv

MOST_CHANGES = 200


def as_of(cutoff: str | None) -> str:
    return f" Data as of {cutoff}." if cutoff else ""


def comparison(plan: Plan) -> str:
    endpoint, arms = plan.endpoint, plan.subjects
    margin = f" The non-inferiority margin is {endpoint.margin:g}." if endpoint.margin else ""
    margin += f" A benefit above {endpoint.superiority_margin:g} must be shown." if endpoint.superiority_margin else ""
    if endpoint.ratio:
        null = (
            f" The null hypothesis is {endpoint.compared_by.named} of "
            f"{endpoint.margin or endpoint.superiority_margin or 1:g}."
        )
        return (
            f"Estimates are the {endpoint.compared_by.name} of {arms.experimental} to {arms.control} on "
            f"{endpoint_of(plan).label}, where {endpoint.better} is better. Variances are of its logarithm.{null}"
        )
    return (
        f"Estimates are {arms.experimental} minus {arms.control} on {endpoint_of(plan).label}, "
        f"where {endpoint.better} is better.{margin}"
    )


def labelled(plan: Plan) -> dict[str, str]:
    """The columns that the plan has words for."""
    return {plan.endpoint.column: plan.endpoint.label} if plan.endpoint.label else {}


def _spelled(value: object) -> str:
    if isinstance(value, Mapping):
        return ", ".join(
            f"{k} = {{{_spelled(v)}}}" if isinstance(v, Mapping) else f"{k} = {_spelled(v)}" for k, v in value.items()
        )
    if isinstance(value, list):
        tables = any(isinstance(each, Mapping) for each in value)
        return "\n".join(map(_spelled, value)) if tables else f"[{', '.join(map(_spelled, value))}]"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def settings_table(content: Mapping[str, Any]) -> Table:
    """A plan or a scenario, one row a section."""
    return Table(
        (),
        [(name, _spelled(value) or "as by default") for name, value in content.items() if name != "format"],
        (1, 4.5),
    )


def figures_table(rows: Sequence[Sequence[Cell | str]]) -> Table:
    return Table(("", "Value", "Meaning", "Equation"), rows, (2.6, 1.3, 4.2, 1.1), numeric=(1,))


def parts_table(parts: Sequence[Part], widths: Sequence[float], numeric: Sequence[int]) -> Table:
    """One row a part, headed by its fields' titles."""
    head, *rows = printed_rows(parts)
    return Table(head, rows, widths, numeric)


def warnings_section(result: Result) -> Iterator[Block]:
    if result.warnings:
        yield Heading("Warnings and notes")
        yield Bullets([note.message for note in result.warnings])


def models_section(models: Sequence[ModelFit]) -> Iterator[Block]:
    if models:
        yield Heading("Working models")
        yield parts_table(models, (1.4, 1.2, 3.2, 1, 1, 1.25, 1.15, 1.3), (3, 4, 5))


def balance_section(result: InterimResult | MonitorResult) -> Iterator[Block]:
    if not result.balance:
        return
    cohorts = "Cohort 1 has the primary endpoint, cohort 2 only a short-term one, and cohort 3 only baseline data."
    if result._plan.survival:
        cohorts = "Cohort 1 has had time to reach the horizon, cohort 2 the first landmark, and cohort 3 neither."
    yield Heading("Are the cohorts alike?")
    yield Paragraph(
        f"The method assumes so. {cohorts} These are means, or shares of a level, with both arms together. A large "
        "p-value does not prove the assumption: cohorts may differ in something unmeasured.",
        sticky=True,
    )
    yield parts_table(result.balance, (2.4, 1, 1, 1, 1), range(1, 5))


def decisions_table(decisions: Sequence[DecisionResult]) -> Table:
    rows = [
        (
            str(each.look),
            f"{ADVICE[each.advice]}; {each.advised_size}",
            f"{each.decision}; {each.sample_size}",
            each.reason,
        )
        for each in decisions
    ]
    return Table(("Look", "Advice; size", "Decision; size", "Reason"), rows, (0.7, 1.6, 1.6, 3))


def history_section(result: InterimResult | FinalResult) -> Iterator[Block]:
    if decisions := [each._decided for each in looks_to(result._earlier) if each._decided]:
        yield Heading("The committee's decisions")
        yield decisions_table(decisions)
    if result.amendments:
        yield Heading("Amendments to the plan")
        yield Table(
            ("Reason", "Changes"),
            [("\n".join(each.reasons), "\n".join(each.changes)) for each in result.amendments],
            (1, 1),
        )
    if result.changes:
        yield Heading("Interim data that changed or vanished")
        yield parts_table(result.changes[:MOST_CHANGES], (1, 1, 1, 1), ())
        if len(result.changes) > MOST_CHANGES:
            yield Paragraph(f"results.csv lists all {len(result.changes)}.", small=True)


def provenance_section(facts: Mapping[str, Any]) -> Iterator[Block]:
    system, last = facts["environment"], facts["qualification"]
    verdict = f"{last.get('verdict')} on {last['created']}" if "created" in last else "never run"
    qualified = Cell(f"yes: {verdict}", "good") if facts["qualified"] else Cell(f"no: {verdict}", "caution")
    yield Heading("Record")
    rows: list[Sequence[Cell | str]] = [
        ("Run", f"{facts['created']} by {facts['user']}"),
        ("Software", f"validated {system['validated']}, {system['python']}, {system['platform']}"),
        ("Environment qualified", qualified),
        *([("Its deviations", "\n".join(last["deviations"]))] if last.get("deviations") else []),
        ("Environment", system["fingerprint"]),
        ("Plan", facts["plan_hash"]),
        *facts.get("inputs", {}).items(),
        *([("Previous record", facts["previous"])] if facts.get("previous") else []),
    ]
    yield Table((), rows, (1.3, 4.5))
    if "earlier_runs" in facts:
        yield from _earlier_runs(facts["earlier_runs"], facts["plan_hash"])


def _earlier_runs(log: Mapping[str, Any] | None, plan_hash: str) -> Iterator[Block]:
    yield Heading("Earlier unblinded runs of this trial")
    if log is None:
        yield Paragraph("Unknown: the log could not be kept on this computer.")
        return
    count, latest = log["count"], log["latest"]
    listed = f" The latest {len(latest)} are listed." * (count > len(latest))
    yield Paragraph(
        f"This user's log holds {count or 'none'}.{listed} It cannot show runs by another user, on another computer "
        "or under another name for the trial, and its owner can edit it.",
        sticky=bool(count),
    )
    rows = [
        (
            *(str(each.get(name, "")) for name in ("created", "user", "analysis")),
            "this one" if each.get("plan_hash") == plan_hash else str(each.get("plan_hash", ""))[:16],
            str(each.get("outcome", "")),
            str(each.get("record") or "none")[:16],
        )
        for each in latest
    ]
    if rows:
        yield Table(("Time", "User", "Analysis", "Plan", "Outcome", "Record"), rows, (2.2, 1.1, 0.9, 1.6, 1.1, 1.6))


def footer(result: Result, audience: str = "") -> str:
    return f"{audience}validated {result.version} · plan {result.plan_hash[:16]}"


def long_table(result: Result) -> bytes:
    """Every value of the result, one a row."""
    rows = [
        (result.trial, result.analysis, path, value, meaning, result.version)
        for path, value, meaning in result.flatten()
    ]
    return to_csv(("trial", "analysis", "field", "value", "description", "version"), rows)
