"""The paper's tables and figures beside ours."""

from collections.abc import Iterator
from itertools import cycle

from validated.paper.tables import FRACTIONS, Compared, Reproduction
from validated.reports.charts import COLOURS, Axis, Lines, series
from validated.reports.document import Block, Bullets, Cell, Document, Figure, Heading, Paragraph, Table
from validated.reports.render import render
from validated.reports.spreadsheet import to_csv
from validated.simulation.results import TITLES

METHODS = {"plan": "proposal", "complete cases": "standard"}


def _document(result: Reproduction, blocks: list[Block]) -> Document:
    return Document(
        "The paper's simulations, rebuilt",
        f"Van Lancker, Vandebosch and Vansteelandt (preprint numbering); {result.trials:,} trials a setting, "
        f"seed {result.seed}",
        f"validated {result.version} · seed {result.seed}",
        blocks,
    )


def opening(result: Reproduction) -> Document:
    return _document(result, [*_counts(result), *list(_figures(result))[:2]])


def paper_files(result: Reproduction) -> dict[str, bytes]:
    document = _document(result, list(_blocks(result)))
    table = to_csv(list(Compared.model_fields), [[value for _, value in row] for row in result.rows])
    return render(document) | {"results.csv": table, "result.json": result.to_json().encode()}


def _chart(result: Reproduction, settings: dict[float, str], figure: str, label: str) -> Lines:
    lines = tuple(
        series(
            name,
            settings,
            [result.simulated[at].figure(figure, method).value for at in settings.values()],
            "both",
            colour,
        )
        for (method, name), colour in zip(METHODS.items(), COLOURS, strict=False)
    )
    return Lines(lines, Axis(label, 0), Axis(TITLES[figure], 0, 1))


def _counts(result: Reproduction) -> Iterator[Block]:
    yield Paragraph(
        "A figure agrees when it is within three combined Monte Carlo errors of the paper's, plus half a unit of the "
        "last digit printed. Rows from printed inputs test this software. Rows from the stand-in also depend on a "
        "guess at the paper's private data, and that guess was tuned to the R² of Table 3 and the information "
        "fractions of Tables 4 and 6."
    )
    yield Table(("", "Basis", "Agree", "Of"), result.counts(), (2, 2, 1, 1), numeric=(2, 3))


def _blocks(result: Reproduction) -> Iterator[Block]:
    yield from _counts(result)
    yield Bullets([f"[{key}] {text}" for key, text in result.explanations.items()])
    for basis, title, rows in result.sections():
        yield Heading(f"{title}, from {basis}")
        cells: list[list[Cell | str]] = [
            [*row.cells()[:-1], Cell(row.cells()[-1], "good" if row.agrees else "caution")] for row in rows
        ]
        yield Table(result.head, cells, (1.9, 1.8, 4.2, 1, 1.1, 1.1, 1.25, 1), numeric=(3, 4, 5, 6))
    yield Heading("The figures, on the stand-in")
    yield Paragraph("The preprint's source has no plotted values, so these show ours alone.")
    yield from _figures(result)


def _figures(result: Reproduction) -> Iterator[Figure]:
    for hypothesis, figures in (
        ("null", ("information_fraction", "futility_rate")),
        ("effect", ("information_fraction", "power_loss")),
    ):
        for figure in figures:
            settings = {float(c): f"figure 1: {hypothesis}, c = {c}" for c in range(6)}
            caption = f"Figure 1, {'true futility' if hypothesis == 'null' else 'superiority'}, at 340 recruited."
            yield Figure(_chart(result, settings, figure, "c, the covariate's strength"), caption)
    pairs = zip(result.curves.items(), cycle(COLOURS), strict=False)
    curves = tuple(series(name, *curve, "line", colour) for (name, curve), colour in pairs)
    yield Figure(
        Lines(curves, Axis("Z1"), Axis("Mean prediction", 0, 1)),
        "Figure 2: working models, for control subjects with X = 1.",
    )
    by_fraction = {t: f"figure 3: 0.26 a day, t = {t}" for t in FRACTIONS}
    yield Figure(
        _chart(result, by_fraction, "share_recruited", "Information fraction"), "Figure 3: true futility, c = 2."
    )
