"""A SunSpec unit: whichever of meter, inverter and battery it has."""

from collections.abc import Mapping
from typing import Any

from modbus_connection import ModbusUnit
from modbus_connection.model.sunspec import SunSpecModel

from ....core.config import BatteryMode
from ..profile import (
    BatteryDevice,
    BatteryValues,
    InverterValues,
    NotReadyError,
    Snapshot,
    WrongModelError,
)
from . import dc, points
from .ac import Source, find_sources, read_meters
from .block import Block, Readings, fitted, percent, total
from .discovery import Part, Scout, discover
from .solaredge_battery import Pack, find_packs, read_packs
from .storage import REVERT_S, Storage


class SunSpecDevice(BatteryDevice):
    # Two renewals may be lost before the device reverts.
    renew_s = REVERT_S / 4

    def __init__(self, unit: ModbusUnit) -> None:
        super().__init__(unit)
        self._scout = Scout(unit)
        self._host = Part({})
        self._inverters: list[Source] = []
        self._meters: list[Source] = []
        self._inputs: list[dc.DcInputs] = []
        self._ratings: Readings = {}
        self._storage: Storage | None = None
        self._battery: Block | None = None
        self._packs: list[Pack] = []
        # Stays set, or a battery that falls silent would turn up as solar power.
        self._has_battery = False

    def check_vendor(self, host: Part) -> None:
        """Raise `WrongModelError` in a profile that is for one vendor."""

    async def async_identify(self) -> None:
        unit = self.unit
        parts = await discover(self._scout)
        host = self._host = parts[0]
        self.check_vendor(host)
        models = [model for part in parts for model in part.models]
        first = {model.model_id: model for model in reversed(models)}

        self._inverters = await find_sources(unit, parts, points.INVERTERS)
        self._meters = await find_sources(unit, parts, points.METERS)
        self._inputs = [await dc.find_inputs(unit, m) for m in models if m.model_id == 160]
        self._ratings = (
            await Block(unit, first[120], points.RATINGS).async_fit() if 120 in first else {}
        )
        self._battery = await fitted(unit, first[802], points.BATTERY) if 802 in first else None
        self._packs = await find_packs(self._scout) if host.made_by("solaredge") else []
        self._has_battery |= bool(self._packs)
        storage = await fitted(unit, first[124], points.STORAGE) if 124 in first else None
        self._storage = Storage(storage, host) if storage else None
        await self._read_storage()
        await self._find_der_models(parts, first)

        names = (host.identity["manufacturer"], host.identity["model"])
        self.model = " ".join(filter(None, names)) or None
        if not (self._inverters or self._meters or self._battery or self._has_battery):
            raise WrongModelError(
                f"{self.model or 'the device'} has no inverter, meter or battery model that is "
                f"supported; it lists {sorted(first)}"
            )

    async def _find_der_models(self, parts: list[Part], first: Mapping[int, SunSpecModel]) -> None:
        """Models 701 and up repeat the older ones, so they only fill in what those leave out."""
        unit = self.unit
        if not self._inverters:
            self._inverters = await find_sources(unit, parts, points.DER_INVERTERS)
        if not self._ratings and 702 in first:
            self._ratings = await Block(unit, first[702], points.DER_RATINGS).async_fit()
        if self._packs or self._battery or any(source.lists_battery for source in self._inputs):
            return
        if 713 in first and first[713].length == points.DER_BATTERY_LENGTH:
            self._battery = await fitted(unit, first[713], points.DER_BATTERY)
        if 714 in first:
            ports = await dc.find_ports(unit, first[714])
            if ports.lists_battery or not self._inputs:
                self._inputs = [ports]

    async def async_read(self) -> Snapshot:
        meter = await read_meters(self._meters, self._host)
        inverters = [await source.async_read() for source in self._inverters]
        inputs = [item for source in self._inputs for item in await source.async_read()]
        battery = await read_packs(self._packs) if self._packs else await self._read_battery(inputs)
        return Snapshot(
            meter=meter,
            inverter=self._inverter(inverters, inputs, battery) if inverters else None,
            battery=battery,
        )

    async def _read_storage(self) -> Readings:
        if self._storage is None:
            self.modes = frozenset()
            return {}
        values = await self._storage.async_read()
        self.modes = self._storage.modes(values)
        # Inverters without a battery list the model too, with nothing in it.
        if values["reference_w"] or values["percent"] or self._ratings.get("capacity_wh"):
            self._has_battery = True
        return values

    async def _read_battery(self, inputs: list[Readings]) -> BatteryValues | None:
        storage = await self._read_storage()
        bank = await self._battery.async_read() if self._battery else {}
        if any(bank.get(name) for name in ("capacity_wh", "percent", "discharge_w")):
            self._has_battery = True
        if not self._has_battery and (self._inverters or not self._battery):
            return None
        values: Readings = dict.fromkeys([*storage, *bank])
        for source in (self._ratings, storage, bank):
            values |= {name: value for name, value in source.items() if value is not None}
        values["state"] = points.BATTERY_STATES.get(values.get("state", 0))
        power_w = dc.battery_w(inputs)
        if power_w is None and bank.get("discharge_w") is not None:
            power_w = -bank["discharge_w"]
        return BatteryValues(
            power_w=power_w,
            percent=percent(values.get("percent")),
            capacity_wh=values.get("capacity_wh") or None,
            max_charge_w=values.get("max_charge_w") or values.get("reference_w") or None,
            max_discharge_w=values.get("max_discharge_w") or values.get("reference_w") or None,
            ac_limit_w=values.get("ac_limit_w") or None,
            details=self._host.identity | values,
        )

    def _inverter(
        self, inverters: list[Readings], inputs: list[Readings], battery: BatteryValues | None
    ) -> InverterValues:
        for values in inverters:
            states = points.INVERTER_STATES[values["sunspec_model"]]
            values["state"] = states.get(values["state"], values["state"])
        ac_w = total(values["power_w"] for values in inverters)
        if dc.lists_battery(inputs):
            pv_w = dc.solar_w(inputs)
        elif battery is None:
            pv_w = ac_w
        elif self._packs:
            # SolarEdge measures its DC power behind the point where the battery joins.
            pv_w = total([*(values.get("dc_power_w") for values in inverters), battery.power_w])
        elif (pv_w := dc.solar_w(inputs)) is None:
            pv_w = total([ac_w, battery.power_w])
        if battery and pv_w is not None:
            # Conversion losses make the balance slightly negative in the dark.
            pv_w = max(pv_w, 0.0)
        details = inverters[0] | {"rated_w": self._ratings.get("ac_limit_w"), "dc_inputs": inputs}
        if len(inverters) > 1:
            details["inverters"] = inverters
        return InverterValues(power_w=ac_w, pv_w=pv_w, details=details)

    async def _control(self) -> Storage:
        if not self._host.identity:
            await self.async_identify()
        if self._storage is None:
            raise NotReadyError("this battery can only be read")
        return self._storage

    async def async_settings(self) -> dict[str, Any]:
        return await (await self._control()).async_settings()

    async def async_save(self) -> dict[str, Any]:
        return await (await self._control()).async_save()

    async def async_apply(
        self, mode: BatteryMode, power_w: float, saved: Mapping[str, Any]
    ) -> None:
        await (await self._control()).async_apply(mode, power_w, saved)

    async def async_put_back(self, saved: Mapping[str, Any]) -> None:
        await (await self._control()).async_put_back(saved)
