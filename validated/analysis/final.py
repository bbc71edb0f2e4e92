"""The final analysis: the plain test, or the combination test after a reassessment."""

from collections.abc import Callable

from validated.analysis import estimand, figures
from validated.analysis.admission import admit, arm_labels, require_comparison
from validated.analysis.changes import changes_since, positions_in
from validated.analysis.committee import after_the_look
from validated.analysis.earlier_looks import reassessing_look, replay, require_interim, retaken, stopped_for_efficacy
from validated.analysis.results import FinalResult, InterimResult
from validated.analysis.warnings import data, level, looks
from validated.analysis.warnings.models import review_models
from validated.data.variables import Subjects
from validated.decisions.conclusion import conclude
from validated.decisions.looks import take_look
from validated.decisions.stages import second_stage
from validated.estimators.effect import Effect
from validated.estimators.endpoints import endpoint_of
from validated.estimators.estimation import estimate_final, estimate_standard
from validated.estimators.snapshot import Snapshot
from validated.formulas._domain import Bools, size
from validated.models.glm import fitter_for
from validated.plan import Plan


def run_final(plan: Plan, subjects: Subjects, interim: InterimResult | None) -> FinalResult:
    require_interim(plan, interim)
    changes = changes_since(interim, plan, subjects)
    admitted = admit(plan, subjects, final=True, under_way=interim is not None)
    snapshot, held = endpoint_of(plan).completed(admitted)
    require_comparison(plan, subjects, snapshot)

    naive = estimate_final(plan, snapshot, fitter_for(plan))
    models, model_notes = review_models(plan, subjects, snapshot, naive, arm_labels(plan))

    first, second, analysed = reassessing_look(interim), None, size(snapshot.recruited)
    if interim and interim.sequential and stopped_for_efficacy(interim):
        first, stop = None, retaken(interim)[-1]
        test = figures.of_early_stop(interim.sequential, stop, take_look(plan, stop.before, naive.effect, analysed))
    else:
        history = replay(plan, interim)
        if first and history.reassessment:
            new = newcomers(plan, first, subjects, snapshot)
            second = second_stage(plan, history.reassessment.effect, naive.effect, new)
        test = figures.of_test(conclude(plan, history, naive.effect, second, analysed), naive.effect, second)

    target = _target(plan, interim, len(subjects.ids))
    notes = [*data.data_notes(plan, subjects, snapshot), *changes.notes, *data.held_level(subjects, held), *model_notes]
    notes += [*data.unequal_dropout(plan, snapshot), *looks.size_against_target(len(subjects.ids), target)]
    notes += [*after_the_look(interim, final=True), *looks.second_stage_notes(second)]
    notes += [*looks.reversal(test.get("overrun")), *level.in_the_data(plan, snapshot, naive.effect, models)]
    notes += estimand.notes(plan, subjects, snapshot, naive.effect)
    return FinalResult(
        **figures.of_data(plan, "final", subjects, admitted),
        **figures.of_final_estimate(plan, naive),
        **figures.of_stages(plan, first, second),
        **test,
        analysed=len(subjects.ids),
        target_size=target,
        confidence=1 - 2 * plan.design.alpha,
        strata=tuple(estimand.strata(plan, snapshot, naive.effect)),
        intercurrent=estimand.events(plan, subjects),
        models=models,
        amendments=changes.amendments,
        changes=changes.data,
        warnings=tuple(notes),
    ).keeping(plan, subjects, interim)


def newcomers(plan: Plan, first: InterimResult, subjects: Subjects, snapshot: Snapshot) -> Callable[[Bools], Effect]:
    """The effect among those recruited after that look, for a second stage that has no increment."""
    return lambda _: estimate_standard(
        plan, snapshot, snapshot.recruited & (positions_in(first._subjects, subjects) < 0)
    )


def _target(plan: Plan, interim: InterimResult | None, analysed: int) -> int:
    """With no decision on record, more subjects than a stop for futility called for show that the trial went on."""
    if interim is None:
        return plan.design.sample_size
    if interim._decided:
        return interim._decided.sample_size
    went_on = interim.decision == "stop-futility" and analysed > interim.sample_size
    return (went_on and interim.sample_size_if_continued) or interim.sample_size
