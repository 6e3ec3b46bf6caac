"""The presets and their stand-ins against the source of the installed Home Assistant.

The files are parsed, as the libraries that they import are not installed.
"""

import ast
import json
from dataclasses import fields, is_dataclass
from functools import cache

import pytest

from custom_components.energy_arbiter.devices.presets.batteries.built_in import PRESETS
from custom_components.energy_arbiter.devices.presets.model import Ref, Text

from ..test_preset_sources import source
from .cases import CASES

BY_DOMAIN = {preset.platforms[0]: preset for preset in PRESETS}
# What the oldest supported release does not name, and why.
UNNAMED = {
    "fronius": {"battery_power_limit_reference"},  # from 2026.12
    "teslemetry": {"grid_ok", "total_pack_energy"},  # from 2026.11; only Tesla Fleet has it
    # Its library lists the sensors, and the others come with the integration from HACS.
    "goodwe": {"pbattery1", "ems_mode", "ems_power_limit", "grid_export_limit_switch"},
}


def walk(value):
    yield value
    if isinstance(value, Text):
        yield from walk(value.refs)
    elif is_dataclass(value):
        yield from walk([getattr(value, field.name) for field in fields(value)])
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from walk(item)


@cache
def named(domain):
    return json.loads(source(domain, "strings.json"))["entity"]


@cache
def descriptions(domain, kind):
    """The arguments of each entity description, as source text."""
    nodes = ast.walk(ast.parse(source(domain, f"{kind}.py")))
    calls = (node.keywords for node in nodes if isinstance(node, ast.Call))
    return [{item.arg: ast.unparse(item.value) for item in call} for call in calls]


@pytest.mark.parametrize("domain", BY_DOMAIN)
def test_each_entity_exists(domain):
    missing = set()
    for ref in (item for item in walk(BY_DOMAIN[domain]) if isinstance(item, Ref)):
        if ref.key in UNNAMED.get(domain, ()):
            continue
        is_named = ref.key in named(domain).get(ref.domain, ())
        if not (
            is_named or (ref.unique_id and f'"{ref.key}"' in source(domain, f"{ref.domain}.py"))
        ):
            missing.add(ref.key)
    assert missing == set()


@pytest.mark.parametrize("domain", ["solaredge_modbus", "homewizard"])
def test_each_option_exists(domain):
    steps = [item for item in walk(BY_DOMAIN[domain]) if isinstance(item, dict)]
    chosen = [step for step in steps if step.get("action") == "select.select_option"]
    assert chosen
    for step in chosen:
        options = named(domain)["select"][step["target"]["entity_id"].key]["state"]
        assert step["data"]["option"].removeprefix("{{ before or '").removesuffix("' }}") in options


@pytest.mark.parametrize("domain", ["solaredge_modbus", "tesla_fleet"])
def test_each_option_of_a_limit_exists(domain):
    (limit,) = BY_DOMAIN[domain].limits
    options = named(domain)["select"][limit["limit_switch_entity"].key]["state"]
    assert {value for key, value in limit.items() if key.endswith("_option")} <= options.keys()


@pytest.mark.parametrize(
    ("domain", "name", "text"),
    [
        ("enphase_envoy", "sensor.py", 'f"{serial_number}_{description.key}"'),
        ("enphase_envoy", "sensor.py", 'f"{self.envoy_serial_num}_{description.key}"'),
        ("fronius", "entity.py", "description.translation_key or description.key"),
        ("goodwe", "number.py", 'f"{DOMAIN}-{description.key}-{inverter.serial_number}"'),
        ("goodwe", "sensor.py", 'f"{DOMAIN}-{sensor.id_}-{inverter.serial_number}"'),
        ("homewizard", "config_flow.py", 'f"{device_info.product_type}_{device_info.serial}"'),
        ("homewizard", "select.py", 'f"{coordinator.config_entry.unique_id}_{description.key}"'),
        ("homewizard", "sensor.py", 'f"{coordinator.config_entry.unique_id}_{description.key}"'),
        ("powerwall", "sensor.py", 'f"{meter.value}_{description.translation_key}"'),
        ("solaredge_modbus", "entity.py", 'f"{serial_number}_{key_prefix}{description.key}"'),
        ("solaredge_modbus", "entity.py", 'key_prefix=f"battery_{identity}_"'),
        ("solaredge_modbus", "entity.py", 'key_prefix=f"meter_{identity}_"'),
        ("tesla_fleet", "entity.py", 'unique_id = f"{data.id}-{key}"'),
        ("teslemetry", "entity.py", 'unique_id = f"{data.id}-{key}"'),
        ("victron_gx", "entity.py", "translation_key = metric.generic_short_id"),
    ],
)
def test_ids_keep_their_form(domain, name, text):
    assert text in source(domain, name)


@pytest.mark.parametrize(
    ("domain", "name", "text", "poll_s"),
    [
        ("enphase_envoy", "coordinator.py", "\nSCAN_INTERVAL = timedelta(seconds={})", 60),
        ("fronius", "coordinator.py", "default_interval = timedelta(seconds={})", 10),
        ("goodwe", "const.py", "\nSCAN_INTERVAL = timedelta(seconds={})", 10),
        ("homewizard", "const.py", "\nUPDATE_INTERVAL = timedelta(seconds={})", 5),
        ("powerwall", "const.py", "\nUPDATE_INTERVAL = {}\n", 30),
        ("solaredge_modbus", "const.py", "\nSCAN_INTERVAL: Final = timedelta(seconds={})", 10),
        ("tesla_fleet", "coordinator.py", "\nENERGY_INTERVAL_SECONDS = {}\n", 60),
    ],
)
def test_the_reaction_time_covers_a_poll(domain, name, text, poll_s):
    assert text.format(poll_s) in source(domain, name)
    assert BY_DOMAIN[domain].battery["reaction_s"] >= poll_s + 15


@pytest.mark.parametrize("name", ["enphase", "fronius 2026.10", "solaredge", "tesla fleet"])
async def test_the_stand_in_disables_what_the_integration_does(rig, name):
    device = await rig.install(CASES[name].make())
    shown, stated = {}, {}
    for entity in device.entities:
        for item in descriptions(device.platform, entity.kind):
            if item.get("key") == repr(entity.key):
                shown[entity.key] = entity.entity_registry_enabled_default
                stated[entity.key] = item.get("entity_registry_enabled_default") != "False"
    assert len(shown) >= 5
    assert shown == stated
