"""One connection for each endpoint, and one poller for each unit on it."""

from collections.abc import Mapping
from contextlib import AsyncExitStack
from dataclasses import dataclass, field
from typing import Any

from homeassistant.components.modbus import async_get_temporary_unit
from homeassistant.components.modbus.connection import async_get_connection_info
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.util.hass_dict import HassKey
from modbus_connection import ClientClosedError, ModbusConnectionError, ModbusUnit

from ...const import DOMAIN
from .line import Line, OwnLine, Params
from .link import params_of
from .poller import Poller
from .profile import Unit
from .profiles import PROFILES


class LinkConflictError(ModbusConnectionError):
    """The endpoint is already open with other settings."""


class _SharedLine(Line):
    """On the connection that Home Assistant shares between integrations."""

    def __init__(self, hass: HomeAssistant, params: Params) -> None:
        super().__init__(params)
        self._hass, self._stack = hass, AsyncExitStack()

    async def _async_open(self, unit_id: int) -> ModbusUnit:
        try:
            shared = async_get_temporary_unit(self._hass, self.params, unit_id)
            return await self._stack.enter_async_context(shared)
        except HomeAssistantError as error:
            raise LinkConflictError from error

    async def _async_let_go(self) -> None:
        await self._stack.aclose()


@dataclass
class _Link:
    line: Line
    pollers: dict[tuple[int, str], Poller] = field(default_factory=dict)
    holders: int = 0

    async def async_close(self) -> None:
        for poller in self.pollers.values():
            poller.retire()
        await self.line.async_close()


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

    async def async_unit(self) -> Unit:
        return await self._open().line.async_unit(int(self._data["unit_id"]))

    async def async_poller(self) -> Poller:
        link, data = self._open(), self._data
        key, profile = (int(data["unit_id"]), data["profile"]), PROFILES[data["profile"]]
        if key not in link.pollers:
            device = profile.device(await self.async_unit())
            name = f"{profile.title} at {data['address']}, unit {key[0]}"
            link.pollers[key] = Poller(name, profile, device)
        return link.pollers[key]

    async def async_take_over(self) -> None:
        """Close the link if it has other settings. Its users open it anew once we let go."""
        links = self._hass.data.setdefault(_LINKS, {})
        if self._key in links and links[self._key].line.params != self._params:
            replaced = links.pop(self._key)
            self._open()
            await replaced.async_close()

    def _open(self) -> _Link:
        # A command that is still under way would open a link that nobody closes.
        if self._is_closed:
            raise ClientClosedError
        if self._link is None or self._link.line.is_closed:
            links = self._hass.data.setdefault(_LINKS, {})
            if self._key not in links:
                params, is_shared = self._params, self._key[1]
                line = _SharedLine(self._hass, params) if is_shared else OwnLine(params)
                links[self._key] = _Link(line)
            if links[self._key].line.params != self._params:
                raise LinkConflictError
            self._link = links[self._key]
            self._link.holders += 1
        return self._link

    async def async_close(self) -> None:
        link, self._link, self._is_closed = self._link, None, True
        if link is None or link.line.is_closed:
            return
        link.holders -= 1
        if not link.holders:
            del self._hass.data[_LINKS][self._key]
            await link.async_close()
