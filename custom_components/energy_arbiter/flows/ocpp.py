"""The steps that add an OCPP wallbox: open a port, wait for it, confirm."""

import asyncio
from collections.abc import Callable
from ipaddress import ip_address
from typing import Any
from urllib.parse import quote

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.selector import (
    SelectOptionDict,
    Selector,
    SelectSelector,
    TextSelector,
    TextSelectorType,
)

from ..const import OCPP
from ..devices.ocpp.central import CENTRAL, PortError, central_of
from ..devices.ocpp.listener import IDENTITY
from ..devices.ocpp.points import STATION_KEYS, findings, place_of, points
from ..devices.ocpp.station import MAX_CONNECTORS, Station
from .device_flow import DeviceFlow
from .errors import FormError
from .form import FLAG, TEXT, Data, Field, Form, texts
from .modbus import ModbusSteps
from .quantity import Quantity
from .steps import MAX_NAME_LENGTH

# evcc listens on 8887, and the custom OCPP integration on 9000.
DEFAULT_PORT = 8890
# Some take a quarter of an hour to dial.
_WAIT_S = 1200
_MAX_PASSWORD_LENGTH = 64


def seen_tags(hass: HomeAssistant) -> list[str]:
    """The latest first."""
    known = hass.data[CENTRAL].stations.values() if CENTRAL in hass.data else ()
    stations = sorted(known, key=lambda station: -station.tag_seen_at_s)
    return list(dict.fromkeys(tag for station in stations for tag in station.seen_tags))


def tag_picker(key: str) -> Callable[[DeviceFlow], Selector[Any]]:
    def build(flow: DeviceFlow) -> Selector[Any]:
        return texts(
            list(dict.fromkeys([*seen_tags(flow.hass), *flow.data.get(key, ())])), multiple=True
        )

    return build


def _choices(flow: OcppSteps) -> Selector[Any]:
    options = [
        SelectOptionDict(value=key, label=f"{_title(station)} ({station.identity}), {connector}")
        for key, (station, connector) in flow.offered.items()
    ]
    return SelectSelector({"options": options})


def _title(station: Station) -> str:
    return f"{station.vendor} {station.model}".strip() or station.identity


TAG_FIELDS = [Field("known_tags_only", FLAG), Field("known_tags", tag_picker("known_tags"))]
OCPP_FORMS = {
    "ocpp_port": Form(
        [
            Field("port", Quantity(1, 65535), required=True, default=DEFAULT_PORT),
            Field("password", TextSelector({"type": TextSelectorType.PASSWORD})),
        ],
        {
            "more": [
                Field("bind_address", TEXT),
                Field("identity", TEXT),
                Field("connector", Quantity(1, MAX_CONNECTORS)),
            ]
        },
    ),
    "ocpp_pick": Form([Field("wallbox", _choices, required=True)]),
}


class OcppSteps(ModbusSteps, DeviceFlow):
    """A subclass has the form `ocpp_confirm`."""

    _let_go: Callable[[], None] | None = None
    _waiting: asyncio.Task[None] | None = None
    offered: dict[str, tuple[Station, int]]

    @callback
    def async_remove(self) -> None:
        if self._let_go:
            self._let_go()

    def _others(self, identity: str | None = None) -> list[Any]:
        return [p for _, p in points(self.hass, identity) if p.subentry_id != self.own_id]

    def _free(self, stations: list[Station]) -> dict[str, tuple[Station, int]]:
        return {
            f"{station.identity} {connector}": (station, connector)
            for station in stations
            if station.ready.is_set()
            for connector in station.connector_numbers
            if all(p.data["connector"] != connector for p in self._others(station.identity))
        }

    async def async_step_ocpp(self, user_input: Data | None = None) -> Any:
        self.use_source(OCPP)
        stations = central_of(self.hass).stations.values()
        self.offered = self._free([item for item in stations if self._others(item.identity)])
        if self.offered and "identity" not in self.data:
            return self.show_menu("ocpp", ["ocpp_port", "ocpp_pick"])
        return await self.async_step_ocpp_port()

    async def async_step_ocpp_port(self, user_input: Data | None = None) -> Any:
        if "port" not in self.data and (others := self._others()):
            shared = others[0].data
            self.data |= {key: shared[key] for key in ("port", "bind_address") if key in shared}
        return await self.async_form("ocpp_port", user_input, self._async_opened, self._async_open)

    async def _async_open(self, data: Data) -> None:
        data["port"] = int(data["port"])
        if len(data.get("password", "")) > _MAX_PASSWORD_LENGTH:
            raise FormError("ocpp_password_length", limit=_MAX_PASSWORD_LENGTH)
        if "bind_address" in data:
            try:
                data["bind_address"] = str(ip_address(data["bind_address"].strip()))
            except ValueError as error:
                raise FormError("ocpp_bind_address") from error
        if "identity" in data:
            self._check_identity(data)
        central = central_of(self.hass)
        self.async_remove()
        self._let_go = central.hold({k: data[k] for k in (*STATION_KEYS, "identity") if k in data})
        try:
            await central.async_open(place_of(data))
        except PortError as error:
            self._let_go()
            raise FormError("ocpp_port", port=data["port"], cause=error).at(
                "port", "bind_address"
            ) from error

    def _check_identity(self, data: Data) -> None:
        data["identity"], data["connector"] = (
            data["identity"].strip(),
            int(data.get("connector", 1)),
        )
        if not IDENTITY.fullmatch(data["identity"]):
            raise FormError("ocpp_identity")
        for other in self._others(data["identity"]):
            if other.data["connector"] == data["connector"]:
                raise FormError("entity_taken", entity=data["identity"], other=other.title)
        if data["identity"] != self.data.get("identity"):
            # Another wallbox, which is found out anew when it connects.
            if "vendor" in data:
                for key in ("vendor", "model", "phases", "phase_switch", "step_a"):
                    data.pop(key, None)
            for sibling in self._others(data["identity"]):
                if "password" in sibling.data:
                    data.setdefault("password", sibling.data["password"])

    async def _async_opened(self) -> Any:
        if "identity" in self.data:
            return await self.async_step_ocpp_confirm()
        return await self.async_step_ocpp_wait()

    @property
    def _address(self) -> str:
        api, host = self.hass.config.api, self.data.get("bind_address")
        host = host if host and not ip_address(host).is_unspecified else api and api.local_ip
        host = host or "homeassistant.local"
        return f"ws://{f'[{host}]' if ':' in host else host}:{self.data['port']}/"

    async def _async_wait(self) -> None:
        central, place = central_of(self.hass), place_of(self.data)
        for _ in range(_WAIT_S):
            self.offered = self._free(central.guests(place))
            if self.offered:
                return
            await asyncio.sleep(1)

    async def async_step_ocpp_wait(self, user_input: Data | None = None) -> Any:
        if self._waiting is None:
            work = self._async_wait()
            self._waiting = self.hass.async_create_background_task(work, "OCPP", eager_start=False)
        if not self._waiting.done():
            return self.async_show_progress(
                step_id="ocpp_wait",
                progress_action="ocpp_wait",
                progress_task=self._waiting,
                description_placeholders=self.placeholders({}) | {"address": self._address},
            )
        self._waiting = None
        return self.async_show_progress_done(next_step_id="ocpp_pick")

    async def async_step_ocpp_pick(self, user_input: Data | None = None) -> Any:
        if not self.offered:
            self.async_remove()
            error = FormError("ocpp_nobody", address=self._address)
            return self.show_form("ocpp_port", self.data, error)
        if len(self.offered) == 1:
            self.data["wallbox"] = next(iter(self.offered))
            return await self._async_take()
        return await self.async_form("ocpp_pick", user_input, self._async_take)

    async def _async_take(self) -> Any:
        station, connector = self.offered[self.data.pop("wallbox")]
        name = _title(station)[: MAX_NAME_LENGTH - 2]
        self.data.setdefault("name", f"{name} {connector}" if connector > 1 else name)
        for sibling in self._others(station.identity):
            self.data |= {key: sibling.data[key] for key in STATION_KEYS if key in sibling.data}
        self.data.pop("phase_switch", None)
        self.data |= {"identity": station.identity, "connector": connector}
        self.data |= findings(station, connector)
        return await self.async_step_ocpp_confirm()

    async def async_step_ocpp_confirm(self, user_input: Data | None = None) -> Any:
        data = self.data
        figures = {
            "model": f"{data.get('vendor', '')} {data.get('model', '')}".strip() or "?",
            "identity": data["identity"],
            "connector": str(data["connector"]),
            "address": self._address + quote(data["identity"], safe=""),
        }
        return await self.async_form(
            "ocpp_confirm", user_input, self._async_add, self._async_check_ocpp, figures
        )

    async def _async_check_ocpp(self, data: Data) -> None:
        """Another dialog may have added it meanwhile."""
        self._check_identity(data)
        data.setdefault("phases", "3")

    async def _async_add(self) -> Any:
        shared = {key: self.data[key] for key in STATION_KEYS if key in self.data}
        for entry, point in list(points(self.hass, self.data["identity"])):
            if point.subentry_id != self.own_id:
                own = {key: value for key, value in point.data.items() if key not in STATION_KEYS}
                self.hass.config_entries.async_update_subentry(entry, point, data=own | shared)
        return await self.async_finish()
