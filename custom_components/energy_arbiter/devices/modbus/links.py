"""One connection for each endpoint, and one poller for each unit on it."""

from collections.abc import Mapping
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, field
from typing import Any

from homeassistant.components.modbus import async_get_temporary_unit
from homeassistant.components.modbus.connection import async_get_connection_info
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.util.hass_dict import HassKey
from modbus_connection import ClientClosedError, ModbusConnectionError, ModbusError, ModbusUnit
from modbus_connection.pymodbus import ModbusConnection

from ...const import DOMAIN
from ...runtime.clock import steady_s
from .link import Params, connect, device_on, params_of
from .poller import Poller
from .profiles import PROFILES


class LinkConflictError(ModbusConnectionError):
    """The endpoint is already open with other settings."""


@dataclass
class _Link:
    params: Params
    # None when it is Home Assistant's shared connection.
    connection: ModbusConnection | None
    pollers: dict[tuple[int, str], Poller] = field(default_factory=dict)
    holders: int = 0
    stack: AsyncExitStack = field(default_factory=AsyncExitStack)
    is_closed: bool = False

    async def async_close(self) -> None:
        self.is_closed = True
        for poller in self.pollers.values():
            poller.is_retired = True
        with suppress(ModbusError):
            await self.stack.aclose()
            if self.connection:
                await self.connection.close()


_LINKS: HassKey[dict[object, _Link]] = HassKey(f"{DOMAIN}_modbus_links")


def other_users(hass: HomeAssistant, data: Mapping[str, Any]) -> list[str]:
    """The titles of other integrations' entries that hold this endpoint in Home Assistant."""
    endpoint = params_of(data).endpoint
    return sorted(
        entry.title
        for info in async_get_connection_info(hass)
        if info.endpoint == endpoint
        for entry_id in info.units
        if (entry := hass.config_entries.async_get_entry(entry_id))
    )


class Hold:
    """One user's share of a link. The last one to let go closes it."""

    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        self._hass = hass
        self._data = data
        self._params = params_of(data)
        self._key = (self._params.endpoint, bool(data.get("shared")))
        self._link: _Link | None = None
        self._is_closed = False

    async def async_unit(self) -> ModbusUnit:
        link, unit_id = self._open(), int(self._data["unit_id"])
        if link.connection:
            return link.connection.for_unit(unit_id)
        try:
            shared = async_get_temporary_unit(self._hass, self._params, unit_id)
            return await link.stack.enter_async_context(shared)
        except HomeAssistantError as error:
            raise LinkConflictError from error

    async def async_poller(self) -> Poller:
        link, data = self._open(), self._data
        key, profile = (int(data["unit_id"]), data["profile"]), PROFILES[data["profile"]]
        if key not in link.pollers:
            device = device_on(profile, await self.async_unit())
            name = f"{profile.title} at {data['address']}, unit {key[0]}"
            link.pollers[key] = Poller(
                name,
                profile,
                device,
                steady_s,
                shared=not link.connection,
            )
        return link.pollers[key]

    async def async_take_over(self) -> None:
        """Close the link if it has other settings. Its users open it anew once we let go."""
        links = self._hass.data.setdefault(_LINKS, {})
        if self._key in links and links[self._key].params != self._params:
            replaced = links.pop(self._key)
            self._open()
            await replaced.async_close()

    def _open(self) -> _Link:
        # A command that is still under way would open a link that nobody closes.
        if self._is_closed:
            raise ClientClosedError
        if self._link is None or self._link.is_closed:
            links = self._hass.data.setdefault(_LINKS, {})
            if self._key not in links:
                links[self._key] = _Link(
                    self._params, None if self._key[1] else connect(self._params)
                )
            if links[self._key].params != self._params:
                raise LinkConflictError
            self._link = links[self._key]
            self._link.holders += 1
        return self._link

    async def async_close(self) -> None:
        link, self._link, self._is_closed = self._link, None, True
        if link is None or link.is_closed:
            return
        link.holders -= 1
        if not link.holders:
            del self._hass.data[_LINKS][self._key]
            await link.async_close()
