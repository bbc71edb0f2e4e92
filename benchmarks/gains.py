"""What each extension gains, on the designs of the performance qualification. The manual quotes these figures."""

from dataclasses import replace

from tests.support import changed
from validated.paper.designs import truth_of
from validated.qualify.checks import _designs as designs
from validated.simulation.study import run_study

TRIALS = 10_240


def show(label, design, *names, method="plan"):
    (result,) = run_study([replace(truth_of(*design), alone=method == "plan")], trials=TRIALS, seed=1)
    methods = dict.fromkeys(["plan", method])
    figures = [(each, result.figure(name, each)) for name in names for each in methods]
    print(f"{label}:", "; ".join(f"{each} {f.name} {f.value:.4f} ({f.error:.4f})" for each, f in figures), flush=True)


def with_effect(design, effect):
    design[1]["endpoints"][1]["coefficients"]["A"] = effect
    return design


def early_failures():
    """Set against complete cases, with no other predictor and with the plan's."""
    plan, scenario = designs.estimand("composite", effect=True)
    plan = changed(plan, reassessment=None)
    for label, own in (("alone", changed(plan, baseline=None, short_term=None)), ("with predictors", plan)):
        show(
            f"early failures {label}", (own, scenario), "information_fraction", "interim_bias", method="complete cases"
        )
        monitored = own, scenario | {"interim": {"when": "information"}}
        show(f"early failures {label}, monitored", monitored, "interim_day", method="complete cases")


def main():
    for variance in ("paper", "small-sample"):
        plan, scenario = with_effect(designs.small_trial("binary", 6), 1.45)
        show(
            f"{variance}, 70 complete",
            (changed(plan, estimator={"variance": variance}), scenario),
            "futility_rate",
            "interim_coverage",
        )
        plan, scenario = designs.small_trial("binary", 1, 258)
        show(
            f"{variance}, 258 complete",
            (changed(plan, estimator={"variance": variance}), scenario),
            "information_fraction",
        )
    for final in ("unadjusted", "standardised"):
        plan, scenario = with_effect(designs.null_design("correct", estimator={"final": final}), 0.75)
        show(final, (changed(plan, reassessment=None), scenario), "rejection_rate")
    plan, scenario = with_effect(designs.several_looks("wrong 1", "obrien-fleming", reassess=False), 0.95)
    show(
        "three looks", (plan, scenario), "rejection_rate", "efficacy_rate", "sample_size_mean", method="complete cases"
    )
    show(
        "one look",
        (changed(plan, sequential=None), scenario | {"interim": designs.AT_478}),
        "rejection_rate",
        "sample_size_mean",
    )
    for measure in ("probability", "restricted-mean"):
        plan, scenario = designs.survival(measure, "Z1")
        show(
            measure,
            (changed(plan, reassessment=None), scenario),
            "information_fraction",
            "futility_rate",
            method="complete cases",
        )
    early_failures()
    for weighted in (False, True):
        plan, scenario = designs.drifting("1", 1.0, weighted=weighted)
        scenario = scenario | {
            "interim": {"when": "recruited", "value": 638}
        }  # so that the estimand is the whole trial's
        show(
            f"drift, weighted = {weighted}",
            (plan, scenario),
            "interim_bias",
            "interim_coverage",
            "information_fraction",
        )


if __name__ == "__main__":
    main()
