"""The warnings that bear on a committee's decision, in its words and with no subject named."""

import re
from collections.abc import Iterator

from validated.analysis.briefing.look import Briefing
from validated.analysis.results.base import Note, Result, optional, scalar
from validated.printing import show, show_chance
from validated.reports.scale import Scale
from validated.reports.sensitivity import nearest_tipping

ROUTINE = ("data", "missing", "held-back", "collinear", "fallback", "separation", "extra-look")
"""These are in the appendix alone. A code that is neither here nor in `PLAIN` is given whole."""
NOT_FUTILITY = ", and not on a stop for futility"
PLAIN = {
    "level-at-risk": "{} That bears on a claim of benefit" + NOT_FUTILITY + ".",
    "not-validated": "The efficacy bound may be too easy to cross: the plan's variance tends to be too small for it.",
    "few-per-term": "The prediction models have few subjects for their size, so the result may be "
    "less certain than it looks, either way.",
    "fraction-gap": "{} The bounds allow for that, but the plan's power no longer holds as stated.",
    "after-futility": "At an earlier look the rule advised stopping for futility, which is non-binding.",
    "cohorts-differ": "{} The adjusted analysis assumes that they do not, so it may be biased.",
    "effect-moved": "The variance is not as assumed, so the design effect is not the effect that the plan assumed.",
    "no-dates": "The data have no dates, so dropouts cannot be told from those still followed. The information "
    "fraction, and with it the bounds, may be wrong.",
    "last-resort": "A working model or a curve failed for some subjects, and a cruder rule took its place.",
    "data-changed": "Some data of the previous look have changed or vanished. The appendix lists them.",
    "amended": "The plan has been amended since the previous look. The appendix says how.",
    "erratum": "An earlier look's result has since been corrected, and stands as it was recorded. See the appendix.",
    "strata-left-out": "{}",
    "no-decision": "No decision of the committee is on record for the previous look.",
    "follow-up-after-stop": "Outcomes that come in after a stop may weaken this result. The trial may also go on.",
}
"""{} stands for the first sentence of the warning itself."""
MANY_OVERDUE = 0.1
MOVED = 0.5
"""Standard errors between the two analyses' estimates."""
ADVICE = {"continue": "continue", "stop-futility": "stop for futility", "stop-efficacy": "stop for efficacy"}


def _plainly(note: Note) -> str:
    return PLAIN.get(note.code, "{1}").format(re.split(r"(?<=\.) ", note.message)[0], note.message)


def bearing(result: Result) -> list[str]:
    said = (_plainly(note) for note in result.warnings if note.code not in ROUTINE)
    return list(dict.fromkeys(each.replace(NOT_FUTILITY, "") if result.analysis == "final" else each for each in said))


def _against_the_standard(briefing: Briefing, scale: Scale) -> Iterator[str]:
    result, standard, look = briefing.result, briefing.comparison[0], briefing.standard
    effect = briefing.plan.endpoint.effect
    alone = f"With no predictions ({standard.analysis}) the {scale.name} is {scale.effect(standard.estimate)}"
    if briefing.disagreement:
        crossed = "efficacy" if "stop-efficacy" in (result.decision, briefing.standard_advice) else "futility"
        bound = optional(look.efficacy_bound if crossed == "efficacy" else look.futility_bound)
        yield (
            f"THE TWO ANALYSES DISAGREE. {alone}, and the advice would be to {ADVICE[briefing.standard_advice]}. That "
            f"analysis has other information, and so its own {crossed} bound: {show(bound)}, against its Z of "
            f"{show(scalar(look.evidence.z))}."
        )
    elif abs(effect(result.estimate) - effect(standard.estimate)) > MOVED * result.standard_error:
        yield f"The estimate owes much to predicted outcomes. {alone}, though the advice would be the same."


def doubts(briefing: Briefing, scale: Scale) -> Iterator[str]:
    result, snapshot = briefing.result, briefing.snapshot
    yield from _against_the_standard(briefing, scale)
    if (overdue := snapshot.overdue.sum()) > MANY_OVERDUE * (due := snapshot.due.sum()):
        yield (
            f"{overdue} of the {due} subjects who are due ({show_chance(overdue / due)}) have no primary endpoint. "
            "The result leans on the plan's rule for them."
        )
    yield from bearing(result)
    if waiting := snapshot.awaited.sum():
        compared = any(each.p_value is not None for each in result.balance)
        differ = any(note.code == "cohorts-differ" for note in result.warnings)
        found = "They look alike in the plan's predictors." if compared else "The plan has nothing to check that by."
        yield (
            f"{waiting} of the {result.recruited} subjects have no primary endpoint yet. The estimate applies to them "
            f"only if those recruited late are like those recruited early.{f' {found}' * (not differ)}"
            + (f" {nearest_tipping(own, scale)}" if (own := briefing.sensitivity) and own.bounds else "")
        )
