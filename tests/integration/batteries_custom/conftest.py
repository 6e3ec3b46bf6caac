import pytest

from custom_components.energy_arbiter.devices.presets.batteries import finder
from custom_components.energy_arbiter.devices.presets.batteries.custom.goodwe import (
    GOODWE_HACS_CONTROL,
)
from custom_components.energy_arbiter.devices.presets.batteries.model import BatteryPreset
from custom_components.energy_arbiter.devices.presets.model import Ref


@pytest.fixture(autouse=True)
def goodwe_preset(monkeypatch):
    """The least that carries the HACS integration's control, unless a preset has it already."""
    if any(GOODWE_HACS_CONTROL in preset.controls for preset in finder.PRESETS.values()):
        return
    power = Ref("sensor", "pbattery1", "goodwe-pbattery1-.+")
    preset = BatteryPreset(
        key="goodwe",
        brand="GoodWe",
        platforms=("goodwe",),
        level=Ref("sensor", "battery_soc", "goodwe-battery_soc-.+"),
        battery={"power_entity": power, "power_inverted": True},
        controls=[GOODWE_HACS_CONTROL],
    )
    monkeypatch.setitem(finder.PRESETS, preset.key, preset)
