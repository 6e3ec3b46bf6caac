"""The presets against the source of the installed Home Assistant.

The files are read as text, as the libraries that they import are not installed.
"""

import json
import re
from pathlib import Path

import homeassistant.components
import pytest

from custom_components.energy_arbiter.devices.presets import PRESETS
from custom_components.energy_arbiter.devices.presets.model import Ref

COMPONENTS = Path(homeassistant.components.__file__).parent
TRANSLATED = ["wallbox", "tesla_fleet", "teslemetry", "peblar", "nrgkick"]


def source(domain, name):
    return (COMPONENTS / domain / name).read_text(encoding="utf-8")


def refs(value):
    if isinstance(value, Ref):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from refs(item)


@pytest.mark.parametrize("domain", [*TRANSLATED, "keba"])
def test_each_entity_exists(domain):
    preset = PRESETS[domain]
    named = json.loads(source(domain, "strings.json")).get("entity")
    for ref in refs([preset.status, preset.settings, preset.phase_switch]):
        if ref.unique_id:
            assert f'"{ref.key}"' in source(domain, f"{ref.domain}.py")
        else:
            assert ref.key in named[ref.domain]


@pytest.mark.parametrize(
    ("domain", "name", "form"),
    [
        ("keba", "__init__.py", 'f"keba_wallbox_{'),
        ("keba", "sensor.py", 'unique_id = f"{keba.device_id}_{entity_type}"'),
        ("keba", "binary_sensor.py", 'unique_id = f"{keba.device_id}_{entity_type}"'),
        ("peblar", "entity.py", 'unique_id = f"{entry.unique_id}_{description.key}"'),
    ],
)
def test_unique_ids_keep_their_form(domain, name, form):
    assert form in source(domain, name)


@pytest.mark.parametrize(
    ("domain", "name", "start"),
    [
        ("wallbox", "const.py", "class ChargerStatus"),
        ("tesla_fleet", "sensor.py", "CHARGE_STATES"),
        ("teslemetry", "sensor.py", "CHARGE_STATES"),
        ("peblar", "const.py", "PEBLAR_CP_STATE_TO_HOME_ASSISTANT"),
        ("nrgkick", "const.py", "STATUS_MAP"),
    ],
)
def test_each_status_text_has_one_meaning(domain, name, start):
    block = re.search(rf"^{start}\b.*?^(?=\S)", source(domain, name), re.DOTALL | re.MULTILINE)
    texts = set(re.findall(r'[:=] "([^"]+)"', block.group()))
    settings = PRESETS[domain].settings
    mapped = [text for key in settings if key.endswith("_states") for text in settings[key]]
    assert sorted(mapped) == sorted(texts)


def test_the_keba_actions_exist():
    services = json.loads(source("keba", "strings.json"))["services"]
    for key in ("current_action", "start_action", "stop_action"):
        (step,) = PRESETS["keba"].settings[key]
        fields = services[step["action"].removeprefix("keba.")].get("fields", {})
        assert step.get("data", {}).keys() == fields.keys()
