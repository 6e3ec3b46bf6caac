"""Device triggers for the life of an allocation and for changes of a control space."""

import voluptuous as vol
from homeassistant.components.device_automation import DEVICE_TRIGGER_BASE_SCHEMA
from homeassistant.components.homeassistant.triggers import event as event_trigger
from homeassistant.const import CONF_DEVICE_ID, CONF_DOMAIN, CONF_PLATFORM, CONF_TYPE
from homeassistant.core import CALLBACK_TYPE, HomeAssistant
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.trigger import TriggerActionType, TriggerInfo
from homeassistant.helpers.typing import ConfigType

from .const import CONTROLLED, DOMAIN, EVENT_ALLOCATION_STATUS, EVENT_CONTROL_SPACE, own_keys
from .core.flex.messages import Status

_TRIGGERS = {
    **{f"allocation_{s}": (EVENT_ALLOCATION_STATUS, {"status": s.value}) for s in Status},
    "control_space_updated": (EVENT_CONTROL_SPACE, {"type": "state_update"}),
    "control_space_revoked": (EVENT_CONTROL_SPACE, {"type": "control_space_revoke"}),
}
TRIGGER_SCHEMA = DEVICE_TRIGGER_BASE_SCHEMA.extend({vol.Required(CONF_TYPE): vol.In(_TRIGGERS)})


async def async_get_triggers(hass: HomeAssistant, device_id: str) -> list[dict[str, str]]:
    device = dr.async_get(hass).async_get(device_id)
    keys = own_keys(device.identifiers) if device else set()
    if not any(
        key in keys and subentry.subentry_type in CONTROLLED
        for entry in hass.config_entries.async_entries(DOMAIN)
        for key, subentry in entry.subentries.items()
    ):
        return []
    base = {CONF_PLATFORM: "device", CONF_DOMAIN: DOMAIN, CONF_DEVICE_ID: device_id}
    return [base | {CONF_TYPE: name} for name in _TRIGGERS]


async def async_attach_trigger(
    hass: HomeAssistant, config: ConfigType, action: TriggerActionType, trigger_info: TriggerInfo
) -> CALLBACK_TYPE:
    event_type, data = _TRIGGERS[config[CONF_TYPE]]
    event_data = data | {CONF_DEVICE_ID: config[CONF_DEVICE_ID]}
    event_config = event_trigger.TRIGGER_SCHEMA(
        {CONF_PLATFORM: "event", "event_type": event_type, "event_data": event_data}
    )
    return await event_trigger.async_attach_trigger(
        hass, event_config, action, trigger_info, platform_type="device"
    )
