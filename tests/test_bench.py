"""The benchmark's command line."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from simulator.days import generate_day


@pytest.mark.long
def test_each_sensor_profile_is_set_against_the_same_baseline(tmp_path):
    day = generate_day(2)
    for folder, watts in (("pv_1s", day.pv_w), ("load", day.load_w)):
        (tmp_path / folder).mkdir()
        rows = "".join(f"{second},{value:.0f}\n" for second, value in enumerate(watts))
        (tmp_path / folder / "day.csv").write_text(f"seconds,watts\n{rows}")
    command = [sys.executable, "-m", "simulator.bench", "--json", "--only", "sites", "sensors"]
    output = subprocess.check_output([*command, "--data", tmp_path], cwd=Path(__file__).parents[1])
    ((section, profiles),) = json.loads(output).items()
    assert (section, list(profiles)) == ("sensors", ["ideal", "polled", "cloud"])
    assert all(list(days) == ["pv_1s"] for days in profiles.values())
    results = [days["pv_1s"] for days in profiles.values()]
    misses = [result["ratios"]["pooled"]["miss"] for result in results]
    assert misses[0] < misses[1] < misses[2] < 0.78
    assert len({str(result["sites"]["two_cars"]["baseline"]) for result in results}) == 1
    assert not any(result["repair_issues"] for result in results)
