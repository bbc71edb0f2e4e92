"""Arguments in, one library call, exit code out."""

from itertools import count
from pathlib import Path
from typing import Annotated, Literal, Protocol, cast

import typer

import validated
from validated.console import application, collect_seldom, cores, progress_display, run

app = application("Interim decisions in randomized trials, from baseline covariates and short-term endpoints.")

PlanFile = Annotated[Path, typer.Argument(metavar="PLAN", help="The analysis plan (TOML).")]
DataFile = Annotated[
    Path, typer.Argument(metavar="DATA", help="One row a subject; or ADSL, with long files beside it.")
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="A new folder for the record.")]
MaybeOut = Annotated[Path | None, typer.Option(metavar="DIR", help="A new folder for the record.")]
Cutoff = Annotated[str | None, typer.Option(metavar="DATE", help="Take the data as they stood then (2014-03-31).")]
Trials = Annotated[int, typer.Option(metavar="N", min=1, help="Trials for each scenario.")]
Seed = Annotated[int, typer.Option(metavar="S", min=0, help="Fixes the result.")]
Workers = Annotated[int | None, typer.Option(metavar="K", min=1, help="Processes; by default 2, or 1 on one core.")]
PilotFile = Annotated[Path | None, typer.Option(metavar="FILE", help="An earlier trial's data, to plan by.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of the summary.")]


class Printable(Protocol):
    def summary(self) -> str: ...
    def to_json(self) -> str: ...


def _print(result: Printable, as_json: bool) -> None:
    if as_json and (marking := getattr(result, "marking", "")):
        typer.echo(marking, err=True)
    print(result.to_json() if as_json else result.summary())


def _version(wanted: bool) -> None:
    if wanted:
        print(validated.__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def demo(
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="A new folder; by default validated-demo.")] = None,
    json: Json = False,
) -> None:
    """Run the packaged example from plan to final report."""
    names = (Path("validated-demo" + f"-{number}" * (number > 1)) for number in count(1))
    _print(validated.demo(out=out or next(name for name in names if not name.exists())), json)


@app.command()
def init(
    data: DataFile,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A new file for it.")] = None,
    endpoint: Annotated[
        str | None, typer.Option(metavar="NAME", help="The primary endpoint: a column, or a long file's parameter.")
    ] = None,
    visit: Annotated[str | None, typer.Option(metavar="LABEL", help="The endpoint's visit in a long file.")] = None,
    value: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The parameter's value, such as CHG; by default AVAL.")
    ] = None,
    dataset: Annotated[
        str | None, typer.Option(metavar="NAME", help="The long file to read, without its suffix.")
    ] = None,
    type: Annotated[str | None, typer.Option("--type", metavar="TYPE", help="binary, continuous or survival.")] = None,
    better: Annotated[str | None, typer.Option(metavar="WAY", help="higher or lower.")] = None,
    responder: Annotated[
        list[str] | None, typer.Option(metavar="VALUE", help="Counts as 1; repeatable. Or a comparison: '<= 4'.")
    ] = None,
    non_responder: Annotated[list[str] | None, typer.Option(metavar="VALUE", help="Counts as 0; repeatable.")] = None,
    event: Annotated[str | None, typer.Option(metavar="COLUMN", help="For survival: 1 for an event.")] = None,
    censored: Annotated[str | None, typer.Option(metavar="COLUMN", help="For survival: 1 if censored.")] = None,
    day: Annotated[
        float | None, typer.Option(metavar="DAYS", help="When the endpoint is due; for survival, the horizon.")
    ] = None,
    id: Annotated[str | None, typer.Option(metavar="COLUMN", help="The subject's id.")] = None,
    arm: Annotated[str | None, typer.Option(metavar="COLUMN", help="The arm as randomized.")] = None,
    experimental: Annotated[str | None, typer.Option(metavar="LABEL", help="The experimental arm.")] = None,
    control: Annotated[str | None, typer.Option(metavar="LABEL", help="The control arm.")] = None,
    population: Annotated[str | None, typer.Option(metavar="COLUMN", help="A flag; only Y is analysed.")] = None,
    randomized: Annotated[str | None, typer.Option(metavar="COLUMN", help="The date of randomization.")] = None,
    covariate: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A baseline covariate; repeatable.")
    ] = None,
    short_term: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="An earlier column or visit; repeatable, in time order.")
    ] = None,
    short_term_day: Annotated[
        list[float] | None, typer.Option(metavar="DAYS", help="When each --short-term is due; repeatable.")
    ] = None,
    missing: Annotated[
        str | None, typer.Option(metavar="RULE", help="For an overdue endpoint: failure or missing-at-random.")
    ] = None,
    difference: Annotated[
        float | None, typer.Option(metavar="EFFECT", help="To detect; design then finds the size.")
    ] = None,
    per_day: Annotated[float | None, typer.Option(metavar="RATE", help="Subjects recruited a day.")] = None,
) -> None:
    """Draft a commented plan from a file's columns, with blanks for what they do not settle."""
    from validated.data.draft import to_do

    text = validated.init(
        data,
        out=out,
        endpoint=endpoint,
        visit=visit,
        value=value,
        dataset=dataset,
        type=type,
        better=better,
        responder=responder or (),
        non_responder=non_responder or (),
        event=event,
        censored=censored,
        day=day,
        id=id,
        arm=arm,
        experimental=experimental,
        control=control,
        population=population,
        randomized=randomized,
        covariates=covariate or (),
        short_term=short_term or (),
        short_term_days=short_term_day or (),
        missing=missing,
        difference=difference,
        per_day=per_day,
    )
    print(f"The draft is in {out}. Check every line." if out else text.rstrip())
    for task in to_do(text):
        typer.echo(task, err=out is None)


@app.command()
def design(plan: PlanFile, out: MaybeOut = None, pilot: PilotFile = None, json: Json = False) -> None:
    """Power, size, bounds, timing and gain, and the methods text. Completes a draft."""
    _print(validated.design(plan, out=out, pilot=pilot), json)


@app.command()
def monitor(
    plan: PlanFile,
    data: DataFile,
    cutoff: Cutoff = None,
    look: Annotated[int, typer.Option(metavar="K", help="Which of the plan's looks is next.")] = 1,
    size: Annotated[int | None, typer.Option(metavar="N", help="The size that a reassessment has set.")] = None,
    out: MaybeOut = None,
    json: Json = False,
) -> None:
    """Blinded information fraction; never reads the arm."""
    _print(validated.monitor(plan, data, cutoff=cutoff, look=look, out=out, size=size), json)


@app.command()
def interim(
    plan: PlanFile,
    data: DataFile,
    out: Out,
    cutoff: Cutoff = None,
    previous: Annotated[Path | None, typer.Option(metavar="DIR", help="The record of the look before.")] = None,
    json: Json = False,
) -> None:
    """Estimate, conditional power, decision and new size."""
    _print(validated.interim(plan, data, cutoff=cutoff, previous=previous, out=out), json)


@app.command()
def decide(
    look: Annotated[Path, typer.Argument(metavar="LOOK", help="The record of an interim.")],
    decision: Annotated[str, typer.Option(metavar="continue|stop", help="It may differ from the rule's advice.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="The committee's own words. They stay closed.")],
    size: Annotated[int | None, typer.Option(metavar="N", help="The total to recruit, if not the rule's.")] = None,
    json: Json = False,
) -> None:
    """Record the committee's decision in LOOK/decision, with the sponsor's letter."""
    _print(validated.decide(look, decision=cast(Literal["continue", "stop"], decision), reason=reason, size=size), json)


@app.command()
def final(
    plan: PlanFile,
    data: DataFile,
    out: Out,
    interim: Annotated[Path | None, typer.Option(metavar="DIR", help="The record of the last interim.")] = None,
    cutoff: Cutoff = None,
    json: Json = False,
) -> None:
    """The final test, estimate and interval."""
    _print(validated.final(plan, data, interim=interim, cutoff=cutoff, out=out), json)


@app.command()
def verify(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A record.")],
    data: Annotated[Path | None, typer.Option(metavar="FILE", help="Its source or pilot data, to read again.")] = None,
    rerun: Annotated[bool, typer.Option("--rerun", help="Run a simulation again; it takes as long.")] = False,
    json: Json = False,
) -> None:
    """Is this record intact, and does it recompute?"""
    result = validated.verify(folder, data=data, rerun=rerun)
    _print(result, json)
    raise typer.Exit(0 if result.intact else 1)


@app.command()
def simulate(
    plan: PlanFile,
    trials: Trials,
    seed: Seed,
    scenario: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[SCENARIO]...", help="Scenarios (TOML); by default the plan's null and design effect."),
    ] = None,
    pilot: PilotFile = None,
    independent_seeds: Annotated[
        bool, typer.Option("--independent-seeds", help="Give each scenario random numbers of its own.")
    ] = False,
    workers: Workers = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A dask scheduler to use instead.")] = None,
    out: MaybeOut = None,
    export: Annotated[
        list[int] | None, typer.Option(metavar="TRIAL", help="Write this trial's data; repeatable.")
    ] = None,
    methods: Annotated[str, typer.Option(metavar="all|plan", help="'plan' leaves out the comparators.")] = "all",
    json: Json = False,
) -> None:
    """The plan's operating characteristics."""
    with progress_display() as progress:
        result = validated.simulate(
            plan,
            scenario or None,
            pilot=pilot,
            independent_seeds=independent_seeds,
            trials=trials,
            seed=seed,
            workers=workers or cores(),
            scheduler=scheduler,
            out=out,
            export=export or (),
            methods=cast(Literal["all", "plan"], methods),
            progress=progress,
        )
    _print(result, json)


@app.command()
def stress(
    plan: PlanFile,
    pilot: Annotated[Path | None, typer.Option(metavar="FILE", help="Data for the outcome's rate or shape.")] = None,
    trials: Trials = 8_000,
    seed: Seed = 1,
    workers: Workers = None,
    json: Json = False,
) -> None:
    """The worst type I error over a grid of nulls."""
    with progress_display() as progress:
        result = validated.stress(
            plan, pilot=pilot, trials=trials, seed=seed, workers=workers or cores(), progress=progress
        )
    _print(result, json)


@app.command()
def paper(
    trials: Trials = 10_000, seed: Seed = 1, workers: Workers = None, out: MaybeOut = None, json: Json = False
) -> None:
    """Rebuild the paper's tables and figures."""
    with progress_display() as progress:
        result = validated.reproduce_paper(
            trials=trials, seed=seed, workers=workers or cores(), out=out, progress=progress
        )
    _print(result, json)


@app.command()
def trace(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="A result field, function, equation, requirement or check.")
    ],
) -> None:
    """From a number to its equation, code and checks, or back."""
    print(validated.trace(name))


def main() -> None:
    collect_seldom()
    run(app, "validated")
