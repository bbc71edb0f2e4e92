"""Draw the manual's pictures from the packaged example. Run with `make pictures`; it needs pdftoppm."""

import subprocess
import tempfile
from pathlib import Path

from PIL import Image

import validated
from validated.bundle import EXAMPLE
from validated.records import run_log

PICTURES = Path(__file__).parent.parent / "docs" / "pictures"
DPI = 105

if __name__ == "__main__":
    PICTURES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as name, run_log.kept_in(Path(name)):
        trial = validated.demo(out=Path(name, "demo"))
        planned = validated.design(EXAMPLE / "draft.toml", out=Path(name, "sized"))
        sized = Path(name, "sized", "plan.toml")
        simulated = validated.simulate(sized, EXAMPLE / "designs.toml", trials=2000, seed=1, methods="plan")
        for result in (planned, simulated, trial.monitor):
            result.plot().savefig(PICTURES / f"{result.analysis}.png", dpi=DPI)
        for stem, folder, height in (("closed", "interim/closed", 8.7), ("final", "final", 6.1)):
            report, options = trial.folder / folder / "report.pdf", f"-png -singlefile -r {DPI} -H {height * DPI:.0f}"
            subprocess.run(["pdftoppm", *options.split(), report, PICTURES / stem], check=True)
    for path in PICTURES.glob("*.png"):
        Image.open(path).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
            path, optimize=True
        )
