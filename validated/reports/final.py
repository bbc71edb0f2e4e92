"""The report of `final`. It opens with the sentence and the table for a study report."""

import math
from collections.abc import Iterator

from validated.analysis.briefing import subjects
from validated.analysis.briefing.comparison import naive_interval
from validated.analysis.briefing.sensitivity import at_the_end
from validated.analysis.calendar import as_batch
from validated.analysis.results import FinalResult
from validated.printing import p_is, show_p
from validated.reports import parts, sensitivity
from validated.reports import subjects as described
from validated.reports.charts import Forest
from validated.reports.document import Banner, Block, Bullets, Figure, Heading, Paragraph, Table
from validated.reports.doubts import bearing
from validated.reports.equations import Links
from validated.reports.scale import Scale

TESTS = {
    "wald": "Wald test",
    "score": "score test",
    "corrected-score": "score test corrected for skewness",
    "t": "Welch's t test",
    "corrected-t": "Welch's t test corrected for skewness",
    "combination": "inverse-normal combination test",
    "new-subjects": "inverse-normal combination test",
    "stopped-early": "test of the look at which the trial stopped",
}


def _interval(result: FinalResult, scale: Scale) -> str:
    return f"{scale.confidence} {'repeated ' * bool(result._plan.sequential)}confidence interval"


def _stratified(result: FinalResult) -> str:
    return "Mantel-Haenszel " * result._plan.stratified


def _test(result: FinalResult) -> str:
    name = TESTS[result.test].replace("score", "stratified score" if result._plan.stratified else "score")
    return name.replace("Welch's", "Fieller's") if result._plan.endpoint.ratio else name


def _sentence(result: FinalResult, scale: Scale) -> Iterator[str]:
    plan, means = result._plan, (result.mean_experimental, result.mean_control)
    yield f"In {result.analysed} subjects, {scale.endpoint.quantity} was {scale.arms(*means)}."
    if result.test == "none":
        yield f"The {scale.name} was {scale.effect(result.estimate)}. No valid test was possible."
        return
    basis = ""
    if result.test == "stopped-early":
        basis = " at the look at which the trial stopped"
    elif result.weight:
        basis = ", allowing for the reassessment of the size,"
    yield (
        f"The {_stratified(result)}{scale.name}{basis} was {scale.effect(result.estimate)} ({_interval(result, scale)} "
        f"{scale.span(result.lower, result.upper)}; one-sided {'stage-wise ' * bool(plan.sequential)}"
        f"{p_is(result.p_value)})."
    )
    shown = "showed" if result.reject else "did not show"
    yield f"At the one-sided level of {plan.design.alpha:g}, the trial {shown} that {scale.aim}."
    if result.overrun and not result.overrun.reject:
        yield "The data that came after the stop do not bear this out."


def _estimates(result: FinalResult) -> dict[str, tuple[float, float, float | None]]:
    rows = {
        "The plan's analysis": (result.estimate, result.lower, result.upper),
        "Median-unbiased": (result.median_unbiased_estimate, result.stagewise_lower, result.stagewise_upper),
    }
    shown, least = (
        list(rows.items())[: 1 + bool(result._plan.sequential)],
        0 if result._plan.endpoint.ratio else -math.inf,
    )
    return {label: (a, b, c) for label, (a, b, c) in shown if a is not None and a > least and b is not None}


def _forest(result: FinalResult, scale: Scale) -> Figure:
    rows = [scale.row(label, *each) for label, each in _estimates(result).items()]
    caption = f"The estimate with its {scale.confidence} interval."
    if result.weight or result.test == "stopped-early":
        rows.append(scale.row("All data, naive", *naive_interval(result)))
        caption += " The naive one ignores the interim, so it is no test."
    return Figure(Forest(tuple(rows), scale.compared, scale.nulls), caption)


def opening(result: FinalResult, _: Links) -> Iterator[Block]:
    plan, scale = result._plan, Scale(result._plan, result._precision)
    stands = result.reject and (result.overrun is None or result.overrun.reject)
    verdict = "The null hypothesis is rejected" if result.reject else "The null hypothesis is not rejected"
    yield Banner(verdict, " ".join(_sentence(result, scale)), "good" if stands else "plain")
    snapshot = as_batch(plan, result._subjects, final=True)
    arms = subjects.arms_of(plan, snapshot)
    rows = [
        *described.disposition_rows(list(subjects.disposition(subjects.states(plan, snapshot), arms))),
        *described.described_rows(subjects.primary(plan, snapshot), parts.labelled(plan)),
        [
            f"{scale.endpoint.statistic}, as estimated",
            *map(scale.level, (result.mean_experimental, result.mean_control)),
        ],
    ]
    yield described.by_arm("", list(arms), rows)
    comparison = [(f"{scale.name.capitalize()}, {scale.comparison}", scale.effect(result.estimate))]
    if result.test != "none":
        comparison += [
            (_interval(result, scale), scale.span(result.lower, result.upper)),
            (f"One-sided p-value ({_test(result)})", show_p(result.p_value)),
        ]
    yield Table((), comparison, (1.5, 1), numeric=(1,))
    if warnings := bearing(result):
        yield Heading("Warnings", 2)
        yield Bullets(warnings)
    yield _forest(result, scale)
    yield from described.estimand_tables(result, scale)
    yield from described.survival_blocks(plan, snapshot, scale.endpoint.unit)


def rest(result: FinalResult, links: Links) -> Iterator[Block]:
    if shifts := at_the_end(result):
        yield from sensitivity.at_the_end(shifts, Scale(result._plan, result._precision), overrun=bool(result.overrun))
    yield Heading("Appendix for the auditor", new_page=True)
    yield Paragraph(f"{parts.comparison(result._plan)} Each figure links to its equation.")
    yield parts.figures_table(
        links.rows(result, ("test", "z", "critical_value", "p_value", "estimate", "lower", "upper"))
    )
    if stages := links.rows(result, ("first_stage_z", "second_stage_z", "weight", "interim_share")):
        yield Heading("The two stages")
        yield parts.figures_table(stages)
    if result._plan.sequential and (
        stagewise := links.rows(result, ("median_unbiased_estimate", "stagewise_lower", "stagewise_upper"))
    ):
        yield Heading("Allowing for the looks")
        yield parts.figures_table(stagewise)
    if result.overrun:
        yield Heading("With the data that came after the stop")
        yield parts.figures_table(links.rows(result.overrun, ("z", "critical_value", "p_value", "reject"), "overrun."))
    yield Heading("All data together")
    names = (
        "mean_experimental",
        "mean_control",
        "naive_estimate",
        "naive_standard_error",
        "standard_error_simple",
        "naive_z",
        "analysed",
        "target_size",
    )
    yield parts.figures_table(links.rows(result, names))
    yield from parts.models_section(result.models)
    yield from parts.warnings_section(result)
    yield from parts.history_section(result)
