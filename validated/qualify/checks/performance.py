"""Performance qualification: error rates by simulation, at the paper's sizes."""

from collections.abc import Iterator
from functools import partial

from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.checks._designs import SMALL_TRIALS, STUDIES, failure_in_a_window, small_trial, thin_second_stage
from validated.qualify.checks._simulated import simulated
from validated.simulation.results import TITLES

SOURCE = "Theory, and the matching fixed test on the same simulated trials"
LIMITS = Tolerance(
    "Type I error, with futility ignored: at most three Monte Carlo errors above the fixed test's. Coverage: 0.005, or "
    "three errors if that is more. Correlations: three errors. That of the estimates is App. B's claim itself, which "
    "does not apply under drift. That of "
    "the Z statistics also depends on the variance: Eq. (1) is too small for rich models, which makes it negative. "
    "Only a positive one raises the level, so it is bounded above only, except with the small-sample variance and "
    "the unadjusted final test. With options together, the SD of the interim Z: 0.03, or three errors."
)
AIM = Tolerance("The stated aim, 0.97 to 1.03.", absolute=0.03)
SHORT = 10_000
"""The trials of a simulation that every qualification runs."""


def _error_rates(name: str, context: Context) -> Iterator[Row]:
    plan, scenario = STUDIES[name].design()
    result, inputs = simulated(context, name, plan, scenario, context.trials), {"trials": context.trials}
    null = result.true_effect == 0 or scenario.get("effect") == "null"
    if null:
        ours, fixed = result.figure("rejection_rate_futility_ignored"), result.figure("rejection_rate", "no interim")
        yield Row(
            "Type I error, at most the fixed test's", inputs, fixed.value, ours.value, 3 * ours.error, at_most=True
        )
    options = plan.get("estimator", {})
    corrected = options.get("variance") == "small-sample" and options.get("final") != "standardised"
    drifts = any("drift" in covariate for covariate in scenario["covariates"].values())
    for figure, one_sided in [("estimate_correlation", False)] * (not drifts) + [
        ("increment_correlation", not corrected)
    ]:
        found = result.figure(figure)
        yield Row(TITLES[figure] + ", at most" * one_sided, inputs, 0.0, found.value, 3 * found.error, one_sided)
    if STUDIES[name].requirement == "R-29":  # a variance that is too large keeps the level, and loses power
        found = result.figure("interim_z_sd")
        yield Row(TITLES["interim_z_sd"], inputs, 1.0, found.value, max(0.03, 3 * found.error))
    for figure in ("coverage", "interim_coverage")[: 1 + (not null)]:
        found = result.figure(figure)
        yield Row(TITLES[figure], inputs, 0.95, found.value, max(0.005, 3 * found.error))


def _thin(context: Context) -> Iterator[Row]:
    trials = max(context.trials, 20_000)
    result = simulated(context, "thin", *thin_second_stage(), trials)
    ours, fixed = result.figure("rejection_rate_futility_ignored"), result.figure("rejection_rate", "no interim")
    yield Row(
        "Type I error, at most the fixed test's",
        {"trials": trials},
        fixed.value,
        ours.value,
        3 * ours.error,
        at_most=True,
    )


def _window(context: Context) -> Iterator[Row]:
    for kind, short_term in (("binary", False), ("binary", True), ("continuous", False)):
        inputs = {"endpoint": kind, "short-term endpoint": short_term, "trials": context.trials}
        result = simulated(
            context, f"window {inputs}", *failure_in_a_window(kind, short_term=short_term), context.trials
        )
        level, bias = result.figure("rejection_rate"), result.figure("interim_bias")
        yield Row("Type I error, at most", inputs, 0.025, level.value, 3 * level.error, at_most=True)
        yield Row("Mean interim estimate", inputs, 0.0, bias.value + result.true_effect, 3 * bias.error)


def _spread(context: Context) -> Iterator[Row]:
    trials = max(context.trials, 20_000)  # with fewer, Monte Carlo error would use up the aim's range
    for kind, covariates in SMALL_TRIALS:
        result = simulated(context, f"{kind} {covariates}", *small_trial(kind, covariates), trials)
        inputs = {"endpoint": kind, "covariates": covariates, "complete": 70, "trials": trials}
        yield Row(TITLES["interim_z_sd"], inputs, 1.0, result.figure("interim_z_sd").value)


def _short(context: Context) -> Iterator[Row]:
    """With a wrong model, and reassessing under the trend."""
    name = "absolute.trend"
    result = simulated(context, f"short {name}", *STUDIES[name].design(), SHORT)
    for figure, expected, at_most in (
        ("rejection_rate_futility_ignored", 0.025, False),
        ("coverage", 0.95, False),
        ("estimate_correlation", 0.0, False),
        ("increment_correlation", 0.0, True),
    ):
        found, inputs = result.figure(figure), {"design": name, "trials": SHORT}
        yield Row(TITLES[figure] + ", at most" * at_most, inputs, expected, found.value, 3 * found.error, at_most)


def checks() -> Iterator[Check]:
    three_errors = Tolerance("Three Monte Carlo errors.")
    title = "Type I error and coverage, in a short simulation"
    yield Check("simulated.level", title, "Theory", three_errors, _short, (), ["R-15"], simulates=True)
    simulating = partial(Check, performance=True, simulates=True)
    for name, study in STUDIES.items():
        yield simulating(
            f"pq.{name}", study.title, SOURCE, LIMITS, partial(_error_rates, name), (), [study.requirement]
        )
    yield simulating(
        "pq.small-trials", "The small-sample variance in small trials", "Theory", AIM, _spread, (), ["R-22"]
    )
    yield simulating(
        "pq.thin-second-stage", "A look just before the end (ruling 26)", SOURCE, LIMITS, _thin, (), ["R-07"]
    )
    title = "Dropout as failure, with a visit window (ruling 28)"
    yield simulating("pq.failure-window", title, "Theory", three_errors, _window, (), ["R-18"])
