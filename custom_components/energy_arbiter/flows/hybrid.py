"""One device that is a battery, an inverter and a grid meter, as the dialogs see it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any

from homeassistant.core import HomeAssistant

from ..const import DOMAIN, MODBUS
from ..core.config import BatteryMode
from ..core.readings import Sample
from ..devices.entities.battery import EntityBattery
from ..devices.entities.meters import EntityGrid
from ..devices.limit import OVER_MODBUS
from ..devices.modbus.link import params_of
from ..devices.modbus.profile import BatteryDevice, Device, Role, Snapshot
from ..devices.presets import PresetError
from ..devices.presets.batteries import finder
from .errors import FormError
from .form import Data
from .modbus import LINK_KEYS, unit_of


def role_settings(hass: HomeAssistant, role: Role) -> Iterator[Mapping[str, Any]]:
    """The settings of all that the sites have in this role."""
    for entry in hass.config_entries.async_entries(DOMAIN):
        if role is Role.METER:
            yield entry.data
        yield from (subentry.data for subentry in entry.get_subentries_of_type(role))


class Hybrid(ABC):
    name: str
    # The modes that its battery can be given, and those of them that are ticked at first.
    modes: list[str]
    suggested_modes: list[str]

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass

    @abstractmethod
    def has(self, role: Role) -> bool: ...

    @abstractmethod
    def settings(self, role: Role) -> Data:
        """The stored keys that reach this part, or a `FormError` that says what is in the way."""

    @abstractmethod
    def _is_added(self, role: Role) -> bool: ...

    def offers(self, role: Role) -> bool:
        return self.has(role) and not self._is_added(role)

    @property
    @abstractmethod
    def has_limit(self) -> bool: ...

    @abstractmethod
    def limit(self) -> Data:
        """The stored keys that give its inverter a limit, or a `FormError`."""

    @abstractmethod
    def control(self, modes: list[str]) -> Data:
        """The stored keys that give its battery these modes, or a `FormError`."""

    @abstractmethod
    def battery_now(self) -> tuple[float | None, float | None]:
        """Its charging power and its level."""

    @abstractmethod
    def import_w(self) -> float | None:
        """What its grid meter shows."""


class PresetHybrid(Hybrid):
    """It is looked up at each question, as the owner may have enabled an entity meanwhile."""

    def __init__(self, hass: HomeAssistant, source_id: str) -> None:
        super().__init__(hass)
        self._source_id = source_id
        found = self._found
        self.name, self.suggested_modes = found.name, found.suggested_modes
        self.modes = [mode.value for mode in found.choices]

    @property
    def _found(self) -> finder.Found:
        try:
            return finder.fill(self._hass, self._source_id)
        except PresetError as error:
            raise FormError(error.key, **error.figures) from error

    def _part(self, role: Role) -> Data | PresetError | None:
        found = self._found
        return {Role.METER: found.grid, Role.INVERTER: found.inverter}.get(role, found.battery)

    def has(self, role: Role) -> bool:
        return self._part(role) is not None

    def settings(self, role: Role) -> Data:
        return self._usable(self._part(role))

    @property
    def has_limit(self) -> bool:
        return self._found.limit is not None

    def limit(self) -> Data:
        return self._usable(self._found.limit)

    def _usable(self, part: Data | PresetError | None) -> Data:
        if isinstance(part, PresetError):
            raise FormError(part.key, **part.figures)
        if part is None:
            raise FormError("preset_part_missing", model=self.name)
        return part

    def _is_added(self, role: Role) -> bool:
        part, key = self._part(role), "grid_entity" if role is Role.METER else "power_entity"
        others = role_settings(self._hass, role)
        return isinstance(part, dict) and any(other.get(key) == part[key] for other in others)

    def control(self, modes: list[str]) -> Data:
        try:
            return self._found.control_data(modes)
        except PresetError as error:
            raise FormError(error.key, **error.figures) from error

    def battery_now(self) -> tuple[float | None, float | None]:
        data = self.settings(Role.BATTERY) | {"control": "measured"}
        if (reading := EntityBattery(self._hass, data).read()) is None:
            return None, None
        return reading.power_w.value if reading.power_w else None, reading.percent

    def import_w(self) -> float | None:
        sample = EntityGrid(self._hass, self.settings(Role.METER)).read()
        return sample.value if isinstance(sample, Sample) else None


class ModbusHybrid(Hybrid):
    def __init__(
        self,
        hass: HomeAssistant,
        data: Data,
        name: str,
        device: Device,
        snapshot: Snapshot,
        *,
        has_limit: bool,
    ) -> None:
        super().__init__(hass)
        self._has_limit = has_limit
        keys = ("driver", "profile", "shared", *LINK_KEYS)
        self._link, self._snapshot = {key: data[key] for key in keys if key in data}, snapshot
        self._device = device
        known = device.modes if isinstance(device, BatteryDevice) else ()
        self.modes = [mode.value for mode in list(BatteryMode)[1:] if mode in known]
        self.name, self.suggested_modes = name, []

    def has(self, role: Role) -> bool:
        """A meter that only measures production shows no grid power."""
        part = getattr(self._snapshot, role)
        return part is not None and (role is not Role.METER or part.power_w is not None)

    def settings(self, role: Role) -> Data:
        if role is not Role.BATTERY or (values := self._snapshot.battery) is None:
            return self._link | unit_of(role, self._device)
        stated = {
            key: getattr(values, key) for key in ("max_charge_w", "max_discharge_w", "ac_limit_w")
        }
        stated["capacity_kwh"] = values.capacity_wh and round(values.capacity_wh / 1000, 1)
        return self._link | {key: value for key, value in stated.items() if value}

    def _is_added(self, role: Role) -> bool:
        others = (data for data in role_settings(self._hass, role) if data.get("driver") == MODBUS)
        return _place(self.settings(role)) in map(_place, others)

    @property
    def has_limit(self) -> bool:
        return self._has_limit

    def limit(self) -> Data:
        if not self._has_limit:
            raise FormError("limit_missing", model=self.name)
        return {OVER_MODBUS: True}

    def control(self, modes: list[str]) -> Data:
        return {"control": "modes" if modes else "measured", "modes": sorted(modes)}

    def battery_now(self) -> tuple[float | None, float | None]:
        values = self._snapshot.battery
        return (values.power_w, values.percent) if values else (None, None)

    def import_w(self) -> float | None:
        return self._snapshot.meter.power_w if self._snapshot.meter else None


def _place(data: Mapping[str, Any]) -> object:
    return params_of(data).endpoint, data["unit_id"]
