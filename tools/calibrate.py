"""Fit stand-ins for the paper's private data, and write validation/paper/stand-ins.json.

The coefficients are chosen by least squares so that large-sample success rates, R² (Table 3) and information
fractions (Tables 4 and 6) are near the printed ones. Those figures are therefore no test of the software.
"""

import json

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit

from validated.bundle import VALIDATION

rng = np.random.default_rng(1)
HALF = 6000
Z1, Z2, Z3 = (
    np.tile(v, 2)
    for v in ((rng.gamma(6, size=HALF) - 6) / 6**0.5, rng.integers(2, size=HALF), rng.integers(3, size=HALF))
)
X, B, C = np.repeat([0.0, 1.0], HALF), 1.0 * (Z3 == 1), 1.0 * (Z3 == 2)
TERMS = {"Intercept": 1 + 0 * X, "X": X, "Z1": Z1, "Z3[c]": C, "Z1:Z2": Z1 * Z2, "Z1:Z3[c]": Z1 * C}
MODELS = {
    "correct": [Z1, Z2, B, C, Z1 * Z2, Z1 * B, Z1 * C],
    "wrong 1": [Z1, Z2, B, C],
    "wrong 2": [Z1],
    "wrong 3": [abs(Z1)],
    "wrong 4": [B, C],
    "only X": [],
}
PRINTED = json.loads((VALIDATION / "paper/printed.json").read_text())["tables"]


def fit(columns, y, w):
    matrix = np.column_stack([1 + 0 * X, *columns])
    beta = np.zeros(matrix.shape[1])
    for _ in range(9):
        p = expit(matrix @ beta)
        beta += np.linalg.solve((matrix.T * (w * p * (1 - p))) @ matrix, (w * (y - p)) @ matrix)
    return matrix @ beta


def arm(x, y, columns, cohorts):
    """Success rate, R², and the variance of the arm's interim mean, given how many have reached Y, X and baseline."""
    chance = expit(x)
    w = np.where(X == 1, chance, 1 - chance) / HALF
    p = expit(sum(value * TERMS[name] for name, value in y.items()))
    linear = fit([X, *columns], p, w)
    rate, spread = w @ p, w @ (linear - w @ linear) ** 2
    late, early = (w @ (p * (1 - 2 * f) + f**2) for f in (expit(linear), expit(fit(columns, p, w))))
    variance = np.array([late, early - late, rate * (1 - rate) - early]) @ (1 / np.array(cohorts))
    return rate, spread / (spread + np.pi**2 / 4), variance


def fraction(arms, planned):
    return sum(rate * (1 - rate) for rate, _, _ in arms) / planned / sum(variance for _, _, variance in arms)


def three_covariates(hypothesis, rate, start, control=None):
    def misfit(values):
        y, gaps = dict(zip(TERMS, values[1:], strict=True)), []
        for name, columns in MODELS.items():
            own = arm(values[0] + 0.2 * Z1, y, columns, (407, 571, 631))
            other = arm(control[0] + 0.2 * Z1, control[1], columns, (407, 571, 631)) if control else own
            row = PRINTED["4"][f"{hypothesis}, {'correct' if name == 'only X' else name}"]
            t = row["short-term only" if name == "only X" else "plan"]["information_fraction"]
            r_squared = float(PRINTED["3"][f"{hypothesis}, {name}"]["total"])
            gaps += [
                100 * (own[0] - rate),
                10 * (fraction([own, other], 842) - float(t)),
                (own[1] - r_squared) * (r_squared < 1),
            ]
        return [*gaps, *(0.01 * (values - start))]

    values = least_squares(misfit, start).x.round(4).tolist()
    return values[0], dict(zip(TERMS, values[1:], strict=True))


def one_covariate(effect, rate, start, control=None):
    def misfit(values):
        arms = [
            arm(x + 0.2 * Z1, {"Intercept": a, "X": b, "Z1": 0.35}, [Z1], (258, 419, 478))
            for x, a, b in (values, control or values)
        ]
        t = float(PRINTED["6"][effect]["plan"]["information_fraction"])
        return [100 * (arms[0][0] - rate), 10 * (fraction(arms, 638) - t), *(0.003 * (values - np.array(start)))]

    return least_squares(misfit, start).x.round(4).tolist()


if __name__ == "__main__":
    null = three_covariates("null", 0.49, np.array([0.4, -1.8, 2.6, 0.3, 0.8, 0.5, -0.5]))
    effect = three_covariates("effect", 0.6007, np.array([1.0, -3.5, 4.5, 0.3, 0.8, 0.5, -0.5]), null)
    control = one_covariate("0", 0.47, [0.4, -1.8, 2.6])
    rates = {"0.09": 0.555, "0.13": 0.5985, "0.16": 0.633}
    simple = {"0": control} | {name: one_covariate(name, rate, control, control) for name, rate in rates.items()}
    arms = {"null": null, "effect": effect} | {
        name: (x, {"Intercept": a, "X": b, "Z1": 0.35}) for name, (x, a, b) in simple.items()
    }
    content = {name: {"X": {"Intercept": x, "Z1": 0.2}, "Y": y} for name, (x, y) in arms.items()}
    (VALIDATION / "paper/stand-ins.json").write_text(
        json.dumps({"format": 1, "command": "python -m tools.calibrate", "arms": content}, indent=1) + "\n"
    )
