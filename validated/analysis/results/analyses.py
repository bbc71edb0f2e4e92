"""The results of `design`, `monitor`, `interim`, `decide` and `final`."""

import textwrap
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Literal, Self, TypeAlias

from pydantic import PrivateAttr

from validated.analysis.results.base import Result, about, added, frame
from validated.analysis.results.parts import (
    Amended,
    ArmOutcomes,
    Balance,
    Bound,
    Candidate,
    Change,
    Cohorts,
    Disclosure,
    EffectBounds,
    Event,
    Explained,
    Gain,
    LookBounds,
    ModelFit,
    Moment,
    Overrun,
    Pilot,
    Sequential,
    Standard,
    Stops,
    Stratum,
    Suggestion,
    cohort_table,
    text_table,
)
from validated.data.variables import Subjects
from validated.estimators.endpoints import endpoint_of
from validated.plan import Plan
from validated.printing import Relative, align

if TYPE_CHECKING:
    import pandas as pd

Advice: TypeAlias = Literal["continue", "stop-futility", "stop-efficacy"]


class PlannedResult(Result):
    """A result that keeps its plan, unless it was parsed from JSON alone."""

    _plan: Plan = PrivateAttr()

    def _title(self, name: str) -> str:
        title = super()._title(name)
        return title.replace("Mean", endpoint_of(self._plan).statistic) if hasattr(self, "_plan") else title

    def _on_its_scale(self, error: float) -> float:
        return Relative(error) if hasattr(self, "_plan") and self._plan.endpoint.ratio else error


class DesignResult(PlannedResult):
    """What a plan implies before there are any data."""

    brief: ClassVar = ("sample_size", "power", "sample_size_needed")
    headline: ClassVar = (
        "sample_size",
        "sample_size_needed",
        "power",
        "power_futility_ignored",
        "power_lost_to_futility",
        "expected_size_null",
        "expected_size_design",
        "expected_duration_null",
        "expected_duration_design",
        "sample_size_unpooled",
        "sample_size_pooled",
        "power_at_sample_size",
        "critical_value",
        "drift",
        "information_fraction",
        "inflation_factor",
        "expected_information_null",
        "expected_information_design",
        "interim_day_earliest",
        "interim_day_latest",
        "final_day",
    )

    sample_size: int = about("Planned sample size", "The plan's size, both arms together.")
    sample_size_unpooled: int | None = about("Fixed size, unpooled", "As in the paper; each arm rounded up.")
    sample_size_pooled: int | None = about(
        "Fixed size, pooled", "With the null variance in the test; each arm rounded up."
    )
    unrounded_unpooled: float | None = about("Unrounded, unpooled", "The unpooled size before rounding.")
    unrounded_pooled: float | None = about("Unrounded, pooled", "The pooled size before rounding.")
    power_at_sample_size: float | None = about(
        "Power with no looks", "Of a fixed Wald test with no dropout, under [assumptions].", "chance"
    )
    critical_value: float = about("Critical value", "The Z that the final test must reach.")
    drift: float = about("Drift", "The expected final Z under the design effect.")
    information_fraction: float = about("Planned information fraction", "The look's timing, and the weight w.")
    futility_bound: float | None = about("Futility bound (Z)", "At the planned information fraction.")
    bounds: tuple[Bound, ...] = about("Futility bounds", "On every scale, at and around the planned fraction.")
    looks: tuple[LookBounds, ...] = about("Planned looks", "With the final analysis, for a plan with [sequential].")
    inflation_factor: float | None = about(
        "Inflation factor", "The fixed size times this keeps the power, given the looks."
    )
    expected_information_null: float | None = about("Expected information, no effect", "As a share of the planned.")
    expected_information_design: float | None = about(
        "Expected information, design effect", "As a share of the planned."
    )
    interim_day_earliest: float | None = about("Interim day, earliest", "If predictions were perfect.")
    interim_day_latest: float | None = about("Interim day, latest", "If predictions added nothing.")
    final_day: float | None = about("Final day", "When the last planned subject completes.")
    methods_text: str = about("Methods text", "For the statistical analysis plan, with this plan's numbers.")
    power: float | None = added(
        "Power", "As planned, with futility obeyed. Under [assumptions], or else the design effect.", printed="chance"
    )
    power_futility_ignored: float | None = added(
        "Power, futility ignored", "If no such stop is taken.", printed="chance"
    )
    power_lost_to_futility: float | None = added("Power lost to futility", "The difference.", printed="chance")
    sample_size_needed: int | None = added(
        "Sample size needed", "For the plan's power, allowing for its looks, test, dropout and final analysis."
    )
    stops: tuple[Stops, ...] = added("Stops", "The chance of each, at each look and at the end.", ())
    expected_size_null: float | None = added(
        "Expected size, no effect", "Those recruited by the stop.", printed="whole"
    )
    expected_size_design: float | None = added("Expected size, design effect", "The same.", printed="whole")
    expected_duration_null: float | None = added("Expected days, no effect", "To the stop or the end.", printed="whole")
    expected_duration_design: float | None = added("Expected days, design effect", "The same.", printed="whole")
    gains: tuple[Gain, ...] = added("Gains", "Each look's day with the method and without; needs a rate and days.", ())
    pilot: Pilot | None = added("Pilot data", "What they show.")
    candidates: tuple[Candidate, ...] = added("Predictors", "Each alone in the pilot data, best first.", ())
    suggestions: tuple[Suggestion, ...] = added("Suggested models", "From the pilot data. The plan keeps its own.", ())
    effect_bounds: tuple[EffectBounds, ...] = added("Bounds as effects", "Of each look; needs [assumptions].", ())
    disclosure: tuple[Disclosure, ...] = added(
        "What a size gives away", "The interim results that lead to each size, or to a selection of many sizes.", ()
    )

    @property
    def _precision(self) -> float | None:
        """The standard error that is expected at the end."""
        benefit = hasattr(self, "_plan") and self._plan.assumed_benefit
        return self._on_its_scale(benefit / self.drift) if benefit else None

    def _details(self) -> list[str]:
        text = "\n\n".join(textwrap.fill(part, 100, break_on_hyphens=False) for part in self.methods_text.split("\n\n"))
        head = ("Futility bound at t", "Z", "CP design", "CP trend", "Share of design effect", "Effect")
        sizes = text_table(self.disclosure, self._precision)
        return [
            *map(
                text_table,
                (self.stops, self.gains, [self.pilot] if self.pilot else [], self.candidates, self.suggestions),
            ),
            text_table(self.bounds, self._precision, head),
            text_table(self.looks),
            text_table(self.effect_bounds, self._precision) * bool(self.looks),
            sizes and f"Whoever learns the new size can tell this much of the interim:\n{sizes}",
            text,
        ]


class DataResult(PlannedResult):
    """A result computed from subjects. It keeps its inputs, for its record and for a later analysis."""

    cutoff: str | None = about("Cut-off", "The day that the data stand at; none without dates.")

    _subjects: Subjects = PrivateAttr()
    _earlier: "InterimResult | None" = PrivateAttr(None)
    _record: Mapping[str, bytes] | None = PrivateAttr(None)
    _folder: Path | None = PrivateAttr(None)
    _as_computed: str = PrivateAttr("")
    """Its JSON when it was computed or verified. A later analysis verifies one that differs."""

    def keeping(self, plan: Plan, subjects: Subjects, earlier: "InterimResult | None" = None) -> Self:
        self._plan, self._subjects, self._earlier = plan, subjects, earlier
        return self


class MonitorResult(DataResult):
    """The blinded information fraction, and whether the look is due."""

    brief: ClassVar = ("information_fraction", "planned_fraction", "reached")
    headline: ClassVar = (
        "cutoff",
        "information_fraction",
        "complete_case_fraction",
        "planned_fraction",
        "reached",
        "forecast",
    )

    recruited: int = about("Recruited", "Subjects in the data.")
    cohorts: tuple[Cohorts, ...] = about("Cohorts", "Subjects by what has been observed, both arms together.")
    information_fraction: float = about("Blinded information fraction", "End-of-study variance over interim variance.")
    complete_case_fraction: float = about(
        "Complete cases alone", "Complete subjects over those expected at the planned size."
    )
    look: int = about("Look", "Which of the plan's looks is awaited.")
    planned_fraction: float = about("Planned fraction", "The fraction at which the interim is due.")
    sample_size: int | None = added("Size in force", "As it was given, after a reassessment.")
    reached: bool = about("Interim due", "Whether the blinded fraction has reached the planned one.")
    forecast: str | None = about("Forecast date", "When the planned fraction should be reached; needs dates.")
    interim_variance: float = about("Interim variance", "Of the interim estimate, judged blind.", "own")
    end_of_study_variance: float = about("End-of-study variance", "Of the final estimate, judged blind.", "own")
    history: tuple[Moment, ...] = about("History", "The fraction on earlier days; needs dates.")
    balance: tuple[Balance, ...] = about("Cohort comparison", "Whether the cohorts are alike.")
    models: tuple[ModelFit, ...] = about("Working models", "Each fit, on both arms together.")

    def _details(self) -> list[str]:
        return [cohort_table(self.cohorts)]


class InterimResult(DataResult):
    """An unblinded look: the effect, conditional power, and what the plan's rules advise."""

    brief: ClassVar = ("decision", "sample_size", "estimate", "z", "information_fraction")
    marking: ClassVar = "UNBLINDED. For the data monitoring committee only."
    headline: ClassVar = (
        "cutoff",
        "decision",
        "sample_size",
        "lower",
        "upper",
        "conditional_power_new",
        "predictive_power",
        "information_gain",
    )

    recruited: int = about("Recruited", "Subjects in the data.")
    cohorts: tuple[Cohorts, ...] = about("Cohorts", "Subjects by arm and by what has been observed.")
    mean_experimental: float = about(
        "Mean, experimental", "Observed and predicted outcomes averaged over the arm.", "effect"
    )
    mean_control: float = about("Mean, control", "Observed and predicted outcomes averaged over the arm.", "effect")
    estimate: float = about("Estimate", "Experimental minus control, or the plan's ratio.", "effect")
    standard_error: float = about("Standard error", "Of the estimate; of a ratio, that of its logarithm.", "effect")
    standard_error_simple: float | None = about(
        "Under simple randomization", "The standard error without credit for strata.", "effect"
    )
    sandwich: bool = about("Sandwich variance", "Whether missing values or weights called for it.")
    least_follow_up_chance: float | None = about(
        "Smallest chance of follow-up", "As fitted, where follow-up is modelled.", "chance"
    )
    z: float = about("Z", "The interim statistic, with any margin; larger is better.")
    end_of_study_variance: float = about(
        "End-of-study variance", "Expected of the final estimate at the planned size.", "own"
    )
    information_fraction: float = about("Information fraction", "End-of-study variance over the estimate's variance.")
    b_value: float = about("B-value", "Z times the square root of the information fraction.")
    conditional_power_design: float = about(
        "Conditional power, design effect", "At the planned size, under the design effect.", "chance"
    )
    conditional_power_trend: float = about(
        "Conditional power, trend", "At the planned size, if the trend carries on.", "chance"
    )
    predictive_power: float = about(
        "Predictive power", "Conditional power averaged over a flat prior on the effect.", "chance"
    )
    sequential: Sequential | None = about("Several looks", "For a plan with [sequential].")
    futility_bound: float | None = about("Futility bound (Z)", "Non-binding; none without a futility rule.")
    decision: Advice = about("Decision", "What the plan's rule recommends.")
    sample_size: int = about("Sample size", "The total to recruit; those already recruited after a stop.")
    sample_size_unrounded: float | None = about(
        "Unrounded size", "Before rounding and the plan's limits; none after a stop, or if no size is enough."
    )
    conditional_power_new: float | None = about(
        "Conditional power at that size", "Of the combination test, under the plan's effect.", "chance"
    )
    weight: float | None = about("Weight", "The first stage's pre-specified weight; none without reassessment.")
    sample_size_if_continued: int | None = added(
        "Sample size if continued", "The total to recruit if the trial goes on."
    )
    conditional_power_if_continued: float | None = added(
        "Conditional power if continued", "At that size, after a reassessment here.", printed="chance"
    )
    design_effect: float | None = added(
        "Design effect", "The effect that the planned size detects, at the variance seen.", printed="effect"
    )
    lower: float | None = added(
        "Lower limit", "Of the interval that inverts this look's test at the nominal level.", printed="effect"
    )
    upper: float | None = added(
        "Upper limit", "Of that interval, which does not allow for other looks.", printed="effect"
    )
    arms: tuple[ArmOutcomes, ...] = added("Arms", "What a score or t test took from each arm.", ())
    standard_arms: tuple[ArmOutcomes, ...] = added("Arms, standard analysis", "The same for the standard analysis.", ())
    strata: tuple[Stratum, ...] = added("Strata", "Of a stratified comparison.", ())
    intercurrent: tuple[Event, ...] = added("Intercurrent events", "Each that the plan names, by arm.", ())
    standard: Standard = about("Standard analysis", "The same look on complete cases alone, or by Kaplan-Meier.")
    information_gain: float = about(
        "Information gained (share)", "Complete-case variance over the adjusted one, minus 1."
    )
    models: tuple[ModelFit, ...] = about("Working models", "Each fit, in each arm.")
    balance: tuple[Balance, ...] = about("Cohort comparison", "Whether the cohorts are alike, both arms together.")
    amendments: tuple[Amended, ...] = about("Amendments", "Changes to the plan since the first look.")
    changes: tuple[Change, ...] = about("Changed data", "Values of the previous look that have changed or vanished.")
    explained: tuple[Explained, ...] = about(
        "Variation explained", "For a binary endpoint, in each arm whose fit is finite."
    )

    _decided: "DecisionResult | None" = PrivateAttr(None)

    @property
    def _precision(self) -> float:
        return self._on_its_scale(self.standard_error)

    def _tables(self) -> dict[str, Callable[[], "pd.DataFrame"]]:
        from validated.analysis.briefing.frames import tables_of

        looks = partial(frame, self.sequential.looks if self.sequential else (), LookBounds)
        return super()._tables() | {"looks": looks} | (tables_of(self) if hasattr(self, "_subjects") else {})

    def _details(self) -> list[str]:
        rows = [
            (self._title(name), *(each._shown(name, self._precision) for each in (self, self.standard)))
            for name in Standard.model_fields
        ]
        looks = text_table(self.sequential.looks if self.sequential else ())
        overruled = f"If the committee goes on, the size is {self.sample_size_if_continued}."
        overruled *= self.decision != "continue" and self.sample_size_if_continued is not None
        subjects = cohort_table(self.cohorts), text_table(self.intercurrent)
        return [overruled, align([("", "Adjusted", "Standard"), *rows]), looks, *subjects]


class DecisionResult(PlannedResult):
    """What the committee decided at a look, which later analyses follow."""

    marking: ClassVar = InterimResult.marking
    brief: ClassVar = ("look", "decision", "sample_size")
    headline: ClassVar = ("look", "advice", "advised_size", "decision", "sample_size")

    look: int = about("Look", "Counted from 1, as they were taken.")
    advice: Advice = about("The rule's advice", "The look's `decision`.")
    advised_size: int = about("Size advised", "The look's `sample_size`.")
    decision: Literal["continue", "stop"] = about("The committee's decision", "As the sponsor is told it.")
    sample_size: int = about("Sample size", "The total to recruit; those already recruited after a stop.")
    reason: str = about("Reason", "The committee's own words. The sponsor is not told them.")

    _look: InterimResult = PrivateAttr()

    def _details(self) -> list[str]:
        folder = hasattr(self, "_look") and self._look._folder
        return [f"Reason: {self.reason}", f"Send the sponsor only {folder / 'decision' / 'open'}." if folder else ""]


class FinalResult(DataResult):
    """The final test, estimate and interval."""

    brief: ClassVar = ("reject", "p_value", "estimate", "lower", "upper")
    marking: ClassVar = "UNBLINDED."
    headline: ClassVar = (
        "reject",
        "test",
        "p_value",
        "z",
        "estimate",
        "lower",
        "upper",
        "confidence",
        "median_unbiased_estimate",
        "analysed",
        "target_size",
        "naive_estimate",
        "naive_z",
        "first_stage_z",
        "second_stage_z",
    )

    analysed: int = about("Subjects analysed", "Subjects in the final data.")
    target_size: int = about("Target size", "The size that the interim, or else the plan, called for.")
    cohorts: tuple[Cohorts, ...] = about("Cohorts", "Subjects by arm and by what has been observed.")
    mean_experimental: float = about("Mean, experimental", "Over all final data.", "effect")
    mean_control: float = about("Mean, control", "Over all final data.", "effect")
    naive_estimate: float = about("Naive estimate", "From all final data, ignoring the interim.", "effect")
    naive_standard_error: float = about(
        "Naive standard error", "Of the naive estimate, or a ratio's logarithm.", "effect"
    )
    standard_error_simple: float | None = about(
        "Under simple randomization", "The standard error without credit for strata.", "effect"
    )
    sandwich: bool = about("Sandwich variance", "Whether missing values called for it.")
    naive_z: float = about("Naive Z", "Ignores the interim, so is not a valid test after reassessment.")
    test: Literal[
        "wald", "score", "corrected-score", "t", "corrected-t", "combination", "new-subjects", "none", "stopped-early"
    ] = about(
        "Test",
        "The plan's without reassessment; 'new-subjects' or 'none' when the increment does not exist; "
        "'stopped-early' after a stop for efficacy.",
    )
    first_stage_z: float | None = about("First-stage Z", "The interim Z, as it was recorded.")
    second_stage_z: float | None = about("Second-stage Z", "The evidence that is independent of the interim.")
    interim_share: float | None = about(
        "Interim's share of the information", "With the Wald test, the final variance over the interim one."
    )
    weight: float | None = about("Weight", "The first stage's pre-specified weight.")
    z: float | None = about("Z", "The statistic of the test; larger is better.")
    critical_value: float = about("Critical value", "What Z had to reach.")
    p_value: float = about("One-sided p-value", "Of the test; stage-wise with several looks.", "p")
    reject: bool = about("Null hypothesis rejected", "Whether Z reaches the critical value.")
    estimate: float = about("Estimate", "The difference or ratio, in agreement with the test.", "effect")
    lower: float | None = about("Lower limit", "Of the interval that inverts the test.", "effect")
    upper: float | None = about("Upper limit", "Of the interval that inverts the test.", "effect")
    median_unbiased_estimate: float | None = added(
        "Median-unbiased estimate", "By the stage-wise ordering.", printed="effect"
    )
    stagewise_lower: float | None = added(
        "Stage-wise lower limit", "Of the interval that inverts the stage-wise p-value.", printed="effect"
    )
    stagewise_upper: float | None = added(
        "Stage-wise upper limit", "Of the interval that inverts the stage-wise p-value.", printed="effect"
    )
    overrun: Overrun | None = added(
        "Overrun", "After a stop for efficacy, the test of all data by the deletion method."
    )
    strata: tuple[Stratum, ...] = added("Strata", "Of a stratified comparison.", ())
    intercurrent: tuple[Event, ...] = added("Intercurrent events", "Each that the plan names, by arm.", ())
    confidence: float = about("Confidence level", "Two-sided: 1 minus twice alpha.")
    models: tuple[ModelFit, ...] = about("Working models", "Each fit, where the final analysis needs any.")
    amendments: tuple[Amended, ...] = about("Amendments", "Changes to the plan since the first look.")
    changes: tuple[Change, ...] = about("Changed data", "Values of the interim that have changed or vanished.")

    @property
    def _precision(self) -> float:
        return self._on_its_scale(self.naive_standard_error)

    def _tables(self) -> dict[str, Callable[[], "pd.DataFrame"]]:
        from validated.analysis.briefing.frames import sensitivity_tables

        return super()._tables() | (sensitivity_tables(self) if hasattr(self, "_subjects") else {})

    def _details(self) -> list[str]:
        return [text_table(self.intercurrent)]
