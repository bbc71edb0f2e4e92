"""The final analysis: the plain test, or the combination test after a reassessment."""

from validated.analysis import figures
from validated.analysis.admission import admit, arm_labels, require_comparison
from validated.analysis.changes import changes_since, positions_in
from validated.analysis.earlier_looks import reassessing_look, replay, require_interim
from validated.analysis.results import FinalResult, InterimResult
from validated.analysis.warnings import data, looks
from validated.analysis.warnings.models import review_models
from validated.data.variables import Subjects
from validated.decisions.conclusion import conclude
from validated.decisions.stages import second_stage
from validated.estimators.endpoints import endpoint_of
from validated.estimators.estimation import estimate_final, estimate_standard
from validated.formulas._domain import size
from validated.models.glm import STATSMODELS
from validated.plan import Plan


def run_final(plan: Plan, subjects: Subjects, interim: InterimResult | None) -> FinalResult:
    require_interim(plan, interim)
    changes = changes_since(interim, plan, subjects)
    snapshot = admit(plan, subjects, final=True, under_way=interim is not None)
    snapshot, held = endpoint_of(plan).completed(snapshot)
    require_comparison(plan, subjects, snapshot)

    naive = estimate_final(plan, snapshot, STATSMODELS)
    models, model_notes = review_models(plan, subjects, snapshot, naive, arm_labels(plan))

    first = second = None
    if interim and interim.sequential and interim.decision == "stop-efficacy":
        test = figures.of_early_stop(interim.sequential)
    else:
        history, first = replay(plan, interim), reassessing_look(plan, interim)
        if first and history.reassessment:
            added = 1 - sum(row.complete for row in first.cohorts) / size(snapshot.complete)
            new = snapshot.recruited & (positions_in(first._subjects, subjects) < 0)
            second = second_stage(
                history.reassessment.effect, naive.effect, added, lambda _: estimate_standard(plan, snapshot, new)
            )
        test = figures.of_test(
            conclude(plan, history, naive.effect, second, size(snapshot.recruited)), naive.effect, second
        )

    target = interim.sample_size if interim else plan.design.sample_size
    notes = [*data.data_notes(plan, subjects, snapshot), *changes.notes, *data.held_level(subjects, held), *model_notes]
    notes += [*data.unequal_dropout(plan, snapshot), *looks.final_test(len(subjects.ids), target, interim, second)]
    return FinalResult(
        **figures.of_data(plan, "final", subjects, snapshot),
        **figures.of_final_estimate(naive),
        **figures.of_stages(plan, first, second),
        **test,
        analysed=len(subjects.ids),
        target_size=target,
        confidence=1 - 2 * plan.design.alpha,
        models=models,
        amendments=changes.amendments,
        changes=changes.data,
        warnings=tuple(notes),
    ).keeping(plan, subjects, interim)
