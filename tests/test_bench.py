"""The benchmark's command line."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from simulator.bench import __main__ as bench
from simulator.bench import control
from simulator.days import generate_day


@pytest.mark.long
def test_each_sensor_profile_is_set_against_the_same_baseline(tmp_path, monkeypatch, capsys):
    day = generate_day(2)
    for folder, watts in (("pv_1s", day.pv_w), ("load", day.load_w)):
        (tmp_path / folder).mkdir()
        rows = "".join(f"{second},{value:.0f}\n" for second, value in enumerate(watts))
        (tmp_path / folder / "day.csv").write_text(f"seconds,watts\n{rows}")
    monkeypatch.setattr(control, "START_S", 10 * 3600)
    monkeypatch.setattr(control, "END_S", 11 * 3600)
    monkeypatch.setattr(bench, "ProcessPoolExecutor", lambda: ThreadPoolExecutor(1))
    arguments = ["bench", "--json", "--data", str(tmp_path), "--only", "sites", "sensors"]
    monkeypatch.setattr("sys.argv", arguments)
    assert bench.main() == 0
    ((section, profiles),) = json.loads(capsys.readouterr().out).items()
    assert (section, list(profiles)) == ("sensors", ["ideal", "polled", "cloud"])
    assert all(list(days) == ["pv_1s"] for days in profiles.values())
    results = [days["pv_1s"] for days in profiles.values()]
    misses = [result["ratios"]["pooled"]["miss"] for result in results]
    assert misses[0] < misses[1] < misses[2] < 1
    assert len({str(result["sites"]["two_cars"]["baseline"]) for result in results}) == 1
    assert not any(result["repair_issues"] for result in results)
