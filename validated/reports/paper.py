"""The paper's tables and figures beside ours."""

from collections.abc import Iterator

from validated.paper.tables import FRACTIONS, Compared, Reproduction
from validated.reports.charts import Series, line_chart
from validated.reports.document import Block, Bullets, Cell, Document, Figure, Heading, Paragraph, Table
from validated.reports.render import render
from validated.reports.spreadsheet import to_csv
from validated.simulation.results import TITLES

METHODS = {"plan": "proposal", "complete cases": "standard"}


def paper_files(result: Reproduction) -> dict[str, bytes]:
    document = Document(
        "The paper's simulations, rebuilt",
        f"Van Lancker, Vandebosch and Vansteelandt (preprint numbering); {result.trials:,} trials a setting, "
        f"seed {result.seed}",
        f"validated {result.version} · seed {result.seed}",
        list(_blocks(result)),
    )
    table = to_csv(list(Compared.model_fields), [[value for _, value in row] for row in result.rows])
    return render(document) | {"results.csv": table, "result.json": result.to_json().encode()}


def _chart(result: Reproduction, settings: dict[float, str], figure: str, label: str) -> str:
    series = [
        Series(
            name,
            list(settings),
            [result.simulated[each].figure(figure, method).value for each in settings.values()],
            "both",
        )
        for method, name in METHODS.items()
    ]
    return line_chart(series, label, TITLES[figure])


def _blocks(result: Reproduction) -> Iterator[Block]:
    yield Paragraph(
        "A figure agrees when it is within three combined Monte Carlo errors of the paper's, plus half a unit of the "
        "last digit printed. Rows from printed inputs test this software. Rows from the stand-in also depend on a "
        "guess at the paper's private data, and that guess was tuned to the R² of Table 3 and the information "
        "fractions of Tables 4 and 6."
    )
    yield Table(("", "Basis", "Agree", "Of"), result.counts(), (2, 2, 1, 1), numeric=(2, 3))
    yield Bullets([f"[{key}] {text}" for key, text in result.explanations.items()])
    for basis, title, rows in result.sections():
        yield Heading(f"{title}, from {basis}")
        cells: list[list[Cell | str]] = [
            [*row.cells()[:-1], Cell(row.cells()[-1], "good" if row.agrees else "caution")] for row in rows
        ]
        yield Table(result.head, cells, (1.9, 1.8, 4.2, 1, 1.1, 1.1, 1.25, 1), numeric=(3, 4, 5, 6))
    yield Heading("The figures, on the stand-in")
    yield Paragraph("The preprint's source has no plotted values, so these show ours alone.")
    for hypothesis, figures in (
        ("null", ("information_fraction", "futility_rate")),
        ("effect", ("information_fraction", "power_loss")),
    ):
        for figure in figures:
            settings = {float(c): f"figure 1: {hypothesis}, c = {c}" for c in range(6)}
            caption = f"Figure 1, {'true futility' if hypothesis == 'null' else 'superiority'}, at 340 recruited."
            yield Figure(_chart(result, settings, figure, "c, the covariate's strength"), caption)
    curves = [Series(name, *curve) for name, curve in result.curves.items()]
    yield Figure(
        line_chart(curves, "Z1", "Mean prediction"), "Figure 2: working models, for control subjects with X = 1."
    )
    by_fraction = {t: f"figure 3: 0.26 a day, t = {t}" for t in FRACTIONS}
    yield Figure(
        _chart(result, by_fraction, "share_recruited", "Information fraction"), "Figure 3: true futility, c = 2."
    )
