"""The action that switches modes."""

import voluptuous as vol
from homeassistant.core import ServiceCall
from homeassistant.helpers import config_validation as cv

from ..runtime.settings import MODES
from .fields import invalid
from .permissions import MODE
from .targets import Need, async_targets

SET_MODE_SCHEMA = cv.make_entity_service_schema({vol.Required("mode"): cv.string})


async def async_set_mode(call: ServiceCall) -> None:
    mode, found = call.data["mode"], await async_targets(call, Need(MODES, [MODE]))
    for _, subentry, _ in found:
        if subentry and mode not in (modes := MODES[subentry.subentry_type]):
            raise invalid("unknown_mode", mode=mode, name=subentry.title, known=", ".join(modes))
    for target in found:
        target.site.change_settings(target.key, {"mode": mode})
