"""All that the closed report adds to a look's result."""

from dataclasses import dataclass, replace
from functools import cached_property

from validated.analysis.briefing.comparison import Analysis, compared
from validated.analysis.briefing.path import Point, path
from validated.analysis.briefing.sensitivity import Sensitivity, at_a_look
from validated.analysis.calendar import as_batch
from validated.analysis.disclosure import disclosures
from validated.analysis.earlier_looks import as_analysed, retaken
from validated.analysis.figures import advice
from validated.analysis.results import Disclosure, InterimResult
from validated.analysis.results.base import scalar
from validated.decisions.conversion import Conversion
from validated.decisions.looks import Look
from validated.decisions.spending import drift
from validated.estimators.snapshot import Snapshot
from validated.formulas._domain import floats
from validated.plan import Plan


@dataclass(frozen=True)
class Briefing:
    """Each part is computed when it is first asked for. None needs a field that an earlier version's result lacks."""

    result: InterimResult

    @cached_property
    def plan(self) -> Plan:
        return as_analysed(self.result)

    @cached_property
    def snapshot(self) -> Snapshot:
        return as_batch(self.plan, self.result._subjects)

    @cached_property
    def looks(self) -> list[Look]:
        return retaken(self.result)

    @property
    def look(self) -> Look:
        return self.looks[-1]

    @cached_property
    def standard(self) -> Look:
        """As if every look had used the standard analysis."""
        return retaken(self.result, standard=True)[-1]

    @property
    def standard_advice(self) -> str:
        return advice(self.standard)

    @property
    def disagreement(self) -> bool:
        return self.standard_advice != self.result.decision

    @cached_property
    def comparison(self) -> tuple[Analysis, ...]:
        return compared(self.result._subjects, self.look, self.standard)

    @cached_property
    def path(self) -> tuple[Point, ...]:
        return tuple(path(self.looks))

    @property
    def now(self) -> Point:
        return self.path[len(self.looks) - 1]

    @property
    def design_effect(self) -> float:
        """A ratio's is 0 or infinite if the planned size detects none with the planned power."""
        seen = Conversion.seen(self.plan, self.look.effect, floats(self.result.end_of_study_variance))
        return scalar(seen.shown_at(drift(self.plan)))

    @cached_property
    def sensitivity(self) -> Sensitivity | None:
        return at_a_look(self.look, replace(self.snapshot, under_way=True))

    @property
    def size_if_continued(self) -> int:
        return int(self.look.after.size[0])

    @cached_property
    def disclosure(self) -> tuple[Disclosure, ...]:
        """What that size gives away, if this look set it."""
        return disclosures(self.look, as_effects=True, of=self.size_if_continued) if self.look.reassesses[0] else ()
