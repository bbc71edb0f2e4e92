"""A refusal of unblinded data may tell which arm a subject is in. It is marked, and has a form that does not."""

import datetime

from validated.analysis.admission import admit
from validated.data.read import DataSource
from validated.data.subjects import load_subjects
from validated.errors import DataError, ValidatedError, some
from validated.plan import Plan


def _query(plan: Plan, data: DataSource, cutoff: datetime.date | str | None, *, final: bool) -> str:
    """Nothing in it comes from the arm: it is the refusal of a blinded reading, or else the same for any fault."""
    try:
        subjects = load_subjects(plan, data, blinded=True, final=final, cutoff=cutoff)
        admit(plan, subjects, final=final, under_way=True)
    except DataError as refusal:
        return str(refusal)
    except ValidatedError:
        pass
    return (
        "The analysis could not be run on these data. Please confirm that they hold every randomized subject, and "
        f"check {some([plan.subjects.arm, *plan.variables], 100)} for all of them."
    )


def mark(
    refusal: ValidatedError, plan: Plan, data: DataSource, cutoff: datetime.date | str | None, *, final: bool
) -> None:
    refusal.query = _query(plan, data, cutoff, final=final)
    refusal.args = (
        f"{refusal}\n\nThis does not depend on the arms, and is safe to send as a data query."
        if refusal.query == str(refusal)
        else f"UNBLINDED: do not forward this message.\n{refusal}\n\nSafe to send as a data query:\n{refusal.query}",
    )
