"""Each cycle's result, through a real broker."""

import asyncio
import json
import shutil
import subprocess

import pytest
from homeassistant.components import mqtt
from pytest_homeassistant_custom_component.common import MockConfigEntry

from simulator.demo.server import free_port
from simulator.wallbox import Wallbox

from .home import Home


@pytest.fixture
def broker_port(socket_enabled, tmp_path):
    if not (program := shutil.which("mosquitto")):
        pytest.skip("mosquitto is not installed")
    port = free_port(0)
    (tmp_path / "conf").write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\n")
    with subprocess.Popen([program, "-c", tmp_path / "conf"], stderr=subprocess.PIPE) as broker:
        assert any(b"running" in line for line in broker.stderr)
        yield port
        broker.terminate()


async def test_cycles_are_published_once_the_owner_turns_it_on(
    hass, enable_custom_integrations, broker_port, tmp_path
):
    (tmp_path / "configuration.yaml").touch()
    hass.config.config_dir = str(tmp_path)
    home = Home(hass)
    await home.start(pv=3720, wallboxes=[Wallbox(id="a")], forms={"a": {"name": "Car/#+"}})
    assert (await home.set_options(mqtt={"mqtt_topic": "home/#"}))["errors"] == {
        "base": "mqtt_topic"
    }
    assert (await home.set_options(mqtt={"mqtt_topic": "home"}))["errors"] == {
        "base": "mqtt_missing"
    }

    broker = MockConfigEntry(
        domain="mqtt",
        data={"broker": "127.0.0.1", "port": broker_port, "protocol": "5"},
        version=mqtt.CONFIG_ENTRY_VERSION,
        minor_version=mqtt.CONFIG_ENTRY_MINOR_VERSION,
    )
    broker.add_to_hass(hass)
    assert await hass.config_entries.async_setup(broker.entry_id)
    received = asyncio.Queue()
    await mqtt.async_subscribe(hass, "home/#", received.put)
    await home.set_options(mqtt={"mqtt_topic": "home/energy"})
    message = await asyncio.wait_for(received.get(), 30)
    cycle = json.loads(message.payload)
    (device,) = cycle["devices"].values()
    assert (message.topic, cycle["surplus_w"], device["name"]) == (
        "home/energy/cycle",
        3720,
        "Car/#+",
    )
    assert device["sentence"] == "Waiting for sun: it needs 4.1 kW, and 3.7 kW is left for it"
    await hass.config_entries.async_unload(home.entry.entry_id)
    await hass.config_entries.async_unload(broker.entry_id)
