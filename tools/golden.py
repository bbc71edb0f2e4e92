"""Store the outputs that the qualification's golden checks compare with.

Only after a change that was meant, and after looking at the reports: a failing check has another cause.
"""

import json
import tempfile
from pathlib import Path

from validated.qualify.check import Context
from validated.qualify.checks.golden import GOLDEN, OUTPUTS
from validated.records import run_log

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, run_log.kept_in(Path(folder)):
        for name, (_, outputs) in OUTPUTS.items():
            lines = (json.dumps(each, separators=(",", ":")) + "\n" for each in outputs(Context()))
            (GOLDEN / f"{name}.jsonl").write_text("".join(lines))
