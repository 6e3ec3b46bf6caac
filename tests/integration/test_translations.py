"""Every text exists in each language."""

import json
import re
from pathlib import Path

import pytest
import yaml

import custom_components.energy_arbiter as package
from custom_components.energy_arbiter.actions.register import ACTIONS
from custom_components.energy_arbiter.config_flow import SiteFlow, SiteOptionsFlow
from custom_components.energy_arbiter.core.commissioning.report import Result, Say
from custom_components.energy_arbiter.core.decision import Fault
from custom_components.energy_arbiter.core.flex.messages import Cause
from custom_components.energy_arbiter.core.readings import Problem
from custom_components.energy_arbiter.core.reasons import Why
from custom_components.energy_arbiter.publish.issues import FIXABLE

ROOT = Path(package.__file__).parent
LANGUAGES = ["en", "de", "fr", "nl"]


def flatten(tree, prefix=""):
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def texts(language):
    return dict(flatten(json.loads((ROOT / f"translations/{language}.json").read_text())))


def placeholders(named_texts):
    return {key: set(re.findall(r"{(\w+)}", text)) for key, text in named_texts.items()}


def panel_texts(language):
    source = (ROOT / f"frontend/languages/{language}.js").read_text()
    return dict(re.findall(r"^  (\w+):\s+(.*),$", source, re.MULTILINE))


@pytest.mark.parametrize("language", LANGUAGES[1:])
@pytest.mark.parametrize("read", [texts, panel_texts])
def test_each_language_has_the_same_keys_and_placeholders_in_words_of_its_own(read, language):
    own = read(language)
    assert placeholders(own) == placeholders(read("en"))
    for other in set(LANGUAGES) - {language}:
        assert not [text for _, text in own.items() & read(other).items() if len(text) > 45]


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_frontend_can_fill_in_every_text(language):
    """It takes a quote before a brace as an escape, and gives a menu's title no placeholders."""
    found = texts(language)
    assert not [key for key, text in found.items() if re.search(r"'[{}]|<\w", text)]
    menus = {key.partition(".menu_options.")[0] for key in found if ".menu_options." in key}
    assert not [menu for menu in menus if "{" in found[f"{menu}.title"]]


def test_every_screen_names_its_device():
    found = texts("en")
    for key, title in found.items():
        if re.fullmatch(r"(config|options)\S*\.step\.(?!house)\w+\.title", key):
            words = title + found.get(key.replace(".title", ".description"), "")
            assert re.search("{device}|^(Grid meter|Wallbox|Battery|Inverter)", words), key


def test_the_issues_with_a_fix_button_are_those_with_its_texts():
    fixed = {key.split(".")[1] for key in texts("en") if key.endswith("fix_flow.abort.gone")}
    assert fixed == FIXABLE


def test_every_field_has_a_label_and_a_help_text():
    flows = {"config": SiteFlow, "options": SiteOptionsFlow} | {
        f"config_subentries.{kind}": flow
        for kind, flow in SiteFlow.async_get_supported_subentry_types(None).items()
    }
    needed = {
        f"{scope}.step.{step}.{place}{kind}.{field.key}"
        for scope, flow in flows.items()
        for step, form in flow.forms.items()
        for place, fields in [
            ("", form.fields),
            *((f"sections.{n}.", f) for n, f in form.sections.items()),
        ]
        for field in fields
        for kind in ("data", "data_description")
    }
    needed |= {
        f"{scope}.step.{step}.data.show_all"
        for scope, flow in flows.items()
        for step, form in flow.forms.items()
        if len(form.keys) > 1
    }
    assert needed - texts("en").keys() == set()


def test_every_reason_fault_and_action_has_its_text():
    described = yaml.safe_load((ROOT / "services.yaml").read_text())
    assert described.keys() == ACTIONS.keys()
    needed = {f"common.reason_{code}" for code in Why}
    needed |= {f"common.trial_{code}" for code in Say}
    needed |= {f"common.trial_title_{result}" for result in Result}
    needed |= {f"common.cause_{cause}" for cause in Cause}
    needed |= {f"issues.{fault}.title" for fault in Fault}
    needed |= {f"issues.meter_{problem}.title" for problem in Problem}
    needed |= {
        f"services.{name}.fields.{field}.description"
        for name, action in described.items()
        for field in action.get("fields", ())
    }
    assert needed - texts("en").keys() == set()


@pytest.mark.parametrize(
    ("raiser", "place"),
    [("FormError", r"\.error\.{}$"), ("InputError|invalid|refusal", r"^exceptions\.{}\.message$")],
)
def test_every_error_in_the_source_has_its_text(raiser, place):
    source = "".join(path.read_text() for path in ROOT.rglob("*.py"))
    codes, keys = set(re.findall(rf'\b(?:{raiser})\(\s*"(\w+)"', source)), texts("en")
    assert codes
    assert {
        code for code in codes if not any(re.search(place.format(code), k) for k in keys)
    } == set()
