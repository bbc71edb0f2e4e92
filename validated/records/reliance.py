"""An interim is verified before a later analysis builds on it."""

from validated.analysis.results import InterimResult
from validated.errors import RecordError
from validated.records.errata import as_released
from validated.records.recomputation import FAULTS, decide_again, disagreements


def require_sound(look: InterimResult | None) -> None:
    """Each value of it, and of the looks before it, must follow from its plan and table. The reports need not."""
    if look is None or look._as_computed == look.to_json():
        return
    if not hasattr(look, "_subjects"):
        raise RecordError("That interim result lacks its data. Pass its folder, or the result that `interim` returned.")
    require_sound(look._earlier)
    try:
        problems = list(disagreements(look, as_released(look), "Its result"))
        problems += disagreements(look._decided, decide_again(look._decided), "Its decision") if look._decided else ()
    except FAULTS as error:
        problems = [f"It cannot be recomputed: {error}"]
    if problems:
        raise RecordError(
            "UNBLINDED: do not forward this message.\nThe earlier look does not follow from its own plan and table, so "
            "nothing can be built on it. Restore its record from a copy:",
            problems,
        )
    look._as_computed = look.to_json()
