"""Fit stand-ins for the paper's private data, and write validation/paper/stand-ins.json.

The coefficients are chosen by least squares so that large-sample success rates, R² and its parts (Table 3) and
information fractions (Tables 4 and 6) are near the printed ones. Those figures are therefore no test.
An R² estimated in one trial is biased, so each round after the first allows for the bias that the last one's fit shows.
"""

import json

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit

from validated.bundle import VALIDATION
from validated.paper import designs
from validated.paper.explained import variation

rng = np.random.default_rng(1)
HALF, ROUNDS = 6000, 3
Z1, Z2, Z3 = (
    np.tile(v, 2)
    for v in ((rng.gamma(6, size=HALF) - 6) / 6**0.5, rng.integers(2, size=HALF), rng.integers(3, size=HALF))
)
X, B, C = np.repeat([0.0, 1.0], HALF), 1.0 * (Z3 == 1), 1.0 * (Z3 == 2)
TERMS = {"Intercept": 1 + 0 * X, "X": X, "Z1": Z1, "Z3[c]": C, "Z1:Z2": Z1 * Z2, "Z1:Z3[c]": Z1 * C}
EARLY_TERMS = [name for name in TERMS if name != "X"]
MODELS = {
    "correct": [Z1, Z2, B, C, Z1 * Z2, Z1 * B, Z1 * C],
    "wrong 1": [Z1, Z2, B, C],
    "wrong 2": [Z1],
    "wrong 3": [abs(Z1)],
    "wrong 4": [B, C],
    "only X": [],
}
STARTS = {
    "null": [-0.4, 0.2, 0, 0, 0, -1.8, 3.1, -0.1, 1.7, 1.6, -0.4],
    "effect": [1.2, 0.2, 0, 0, 0, -7.3, 8.7, -0.1, 1.7, 3.3, -2.2],
}
PRINTED = json.loads((VALIDATION / "paper/printed.json").read_text())["tables"]


def fit(columns, y, w):
    matrix = np.column_stack([1 + 0 * X, *columns])
    beta = np.zeros(matrix.shape[1])
    for _ in range(9):
        p = expit(matrix @ beta)
        beta += np.linalg.solve((matrix.T * (w * p * (1 - p))) @ matrix, (w * (y - p)) @ matrix)
    return matrix @ beta


def predictor(coefficients):
    return sum(value * TERMS[name] for name, value in coefficients.items())


def arm(truth, columns, cohorts):
    """Success rate, the R² of App. E, and the variance of the interim mean, given how many have reached Y, X and Z."""
    chance, p = (expit(predictor(truth[name])) for name in "XY")
    w = np.where(X == 1, chance, 1 - chance) / HALF
    linear = fit([X, *columns], p, w)
    of_x = (linear[-1] - linear[HALF - 1]) * (X - expit(fit(columns, X, w)))
    parts = {"total": linear, "short_term": of_x, "baseline": linear - of_x}
    rate, spreads = w @ p, {name: w @ (each - w @ each) ** 2 for name, each in parts.items()}
    late, early = (w @ (p * (1 - 2 * f) + f**2) for f in (expit(linear), expit(fit(columns, p, w))))
    variance = np.array([late, early - late, rate * (1 - rate) - early]) @ (1 / np.array(cohorts))
    return rate, {name: each / (spreads["total"] + np.pi**2 / 4) for name, each in spreads.items()}, variance


def fraction(arms, planned):
    return sum(rate * (1 - rate) for rate, _, _ in arms) / planned / sum(variance for _, _, variance in arms)


def bias(hypothesis, truth):
    """Of each R² in trials of the paper's size, for the stand-in as it was last written."""
    found = {}
    for name, columns in MODELS.items():
        tally = variation(designs.truth_of(*designs.with_short_term(hypothesis, name, designs.BY_INFORMATION)), 4000, 2)
        large = arm(truth, columns, (1, 1, 1))[1]
        found |= {(name, part): tally.mean(f"experimental {part}")[0] - value for part, value in large.items()}
    return found


def three_covariates(hypothesis, rate, start, biases, control=None):
    def truth(values):
        early, late = values[: len(EARLY_TERMS)], values[len(EARLY_TERMS) :]
        return {"X": dict(zip(EARLY_TERMS, early, strict=True)), "Y": dict(zip(TERMS, late, strict=True))}

    def misfit(values):
        gaps = []
        for name, columns in MODELS.items():
            own = arm(truth(values), columns, (407, 571, 631))
            other = arm(control, columns, (407, 571, 631)) if control else own
            row = PRINTED["4"][f"{hypothesis}, {'correct' if name == 'only X' else name}"]
            t = row["short-term only" if name == "only X" else "plan"]["information_fraction"]
            printed = {part: float(value) for part, value in PRINTED["3"][f"{hypothesis}, {name}"].items()}
            gaps += [100 * (own[0] - rate), 10 * (fraction([own, other], 842) - float(t))]
            gaps += [3 * (own[1][part] + biases.get((name, part), 0) - value) for part, value in printed.items()]
        return [*gaps, *(0.01 * (values - start))]

    return truth(least_squares(misfit, start).x.round(4).tolist())


def simple(x, a, b):
    return {"X": {"Intercept": x, "Z1": 0.2}, "Y": {"Intercept": a, "X": b, "Z1": 0.35}}


def one_covariate(effect, rate, start, control=None):
    def misfit(values):
        arms = [arm(simple(*each), [Z1], (258, 419, 478)) for each in (values, control or values)]
        t = float(PRINTED["6"][effect]["plan"]["information_fraction"])
        return [100 * (arms[0][0] - rate), 10 * (fraction(arms, 638) - t), *(0.003 * (values - np.array(start)))]

    return least_squares(misfit, start).x.round(4).tolist()


if __name__ == "__main__":
    control = one_covariate("0", 0.47, [0.4, -1.8, 2.6])
    rates = {"0.09": 0.555, "0.13": 0.5985, "0.16": 0.633}
    others = {name: simple(*one_covariate(name, rate, control, control)) for name, rate in rates.items()}
    arms = {}
    for _ in range(ROUNDS):
        biases = {name: bias(name, arms[name]) if arms else {} for name in STARTS}
        null = three_covariates("null", 0.49, np.array(STARTS["null"]), biases["null"])
        effect = three_covariates("effect", 0.6007, np.array(STARTS["effect"]), biases["effect"], null)
        arms = {"null": null, "effect": effect, "0": simple(*control)} | others
        (VALIDATION / "paper/stand-ins.json").write_text(
            json.dumps({"format": 1, "command": "python -m tools.calibrate", "arms": arms}, indent=1) + "\n"
        )
