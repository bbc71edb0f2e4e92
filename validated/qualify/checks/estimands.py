"""Ratios, strata, intercurrent events and sensitivity: against R's own functions, rpact and a second program in R."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import validated
from validated.analysis.briefing.look import Briefing
from validated.analysis.briefing.sensitivity import at_the_end
from validated.qualify.check import Check, Context, Row, Tolerance
from validated.qualify.checks._plans import simple_plan
from validated.qualify.checks._trials import at, results_of
from validated.qualify.checks.whole_trials import FITS, INTEGRATED, compare_steps
from validated.qualify.r import Case, parity

SOLVED = Tolerance("Fits and roots are iterated.", 1e-8, 1e-8)
ROOTS = Tolerance("rpact finds a bound's ratio as a root, to about 1e-6.", relative=1e-5)
RATIOS = "log_ratio", "log_odds_ratio", "restricted_to_ratio", "restricted_to_odds_ratio", "contrast_score_z"
STRATA = "stratum_moments", "mantel_haenszel_weights", "mantel_haenszel_means", "stratified_score_z"


def _outside(_: Context, case: Case, expected: Case) -> Iterator[Row]:
    subjects = pd.DataFrame(case["subjects"]).rename(columns={"A": "ARM"}).rename_axis("ID").reset_index()
    plan = simple_plan(endpoint=case["endpoint"], estimator=case["estimator"])
    result = validated.final(plan, subjects)
    for name, value in expected.items():
        yield Row(name, {"reference": case["name"], **case["endpoint"]}, value, getattr(result, name))


def _designed(_: Context, case: Case, expected: Case) -> Iterator[Row]:
    higher, null = case["experimental"] / case["control"] > case["null"], case["null"]
    margin = {} if null == 1 else {"superiority_margin" if (null > 1) == higher else "margin": null}
    design = validated.design(
        simple_plan(
            endpoint={"contrast": "ratio", "better": "higher" if higher else "lower", **margin},
            design={"sample_size": int(case["size"]), "allocation": case["allocation"], "power": 0.9},
            assumptions={name: case[name] for name in ("experimental", "control")},
            estimator={"test": "score"},
            sequential={"looks": [0.5], "efficacy": "pocock"},
        )
    )
    yield Row("unrounded_pooled", case, expected["unrounded_pooled"], design.unrounded_pooled)
    for ratio, bound in zip(expected["efficacy"], design.effect_bounds, strict=True):
        yield Row(f"the efficacy bound at {bound.time}, as a ratio", case, ratio, bound.efficacy)


def _shifted(context: Context, case: Case, expected: Case) -> Iterator[Row]:
    allowed = INTEGRATED if "sequential" in case["plan"] else None
    for number, (result, fields) in enumerate(zip(results_of(context, case), expected["steps"], strict=True), start=1):
        if isinstance(result, validated.FinalResult):
            found = at_the_end(result)
        else:
            assert isinstance(result, validated.InterimResult)
            found = Briefing(result).sensitivity
        assert found
        pairs = [
            (v, fields[k.replace("experimental", "control")]) for k, v in fields.items() if k.endswith("].experimental")
        ]
        ours: dict[str, Any] = {"shifts": [found.at(*each) for each in pairs], "tipping": {}}
        for arms, bound, shift in result.to_frame("tipping").astype(object).itertuples(index=False):
            ours["tipping"].setdefault(arms, {"futility": None, "efficacy": None})[bound] = (
                shift if pd.notna(shift) else None
            )
        for path, value in fields.items():
            yield Row(path, {"trial": case["name"], "step": number}, value, at(ours, path), allowed)


def _planned(_: Context, case: Case, expected: Case) -> Iterator[Row]:
    design = validated.design(case["plan"])
    for path, value in expected.items():
        yield Row(path, {"design": case["name"]}, value, at(design, path))


def _drawn(_: Context) -> Iterator[Row]:
    """With no predictors the arms' means have closed forms. An event that follows X is likelier if X is 1."""
    from validated.simulation.draws import draw, true_effect
    from validated.simulation.preparation import truths_of

    events = [{"event": each, "date": each, "strategy": each} for each in ("composite", "hypothetical")]
    sections: Case = {
        "subjects": {"randomized": "D"},
        "missing": {"primary": "missing-at-random"},
        "intercurrent": events,
    }
    chances = [
        {"event": "composite", "chance": {"Intercept": logit(0.1), "A": logit(0.3) - logit(0.1)}},
        {"event": "hypothetical", "chance": {"Intercept": -40, "X": 40}, "after": "X"},
    ]
    endpoints = [{"column": "X", "day": 30}, {"column": "Y", "day": 90}]
    scenario = {"format": 1, "recruitment": {"per_day": 1}, "interim": {"when": "day", "value": 150}, "control": 0.36}
    for contrast, effect, mean in (("ratio", 1.5, 0.54), ("odds-ratio", 16 / 9, 0.5)):
        plan = validated.load_plan(simple_plan(endpoint={"day": 90, "contrast": contrast}, **sections))
        (truth,) = truths_of(
            plan, scenario | {"effect": effect, "endpoints": endpoints, "intercurrent": chances}, None, alone=True
        )
        found, inputs = truth.scenario.endpoints[-1].coefficients, {"contrast": contrast}
        yield Row("the control arm's mean", inputs, 0.36, 0.9 * expit(found["Intercept"]))
        yield Row("the experimental arm's", inputs, mean, 0.7 * expit(found["Intercept"] + found["A"]))
        yield Row("the true effect", inputs, effect, np.exp(true_effect(truth, 100_000)[0]), 0.02)
    subjects = draw(truth, np.random.default_rng(1), 2000)
    failed, aside = (subjects.variables[each.variable].values for each in plan.intercurrent)
    yield Row("the share who fail within 45 days", {}, 1 - (0.9**0.5 + 0.7**0.5) / 2, np.mean(failed < 45))
    yield Row("the share with the other event", {}, 0.25, np.mean(aside >= 0))
    yield Row("its first and last day", {}, [30, 89], [np.nanmin(aside), np.nanmax(aside)])
    yield Row("the share with no outcome", {}, 0.25 * 0.8, np.isnan(subjects.variables["Y"].values).mean())


def checks() -> Iterator[Check]:
    yield from parity(
        "r.contrasts",
        "Ratios and strata on complete data",
        "outside_contrasts",
        _outside,
        source="R's glm, lm, t.test and mantelhaen.test, and rpact's test of a ratio",
        tolerance=SOLVED,
        functions=(*RATIOS, "null_moments", *STRATA),
    )
    yield from parity(
        "rpact.ratio-design",
        "A risk ratio's size and bounds",
        "outside_ratio_designs",
        _designed,
        source="rpact's getSampleSizeRates and getPowerRates",
        tolerance=ROOTS,
        functions=["restricted_to_ratio"],
        requirements=["R-38"],
    )
    yield from parity(
        "r.estimand-designs",
        "The power and the day of the look, with a ratio or early failures",
        "estimand_plannings",
        _planned,
        source="validation/r/estimand_planning.R",
        tolerance=SOLVED,
        functions=["revealed_by_failures"],
        requirements=["R-38"],
    )
    title = "Scenarios with a ratio and intercurrent events"
    errors = Tolerance("Three Monte Carlo errors.", absolute=0.003).but("A ratio, whose error is larger, has 0.02.")
    yield Check("scenarios.estimands", title, "Closed forms", errors, _drawn, (), ["R-39", "R-42"], simulates=True)
    variances = "half_corrected", "mantel_haenszel_variance", "within_variance"
    for name, title, source, compare, functions, requirements in (
        (
            "contrast",
            "Whole trials with ratios and strata",
            "ratios.R and stratified.R",
            compare_steps,
            (*RATIOS, *STRATA, *variances),
            (),
        ),
        (
            "intercurrent",
            "Whole trials with intercurrent events",
            "intercurrent.R",
            compare_steps,
            ["failure_augmentation"],
            (),
        ),
        ("sensitivity", "Shifted predictions, and tipping points", "sensitivity.R", _shifted, (), ["R-43"]),
    ):
        yield from parity(
            f"r.{name}-trials",
            title,
            f"{name}_trials",
            compare,
            source=f"validation/r/{source}",
            tolerance=FITS,
            functions=functions,
            requirements=requirements,
        )
