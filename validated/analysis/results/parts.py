"""The rows and groups of figures that results are made of."""

from collections.abc import Sequence

from validated.analysis.results.base import Part, about, added
from validated.printing import align


class Cohorts(Part):
    arm: str = about("Arm", "The arm's label, or 'All'.")
    complete: int = about("Cohort 1", "Subjects with the primary endpoint.")
    short_term: int = about("Cohort 2", "Subjects with a short-term endpoint but not the primary one.")
    baseline: int = about("Cohort 3", "Subjects with baseline data only.")
    recruited: int = about("Recruited", "All three cohorts together.")
    overdue: int = about("Overdue", "Of the recruited, those past due for the primary endpoint and without it.")


class Balance(Part):
    variable: str = about("Variable", "A covariate or short-term endpoint, or one level of it.")
    complete: float | None = about("Cohort 1", "Its mean among subjects with the primary endpoint.", "own")
    short_term: float | None = about("Cohort 2", "Its mean among subjects with a short-term endpoint only.", "own")
    baseline: float | None = about("Cohort 3", "Its mean among subjects with baseline data only.", "own")
    p_value: float | None = about(
        "p-value", "Of no difference between cohorts: an F test, or chi-square for levels.", "p"
    )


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


class Stratum(Part):
    stratum: str = about("Stratum", "Its level of each stratifying column.")
    experimental: int = about("Subjects, experimental", "Recruited.")
    control: int = about("Subjects, control", "Recruited.")
    mean_experimental: float | None = about("Mean, experimental", "With any predictions; none for nobody.", "effect")
    mean_control: float | None = about("Mean, control", "The same.", "effect")
    weight: float = about("Weight", "Its share of the Mantel-Haenszel weights.", "chance")
    effective_experimental: float = about("Effective size, experimental", "What a score test takes it to be worth.")
    effective_control: float = about("Effective size, control", "The same. For any other test it is the count.")


class Event(Part):
    event: str = about("Intercurrent event", "As the plan names it.")
    strategy: str = about("Strategy", "The plan's.")
    experimental: int = about("Experimental", "Subjects who have had it in time to bear on the endpoint.")
    control: int = about("Control", "The same.")


class Overrun(Part):
    z: float = about("Z", "Of all data, in place of the stopping look's.")
    critical_value: float | None = about("Efficacy bound", "That of a look with their information.")
    p_value: float = about("One-sided p-value", "Stage-wise, with the stopping look deleted.", "p")
    reject: bool = about("Still rejected", "Whether Z reaches that bound.")


class Standard(Part):
    mean_experimental: float = about("Mean, experimental", "The mean of complete experimental subjects.", "effect")
    mean_control: float = about("Mean, control", "The mean of complete control subjects.", "effect")
    estimate: float = about("Estimate", "The effect on complete cases.", "effect")
    standard_error: float = about("Standard error", "Wald's, unpooled; of a ratio, that of its logarithm.", "effect")
    z: float = about("Z", "The complete-case Z; larger is better.")
    information_fraction: float = about(
        "Information fraction", "Complete subjects over those expected at the planned size."
    )
    conditional_power_design: float = about("Conditional power, design effect", "From the complete-case Z.", "chance")
    conditional_power_trend: float = about("Conditional power, trend", "From the complete-case Z.", "chance")
    futility_bound: float | None = about("Futility bound (Z)", "At the complete-case information fraction.")


class LookBounds(Part):
    time: float = about("Information fraction", "At which the error is spent; re-timed after a reassessment.")
    z: float | None = about("Z", "What is compared with the bounds; none for a look that is only planned.")
    futility_bound: float | None = about("Futility bound", "Non-binding.")
    efficacy_bound: float | None = about("Efficacy bound", "None where no alpha is spent.")
    alpha_spent: float = about("Alpha spent", "Up to and including this look.", "p")
    beta_spent: float = about("Beta spent", "Up to and including this look.", "p")


class Sequential(Part):
    looks: tuple[LookBounds, ...] = about("Looks", "Every look so far, ending with this one.")
    efficacy_bound: float | None = about("Efficacy bound (Z)", "Reaching it rejects the null hypothesis.")
    z: float = about("Z compared with the bounds", "After a reassessment, the combination statistic.")
    p_value: float | None = about("One-sided p-value", "Stage-wise; only after a stop for efficacy.", "p")
    estimate: float = about(
        "Centre of the repeated interval", "After a stop for efficacy it tends to overstate the effect.", "effect"
    )
    lower: float | None = about("Repeated interval, lower", "The intervals of all looks cover together.", "effect")
    upper: float | None = about("Repeated interval, upper", "The intervals of all looks cover together.", "effect")
    next_look: float | None = about(
        "Next look due at", "The fraction, as `monitor` reports it; none after the last look."
    )
    final_critical_value: float = about("Final critical value", "If the remaining looks fall as planned.")


class Bound(Part):
    information_fraction: float = about("Information fraction", "Where the bound is evaluated.")
    z: float = about("Z", "Stop for futility below this Z.")
    conditional_power_design: float = about("Conditional power, design effect", "At the bound.", "chance")
    conditional_power_trend: float = about("Conditional power, trend", "At the bound.", "chance")
    relative_effect: float = about(
        "Share of the design effect", "The benefit plus margin at the bound, over its design value."
    )
    effect: float | None = about("Effect", "The effect at the bound; needs [assumptions].", "effect")


class EffectBounds(Part):
    time: float = about("Information fraction", "Of a planned look, or 1 at the end.")
    futility: float | None = about("Futility bound, as an effect", "The estimate that would be on it.", "effect")
    efficacy: float | None = about("Efficacy bound, as an effect", "The estimate that would be on it.", "effect")


class Stops(Part):
    time: float = about("Information fraction", "Of a planned look, or 1 at the end.")
    futility_null: float = about("Futility, no effect", "The chance of a stop there; at the end, of failure.", "chance")
    efficacy_null: float = about("Efficacy, no effect", "The chance of rejecting there.", "chance")
    futility_design: float = about("Futility, design effect", "The same under the assumed effect.", "chance")
    efficacy_design: float = about("Efficacy, design effect", "The same under the assumed effect.", "chance")


class Gain(Part):
    time: float = about("Information fraction", "Of a planned look.")
    day: float = about("Day", "From the start of recruitment, with the method.", "whole")
    recruited: float = about("Recruited", "By then.", "whole")
    day_standard: float = about("Day, without", "With complete cases, or Kaplan-Meier.", "whole")
    recruited_standard: float = about("Recruited, without", "By then.", "whole")
    days_saved: float = about("Days saved", "How much sooner the look is.", "whole")
    subjects_saved: float = about("Subjects saved", "How many fewer are recruited if the trial stops there.", "whole")


class Pilot(Part):
    subjects: int = about("Subjects", "In the two arms of the pilot data.")
    outcomes: int = about("With an outcome", "Of those.")
    experimental: float = about("Mean, experimental", "It is not used.", "own")
    control: float = about("Mean, control", "Of those with an outcome, or Kaplan-Meier's.", "own")
    sd: float | None = about("SD", "Within the arms, of a continuous endpoint.", "own")
    dropout: float = about("Dropout", "The share of those due who have no outcome.", "chance")
    per_day: float | None = about("Recruited a day", "If the data have dates.")
    r_squared: tuple[float, ...] = about("R²", "Cross-validated, of each of the plan's working models.")


class Candidate(Part):
    variable: str = about("Predictor", "One that the plan names.")
    short_term: bool = about("Short-term", "Whether it is a short-term endpoint.")
    r_squared: float = about("R² alone", "Cross-validated in the pilot data.")
    days_saved: float | None = about("Days saved alone", "At the first look.", "whole")


class Suggestion(Part):
    step: str = about("Step", "'baseline', or the short-term endpoint that the model adds.")
    model: str = about("Suggested model", "By forward selection, within what the first look can fit.")
    r_squared: float = about("R²", "Cross-validated, and a little flattered by the selection.")
    subjects: int = about("Outcomes in the smaller arm", "Expected at the first look.")


class Disclosure(Part):
    size: int = about("Size", "That the reassessment may give.")
    z_from: float | None = about("Z from", "The least interim Z that gives it; none if there is no least.")
    z_to: float | None = about("Z to", "The greatest.")
    effect_from: float | None = about("Estimate from", "The lower end, as an effect; needs [assumptions].", "effect")
    effect_to: float | None = about("Estimate to", "The upper end.", "effect")


def printed_rows(rows: Sequence[Part], precision: float | None = None) -> list[list[str]]:
    """The fields' titles, and then a row for each part."""
    fields = type(rows[0]).model_fields
    cells = ([row._shown(name, precision) for name in fields] for row in rows)
    return [[*map(rows[0]._title, fields)], *cells]


def text_table(rows: Sequence[Part], precision: float | None = None, head: Sequence[str] = ()) -> str:
    if not rows:
        return ""
    titles, *cells = printed_rows(rows, precision)
    return align([head or titles, *cells])


def cohort_table(cohorts: tuple[Cohorts, ...]) -> str:
    return text_table(cohorts, head=("Cohorts", "Complete", "Short-term only", "Baseline only", "Recruited", "Overdue"))
