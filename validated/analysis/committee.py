"""What the committee decided at a look, and what later analyses say of it (E13 of specs/extensions.md)."""

from collections.abc import Iterator

from validated.analysis.earlier_looks import looks_to, retaken
from validated.analysis.results import DecisionResult, InterimResult
from validated.analysis.results.base import Note, scalar, stamp
from validated.decisions.looks import Look
from validated.errors import PlanError
from validated.formulas.extensions.sizing import least_size, round_up, size_within_limits


def _allowed_sizes(look: Look) -> tuple[int, int]:
    """Only the combination test keeps its level at a size that is chosen after seeing the data."""
    plan, advised = look.plan, int(look.after.size[0])
    if not look.reassesses[0]:
        return advised, advised
    rule, planned = plan.reassessment, plan.design.sample_size
    least = round_up(least_size(look.effect.information_fraction, planned=planned))
    low, high = (
        int(
            scalar(
                size_within_limits(n, minimum=rule.minimum or 0, maximum=rule.maximum or n, recruited=look.recruited)
            )
        )
        for n in (least, rule.maximum or planned)
    )
    return min(low, advised), high


def _size(record: InterimResult, decision: str, size: int | None) -> int:
    if decision == "stop":
        if size is not None:
            raise PlanError("A size goes with the decision to continue. After a stop, nobody more is recruited.")
        return record.recruited
    look = retaken(record)[-1]
    low, high = _allowed_sizes(look)
    if size is None or low <= size <= high:
        return size or int(look.after.size[0])
    raise PlanError(
        f"UNBLINDED: do not forward this message.\nAt this look the plan allows a size from {low} to {high}."
        if look.reassesses[0]
        else f"The plan does not reassess the size at this look, so it stays at {low}. Another could inflate the "
        "type I error."
    )


def run_decision(record: InterimResult, decision: str, reason: str, size: int | None) -> DecisionResult:
    if decision not in ("continue", "stop"):
        raise PlanError(f"The decision is 'continue' or 'stop', not {decision!r}.")
    if not (isinstance(reason, str) and reason.strip()):
        raise PlanError("Give the committee's reason. It stays in the closed record.")
    result = DecisionResult(
        **stamp(record._plan, "decide"),
        warnings=tuple(_departure(record, decision)),
        look=len(looks_to(record)),
        advice=record.decision,
        advised_size=record.sample_size,
        decision="stop" if decision == "stop" else "continue",
        sample_size=_size(record, decision, size),
        reason=reason.strip(),
    )
    result._plan, result._look = record._plan, record
    return result


_DEPARTURES = {
    ("continue", "stop"): (
        "committee-stop",
        "the committee stopped the trial with no bound reached. A final test keeps its level if that was for harm or "
        "for outside reasons, and may not if it was for a good trend.",
    ),
    ("stop-futility", "continue"): (
        "after-futility",
        "the rule advised stopping for futility, and the committee went on. It is non-binding: the level is kept.",
    ),
    ("stop-efficacy", "continue"): (
        "after-efficacy",
        "the efficacy bound was reached, and the committee went on. That look's alpha stays spent, and its rejection "
        "no longer stands: the level is kept.",
    ),
}


def _departure(record: InterimResult, decision: str) -> Iterator[Note]:
    if (record.decision, decision) in _DEPARTURES:
        code, message = _DEPARTURES[record.decision, decision]
        yield Note(code=code, message=f"At look {len(looks_to(record))} {message}")


def after_the_look(record: InterimResult | None, *, final: bool) -> Iterator[Note]:
    """What the next analysis says of the look before it, and of what was decided there."""
    if record is None:
        return
    if record._decided:
        yield from _departure(record, record._decided.decision)
    elif record._plan.committee:
        yield Note(
            code="no-decision",
            message="No decision of the committee is recorded for the last look, so it is taken to have followed the "
            "rule. If it did not, record that with `validated decide`, and run this again.",
        )
    if record._decided and record._decided.decision == "continue":
        return
    if record.decision == "stop-efficacy":
        yield Note(
            code="after-efficacy",
            message="The trial stopped for efficacy, and that look's test stands. The naive figures describe all "
            "follow-up."
            if final
            else "The previous look reached the efficacy bound, and the trial went on. Its alpha stays spent, and "
            "its rejection no longer stands: the level is kept.",
        )
    elif record.decision == "stop-futility" and final:
        yield Note(
            code="after-futility",
            message="The interim recommended stopping for futility. That is non-binding: this test keeps its level.",
        )
