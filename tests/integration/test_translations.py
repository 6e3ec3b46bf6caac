"""Every text exists in English and German."""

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

ROOT = Path(package.__file__).parent


def flatten(tree, prefix=""):
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def texts(language):
    return dict(flatten(json.loads((ROOT / f"translations/{language}.json").read_text())))


def test_both_languages_have_the_same_keys_and_placeholders():
    english, german = (
        {key: set(re.findall(r"{(\w+)}", text)) for key, text in texts(language).items()}
        for language in ("en", "de")
    )
    assert english == german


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
