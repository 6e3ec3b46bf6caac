import logging

import pytest

from .home import Home
from .panel import Panel


@pytest.fixture
async def home(hass, freezer, monkeypatch, enable_custom_integrations):
    # Each would double the time of a simulated second.
    hass.loop.set_debug(False)
    logging.getLogger("homeassistant").setLevel(logging.WARNING)
    freezer.move_to("2026-06-15 10:00:00+00:00")
    await hass.config.async_set_time_zone("Europe/Berlin")
    return Home(hass, freezer, monkeypatch)


@pytest.fixture
def panel(home, hass_ws_client, hass_access_token):
    return Panel(home, hass_ws_client, hass_access_token)
