"""What the reports say of ratios, strata, intercurrent events and shifted predictions, against their results."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import validated
from validated.analysis.results.analyses import DataResult
from validated.qualify.check import Check, Context, Row
from validated.qualify.checks._pages import Chart
from validated.qualify.checks._printed import Found, cell, drawn, sentence
from validated.qualify.checks._trials import results_of
from validated.qualify.checks.golden import FACTS
from validated.qualify.checks.reports import PRINTED
from validated.qualify.r import frozen
from validated.reports.charts import Forest, Lines
from validated.reports.document import Banner, Block, Bullets, Cell, Figure, Paragraph, Table
from validated.reports.files import documents

Analysed = validated.InterimResult | validated.FinalResult


def _trial(context: Context, function: str, words: str) -> list[Analysed]:
    """The looks and the final analysis of the first of R's trials whose name has those words."""
    case = next(each["inputs"] for each in frozen(function)["cases"] if words in each["inputs"]["name"])
    return [each for each in results_of(context, case) if isinstance(each, Analysed)]


def _blocks(result: DataResult) -> list[Block]:
    return next(iter(documents(result, FACTS).values())).blocks


def _texts(row: Sequence[Cell | str]) -> list[str]:
    return [each.text if isinstance(each, Cell) else each for each in row]


def _table(blocks: Sequence[Block], head: str) -> tuple[Sequence[str], list[list[str]]]:
    table = next(each for each in blocks if isinstance(each, Table) and each.head and head in each.head[0])
    return table.head, list(map(_texts, table.rows))


def _ratio(result: Analysed) -> Found:
    """The sentence, and the forest plot against its own printed axis."""
    from validated.reports.drawing import to_svg

    blocks, null = _blocks(result), result._plan.endpoint.superiority_margin
    figures = [result.estimate, 0.95, result.lower, result.upper]
    if isinstance(opening := blocks[0], Banner) and isinstance(result, validated.FinalResult):
        text, figures = opening.detail, [result.analysed, result.mean_experimental, result.mean_control, *figures]
        figures += [result.p_value, 0.025, null]
    else:
        assert isinstance(blocks[1], Table)
        text = _texts(blocks[1].rows[1])[1]
        figures = [result.mean_experimental, result.mean_control, *figures, null]
    yield from sentence("the effect", figures, text)
    yield "the aim", True, f"T is superior to C, with a ratio below {null}" in text
    forest = next(each.chart for each in blocks if isinstance(each, Figure) and isinstance(each.chart, Forest))
    chart = Chart(to_svg(forest).encode())
    ticks = chart.ticks("x")
    slope, start = np.polyfit(list(ticks.values()), np.log(list(ticks)), 1)
    read = np.exp(start + slope * chart._places(chart._groups["row-0-0"])[:, 0])
    yield from drawn("the interval", [result.lower or result.estimate / 30, result.estimate, result.upper or 0], read)
    yield "the marks", [1, round(null, 9)], [round(each.value, 9) for each in forest.marks[:2]]


def _strata(result: Analysed) -> Found:
    _, rows = _table(_blocks(result), "Stratum")
    for each, row in zip(result.strata, rows, strict=True):
        arms = (each.mean_experimental, each.experimental), (each.mean_control, each.control)
        figures = [value for arm in arms for value in arm if value is not None]
        yield "the stratum", each.stratum, row[0]
        yield from sentence(each.stratum, [*figures, each.weight], " ".join(row[1:]))


def _events(result: Analysed) -> Found:
    blocks, (one, zero) = _blocks(result), (each.recruited for each in result.cohorts)
    for each, row in zip(result.intercurrent, _table(blocks, "Intercurrent")[1], strict=True):
        yield "the event", f"{each.event} ({each.strategy})", row[0]
        counts = each.experimental, each.experimental / one, each.control, each.control / zero
        yield from sentence(each.event, counts, " ".join(row[1:]))
    table = next(b for b in blocks if isinstance(b, Table) and b.rows and _texts(b.rows[0])[0] == "Randomized")
    states = {row[0]: list(map(int, row[1:])) for row in map(_texts, table.rows) if row[1].isdigit()}
    yield "each subject is in one state", states.pop("Randomized"), np.sum(list(states.values()), axis=0)
    failed = np.sum([counts for state, counts in states.items() if "ailed" in state], axis=0)
    yield (
        "those who failed",
        [[e.experimental, e.control] for e in result.intercurrent if e.strategy == "composite"],
        [failed],
    )


def _shifts(result: Analysed) -> Found:
    blocks, plan = _blocks(result), result._plan
    factor, tipping, grid = 100 if plan.proportions else 1, result.to_frame("tipping"), result.to_frame("sensitivity")
    head, rows = _table(blocks, "↓")
    stands = grid.query("experimental == 0 and control == 0").crossed.fillna("").item()
    cells = [(row[0], shift, text) for row in rows for shift, text in zip(head[1:], row[1:], strict=True)]
    each: Any
    for each, (one, zero, text) in zip(grid.fillna({"crossed": ""}).itertuples(), cells, strict=True):
        yield from drawn(
            "a pair of shifts", [factor * each.experimental, factor * each.control], [float(one), float(zero)]
        )
        yield from cell("its Z", each.z, text.rstrip("*"))
        yield "its star", each.crossed != stands, text.endswith("*")
    printed = [
        text for column in list(zip(*_table(blocks, "Predictions shifted")[1], strict=True))[1:] for text in column
    ]
    for shift, text in zip(tipping["shift"].astype(float), printed, strict=True):
        yield from sentence(
            "a tipping point", [factor * abs(shift)] * (not math.isnan(shift)), text.replace("5 SDs", "")
        )
        yield "its direction", bool(plan.endpoint.direction * shift < 0), text.endswith("worse")
    nearest, said = (
        printed[tipping["shift"].astype(float).abs().argmin()],
        [b.text for b in blocks if isinstance(b, Paragraph)],
    )
    said += [item for b in blocks if isinstance(b, Bullets) for item in b.items]
    yield "the nearest is told", True, any(f" {nearest} than predicted." in text for text in said)
    lines = next(b.chart for b in blocks if isinstance(b, Figure) and b.caption.startswith("Z as the predictions"))
    assert isinstance(lines, Lines)
    for line, moved, still in zip(lines.series, ("experimental", "control"), ("control", "experimental"), strict=False):
        own, points = grid[grid[still] == 0], {round(x, 9): y for x, y in line.points}
        yield from drawn(
            f"the line of {line.label}", own.z.tolist(), [points[round(factor * x, 9)] for x in own[moved]]
        )
    bounds = [result.critical_value] if isinstance(result, validated.FinalResult) else [result.futility_bound or 0]
    yield from drawn("the bound", bounds, [each.value for each in lines.marks[:1]])


def _run(context: Context) -> Iterator[Row]:
    for read, function, words in (
        (_ratio, "contrast_trials", "a null ratio of 0.7"),
        (_strata, "contrast_trials", "in sparse centres"),
        (_events, "intercurrent_trials", "composite, hypothetical and treatment-policy"),
        (_shifts, "sensitivity_trials", "set aside"),
    ):
        for result in _trial(context, function, words):
            for quantity, *compared in read(result):
                yield Row(quantity, {"trial": result.trial, "report": result.analysis}, *compared)


def checks() -> Iterator[Check]:
    title, source = "Ratios, strata, events and shifts in the reports", "The results of R's trials, and their tables"
    yield Check(
        "reports.estimands", title, source, PRINTED, _run, (), ["R-32", "R-40", "R-41", "R-42", "R-43"], apart=True
    )
