"""The unblinded interim analysis: estimate, conditional power, decision, new size."""

from validated.analysis import estimand, figures
from validated.analysis.admission import admit, arm_labels, require_comparison
from validated.analysis.changes import changes_since
from validated.analysis.committee import after_the_look
from validated.analysis.earlier_looks import replay, require_another_look
from validated.analysis.results import InterimResult, Standard
from validated.analysis.warnings import cohorts, data, level, looks
from validated.analysis.warnings.models import review_models
from validated.data.variables import Subjects
from validated.decisions.looks import take_look
from validated.estimators.estimation import estimate_adjusted, estimate_standard
from validated.formulas._domain import size
from validated.models.glm import fitter_for
from validated.plan import Plan


def run_interim(plan: Plan, subjects: Subjects, earlier: InterimResult | None = None) -> InterimResult:
    require_another_look(plan, earlier)
    changes = changes_since(earlier, plan, subjects)
    snapshot = admit(plan, subjects, under_way=earlier is not None)
    require_comparison(plan, subjects, snapshot)

    adjusted, standard = estimate_adjusted(plan, snapshot, fitter_for(plan)), estimate_standard(plan, snapshot)
    models, model_notes = review_models(plan, subjects, snapshot, adjusted, arm_labels(plan))
    balance, doubts = cohorts.compare_cohorts(plan, snapshot)

    look = take_look(plan, replay(plan, earlier), adjusted.effect, size(snapshot.recruited))
    standard_look = take_look(plan, replay(plan, earlier, standard=True), standard, size(snapshot.recruited))

    notes = [*data.data_notes(plan, subjects, snapshot), *changes.notes, *model_notes, *doubts]
    notes += [*data.unequal_dropout(plan, snapshot), *looks.fraction_gap(look, snapshot)]
    notes += [*looks.place_among_looks(look, snapshot), *looks.early_spending(plan)]
    notes += [*data.constant_arms(plan, snapshot), *looks.size_against_plan(look), *looks.effect_moved(look)]
    notes += [*after_the_look(earlier, final=False), *level.in_the_data(plan, snapshot, adjusted.effect, models)]
    notes += estimand.notes(plan, subjects, snapshot, adjusted.effect)
    return InterimResult(
        **figures.of_data(plan, "interim", subjects, snapshot),
        **figures.of_interim_estimate(plan, adjusted, standard),
        **figures.of_look(look),
        **figures.of_decision(look, earlier),
        standard=Standard(**figures.of_look(standard_look)),
        strata=tuple(estimand.strata(plan, snapshot, adjusted.effect)),
        intercurrent=estimand.events(plan, subjects),
        models=models,
        balance=balance,
        explained=tuple(figures.explained(plan, snapshot)),
        amendments=changes.amendments,
        changes=changes.data,
        warnings=tuple(notes),
    ).keeping(plan, subjects, earlier)
