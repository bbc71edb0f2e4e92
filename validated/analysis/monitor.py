"""Blinded monitoring of the information fraction (§3.3)."""

from validated.analysis.diagnostics import count_cohorts, data_notes, review_models
from validated.analysis.estimation import compare_blinded, outcome_varies
from validated.analysis.gate import admit
from validated.analysis.glm import fit_glm
from validated.analysis.result import scalar, stamp
from validated.analysis.results import MonitorResult
from validated.data.variables import Subjects
from validated.errors import AnalysisError
from validated.plan import Plan


def run_monitor(plan: Plan, subjects: Subjects) -> MonitorResult:
    snapshot = admit(plan, subjects)
    cohorts = count_cohorts(snapshot, ["All"], [snapshot.recruited])
    if not outcome_varies(plan, snapshot)[0]:
        raise AnalysisError(
            f"{subjects.source} has {cohorts[0].complete} subjects with {plan.endpoint.column}, and no two of them "
            "differ, so information cannot be estimated yet. Wait for more outcomes."
        )
    blinded = compare_blinded(plan, snapshot, fit_glm)
    models, notes = review_models(plan, subjects, snapshot, blinded.attempts, ["All"])
    fraction = scalar(blinded.information_fraction)
    return MonitorResult(
        **stamp(plan, "monitor"),
        warnings=(*data_notes(subjects), *notes),
        recruited=len(subjects.ids),
        cohorts=cohorts,
        information_fraction=fraction,
        complete_case_fraction=cohorts[0].complete / plan.design.sample_size,
        planned_fraction=plan.design.information_fraction,
        reached=fraction >= plan.design.information_fraction,
        interim_variance=scalar(blinded.variance),
        end_of_study_variance=scalar(blinded.end_of_study_variance),
        models=models,
    ).keeping(plan, subjects)
