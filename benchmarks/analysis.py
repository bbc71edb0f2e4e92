"""Whole-process time and memory of the command line. Run with `make benchmark`."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.support import WORKED, binary_trial

WITHOUT_REPORTS = "import sys, validated; validated.interim(*sys.argv[1:])"


def measure(*arguments: object, start_with: tuple[str, str] = ("-m", "validated")) -> tuple[float, float]:
    """Seconds and peak megabytes of one process."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *start_with, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"validated {arguments} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def report(label: str, runs: list[tuple[float, float]]) -> None:
    seconds, memory = zip(*runs, strict=True)
    print(f"{label:28} {statistics.median(seconds):6.2f} s (median of {len(runs)}) {max(memory):6.0f} MB")


def main() -> None:
    report("--help", [measure("--help") for _ in range(5)])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for size in (1_000, 200_000):
            binary_trial(1, size, size * 54 // 100, size * 88 // 100).to_csv(folder / "data.csv", index=False)
            command = "interim", WORKED / "binary/plan.toml", folder / "data.csv", "--out"
            report(f"interim, {size:,} subjects", [measure(*command, folder / f"{size}-{i}") for i in range(5)])
            report(
                "  without its reports", [measure(*command[1:3], start_with=("-c", WITHOUT_REPORTS)) for _ in range(5)]
            )


if __name__ == "__main__":
    main()
