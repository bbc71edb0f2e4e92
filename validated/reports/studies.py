"""How the results of simulations open, in a notebook."""

from validated.analysis.results.base import Part
from validated.paper.tables import Reproduction
from validated.reports import paper, parts, simulation
from validated.reports.charts import Axis, Forest, Mark, Row
from validated.reports.document import Block, Document, Figure, Paragraph
from validated.reports.simulation_charts import interval
from validated.simulation.results import SimulationResult
from validated.simulation.stress import StressResult


def _stress(result: StressResult) -> Document:
    axis = Axis("Type I error, %", 0, 100)
    rows = tuple(Row(each.name, (interval(100 * each.type_i_error, 100 * each.error, axis),)) for each in result.nulls)
    marks = (Mark("Nominal level", 100 * result.alpha, "grey"),)
    worst = f"{result._shown('type_i_error')}, with a Monte Carlo error of {result._shown('error')}"
    blocks: list[Block] = [
        Paragraph(f"The worst type I error is {worst}: {result.worst}."),
        *parts.warnings_section(result),
        Figure(Forest(rows, axis, marks), "The first run of every null, with 95% Monte Carlo intervals."),
    ]
    return Document(f"Type I error under stress: {result.trial}", f"Seed {result.seed}", parts.footer(result), blocks)


def opening(result: Part) -> Document:
    if isinstance(result, SimulationResult):
        return simulation.opening(result)
    if isinstance(result, Reproduction):
        return paper.opening(result)
    assert isinstance(result, StressResult)
    return _stress(result)
