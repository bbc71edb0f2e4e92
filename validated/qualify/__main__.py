import os
from pathlib import Path
from typing import Annotated

import typer

from validated.console import application, collect_seldom, progress_display, run
from validated.qualify.run import qualify

app = application("Qualify this installation.")


@app.command()
def main(
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder for report.html, .pdf and .json.")],
    require_r: Annotated[bool, typer.Option("--require-r", help="Fail if live R cannot run.")] = False,
    no_r: Annotated[bool, typer.Option("--no-r", help="Do not run live R, even if it is there.")] = False,
    pq: Annotated[bool, typer.Option("--pq", help="Add the performance qualification (simulations).")] = False,
    pq_trials: Annotated[int, typer.Option(metavar="N", min=1000, help="Trials for each of them.")] = 20_000,
    reference_data: Annotated[
        Path | None, typer.Option(metavar="DIR", envvar="VALIDATED_REFERENCE_DATA", help="Public data files.")
    ] = None,
    sas_output: Annotated[Path | None, typer.Option(metavar="FILE", help="What example.sas wrote.")] = None,
    skip_file_check: Annotated[
        bool, typer.Option("--skip-file-check", help="Diagnosis only: qualifies nothing.")
    ] = False,
) -> None:
    """Qualify this installation and write the report. Exits 1 if it fails."""
    with progress_display() as progress:
        content = qualify(
            out,
            progress,
            require_r=require_r,
            use_r=not no_r,
            performance=pq,
            trials=pq_trials,
            file_check=not skip_file_check,
            reference_data=reference_data,
            sas_output=sas_output,
        )
    for failure in content["failures"]:
        print(f"FAILED {failure}")
    for deviation in content["deviations"]:
        print(deviation)
    counts = ", ".join(
        f"{count} {verdict.replace('deviation', 'with a known gap')}" for verdict, count in content["counts"].items()
    )
    print(f"Qualification {content['verdict'].upper()} (checks: {counts}). The report is {out / 'report.pdf'}.")
    raise typer.Exit(1 if content["failures"] else 0)


if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin on the second process's core
    collect_seldom()
    run(app, "python -m validated.qualify")
