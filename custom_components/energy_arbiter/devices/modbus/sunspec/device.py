"""A SunSpec unit: whichever of meter, inverter and battery it has."""

from collections.abc import Mapping
from typing import Any

from modbus_connection import ModbusError, ModbusUnit

from ....core.config import BatteryMode
from ..profile import (
    BatteryDevice,
    BatteryValues,
    InverterValues,
    NotReadyError,
    PowerLimit,
    Snapshot,
    WrongModelError,
)
from . import dc, points
from .ac import read_meters
from .block import Readings, percent, total
from .discovery import Part, Scout, discover
from .layout import Layout, find_layout
from .power_limit import find_power_limit
from .solaredge_battery import read_packs
from .storage import REVERT_S, Storage

_FRONIUS_METER_UNIT_ID = 200


class SunSpecDevice(BatteryDevice):
    # Two renewals may be lost before the device reverts.
    renew_s = REVERT_S / 4

    def __init__(self, unit: ModbusUnit) -> None:
        super().__init__(unit)
        self._scout = Scout(unit)
        self._layout = Layout()
        # Stays set, or a battery that falls silent would turn up as solar power.
        self._has_battery = False

    def check_vendor(self, host: Part) -> None:
        """Raise `WrongModelError` in a profile that is for one vendor."""

    async def async_identify(self) -> None:
        parts = await discover(self._scout)
        host = parts[0]
        self.check_vendor(host)
        layout = await find_layout(self._scout, parts)
        await self._read_storage(layout)
        if len(layout.packs) < len(self._layout.packs) and await self._has_live_packs():
            layout.packs = self._layout.packs

        names = (host.identity["manufacturer"], host.identity["model"])
        self.model = " ".join(filter(None, names)) or None
        self._has_battery |= bool(layout.packs)
        if not (layout.inverters or layout.meters or layout.battery or self._has_battery):
            listed = sorted({model.model_id for part in parts for model in part.models})
            raise WrongModelError(
                f"{self.model or 'the device'} has no inverter, meter or battery model that is "
                f"supported; it lists {listed}"
            )
        self._layout = layout
        is_apart = host.made_by("fronius") and not layout.meters
        self.meter_unit_id = _FRONIUS_METER_UNIT_ID if is_apart else None

    async def _has_live_packs(self) -> bool:
        """One refused rating must not drop a pack, whose power would then pass for the house's."""
        try:
            shown = [await pack.live.async_read() for pack in self._layout.packs]
        except ModbusError:
            return False
        # An empty slot reads as zeros.
        return all(values["percent"] and values["power_w"] is not None for values in shown)

    async def async_read(self) -> Snapshot:
        layout = self._layout
        meter = await read_meters(layout.meters, layout.host)
        inverters = [await source.async_read() for source in layout.inverters]
        inputs = [item for source in layout.inputs for item in await source.async_read()]
        battery = await self._read_battery(layout, inputs)
        return Snapshot(
            meter=meter,
            inverter=_inverter(layout, inverters, inputs, battery) if inverters else None,
            battery=battery,
        )

    async def async_find_limit(self) -> PowerLimit | None:
        return await find_power_limit(self.unit, self._layout)

    async def _read_storage(self, layout: Layout) -> Readings:
        if layout.storage is None:
            self.modes = frozenset()
            return {}
        values = await layout.storage.async_read()
        self.modes = layout.storage.modes(values)
        # Inverters without a battery list the model too, with nothing in it.
        if values["reference_w"] or values["percent"] or layout.ratings.get("capacity_wh"):
            self._has_battery = True
        return values

    async def _read_battery(self, layout: Layout, inputs: list[Readings]) -> BatteryValues | None:
        if layout.packs:
            return await read_packs(layout.packs)
        storage = await self._read_storage(layout)
        bank = await layout.battery.async_read() if layout.battery else {}
        if any(bank.get(name) for name in ("capacity_wh", "percent", "discharge_w")):
            self._has_battery = True
        if not self._has_battery and (layout.inverters or not layout.battery):
            return None
        values: Readings = dict.fromkeys([*storage, *bank])
        for source in (layout.ratings, storage, bank):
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
            details=layout.host.identity | values,
        )

    async def _control(self) -> Storage:
        if not self._layout.host.identity:
            await self.async_identify()
        if self._layout.storage is None:
            raise NotReadyError("this battery can only be read")
        return self._layout.storage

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


def _inverter(
    layout: Layout, inverters: list[Readings], inputs: list[Readings], battery: BatteryValues | None
) -> InverterValues:
    for values in inverters:
        states = points.INVERTER_STATES[values["sunspec_model"]]
        values["state"] = states.get(values["state"], values["state"])
    ac_w = total(values["power_w"] for values in inverters)
    if dc.lists_battery(inputs):
        pv_w = dc.solar_w(inputs)
    elif battery is None:
        pv_w = ac_w
    elif layout.packs:
        # SolarEdge measures its DC power behind the point where the battery joins.
        pv_w = total([*(values.get("dc_power_w") for values in inverters), battery.power_w])
    elif (pv_w := dc.solar_w(inputs)) is None:
        pv_w = total([ac_w, battery.power_w])
    if battery and pv_w is not None:
        # Conversion losses make the balance slightly negative in the dark.
        pv_w = max(pv_w, 0.0)
    details = inverters[0] | {"rated_w": layout.ratings.get("ac_limit_w"), "dc_inputs": inputs}
    if len(inverters) > 1:
        details["inverters"] = inverters
    return InverterValues(power_w=ac_w, pv_w=pv_w, details=details)
