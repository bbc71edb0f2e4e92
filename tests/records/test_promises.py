"""What was stored, and what was written against the interface, keeps working. Add to these; never change them."""

import inspect
from pathlib import Path

import validated
from tests.support import WORKED, assert_matches, expected

STORED = Path(__file__).parent / "stored"
ARGUMENTS = {
    "decide": "look decision reason size",
    "demo": "out",
    "design": "plan out",
    "final": "plan data interim cutoff out",
    "init": "data out",
    "interim": "plan data cutoff previous out",
    "load_plan": "source",
    "monitor": "plan data cutoff look out",
    "open_record": "folder",
    "reproduce_paper": "trials seed workers out progress",
    "simulate": "plan scenario trials seed workers scheduler out export progress",
    "stress": "plan pilot trials seed workers progress",
    "trace": "name",
    "verify": "folder",
}


def test_a_stored_interim_still_verifies_and_serves_its_final_analysis():
    folder, case = STORED / "interim-format-1", WORKED / "continuous"
    assert validated.verify(folder).problems == ()
    assert_matches(
        validated.final(case / "plan.toml", case / "final.csv", interim=folder).to_dict(),
        expected("continuous")["final"],
    )


def test_every_public_function_keeps_its_arguments():
    public = {name: getattr(validated, name) for name in validated.__all__}
    assert {name for name, value in public.items() if inspect.isfunction(value)} == set(ARGUMENTS)
    for name, arguments in ARGUMENTS.items():
        assert list(inspect.signature(public[name]).parameters)[: len(arguments.split())] == arguments.split()
