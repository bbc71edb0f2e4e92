"""Whether a plan's type I error may exceed its level, from an approximation of it (E11 of specs/extensions.md)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from validated import formulas
from validated.analysis.results import ModelFit
from validated.analysis.results.base import Note, scalar
from validated.decisions.spending import schedule_of
from validated.estimators.effect import Effect
from validated.estimators.snapshot import Snapshot
from validated.formulas._domain import Floats, floats
from validated.formulas.extensions import tests
from validated.plan import Plan

TOLERATED = 1.1
"""Times α."""
UNKNOWN_RATES = (0.15, 0.5, 0.85)
"""What `design` allows for in a fragile plan that assumes no rate. The data will tell of anything worse."""
PREDICTED, STANDARDISED, LOGISTIC = 0.5, 1.0, 1.5
"""The outcomes that a coefficient costs at a look, and in a standardised analysis; and times more if it is logistic."""
AT_THE_END = 1 / 3
"""The share of a look's cost that remains where the final analysis predicts for dropouts."""
CROWDED = 0.15
"""Coefficients for each outcome. From here to twice this, logistic fits begin to separate, which E2 cannot correct."""
NOISY_SHARE = 2
"""Times the squared skewness, over n: how far a noisy t̃ lowers the bound of the paper's increment."""
SKEWED, CORRECTED = 1.25, 1 / 3
"""Times the skewness: what tells on a test, beyond an expansion's first term; and what the corrected t leaves,
or twice that of a stratified comparison."""
UNLIKE = 0.5
"""What the corrected t leaves where a ratio or a composite event gives each arm its own, noisily seen, shape."""
SET_ASIDE = 2
"""The outcomes that a hypothetical event costs Eq. (1)."""
OF_RATES, OF_MEANS = 1 / 3, 1 / 2
"""The share of the expansion's excess that Wald's test of a ratio shows."""
FEW_RESPONDERS, FEW_EVENTS, FEW_FOR_A_MEAN = 5, 10, 22
"""Below these in an arm, a stage is too coarse for an expansion. The first two count the rarer outcome."""
FEW_FOR_BLOCKS = 22
"""The subjects of an arm, with strata and proportions."""
_NO_T = 1e9


@dataclass(frozen=True)
class Trial:
    """Under the null. Each pair is experimental, then control."""

    outcomes: Floats
    """Expected at the planned size."""
    spreads: Floats
    skewness: Floats
    rarer: Floats
    """The rate of the rarer outcome; ½ for a mean."""
    coefficients: tuple[int, int]
    """Beside the intercept: of the baseline model, and of the richest."""
    alike: bool = True
    """Whether the arms have one shape, as the corrected t test takes them to."""
    curvature: Floats | float = 0.0
    """-σg″/g′, of a ratio's link g."""


def _guarded(plan: Plan) -> bool:
    """Whether every model with too few events gives way, in the end to one with no terms (ruling 31)."""
    return plan.estimator.events_per_term >= 3 and not any(step.candidates[-1].terms for step in plan.steps)


def _deficit(plan: Plan, trial: Trial, outcomes: Floats, *, at_a_look: bool) -> Floats:
    """By arm."""
    (baseline, richest), wald = trial.coefficients, plan.estimator.test == "wald"
    worth, overfit, uncounted = outcomes * (2 * trial.rarer) ** 0.75, 0.0, 0.5 * wald
    if not plan.small_sample:
        predicts = 1 if at_a_look else AT_THE_END * (plan.missing_at_random or plan.survival)
        overfit = STANDARDISED * (1 + wald) * baseline * plan.standardised + PREDICTED * richest * predicts
        overfit *= LOGISTIC if plan.proportions else 1
        uncounted += 1.5 * (wald and (at_a_look or plan.proportions))
        uncounted += SET_ASIDE * bool(plan.events_under("hypothetical"))
    if plan.score_test:
        uncounted += plan.composite and plan.estimator.test == "score"
        lopsided = plan.stratified and plan.missing_at_random and plan.design.allocation != 0.5
        overfit += lopsided and (at_a_look or plan.reassesses)
    crowded = plan.proportions and at_a_look and richest > 0 and not _guarded(plan)
    separation = 2 * np.clip((richest + 1) / worth - CROWDED, 0, CROWDED) * crowded
    return floats(overfit / worth + uncounted / outcomes + separation)


def _skewness_felt(plan: Plan, trial: Trial) -> float:
    if plan.estimator.test != "corrected-t":
        return SKEWED
    if trial.alike:
        return CORRECTED * (1 + plan.stratified)
    return UNLIKE if plan.endpoint.ratio or plan.composite else SKEWED


def _excess(plan: Plan, trial: Trial, time: float, bound: float) -> float:
    """How many times more often than it should be this bound is crossed."""
    test, w, outcomes = plan.estimator.test, plan.design.information_fraction, np.maximum(trial.outcomes * time, 2)
    parts = trial.spreads / outcomes
    shares = parts / parts.sum()
    skewness, bent = (
        -plan.endpoint.direction * np.diff(each * shares**1.5 / np.sqrt(outcomes))[0] * _skewness_felt(plan, trial)
        for each in (trial.skewness, trial.curvature * (test == "wald"))
    )
    deficit, plain = _deficit(plan, trial, outcomes, at_a_look=time < 1), skewness * (test == "score") + bent
    studentised = (skewness - bent) * (not plan.score_test)
    shift = 0.0
    if plan.reassesses and time > w:  # each stage brings its own bias, and the first its own variance
        first = _deficit(plan, trial, np.maximum(trial.outcomes * w, 2), at_a_look=True)
        deficit = (w * first + (time - w) * deficit) / time
        noisy = NOISY_SHARE * np.mean(trial.skewness**2) / outcomes.sum() * (test == "wald" and not plan.proportions)
        shift = studentised - noisy
    lowered = tests.effective_bound(
        bound,
        deficit=shares @ deficit,
        freedom=1 / np.sum(shares**2 / (outcomes - 1)) if test == "wald" else _NO_T,
        studentised=min(studentised, studentised / 2),  # a skew in the test's favour is only half trusted
        plain=max(plain, plain / 2),
    )
    return scalar(formulas.p_value(lowered + shift) / formulas.p_value(bound))


def approximate_level(plan: Plan, trial: Trial) -> float:
    """What each planned look spends, times its excess."""
    schedule = schedule_of(plan)
    spent = np.maximum.accumulate(np.r_[schedule.alpha_by(floats(plan.looks)), plan.design.alpha])
    looks = zip(schedule.times, schedule.efficacy_bounds, np.diff(spent, prepend=0), strict=True)
    level = float(sum(spend * _excess(plan, trial, time, bound) for time, bound, spend in looks if spend > 1e-12))
    if plan.endpoint.ratio and plan.estimator.test == "wald":
        return plan.design.alpha + (level - plan.design.alpha) * (OF_RATES if plan.proportions else OF_MEANS)
    return level


def _of_rates(plan: Plan, rates: Floats, outcomes: Floats, coefficients: tuple[int, int]) -> Trial:
    contrast = plan.endpoint.compared_by
    p = np.clip(
        contrast.restricted(np.clip(rates, 0, 1), outcomes, floats(plan.endpoint.null)),
        0.5 / outcomes,
        1 - 0.5 / outcomes,
    )
    sd, slopes = np.sqrt(p * (1 - p)), floats(contrast.of(*p)[1:])
    curvature = {"ratio": sd / p, "odds-ratio": (1 - 2 * p) / sd}.get(plan.endpoint.contrast, 0.0)
    return Trial(
        outcomes, (sd * slopes) ** 2, (1 - 2 * p) / sd, np.minimum(p, 1 - p), coefficients, curvature=curvature
    )


def _planned_outcomes(plan: Plan) -> Floats:
    return np.maximum(plan.design.sample_size * floats([plan.design.allocation, 1 - plan.design.allocation]), 2)


def _planned_coefficients(plan: Plan) -> tuple[int, int]:
    counts = [len(step.candidates[0].terms) for step in plan.steps]
    return counts[0], max(counts)


@dataclass(frozen=True)
class Grounds:
    """The trials that a plan is judged on, and the words for them."""

    trials: Sequence[Trial]
    words: str

    def level(self, plan: Plan) -> float:
        return max(approximate_level(plan, trial) for trial in self.trials)


def _stops_early(plan: Plan) -> bool:
    return bool(schedule_of(plan).alpha_by(floats(plan.looks)).any())


def _too_few(plan: Plan, trial: Trial) -> bool:
    rarer, staged = np.min(trial.outcomes * trial.rarer), plan.reassesses or _stops_early(plan)
    if plan.proportions and plan.estimator.strata and trial.outcomes.min() < FEW_FOR_BLOCKS:
        return True
    if plan.binary and plan.estimator.test == "corrected-score" and plan.small_sample and _guarded(plan):
        return False
    if plan.binary and plan.missing_at_random and not (plan.score_test or _guarded(plan)) and any(trial.coefficients):
        return bool(rarer < (FEW_EVENTS if plan.reassesses else FEW_RESPONDERS))
    if plan.binary:
        return bool(plan.reassesses and rarer < (FEW_RESPONDERS if plan.score_test else FEW_EVENTS))
    if plan.proportions:
        return bool(rarer < (FEW_EVENTS if staged else FEW_RESPONDERS * (plan.estimator.test != "corrected-score")))
    return bool(staged and trial.outcomes.min() < FEW_FOR_A_MEAN)


def warning(plan: Plan, grounds: Grounds) -> Iterator[Note]:
    if grounds.level(plan) <= TOLERATED * plan.design.alpha and not any(
        _too_few(plan, each) for each in grounds.trials
    ):
        return
    best = "corrected-score" if plan.proportions else "corrected-t"
    remedies = {
        f"estimator.test = {best!r}": plan.estimator.test != best,
        "estimator.variance = 'small-sample'": not plan.small_sample,
        "estimator.events_per_term = 3, with '1' as each last fallback": plan.proportions
        and not (_guarded(plan) or plan.standardised),
        "fewer covariates": plan.standardised,
        "equal arms": plan.design.allocation != 0.5 and not plan.proportions,
        "more subjects": True,
    }
    yield Note(
        code="level-at-risk",
        message=f"{grounds.words}, the type I error may be above {100 * plan.design.alpha:g}%. Measure it with "
        f"`validated stress`. Before any look, these help: {', '.join(filter(remedies.get, remedies))}.",
    )


def as_planned(plan: Plan) -> Grounds:
    outcomes, coefficients, control = _planned_outcomes(plan), _planned_coefficients(plan), plan.assumptions.control
    if not plan.proportions:
        variation = (plan.assumptions.sd or 0) / control if plan.endpoint.ratio and control else 0.0
        symmetric = Trial(outcomes, np.ones(2), np.zeros(2), np.full(2, 0.5), coefficients, curvature=variation)
        return Grounds([symmetric], "With these numbers of subjects")
    fragile = plan.estimator.test == "wald" and plan.design.allocation != 0.5 and _stops_early(plan)
    rates, words = (UNKNOWN_RATES, "At some rates from 15% to 85%") if fragile else ([0.5], "At a control rate of 50%")
    if control is not None:
        rates, words = [control], "At the assumed control rate"
    pairs = (
        floats([plan.endpoint.compared_by.experimental(floats(rate), floats(plan.endpoint.null)), floats(rate)])
        for rate in rates
    )
    return Grounds([_of_rates(plan, pair, outcomes, coefficients) for pair in pairs], words)


def _skewness(values: Floats) -> float:
    return scalar(tests.weighted_skewness(values, np.ones_like(values)))


def as_seen(plan: Plan, means: Floats, known: Sequence[Floats], fitted: tuple[int, int]) -> Grounds:
    """From each arm's estimate and known outcomes.

    Under the null the arms have one shape, unless a margin is a ratio, or puts one nearer to the horizon or to failure.
    """
    (baseline, richest), outcomes = _planned_coefficients(plan), _planned_outcomes(plan)
    coefficients = max(baseline, fitted[0]), max(richest, fitted[1])
    if plan.proportions:
        return Grounds([_of_rates(plan, means, outcomes, coefficients)], "At the rates seen")
    scale = floats([each.mean() if plan.endpoint.ratio and each.sum() > 0 else 1 for each in known])
    variation = float(np.sqrt(np.mean(np.concatenate([(y / m - 1) ** 2 for y, m in zip(known, scale, strict=True)]))))
    skewness = _skewness(np.concatenate([each - each.mean() for each in known if each.size]))
    ratio, half = plan.endpoint.ratio, np.full(2, 0.5)
    alike = Trial(outcomes, np.ones(2), np.full(2, skewness), half, coefficients, curvature=variation * ratio)
    if (
        (plan.survival or ratio or plan.composite)
        and plan.endpoint.null
        and all(each.size and np.ptp(each) for each in known)
    ):
        spreads, shapes = floats([(each.var(), _skewness(each)) for each in known]).T
        own = Trial(outcomes, spreads / scale**2, shapes, half, coefficients, False, np.sqrt(spreads) / scale * ratio)
        words = f"With these numbers of subjects, and the shapes of the two {'curves' if plan.survival else 'arms'}"
        return Grounds([own] if plan.survival and not ratio else [own, alike], words)
    return Grounds([alike], f"With these numbers of subjects, and the skewness of {skewness:.1f} that is seen")


def in_the_data(plan: Plan, snapshot: Snapshot, effect: Effect, fits: Sequence[ModelFit]) -> Iterator[Note]:
    baseline = max((fit.parameters - 1 for fit in fits if fit.step == "baseline"), default=0)
    richest = max((fit.parameters - 1 for fit in fits), default=0)
    known = [snapshot.outcome[arm & snapshot.complete] for arm in snapshot.arms]
    return warning(
        plan, as_seen(plan, np.r_[effect.mean_experimental, effect.mean_control], known, (baseline, richest))
    )
