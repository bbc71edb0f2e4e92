"""Draw plans and nulls at random from all that is accepted, and measure each one's type I error and its warning.

    python -m benchmarks.level_search SEED FROM TO TRIALS RESULTS.jsonl

Every plan from number 300 on has a ratio, a stratified comparison or intercurrent events, and the earlier ones none.
A run resumes from its file. A plan keeps its level unless it is above 2.75% by more than two Monte Carlo errors. One
that is above 2.75% by less, or with no warning, is in doubt: it is run again with ten times the trials and a new seed.
"""

import json
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import validated
from validated.formulas.extensions.contrasts import CONTRASTS
from validated.reports.exported import export_trial
from validated.simulation.chunks import Chunk, run_chunk
from validated.simulation.nulls import Null, null_truth

MARK, PLAIN = 0.0275, 300


def draw(seed, number):
    """A plan, its null, and whether it has the options that `init` drafts."""
    for attempt in range(100):
        with suppress(validated.PlanError, validated.DomainError):
            plan, null, drafted = _draw(rng := np.random.default_rng([seed, number, attempt]))
            if number >= PLAIN:
                null = _with_an_estimand(rng, plan, null)
            return null_truth(validated.load_plan(plan), null), null, drafted
    raise AssertionError


def _draw(rng):
    def pick(*options):
        return options[rng.integers(len(options))]

    size, drafted = round(np.exp(rng.uniform(np.log(60), np.log(2000)))), bool(rng.integers(2))
    kind, allocation = (
        pick("binary", "binary", "binary", "continuous", "continuous", "survival"),
        pick(0.5, 0.5, 0.5, 0.5, 2 / 3, 1 / 3, 0.75, 0.25),
    )
    endpoint = {"column": "Y", "type": kind, "better": pick("higher", "lower"), "day": 200, "window": pick(0, 0, 20)}
    rate = 1 / (1 + np.exp(-rng.uniform(-1, 1) * np.log(49)))
    mean, sd, proportions = rate, np.sqrt(rate * (1 - rate)), kind == "binary"
    if kind == "survival":
        endpoint |= {"event": "EVENT", "measure": pick("probability", "restricted-mean")}
        if not (proportions := endpoint["measure"] == "probability"):
            mean, sd = 200 * rng.uniform(0.4, 0.9), 60
    elif kind == "continuous":
        mean, sd = 0, 1
    detectable = 3.24 * sd / np.sqrt(size * allocation * (1 - allocation))
    benefit, direction = (
        pick(detectable, detectable, detectable, detectable, 0, 0, 1.3 * detectable),
        1 if endpoint["better"] == "higher" else -1,
    )
    endpoint |= {"margin": max(detectable - benefit, 0), "superiority_margin": max(benefit - detectable, 0)}
    covariates = " + ".join(["X1", "X2", "C(G)", "X3", "X4"][: pick(0, 1, 1, 2, 3, 5)]) or "1"
    visits, fallback = pick(0, 1, 1, 1, 2), ["1"]
    final = "unadjusted" if drafted else pick("unadjusted", "unadjusted", "standardised")
    steps = [
        {
            "column": name,
            "day": day,
            "model": f"{terms} + {covariates}",
            "fallback": [] if final == "standardised" else [name, "1"],
        }
        for name, day, terms in [("W", 50, "W"), ("V", 110, "V + W")][:visits]
    ]
    primary = None if kind == "survival" else pick(None, None, "failure", "missing-at-random")
    looks = pick(None, None, None, [0.5], [0.5, 0.75], [0.3, 0.5, 0.7])
    efficacy = pick("obrien-fleming", "obrien-fleming", "pocock", "hwang-shih-decani", "kim-demets", "user", "none")
    shape = {
        "hwang-shih-decani": {"gamma": -3},
        "kim-demets": {"gamma": 2},
        "user": {"spent": [0.01 * t for t in looks or ()]},
    }.get(efficacy, {})
    tests = ("wald", "wald", "score", "corrected-score") if proportions else ("wald", "wald", "t", "corrected-t")
    plan = {
        "format": 1,
        "trial": "search",
        "subjects": {"id": "ID", "arm": "ARM", "experimental": "1", "control": "0"},
        "endpoint": endpoint,
        "baseline": {
            "model": covariates,
            "fallback": [] if final == "standardised" else fallback,
            "follow_up": None if drafted or kind == "survival" else pick(None, None, None, None, "X1"),
        },
        "short_term": steps,
        "design": {
            "sample_size": size,
            "allocation": allocation,
            "alpha": 0.025,
            "power": 0.9,
            "information_fraction": 0.5 if looks else pick(0.3, 0.5, 0.5, 0.7),
        },
        "futility": pick({"rule": "obrien-fleming"}, {"rule": "none"}),
        "missing": {"primary": primary, "short_term": pick(None, None, "mean"), "covariate": pick(None, None, "mean")}
        | ({"failure_value": -direction} if (primary, kind) == ("failure", "continuous") else {}),
        "estimator": {
            "test": tests[-1] if drafted else pick(*tests),
            "variance": "small-sample" if drafted else pick("paper", "paper", "small-sample"),
            "final": final,
            "slopes": pick("by-arm", "common") if final == "standardised" else "by-arm",
            "strata": pick([], [], [], ["G"]),
        },
    }
    if looks:
        plan["sequential"] = {
            "looks": looks,
            "efficacy": efficacy,
            **shape,
            "futility_only": pick([], [], [], looks[:1]),
        }
    if rng.random() < 0.75:
        plan["assumptions"] = {
            "control": mean,
            "experimental": mean + direction * benefit,
            "sd": None if proportions else sd,
        }
    if rng.random() < 0.5:
        limits = pick({}, {"minimum": size}, {"minimum": size, "step": 20, "promising_zone": [0.3, 0.9]})
        plan["reassessment"] = {"effect": pick("design", "trend", "assumed"), "maximum": 2 * size, **limits}
    dropout = pick((0.05, 0.05), (0.15, 0.15), (0.2, 0.08), (0.08, 0.2)) if primary or kind == "survival" else (0, 0)
    tail = pick(0, 0, 0, 0.5, -0.5, 1, -1) * (kind == "continuous")
    null = Null(mean, sd, tail, pick(0, 0.5, 1, 1.5), pick(False, True), pick(0, 0, 0.5, -0.5), dropout)
    plan["estimator"]["events_per_term"] = proportions * (3 if drafted else pick(0, 0, 0, 3, 10))
    return plan, null, drafted


def _with_an_estimand(rng, plan, null):
    """Changes the plan. A margin is that of the same two means."""

    def pick(*options):
        return options[rng.integers(len(options))]

    endpoint, estimator, assumed = plan["endpoint"], plan["estimator"], plan.get("assumptions", {})
    ratio, stratified, events = pick(*[(1, 0, 0), (0, 1, 0), (0, 0, 1)] * 2, (1, 1, 0), (1, 0, 1), (0, 1, 1), (1, 1, 1))
    continuous, direction = endpoint["type"] == "continuous", 1 if endpoint["better"] == "higher" else -1
    if ratio and continuous:  # the SD is from a sixth of the mean to two thirds
        null = replace(null, mean=pick(1.5, 3, 6))
        assumed |= {name: assumed[name] + null.mean for name in ("control", "experimental") if name in assumed}
    if ratio:
        odds = not (continuous or stratified or endpoint.get("measure") == "restricted-mean")
        endpoint["contrast"] = pick("ratio", "odds-ratio" if odds else "ratio")
        for name, side in (("margin", -direction), ("superiority_margin", direction)):
            effect = CONTRASTS[endpoint["contrast"]].of(null.mean + side * endpoint[name], null.mean)[0]
            endpoint[name] = float(np.exp(effect)) if endpoint[name] else 0
    if stratified:
        estimator |= {"final": "stratified", "slopes": "by-arm", "strata": pick(["G"], ["G", "H"], [*"GHIJ"])}
    if events and endpoint["type"] == "survival":
        raise validated.PlanError("To the simulator, they are part of the hazard and of the dropout.")
    if events:
        strategies = pick(["composite"], ["composite"], ["hypothetical"], ["composite", "hypothetical"])
        plan["subjects"]["randomized"] = "RANDDT"
        plan["intercurrent"] = [{"event": each, "date": f"{each}_on", "strategy": each} for each in strategies]
        if "hypothetical" in strategies:
            plan["missing"] |= {"primary": "missing-at-random", "short_term": "mean"}
        null = replace(null, events=pick((0.05, 0.05), (0.2, 0.2), (0.25, 0.15), (0.1, 0.2)))
    fails = events and "composite" in strategies
    if continuous:
        plan["missing"]["failure_value"] = (
            null.mean - direction if fails or plan["missing"]["primary"] == "failure" else None
        )
    if fails:
        plan["baseline"]["follow_up"] = None
        for name in assumed.keys() & {"control", "experimental"}:  # as the estimand has them
            assumed[name] += null.events[1] * ((null.mean - direction if continuous else direction < 0) - null.mean)
    return null


def measure(truth, trials, seed):
    tally = run_chunk(Chunk(replace(truth, alone=True, with_fixed=False), truth.plan.endpoint.null, seed, 0, trials))
    level, error = tally.mean("plan/rejection_rate_futility_ignored")
    return {"level": level, "error": error, "trials": trials, "failed": tally.mean("plan/failure_rate")[0]}


def warned(truth):
    """By `design`; or else by the first look or the final analysis of two of three simulated trials."""

    def at_risk(*results):
        return any(note.code == "level-at-risk" for result in results for note in result.warnings)

    if at_risk(validated.design(truth.plan)):
        return "design"
    count = 0
    for number in (1, 2, 3):
        with tempfile.TemporaryDirectory() as name, suppress(validated.AnalysisError):
            files = export_trial(truth, 1, number)
            for file, content in files.items():
                Path(name, file).write_bytes(content)
            plan, first = Path(name, "plan.toml"), min(Path(name).glob("interim*.csv"))
            look = validated.interim(plan, first, cutoff=json.loads(files["figures.json"])["cutoff"])
            count += at_risk(look) or at_risk(validated.final(plan, Path(name, "final.csv"), interim=look))
    return "data" if count >= 2 else ""


def keeps(row):
    return row["level"] <= MARK + 2 * row["error"]


def run(seed, trials, number):
    start, (truth, null, drafted) = time.perf_counter(), draw(seed, number)
    row = {"number": number, "drafted": drafted, "warned": warned(truth), **measure(truth, trials, number)}
    if row["level"] > MARK and (keeps(row) or not row["warned"]):
        row |= measure(truth, 10 * trials, 10**6 + number)
    return row | {"seconds": round(time.perf_counter() - start), "null": asdict(null), "plan": truth.plan.content()}


def report(rows):
    kept, silent, drafted = (
        [row for row in rows if test(row)]
        for test in (keeps, lambda row: not row["warned"], lambda row: row["drafted"])
    )
    for label, group in (("all", rows), ("with no warning", silent), ("with init's options", drafted)):
        worst = max(group, key=lambda row: row["level"])
        print(
            f"{label}: {sum(map(keeps, group))} of {len(group)} keep their level; "
            f"worst {worst['level']:.2%} ({worst['error']:.2%}), plan {worst['number']}"
        )
    print(f"Of the {len(kept)} that keep it, {sum(bool(row['warned']) for row in kept)} are warned of.")


def main(seed, start, end, trials, path):
    rows = [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []
    with ProcessPoolExecutor(2, get_context("spawn")) as pool, path.open("a") as file:
        for row in pool.map(partial(run, seed, trials), range(start + len(rows), end)):
            rows.append(row)
            print(json.dumps(row), file=file, flush=True)
    report(rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:5]), Path(sys.argv[5]))
