"""What the browser tests share."""

import os
import re
from pathlib import Path

import pytest
from playwright.async_api import expect

HASS = "document.querySelector('home-assistant').hass"
DESKTOP = {"viewport": {"width": 1400, "height": 900}}
PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}
# A folder for a picture of each screen. Without one, the tours run on the phone alone.
SCREENSHOTS = os.environ.get("SCREENSHOTS")
_SCREENS = {"phone": PHONE} | ({"desktop": DESKTOP} if SCREENSHOTS else {})
on_each_screen = pytest.mark.parametrize("screen", _SCREENS.values(), ids=_SCREENS)
# What a missing text or placeholder leaves on the page.
_UNWORDED = re.compile(r"formatjs|undefined|NaN|\{\w+\}|^\s*[a-z]+(_[a-z]+)+\*?\s*$")


async def command(page, kind, **data):
    return await page.evaluate(f"message => {HASS}.callWS(message)", {"type": kind} | data)


async def call(page, action, **data):
    domain, service = action.split(".")
    await command(page, "call_service", domain=domain, service=service, service_data=data)


async def state_becomes(page, entity_id, state):
    await page.wait_for_function(
        f"([id, state]) => {HASS}.states[id]?.state === state", arg=[entity_id, state]
    )


async def navigate(page, path):
    """Without loading the app anew."""
    await page.evaluate(
        "path => { history.pushState(null, '', path); "
        "dispatchEvent(new CustomEvent('location-changed')) }",
        path,
    )


def button(parent, name):
    return parent.get_by_role("button", name=name, exact=isinstance(name, str))


async def look(page, name, allowed=()):
    """It has all its words, and fits the width."""
    unworded = page.get_by_text(_UNWORDED).filter(visible=True)
    await expect(unworded).to_have_text([*allowed], timeout=5000)
    width = page.viewport_size["width"]
    assert await page.evaluate("document.documentElement.scrollWidth") <= width
    if SCREENSHOTS:
        await page.wait_for_timeout(700)
        await page.screenshot(path=Path(SCREENSHOTS, f"{width}-{name}.png"))
