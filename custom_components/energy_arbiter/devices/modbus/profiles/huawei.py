"""Huawei SUN2000 with an optional LUNA2000 battery and grid meter."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from modbus_connection import ModbusUnit
from modbus_connection.model import gauge, int32, integer, string, uint32

from ....core.config import BatteryMode
from ..profile import (
    BatteryDevice,
    BatteryValues,
    InverterValues,
    MeterValues,
    NotReadyError,
    Profile,
    Role,
    Snapshot,
    WrongModelError,
)
from ..registers import Details, Registers, as_percent, is_lost, negated, per_phase, phase_values

_s32 = partial(int32, nan=(0x7FFFFFFF, 0x80000000))
_u32 = partial(uint32, nan=0xFFFFFFFF)
_setting = partial(integer, signed=False, nan=0xFFFF, writable=True)

_INVERTER = {"pv_w": _s32(32064), "ac_w": _s32(32080)}
_VOLTAGES = per_phase("voltage_v", [_s32(at, scale=0.1) for at in (37101, 37103, 37105)])
_METER = {
    "meter_online": integer(37100),
    **_VOLTAGES,
    **per_phase("export_a", [_s32(at, scale=0.01) for at in (37107, 37109, 37111)]),
    "export_w": _s32(37113),
    "export_wh": _s32(37119, scale=10),
    "import_wh": _s32(37121, scale=10),
}
_BATTERY = {
    "capacity_wh": _u32(37758),
    "percent": gauge(37760, 0.1, signed=False, nan=0xFFFF),
    "battery_w": _s32(37765),
}
_RATINGS = {"ac_w": _u32(30075), "charge_w": _u32(37046), "discharge_w": _u32(37048)}
# In the order of putting back.
_SETTINGS = {
    "forced": _setting(47100),
    "discharge_limit_w": _u32(47077, writable=True),
    "grid_charging": _setting(47087),
    "duration_min": _setting(47083),
    "ends_by": _setting(47246),
    "charge_w": _u32(47247, writable=True),
    "discharge_w": _u32(47249, writable=True),
}
_STOP, _CHARGE, _DISCHARGE = 0, 1, 2
# Ending by time makes the duration a watchdog. Ending by state of charge would outlive us.
_TIMER = {"duration_min": 2, "ends_by": 0}


class Huawei(BatteryDevice):
    renew_s = 30
    _live: Registers
    _details: Details
    _ratings: dict[str, Any]

    def __init__(self, unit: ModbusUnit) -> None:
        super().__init__(unit)
        # The SDongle is slow, and drops requests that come early.
        unit.require_connect_delay(7)
        unit.require_timeout(10)
        unit.set_message_spacing(1)
        self._settings = Registers(unit, _SETTINGS)
        self._has_battery = False

    async def async_identify(self) -> None:
        name = await Registers(self.unit, {"model": string(30000, 15)}).async_first_read()
        if "SUN2000" not in name["model"]:
            raise WrongModelError(f"Found the model name {name['model']!r}, not a SUN2000")
        self.model = name["model"]
        self._ratings = await Registers(self.unit, {}, _RATINGS).async_read()
        self._details = Details(Registers(self.unit, {}, {"yield_wh": _u32(32106, scale=10)}))
        live = Registers(self.unit, _INVERTER, _METER | _BATTERY)
        self._has_battery |= bool((await live.async_first_read())["capacity_wh"])
        self._live = live
        if self._has_battery and not self.modes and await self._settings.async_are_served():
            self.modes = frozenset({BatteryMode.HOLD, BatteryMode.CHARGE, BatteryMode.DISCHARGE})

    async def async_read(self) -> Snapshot:
        details = await self._details.async_read()
        found = await self._live.async_read()
        battery = BatteryValues(
            power_w=found["battery_w"],
            percent=as_percent(found["percent"]),
            capacity_wh=found["capacity_wh"] or None,
            max_charge_w=self._ratings["charge_w"] or None,
            max_discharge_w=self._ratings["discharge_w"] or None,
            ac_limit_w=self._ratings["ac_w"] or None,
        )
        has_battery = self._has_battery or found["capacity_wh"]
        return Snapshot(
            meter=_meter(found) if found["meter_online"] == 1 else None,
            inverter=InverterValues(
                power_w=found["ac_w"],
                pv_w=found["pv_w" if has_battery else "ac_w"],
                details=details,
            ),
            battery=battery if has_battery else None,
        )

    async def async_settings(self) -> dict[str, Any]:
        return await self._settings.async_read()

    async def async_save(self) -> dict[str, Any]:
        saved = await self.async_settings()
        if None in saved.values():
            raise NotReadyError("The battery's settings cannot be read, so could not be put back")
        # A forced run is a one-off command, which must not start again when we hand back.
        return saved | {"forced": _STOP}

    async def async_apply(
        self, mode: BatteryMode, power_w: float, saved: Mapping[str, Any]
    ) -> None:
        if mode not in self.modes:
            raise NotReadyError(f"This SUN2000 cannot {mode}")
        owners = {key: saved[key] for key in ("discharge_limit_w", "grid_charging")}
        if mode is BatteryMode.HOLD:
            await self._settings.async_change({"forced": _STOP} | owners | {"discharge_limit_w": 0})
            return
        charging = mode is BatteryMode.CHARGE
        key = "charge_w" if charging else "discharge_w"
        await self._settings.async_change(
            _TIMER
            | owners
            | ({"grid_charging": 1} if charging else {})
            | {key: round(min(power_w, self._ratings[key] or power_w))}
        )
        # Written even if unchanged, because that restarts the timer.
        await self._settings.async_write("forced", _CHARGE if charging else _DISCHARGE)

    async def async_put_back(self, saved: Mapping[str, Any]) -> None:
        # Stored JSON may be in another order, and the timer must stay until the run has stopped.
        await self._settings.async_change({key: saved[key] for key in _SETTINGS})


def _meter(found: Mapping[str, Any]) -> MeterValues:
    if is_lost(found["export_w"], phase_values("voltage_v", found)):
        return MeterValues(power_w=None)
    exports_a = phase_values("export_a", found)
    # Some firmware counts the export downwards.
    energy = {key: found[key] and abs(found[key]) for key in ("import_wh", "export_wh")}
    return MeterValues(
        power_w=negated(found["export_w"]),
        currents_a=None if None in exports_a else tuple(-current_a for current_a in exports_a),
        details={key: found[key] for key in _VOLTAGES} | energy,
    )


PROFILES = (
    Profile(
        key="huawei",
        title="Huawei SUN2000 with LUNA2000",
        roles=frozenset({Role.METER, Role.INVERTER, Role.BATTERY}),
        device=Huawei,
        poll_s=5,
        write_interval_s=30,
    ),
)
