"""The closed report's first page, its charts and its equations, read back."""

import math
import re

from scipy.stats import norm

from validated.qualify.checks._pages import Page
from validated.qualify.checks._printed import Content, Found, drawn, points, sentence

ANSWERS = ["How close", "The effect", "The outlook", "Progress", "The blind"]


def names_in(plan: Content) -> list[str]:
    return [plan["endpoint"]["column"], plan["subjects"]["experimental"], plan["subjects"]["control"]]


def factor_of(plan: Content) -> int:
    return 100 if plan["endpoint"]["type"] == "binary" else 1


def margin_of(plan: Content) -> list[float]:
    """As a sentence gives it, if there is one."""
    endpoint = plan["endpoint"]
    return [float(factor_of(plan) * endpoint[name]) for name in ("margin", "superiority_margin") if endpoint.get(name)]


def _bounds(result: Content, plan: Content) -> dict[str, tuple[float, float]]:
    """Each on the scale of Z, and as the estimate that would be on it. No earlier look has reassessed."""
    both = {"Futility": result["futility_bound"], "Efficacy": (result["sequential"] or {}).get("efficacy_bound")}
    step = result["standard_error"] * (1 if plan["endpoint"]["better"] == "higher" else -1)
    return {
        name: (z, factor_of(plan) * (result["estimate"] + step * (z - result["z"])))
        for name, z in both.items()
        if z is not None
    }


def first_page(page: Page, result: Content, plan: Content) -> Found:
    answers, factor, z = {row[0]: row[1] for row in page.tables[0].rows}, factor_of(plan), result["z"]
    several, size, bounds = result["sequential"] or {}, plan["design"]["sample_size"], _bounds(result, plan)
    effect = [factor * result[name] for name in ("estimate", "lower", "upper")]
    effect.insert(1, 1 - 2.0 * plan["design"]["alpha"])
    effect += [factor * several[name] for name in ("lower", "upper") if several.get(name) is not None]
    effect += [several["p_value"]] if several.get("p_value") is not None else []
    t, w, new = (
        result["information_fraction"],
        plan["design"]["information_fraction"],
        result["sample_size_if_continued"],
    )
    needed = ((several.get("final_critical_value") or norm.isf(plan["design"]["alpha"])) - w**0.5 * z) / (1 - w) ** 0.5
    drifts = norm.isf(plan["design"]["alpha"]) + norm.ppf(plan["design"]["power"]), z / t**0.5
    at_the_new_size = new, *(float(norm.sf(needed - each * (new / size - t) ** 0.5)) for each in drifts)
    wanted = {
        "How close": [
            *(own for _, own in bounds.values()),
            *effect[: bool(bounds)],
            z,
            *(z for z, _ in bounds.values()),
        ],
        "The effect": [result["mean_experimental"], result["mean_control"], *effect, *margin_of(plan)],
        "The outlook": [
            size,
            result["conditional_power_design"],
            factor * result["design_effect"],
            result["conditional_power_trend"],
            *(at_the_new_size if result["conditional_power_if_continued"] is not None and new != size else ()),
        ],
    }
    yield "the questions that page 1 answers", ANSWERS, list(answers)
    for name, values in wanted.items():
        yield from sentence(name, values, answers[name], names_in(plan))
    sides = [f"{'below' if z < bound else 'above'} the {name.lower()}" for name, (bound, _) in bounds.items()]
    yield "the side of each bound", sides, re.findall(r"(?:below|above) the \w+", answers["How close"])
    ahead = plan["subjects"][
        "experimental" if (result["estimate"] > 0) == (plan["endpoint"]["better"] == "higher") else "control"
    ]
    yield "the arm that is ahead", True, f"in favour of {ahead} (" in answers["The effect"]
    recruited = f"{result['recruited']} of {size} subjects"
    yield "the number recruited", True, recruited in answers["Progress"]
    doubts = page.texts["li"][: len(page.texts["li"]) - len(result["warnings"])]
    yield "doubts that name subjects", [], [each for each in doubts if re.search(r"subjects? \(", each)]


def charts(page: Page, result: Content, plan: Content) -> Found:
    forest, of_z, of_the_effect, power, *_ = page.charts
    factor, looks = (
        factor_of(plan),
        (result["sequential"] or {}).get("looks") or [{"time": result["information_fraction"]}],
    )
    yield from drawn(
        "the forest's first row", [factor * result[name] for name in ("lower", "estimate", "upper")], forest.row(0)
    )
    yield from drawn("its design effect", [factor * result["design_effect"]], [forest.mark("Design effect")])
    yield from points(of_z, "This trial", [(each["time"], each.get("z", result["z"])) for each in looks])
    now = len(looks) - 1
    yield from drawn("the estimate", [factor * result["estimate"]], of_the_effect.points("This trial")[now][1:])
    for name, pair in _bounds(result, plan).items():
        read = [chart.points(f"{name} bound")[now][1] for chart in (of_z, of_the_effect)]
        yield from drawn(f"the {name.lower()} bound", pair, read)
    design = factor * result["design_effect"], 100 * result["conditional_power_design"]
    yield from points(power, "Design effect", [design])
    yield from drawn(
        "the trend's power", [100 * result["conditional_power_trend"]], power.points("Trend so far")[0][1:]
    )
    yield "the range of a power", [0, 100], [min(power.ticks("y")), max(power.ticks("y"))]


def worked_equations(page: Page) -> Found:
    """Each line that has this trial's numbers is evaluated as it stands."""
    lines = [line for each in page.equations for line in each.split(" \\ ") if re.search(r'= \(?"-?[\d.]', line)]
    functions = {"__builtins__": {}, "sqrt": lambda x: x**0.5, "Phi": norm.cdf, "inverse": norm.ppf, "max": max}
    yield "there are worked equations", True, len(lines) > 5
    for line in lines:
        python = line.replace('"', "").replace("Phi^(-1)", "inverse").replace("dot", "*").replace("^", "**")
        left, right = (eval(each, functions) for each in python.split(" = ")[-2:])
        yield line, left, right, 2e-4 * max(1, abs(left))


def on_a_calculator(page: Page, result: Content) -> Found:
    """By the equations that the report prints, from nothing but the numbers that it gives for them."""
    (table,) = (each for each in page.tables if each.head == ["Symbol", "Value", "Meaning"])
    given = {symbol: float(value) for symbol, value, _ in table.rows}
    z, t, n, final = (given[symbol] for symbol in ("Z_t", "t", "n", "z_F"))
    worked = {
        "information_fraction": given["V"] / given["s²"],
        "conditional_power_design": norm.sf((final - z * t**0.5 - given["θ_D"] * (1 - t)) / (1 - t) ** 0.5),
        "conditional_power_trend": norm.sf((final - z * t**0.5 - given["θ_T"] * (1 - t)) / (1 - t) ** 0.5),
        "predictive_power": norm.cdf((z - final * t**0.5) / (1 - t) ** 0.5),
    }
    yield "θ_D from α and the power", norm.isf(given["α"]) + norm.ppf(given["1−β"]), given["θ_D"], 1e-5
    if result["conditional_power_new"] is not None:
        c, step = (final - given["w"] ** 0.5 * z) / (1 - given["w"]) ** 0.5, given["step"]
        wanted = max(given["n′"], t * n + n * (max(0, c + norm.ppf(given["1−β"])) / given["θ_R"]) ** 2)
        size = max(given["n′"], min(given["n_max"], n + step * math.ceil((max(wanted, given["n_min"]) - n) / step)))
        power = norm.sf(c - given["θ_R"] * (size / n - t) ** 0.5)
        worked |= {"sample_size_unrounded": wanted, "sample_size": size, "conditional_power_new": power}
        yield "c", c, given["c"], 1e-5
    for name, value in worked.items():
        yield f"{name}, on a calculator", result[name], value, 1e-5 * max(1, result[name])
