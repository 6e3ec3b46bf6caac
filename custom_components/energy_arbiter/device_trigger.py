"""Device triggers for notices, the life of an allocation and changes of a control space."""

from collections.abc import Container, Mapping
from typing import NamedTuple

import voluptuous as vol
from homeassistant.components.device_automation import DEVICE_TRIGGER_BASE_SCHEMA
from homeassistant.components.homeassistant.triggers import event as event_trigger
from homeassistant.const import CONF_DEVICE_ID, CONF_DOMAIN, CONF_PLATFORM, CONF_TYPE
from homeassistant.core import CALLBACK_TYPE, HomeAssistant
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.trigger import TriggerActionType, TriggerInfo
from homeassistant.helpers.typing import ConfigType

from .const import (
    CONTROLLED,
    DOMAIN,
    EVENT_ALLOCATION_STATUS,
    EVENT_CONTROL_SPACE,
    EVENT_NOTICE,
    PLAN_HOLDERS,
    Kind,
    own_keys,
)
from .core.flex.messages import Status
from .publish.notices import Notice
from .runtime.settings import SITE


class _Trigger(NamedTuple):
    event_type: str
    data: Mapping[str, str]
    kinds: Container[str] = CONTROLLED


_CAN_FAIL = {SITE, *Kind}
_TRIGGERS = {
    **{
        notice.value: _Trigger(
            EVENT_NOTICE,
            {"type": notice.value},
            _CAN_FAIL if notice is Notice.FAULT else PLAN_HOLDERS,
        )
        for notice in Notice
    },
    **{f"allocation_{s}": _Trigger(EVENT_ALLOCATION_STATUS, {"status": s.value}) for s in Status},
    "control_space_updated": _Trigger(EVENT_CONTROL_SPACE, {"type": "state_update"}),
    "control_space_revoked": _Trigger(EVENT_CONTROL_SPACE, {"type": "control_space_revoke"}),
}
TRIGGER_SCHEMA = DEVICE_TRIGGER_BASE_SCHEMA.extend({vol.Required(CONF_TYPE): vol.In(_TRIGGERS)})


def _kind(hass: HomeAssistant, device_id: str) -> str:
    device = dr.async_get(hass).async_get(device_id)
    keys = own_keys(device.identifiers) if device else set()
    for entry in hass.config_entries.async_entries(DOMAIN):
        for key in keys & {entry.entry_id, *entry.subentries}:
            return entry.subentries[key].subentry_type if key in entry.subentries else SITE
    return ""


async def async_get_triggers(hass: HomeAssistant, device_id: str) -> list[dict[str, str]]:
    base = {CONF_PLATFORM: "device", CONF_DOMAIN: DOMAIN, CONF_DEVICE_ID: device_id}
    kind = _kind(hass, device_id)
    return [base | {CONF_TYPE: name} for name, item in _TRIGGERS.items() if kind in item.kinds]


async def async_attach_trigger(
    hass: HomeAssistant, config: ConfigType, action: TriggerActionType, trigger_info: TriggerInfo
) -> CALLBACK_TYPE:
    trigger, device_id = _TRIGGERS[config[CONF_TYPE]], config[CONF_DEVICE_ID]
    is_of_its_charge = _kind(hass, device_id) == Kind.VEHICLE and trigger.kinds is PLAN_HOLDERS
    id_key = "vehicle_device_id" if is_of_its_charge else CONF_DEVICE_ID
    event_data = {**trigger.data, id_key: device_id}
    event_config = event_trigger.TRIGGER_SCHEMA(
        {CONF_PLATFORM: "event", "event_type": trigger.event_type, "event_data": event_data}
    )
    return await event_trigger.async_attach_trigger(
        hass, event_config, action, trigger_info, platform_type="device"
    )
