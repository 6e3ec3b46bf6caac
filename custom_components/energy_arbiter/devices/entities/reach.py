"""Tells when a wallbox is out of reach while its integration goes on showing the last values."""

from collections.abc import Mapping
from math import inf
from typing import Any

from homeassistant.const import ATTR_ENTITY_ID, ATTR_RESTORED, STATE_OFF, STATE_UNAVAILABLE
from homeassistant.core import DOMAIN as CORE
from homeassistant.core import HomeAssistant

from ...runtime.clock import reported_at_s, steady_s


class Reach:
    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        self._hass, self._status_id = hass, str(data["status_entity"])
        self._online_id: str | None = data.get("online_entity")
        self._silent_after_s = float(data.get("silent_after_s", inf))
        self._refresh_s = float(data.get("refresh_s", inf))
        self._refreshed_at_s = steady_s()

    @property
    def refreshes(self) -> bool:
        return self._refresh_s < inf

    @property
    def lost_entity_id(self) -> str | None:
        """The entity that shows the loss, if there is one."""
        hass = self._hass
        if self._online_id and hass.states.is_state(self._online_id, STATE_OFF):
            return self._online_id
        if (status := hass.states.get(self._status_id)) is None:
            return None
        if status.state == STATE_UNAVAILABLE:
            # The other entities are not refreshed, so they still show their last values.
            is_lost = self.refreshes
        else:
            is_lost = steady_s() - reported_at_s(hass, status) > self._silent_after_s
        return self._status_id if is_lost else None

    async def async_refresh(self) -> None:
        """Some integrations only show that the connection is gone, or back, when asked."""
        now_s, status = steady_s(), self._hass.states.get(self._status_id)
        is_loaded = status and not status.attributes.get(ATTR_RESTORED)
        if is_loaded and now_s - self._refreshed_at_s >= self._refresh_s:
            self._refreshed_at_s = now_s
            await self._hass.services.async_call(
                CORE, "update_entity", {ATTR_ENTITY_ID: self._status_id}
            )
