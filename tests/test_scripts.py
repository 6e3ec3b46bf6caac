"""The scripts' own set-up."""

import os
import shutil
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_a_missing_python_stops_a_script_with_that_cause(tmp_path):
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    shutil.copy(ROOT / "requirements_dev.txt", tmp_path)
    # A uv that finds no Python but would build an environment, and no Debian package either.
    (tmp_path / "uv").write_text('#!/bin/sh\n[ "$1" != python ]\n')
    (tmp_path / "uv").chmod(0o755)
    (tmp_path / "scripts/lib/python314").write_text("#!/bin/sh\nexit 1\n")
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    done = subprocess.run(
        [tmp_path / "scripts/probe"], env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith("Python 3.14.2 or a later 3.14 is needed")
