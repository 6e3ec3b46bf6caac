"""The manual's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest
import yaml
from homeassistant.core import Context
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.script import Script

from custom_components.energy_arbiter.const import DOMAIN
from simulator.battery import Battery
from simulator.wallbox import Wallbox

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = [
    yaml.safe_load(text)
    for page in PAGES
    for text in re.findall(r"```yaml\n(.*?)```", page.read_text(), re.DOTALL)
]
# The browser tests run the card's example.
ACTIONS = [example for example in EXAMPLES if "type" not in example]


async def test_the_examples_run_in_order_and_cover_every_action(home):
    await home.start(pv=0, load=300, wallboxes=[Wallbox(id="garage")], batteries=[Battery()])
    await home.run(5)
    seen = {}
    for example in ACTIONS:
        script = Script(home.hass, cv.SCRIPT_SCHEMA(example), "Example", DOMAIN)
        result = await script.async_run(context=Context())
        await home.run(40)
        answer = result.variables.get(example.get("response_variable"))
        seen[example["action"].removeprefix(f"{DOMAIN}.")] = (home.reason("garage"), answer)

    assert seen.keys() == home.hass.services.async_services_for_domain(DOMAIN).keys()
    assert seen["set_mode"][0] == seen["revoke_allocations"][0] == "minimum_current"
    assert seen["allocate"][0] == "allocated"
    assert "hold" in seen["get_control_space"][1]["reachable_modes"]
    assert seen["get_plan"][1]["status"] == "planned"
    assert seen["get_sessions"][1]["count"] == 1


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)
