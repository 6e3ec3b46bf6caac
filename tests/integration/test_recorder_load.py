"""A steady site writes next to nothing. `scripts/bench` reports the counts."""

import json
import os
import random
from collections import Counter
from pathlib import Path

import pytest
from homeassistant.const import EVENT_STATE_CHANGED
from pytest_homeassistant_custom_component.common import async_capture_events

from simulator.appliance import Appliance
from simulator.battery import Battery
from simulator.bench.recorder import RESULT_VARIABLE
from simulator.forms import phase_sensors
from simulator.house import Meter
from simulator.wallbox import Wallbox


@pytest.mark.long
async def test_an_hour_of_steady_sun_with_a_noisy_meter(home):
    noise = random.Random(1)
    await home.start(
        pv=lambda _: 6000 + noise.uniform(-10, 10),
        load=lambda _: 380 + noise.uniform(-10, 10),
        wallboxes=[Wallbox(id="a", phases=1), Wallbox(id="b", phases=1)],
        batteries=[Battery(percent=100)],
        appliances=[Appliance(id="rod")],
        meter=Meter(per_phase=True),
        options={"main_fuse_a": 35, "phases": phase_sensors("power")},
    )
    await home.run(900)
    changes = async_capture_events(home.hass, EVENT_STATE_CHANGED)
    events = async_capture_events(home.hass, "energy_arbiter_control_space")
    await home.run(3600)
    ours = [event for event in changes if ".sim_" not in event.data["entity_id"]]
    counts = {
        "entities": sum(".sim_" not in item for item in home.hass.states.async_entity_ids()),
        "state_changes_per_hour": len(ours),
        "events_per_hour": len(events),
    }
    if path := os.environ.get(RESULT_VARIABLE):
        await home.hass.async_add_executor_job(Path(path).write_text, json.dumps(counts))
    assert len(ours) + len(events) <= 60, Counter(event.data["entity_id"] for event in ours)
