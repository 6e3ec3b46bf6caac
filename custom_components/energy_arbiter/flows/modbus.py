"""The steps that every Modbus device shares: pick it, give its address, see it live."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, ClassVar

from homeassistant.helpers.selector import (
    SelectOptionDict,
    Selector,
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
)
from modbus_connection import ModbusError

from ..const import DOMAIN, MODBUS
from ..devices.modbus.link import LINKS, ProbeError, async_probe, params_of, quiet_library
from ..devices.modbus.links import Hold, LinkConflictError, other_users
from ..devices.modbus.profile import Device, MeterValues, Role, Snapshot, Unit
from ..devices.modbus.profiles import PROFILES
from .errors import FormError
from .form import TEXT, Data, Field, Form, choice
from .quantity import Quantity
from .steps import FormSteps


def _profiles(flow: ModbusSteps) -> Selector[Any]:
    options = [
        SelectOptionDict(value=key, label=profile.title)
        for key, profile in PROFILES.items()
        if flow.role in profile.roles
    ]
    return SelectSelector(
        SelectSelectorConfig(options=options, sort=True, mode=SelectSelectorMode.DROPDOWN)
    )


MODBUS_FORMS = {
    "modbus": Form([Field("profile", _profiles, required=True)]),
    "address": Form(
        [
            Field("link", choice("link", LINKS), required=True),
            Field("address", TEXT, required=True),
            Field("port", Quantity(1, 65535), required=True),
            Field("unit_id", Quantity(0, 255), required=True),
        ],
        {
            "serial": [
                Field("baudrate", Quantity(1200, 230_400, "Bd")),
                Field("parity", choice("parity", ["n", "e", "o"])),
            ]
        },
    ),
}
LINK_KEYS = ("link", "address", "port", "unit_id", "baudrate", "parity")


def shown(value: float | None) -> str:
    return "?" if value is None else f"{value:.0f}"


def unit_of(role: Role, device: Device) -> Data:
    """What differs in the stored keys of a part that is not on the device's own unit."""
    is_apart = role is Role.METER and device.meter_unit_id is not None
    return {"unit_id": device.meter_unit_id} if is_apart else {}


class ModbusSteps(FormSteps):
    """A subclass goes on in `async_step_live`, with `device` and `snapshot` set."""

    role: ClassVar[Role]
    device: Device
    snapshot: Snapshot
    has_limit = False

    def use_source(self, driver: str | None) -> None:
        """Drop what belongs to the other way of reaching the device."""
        if self.data.get("driver") != driver:
            self.data = {
                key: value
                for key, value in self.data.items()
                if key in self.kept_keys or key == "name"
            } | ({"driver": driver} if driver else {})

    @property
    def kept_keys(self) -> set[str]:
        return self.forms["live"].keys - {"control", "phase_switch"}

    @property
    def sources(self) -> list[str]:
        return ["entities", MODBUS]

    async def async_step_source(self, user_input: Data | None = None) -> Any:
        return self.show_menu("source", self.sources)

    async def async_step_modbus(self, user_input: Data | None = None) -> Any:
        self.use_source(MODBUS)
        return await self.async_form(
            "modbus", user_input, self.async_step_address, self._async_suggest
        )

    async def _async_suggest(self, data: Data) -> None:
        if data["profile"] == self.data.get("profile"):
            return
        profile = PROFILES[data["profile"]]
        data |= {key: getattr(profile, key) for key in LINK_KEYS if key != "address"}
        data["parity"] = profile.parity.lower()
        # Another part of a hybrid may have been added already.
        for _, _, other in self._modbus_devices():
            if other["profile"] == profile.key:
                data |= {key: other[key] for key in LINK_KEYS}

    def _modbus_devices(self) -> Iterator[tuple[str, str, Mapping[str, Any]]]:
        """The title, role and data of each of our other Modbus devices."""
        for entry in self.hass.config_entries.async_entries(DOMAIN):
            found = [(entry.entry_id, entry.title, Role.METER.value, entry.data)]
            found += (
                (key, s.title, s.subentry_type, s.data) for key, s in entry.subentries.items()
            )
            for key, title, role, data in found:
                if key != self.own_id and data.get("driver") == MODBUS:
                    yield title, role, data

    async def async_step_address(self, user_input: Data | None = None) -> Any:
        figures = {"model": PROFILES[self.data["profile"]].title}
        return await self.async_form(
            "address", user_input, self._async_connect, self._async_check_address, figures
        )

    async def _async_check_address(self, data: Data) -> None:
        profile = PROFILES[data["profile"]]
        data["address"] = data.get("address", "").strip()
        data.setdefault("baudrate", profile.baudrate)
        data.setdefault("parity", profile.parity.lower())
        # A URL would make pyserial open something other than a serial port.
        pattern = (
            r"/[\w./:+-]{1,250}"
            if data["link"] == "serial"
            else r"[\w.-]{1,253}|[\da-fA-F:]*::?[\da-fA-F]*:[\w%:.]*"
        )
        if not re.fullmatch(pattern, data["address"]) or "//" in data["address"]:
            raise FormError("address")
        self._check_is_free(data)

    def _check_is_free(self, data: Data) -> None:
        place = (params_of(data).endpoint, data["unit_id"])
        for title, role, other in self._modbus_devices():
            if role == self.role and (params_of(other).endpoint, other["unit_id"]) == place:
                raise FormError("entity_taken", entity=data["address"], other=title)

    async def _async_connect(self) -> Any:
        if users := other_users(self.hass, self.data):
            choices = ["share", "own_connection"]
            return self.show_menu("sharing", choices, {"users": ", ".join(users)})
        return await self.async_step_own_connection()

    async def async_step_sharing(self, user_input: Data | None = None) -> Any:
        return await self._async_connect()

    async def async_step_share(self, user_input: Data | None = None) -> Any:
        self.data["shared"] = True
        return await self._async_go_live()

    async def async_step_own_connection(self, user_input: Data | None = None) -> Any:
        self.data["shared"] = False
        return await self._async_go_live()

    async def _async_go_live(self) -> Any:
        try:
            await self.async_read_device()
        except FormError as error:
            return self.show_address(error)
        return await self.async_step_live()

    def show_address(self, error: FormError) -> Any:
        figures = {"model": PROFILES[self.data["profile"]].title}
        return self.show_form("address", self.data, error.at(*LINK_KEYS), figures)

    async def async_read_device(self) -> None:
        hold, endpoint = Hold(self.hass, self.data), params_of(self.data).endpoint
        try:
            # The device's own driver may hold the line with the settings that are being changed.
            if all(params_of(other).endpoint != endpoint for *_, other in self._modbus_devices()):
                await hold.async_take_over()
            unit = await hold.async_unit()
            self.device = PROFILES[self.data["profile"]].device(unit)
            self.snapshot = await async_probe(self.device)
            self.snapshot = replace(self.snapshot, meter=await self._async_find_meter(unit))
            self.has_limit = await self._async_has_limit()
        except ProbeError as error:
            raise FormError(error.cause, detail=error.detail) from error
        except LinkConflictError as error:
            raise FormError("link_conflict") from error
        finally:
            await hold.async_close()
        if getattr(self.snapshot, self.role) is None:
            raise FormError("role_missing", model=self.model)
        self._check_is_free(self.data | unit_of(self.role, self.device))

    async def _async_has_limit(self) -> bool:
        with suppress(ModbusError), quiet_library():
            return await self.device.async_find_limit() is not None
        return False

    async def _async_find_meter(self, unit: Unit) -> MeterValues | None:
        if (unit_id := self.device.meter_unit_id) is None:
            return self.snapshot.meter
        meter = PROFILES[self.data["profile"]].device(await unit.async_beside(unit_id))
        with suppress(ProbeError):
            return (await async_probe(meter)).meter
        return None

    def title_and_data(self) -> tuple[str, Data]:
        title, data = super().title_and_data()
        if data.get("driver") == MODBUS:
            data |= unit_of(self.role, self.device)
        return title, data

    @property
    def model(self) -> str:
        return self.device.model or PROFILES[self.data["profile"]].title

    async def async_step_live(self, user_input: Data | None = None) -> Any:
        raise NotImplementedError
