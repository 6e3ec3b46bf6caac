"""Counts the state changes that a steady site gives Home Assistant's recorder.

Run by pytest, whose fixtures provide a Home Assistant on a simulated clock.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

RESULT_VARIABLE = "ENERGY_ARBITER_RECORDER_RESULT"
_ROOT = Path(__file__).parents[2]
_TEST = "tests/integration/test_recorder_load.py"


def state_changes_per_hour() -> dict[str, int]:
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "result.json")
        subprocess.run(
            [sys.executable, "-m", "pytest", "-q", "--long", _TEST],
            cwd=_ROOT,
            env=os.environ | {RESULT_VARIABLE: str(result)},
            stdout=subprocess.DEVNULL,
            check=False,
        )
        counts: dict[str, int] = json.loads(result.read_text())
        return counts
