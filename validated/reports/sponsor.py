"""What the sponsor is sent: the open report of a look, and the letter that follows the committee's decision."""

from collections.abc import Iterator
from dataclasses import dataclass

from validated.analysis.briefing.pooled import Pooled, pooled
from validated.analysis.results import DecisionResult, InterimResult
from validated.plan import Plan
from validated.plan.sections import Committee
from validated.reports import parts, subjects
from validated.reports.advice import recommendation
from validated.reports.document import Banner, Block, Document, Heading, Paragraph, Signatures, Table
from validated.reports.spreadsheet import to_csv


@dataclass(frozen=True)
class OpenView:
    """The open report is built from this alone, so nothing else can reach it."""

    plan: Plan
    cutoff: str | None
    footer: str
    pooled: Pooled
    advice: tuple[str, int] | None
    """The rule's decision and size; none under a plan with a committee."""


def open_view(result: InterimResult) -> OpenView:
    advice = None if result._plan.committee else (result.decision, result.sample_size)
    return OpenView(result._plan, result.cutoff, parts.footer(result, "OPEN · "), pooled(result), advice)


def _open(view: OpenView) -> Iterator[Block]:
    seen, plan = view.pooled, view.plan
    if view.advice:
        yield recommendation(*view.advice)
        yield Paragraph("This is what the plan's rules give. The committee's own advice may differ.")
    else:
        arm = "of the two compared arms. The other arms are not counted" if plan.subjects.other_arms else "arm"
        yield Paragraph(f"Nothing here depends on who is in which {arm}. The committee's decision follows in a letter.")
    yield Heading("Accrual and follow-up, both arms together")
    yield Paragraph(f"{seen.cohorts.recruited} subjects are randomized. The plan began with {plan.design.sample_size}.")
    yield subjects.disposition_table(seen.follow_up)
    yield subjects.disposition_chart(seen.follow_up)
    if seen.accrual:
        rate, largest = plan.assumptions.per_day, plan.reassessment.maximum or plan.design.sample_size
        yield subjects.accrual_chart({"Both arms": seen.accrual}, (rate, largest) if rate else None)
    yield Heading("Data quality")
    if view.cutoff is None:
        yield Paragraph("The data have no dates, so an endpoint that is overdue cannot be told from one still to come.")
    rows = [(name, str(count)) for name, count in seen.missing.items()]
    yield Table(("Variable", "Subjects who should have a value, and do not"), rows, (1, 1), numeric=(1,))
    if seen.changed is not None:
        yield Paragraph(f"Subjects whose data have changed or vanished since the previous look: {seen.changed}.")


def open_document(view: OpenView, created: str) -> Document:
    subtitle = f"For the sponsor.{parts.as_of(view.cutoff)}"
    return Document(f"Open interim report: {view.plan.trial}", subtitle, view.footer, list(_open(view)), created)


def open_table(view: OpenView) -> bytes:
    advice = zip(("decision", "sample_size"), view.advice or (), strict=False)
    rows = [*advice, *list(view.pooled.cohorts)[1:]]
    if not view.advice:
        rows += [(f"missing.{name}", count) for name, count in view.pooled.missing.items()]
    return to_csv(("trial", "field", "value"), [(view.plan.trial, *row) for row in rows])


def verdict(decision: str, size: int) -> Banner:
    if decision == "continue":
        return Banner("Decision: continue", f"Recruit to a total of {size} subjects.", "good")
    return Banner("Decision: stop", f"Recruit nobody more. {size} subjects were randomized at the cut-off.")


def letter(result: DecisionResult, created: str) -> Document:
    """It is the same whatever the rule advised, and whatever the reason."""
    committee = (result._plan.committee or Committee()).name
    blocks: list[Block] = [
        verdict(result.decision, result.sample_size),
        Paragraph(
            f"{committee} has reviewed look {result.look} of this trial, and this is its decision. The results and its "
            "reasons stay confidential until the trial is unblinded."
        ),
        Signatures(["For the committee"]),
    ]
    subtitle = f"Recorded on {created[:10]}.{parts.as_of(result._look.cutoff)}"
    return Document(
        f"Letter to the sponsor: {result.trial}", subtitle, parts.footer(result, "OPEN · "), blocks, created
    )


def letter_table(result: DecisionResult) -> bytes:
    rows = [(result.trial, name, getattr(result, name)) for name in ("look", "decision", "sample_size")]
    return to_csv(("trial", "field", "value"), rows)
