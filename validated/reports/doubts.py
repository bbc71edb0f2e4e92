"""The warnings that bear on a committee's decision, in its words and with no subject named."""

import re
from collections.abc import Iterator

from validated.analysis.briefing.look import Briefing
from validated.analysis.results.base import Note, Result
from validated.printing import show, show_chance

ROUTINE = ("data", "missing", "held-back", "collinear", "fallback", "separation", "extra-look")
"""These are in the appendix alone. A code that is neither here nor in `PLAIN` is given whole."""
PLAIN = {
    "level-at-risk": "{} A significant result would be less certain than it looks.",
    "not-validated": "The efficacy bound may be too easy to cross: the plan's variance tends to be too small for it.",
    "few-per-term": "There are few subjects for the working models, so Z tends to be too far from 0.",
    "cohorts-differ": "{} The adjusted analysis assumes that they do not, so it may be biased.",
    "effect-moved": "The variance is not as assumed, so the design effect is not the effect that the plan assumed.",
    "no-dates": "The data have no dates, so dropouts cannot be told from those still followed. The information "
    "fraction, and with it the bounds, may be wrong.",
    "last-resort": "A working model or a curve failed for some subjects, and a cruder rule took its place.",
    "data-changed": "Some data of the previous look have changed or vanished. The appendix lists them.",
    "amended": "The plan has been amended since the previous look. The appendix says how.",
    "erratum": "An earlier look's result has since been corrected, and stands as it was recorded. See the appendix.",
    "no-decision": "No decision of the committee is on record for the previous look.",
    "follow-up-after-stop": "Outcomes that come in after a stop may weaken this result. The trial may also go on.",
}
"""{} stands for the first sentence of the warning itself."""
MANY_OVERDUE = 0.1
ADVICE = {"continue": "continue", "stop-futility": "stop for futility", "stop-efficacy": "stop for efficacy"}


def _plainly(note: Note) -> str:
    return PLAIN.get(note.code, "{1}").format(re.split(r"(?<=\.) ", note.message)[0], note.message)


def bearing(result: Result) -> list[str]:
    return list(dict.fromkeys(_plainly(note) for note in result.warnings if note.code not in ROUTINE))


def doubts(briefing: Briefing) -> Iterator[str]:
    result, snapshot, standard = briefing.result, briefing.snapshot, briefing.comparison[0].analysis
    if briefing.standard_advice != result.decision:
        yield (
            f"THE TWO ANALYSES DISAGREE. {standard} alone (Z = {show(float(briefing.standard.evidence.z[0]))}) would "
            f"advise the trial to {ADVICE[briefing.standard_advice]}. The plan's advice rests on its predictions."
        )
    if (overdue := snapshot.overdue.sum()) > MANY_OVERDUE * (due := snapshot.due.sum()):
        yield (
            f"{overdue} of the {due} subjects who are due ({show_chance(overdue / due)}) have no primary endpoint. "
            "The result leans on the plan's rule for them."
        )
    yield from bearing(result)
    if waiting := snapshot.awaited.sum():
        compared = any(each.p_value is not None for each in result.balance)
        alike = compared and all(note.code != "cohorts-differ" for note in result.warnings)
        yield (
            f"{waiting} of the {result.recruited} subjects have no primary endpoint yet. The estimate stands for them "
            "only if those recruited late are like those recruited early."
            + " No difference was found in what was measured."
            * alike
        )
