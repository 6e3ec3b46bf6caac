import pytest

from .rig import Rig


@pytest.fixture
async def rig(home):
    yield Rig(home)
    # Putting a battery back may wait for a poll, and only the test moves the clock.
    if home.entry:
        await home.finish(home.hass.config_entries.async_unload(home.entry.entry_id))
