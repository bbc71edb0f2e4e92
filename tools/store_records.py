"""Store this release's records of every option under tests/records/stored/, for later releases to open."""

import shutil
import tempfile
from pathlib import Path
from unittest.mock import patch

import validated
from tests.options import PLANS, looks_of, tables
from tests.support import ROOT, WORKED

WITH_REPORTS = ("paper",)
"""Reports are large, and the same code stores them for every option."""
WITH_DESIGN = ("paper", "trend-zone-steps", "survival", *(name for name in PLANS if name.startswith("looks")))


def store(name: str, data: Path, out: Path) -> None:
    """The final record holds each look's, so those are not kept twice."""
    plan, look = PLANS[name], None
    if name in WITH_DESIGN:
        validated.design(plan, out=out / "design")
    file, cutoff = looks_of(name)[0]
    validated.monitor(plan, data / file, cutoff=cutoff, out=out / "monitor")
    with tempfile.TemporaryDirectory() as scratch:
        for number, (file, cutoff) in enumerate(looks_of(name)):
            if look is None or look.decision != "stop-efficacy":
                look = validated.interim(
                    plan, data / file, cutoff=cutoff, previous=look, out=Path(scratch, str(number))
                )
    validated.final(plan, data / "adsl.csv", interim=look, out=out / "final")


def main() -> None:
    root = ROOT / "tests/records/stored" / validated.__version__
    (root / "data").mkdir(parents=True)
    for name, table in tables().items():
        table.to_csv(root / "data" / f"{name}.csv", index=False)
    for name in PLANS:
        if name in WITH_REPORTS:
            store(name, root / "data", root / name)
        else:
            with patch("validated.api.report_files", return_value={}):
                store(name, root / "data", root / name)
    scenario = shutil.copy(WORKED / "binary/scenario.toml", root / "data")
    validated.simulate(WORKED / "binary/plan.toml", scenario, trials=200, seed=1, out=root / "paper/simulate")


if __name__ == "__main__":
    main()
