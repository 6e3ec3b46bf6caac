"""The benchmark's command line."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import pytest

from custom_components.energy_arbiter.core.planner.prices import PriceSlot
from simulator.bench import __main__ as bench
from simulator.bench import control
from simulator.bench.bill.score import score_week
from simulator.bench.bill.tank import score_tank
from simulator.bench.bill.weeks import HELD_S, make_week
from simulator.bench.stays import FEES_PER_KWH, ZONE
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


def generated_week(length):
    monday = datetime(2026, 6, 8, tzinfo=ZONE)
    start_s = int(monday.timestamp())
    spot = [0.5 if hour == 20 else -0.05 if 11 <= hour < 15 else 0.1 for hour in range(24)]
    prices = [
        PriceSlot(start_s + n * 900, start_s + (n + 1) * 900, spot[n // 4 % 24] + FEES_PER_KWH)
        for n in range((length + 4) * 96)
    ]
    day = generate_day(1)
    days = [day.pv_w[::HELD_S]], [day.load_w[::HELD_S]]
    return make_week(monday, 0, days, prices, tariff="spot", length=length)


@pytest.mark.long
def test_a_bill_lies_between_doing_nothing_and_hindsight():
    score = score_week(generated_week(1))
    assert 0.7 * score["possible_eur"] < score["saved_eur"] <= score["possible_eur"]
    assert (score["mode_changes_a_day"] <= 30, score["faults"]) == (True, 0)


@pytest.mark.long
def test_a_boosted_tank_costs_less_than_its_thermostat_alone_and_is_no_colder():
    score = score_tank(generated_week(2))
    assert score["saved_eur"] > 0.2 * score["left_alone_eur"]
    assert score["hours_below_comfort"] <= score["left_alone_hours_below_comfort"]
    assert score["compressor_starts"] <= 1.5 * score["left_alone_compressor_starts"]
