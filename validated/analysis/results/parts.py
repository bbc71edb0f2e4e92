"""The rows and groups of figures that results are made of."""

from validated.analysis.results.base import Part, about, added, align, show


class Cohorts(Part):
    arm: str = about("Arm", "The arm's label, or 'All'.")
    complete: int = about("Cohort 1", "Subjects with the primary endpoint.")
    short_term: int = about("Cohort 2", "Subjects with a short-term endpoint but not the primary one.")
    baseline: int = about("Cohort 3", "Subjects with baseline data only.")
    recruited: int = about("Recruited", "All three cohorts together.")
    overdue: int = about("Overdue", "Of the recruited, those past due for the primary endpoint and without it.")


class Balance(Part):
    variable: str = about("Variable", "A covariate or short-term endpoint, or one level of it.")
    complete: float | None = about("Cohort 1", "Its mean among subjects with the primary endpoint.")
    short_term: float | None = about("Cohort 2", "Its mean among subjects with a short-term endpoint only.")
    baseline: float | None = about("Cohort 3", "Its mean among subjects with baseline data only.")
    p_value: float | None = about("p-value", "Of no difference between cohorts: an F test, or chi-square for levels.")


class Moment(Part):
    date: str = about("Date", "An earlier cut-off.")
    recruited: int = about("Recruited", "Subjects by then.")
    information_fraction: float | None = about(
        "Information fraction", "Blinded; none if it could not yet be estimated."
    )
    complete_case_fraction: float = about(
        "Complete cases alone", "Complete subjects over those expected at the planned size."
    )


class Change(Part):
    subject: str = about("Subject", "The subject's id.")
    column: str | None = about("Column", "What changed; none if the subject vanished.")
    before: str = about("At the interim", "The recorded value.")
    after: str = about("Now", "The value in these data.")


class Amended(Part):
    reasons: tuple[str, ...] = about("Reasons", "As the plan gives them.")
    changes: tuple[str, ...] = about("Changes", "Each key that differs from the earlier look's plan.")


class ModelFit(Part):
    arm: str = about("Arm", "The arm that the model was fitted in, or 'All'.")
    step: str = about("Step", "'baseline', or the short-term endpoint that the model adds.")
    model: str = about("Model used", "The formula that was fitted.")
    fallback: int = about("Fallback", "0 for the plan's model, k for its k-th fallback.")
    subjects: int = about("Subjects", "Subjects in the fit.")
    parameters: int = about("Parameters", "Coefficients estimated, with the intercept.")
    separated: bool = about("Separated", "Whether limiting predictions were used.")
    dropped: tuple[str, ...] = about("Dropped", "Columns that were collinear with earlier ones.")


class Explained(Part):
    arm: str = about("Arm", "The arm whose complete subjects were used.")
    r_squared: float = about("R²", "Variation explained by the richest working model, on the logit scale.")
    r_squared_short_term: float | None = about(
        "R² of X", "The short-term endpoint's own part, if it is one and binary."
    )
    r_squared_baseline: float | None = about("R² of Z", "The covariates' part, under the same condition.")


class ArmOutcomes(Part):
    count: int = about("Outcomes", "Known in the arm.")
    mean: float = about("Mean", "Of those outcomes.")
    variance: float = about("Variance", "Their sample variance.")
    effective_size: float = about("Effective size", "The complete subjects that the arm's estimate is worth.")
    skewness: float | None = added("Skewness", "Of those outcomes, if the test corrects for it.")


class Overrun(Part):
    z: float = about("Z", "Of all data, in place of the stopping look's.")
    critical_value: float | None = about("Efficacy bound", "That of a look with their information.")
    p_value: float = about("One-sided p-value", "Stage-wise, with the stopping look deleted.")
    reject: bool = about("Still rejected", "Whether Z reaches that bound.")


class Standard(Part):
    mean_experimental: float = about("Mean, experimental", "The mean of complete experimental subjects.")
    mean_control: float = about("Mean, control", "The mean of complete control subjects.")
    estimate: float = about("Estimate", "Experimental minus control, on complete cases.")
    standard_error: float = about("Standard error", "The unpooled Wald standard error.")
    z: float = about("Z", "The complete-case Z; larger is better.")
    information_fraction: float = about(
        "Information fraction", "Complete subjects over those expected at the planned size."
    )
    conditional_power_design: float = about("Conditional power, design effect", "From the complete-case Z.")
    conditional_power_trend: float = about("Conditional power, trend", "From the complete-case Z.")
    futility_bound: float | None = about("Futility bound (Z)", "At the complete-case information fraction.")


class LookBounds(Part):
    time: float = about("Information fraction", "At which the error is spent; re-timed after a reassessment.")
    z: float | None = about("Z", "What is compared with the bounds; none for a look that is only planned.")
    futility_bound: float | None = about("Futility bound", "Non-binding.")
    efficacy_bound: float | None = about("Efficacy bound", "None where no alpha is spent.")
    alpha_spent: float = about("Alpha spent", "Up to and including this look.")
    beta_spent: float = about("Beta spent", "Up to and including this look.")


class Sequential(Part):
    looks: tuple[LookBounds, ...] = about("Looks", "Every look so far, ending with this one.")
    efficacy_bound: float | None = about("Efficacy bound (Z)", "Reaching it rejects the null hypothesis.")
    z: float = about("Z compared with the bounds", "After a reassessment, the combination statistic.")
    p_value: float | None = about("One-sided p-value", "Stage-wise; only after a stop for efficacy.")
    estimate: float = about(
        "Centre of the repeated interval", "After a stop for efficacy it tends to overstate the effect."
    )
    lower: float | None = about("Repeated interval, lower", "The intervals of all looks cover together.")
    upper: float | None = about("Repeated interval, upper", "The intervals of all looks cover together.")
    next_look: float | None = about(
        "Next look due at", "The fraction, as `monitor` reports it; none after the last look."
    )
    final_critical_value: float = about("Final critical value", "If the remaining looks fall as planned.")


class Bound(Part):
    information_fraction: float = about("Information fraction", "Where the bound is evaluated.")
    z: float = about("Z", "Stop for futility below this Z.")
    conditional_power_design: float = about("Conditional power, design effect", "At the bound.")
    conditional_power_trend: float = about("Conditional power, trend", "At the bound.")
    relative_effect: float = about(
        "Share of the design effect", "The benefit plus margin at the bound, over its design value."
    )
    effect: float | None = about("Effect", "Experimental minus control at the bound; needs [assumptions].")


def looks_table(looks: tuple[LookBounds, ...]) -> str:
    head = [str(field.title) for field in LookBounds.model_fields.values()]
    return align([head, *([show(value) for _, value in look] for look in looks)]) if looks else ""


def cohort_table(cohorts: tuple[Cohorts, ...]) -> str:
    head = ("Cohorts", "Complete", "Short-term only", "Baseline only", "Recruited", "Overdue")
    return align([head, *(tuple(show(value) for _, value in row) for row in cohorts)])
