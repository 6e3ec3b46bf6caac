"""Sungrow SH hybrids. Sungrow's own register numbers are one higher than these.

There is no forced charge: forced mode never ends by itself, and under external control, which
does, charging has been seen to pulse on and off.
"""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from modbus_connection import ModbusUnit
from modbus_connection.model import gauge, int32, integer, uint32

from ....core.config import BatteryMode
from ..profile import (
    WATCHDOG_S,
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
from ..registers import (
    Registers,
    as_percent,
    is_lost,
    negated,
    per_phase,
    phase_values,
    signed_currents_a,
)

_s32 = partial(int32, word_order="little", nan=0x7FFFFFFF)
_u32 = partial(uint32, word_order="little", nan=(0x7FFFFFFF, 0xFFFFFFFF))
_u16 = partial(gauge, signed=False, nan=0xFFFF)

_LIVE = {
    "pv_w": _u32(5016),
    "state": _u16(13000, 1),
    "export_w": _s32(13009),
    "ac_w": _s32(13033),
}
_OPTIONAL = {
    "discharge_w": _s32(5213),
    **per_phase("power_w", [_s32(at) for at in (5602, 5604, 5606)]),
    "capacity_wh": _u16(5638, 10),
    # The meter's voltage and currents come only through the inverter's own LAN port.
    "l1_voltage_v": _u16(5740, 0.1, nan=(0x7FFF, 0xFFFF)),
    **per_phase("current_a", [_u16(at, 0.01) for at in (5743, 5744, 5745)]),
    "yield_wh": _u32(13002, scale=100),
    "either_way_a": gauge(13020, 0.1, nan=0x7FFF),
    "either_way_w": integer(13021, nan=(0x7FFF, 0xFFFF)),
    "percent": _u16(13022, 0.1),
    "import_wh": _u32(13036, scale=100),
    "export_wh": _u32(13045, scale=100),
}
# In the order of putting back.
_SETTINGS = {
    "mode": _u16(13049, 1, writable=True),
    "command": _u16(13050, 1, writable=True),
    "discharge_limit_w": _u16(33047, 10, writable=True),
    "forced_w": _u16(13051, 1, writable=True),
}
_HEARTBEAT = 13079
_CHARGING_BIT, _DISCHARGING_BIT = 0b010, 0b100
_SELF_CONSUMPTION, _EXTERNAL = 0, 3
_DISCHARGE = 0xBB
# It refuses a limit of 0.
_LEAST_LIMIT_W = 10
# Sources disagree on whether it takes more.
_MOST_FORCED_W = 5000
# About what the inverter loses of the sun, and how far off its balance may be beside that.
_LOSS, _BALANCE_SLACK_W = 0.03, 150


class SungrowSh(BatteryDevice):
    renew_s = WATCHDOG_S / 4
    _live: Registers
    _rated_w: float

    def __init__(self, unit: ModbusUnit) -> None:
        super().__init__(unit)
        unit.set_message_spacing(0.1)
        self._settings = Registers(unit, _SETTINGS)
        self._has_battery = False
        # None until the meter has shown a voltage, or a power without one.
        self._shows_voltage: bool | None = None

    async def async_identify(self) -> None:
        rating = Registers(self.unit, {"rated_w": _u16(5000, 100)}, space="input")
        rated_w = (await rating.async_first_read())["rated_w"] or 0
        if not 1000 <= rated_w <= 150_000:
            raise WrongModelError(f"Found {rated_w} W where the rated power should be")
        live = Registers(self.unit, _LIVE, _OPTIONAL, space="input")
        self._has_battery |= _shows_battery(await live.async_first_read())
        self._live, self._rated_w = live, rated_w
        if self._has_battery and not self.modes and await self._settings.async_are_served():
            self.modes = frozenset({BatteryMode.HOLD, BatteryMode.DISCHARGE})

    async def async_read(self) -> Snapshot:
        found = await self._live.async_read()
        has_battery = self._has_battery or _shows_battery(found)
        battery = BatteryValues(
            power_w=_battery_w(found),
            percent=as_percent(found["percent"]),
            capacity_wh=found["capacity_wh"] or None,
            ac_limit_w=self._rated_w,
        )
        return Snapshot(
            meter=None if found["export_w"] is None else self._meter(found),
            inverter=InverterValues(
                power_w=found["ac_w"],
                pv_w=found["pv_w" if has_battery else "ac_w"],
                details={"yield_wh": found["yield_wh"]},
            ),
            battery=battery if has_battery else None,
        )

    def _meter(self, found: Mapping[str, Any]) -> MeterValues:
        voltage_v, powers_w = found["l1_voltage_v"], phase_values("power_w", found)
        # Through a dongle, the voltage of a working meter is 0 too.
        if voltage_v or found["export_w"] or any(powers_w):
            self._shows_voltage = self._shows_voltage or bool(voltage_v)
        if self._shows_voltage is not False and is_lost(found["export_w"], [voltage_v]):
            return MeterValues(power_w=None)
        # Unlike the total, the phase powers are positive on import.
        currents_a = signed_currents_a(phase_values("current_a", found), powers_w)
        return MeterValues(
            power_w=negated(found["export_w"]),
            currents_a=currents_a if voltage_v else None,
            details={key: found[key] for key in ("l1_voltage_v", "import_wh", "export_wh")},
        )

    async def async_settings(self) -> dict[str, Any]:
        return await self._settings.async_read()

    async def async_save(self) -> dict[str, Any]:
        saved = await self.async_settings()
        if None in saved.values():
            raise NotReadyError("The battery's settings cannot be read, so could not be put back")
        # Self-consumption is all that the watchdog can return to.
        if saved["mode"] != _SELF_CONSUMPTION:
            raise NotReadyError(f"The EMS mode is {saved['mode']}; set it to self-consumption")
        return saved

    async def async_apply(
        self, mode: BatteryMode, power_w: float, saved: Mapping[str, Any]
    ) -> None:
        if mode not in self.modes:
            raise NotReadyError(f"This Sungrow cannot {mode}")
        if mode is BatteryMode.HOLD:
            await self.async_put_back({**saved, "discharge_limit_w": _LEAST_LIMIT_W})
            return
        # The watchdog comes first, so that no moment is left without it.
        await self.unit.write_register(_HEARTBEAT, WATCHDOG_S)
        await self._settings.async_change(
            {
                "discharge_limit_w": saved["discharge_limit_w"],
                "forced_w": round(min(power_w, self._rated_w, _MOST_FORCED_W)),
                "mode": _EXTERNAL,
                "command": _DISCHARGE,
            }
        )

    async def async_put_back(self, saved: Mapping[str, Any]) -> None:
        await self._settings.async_change({key: saved[key] for key in _SETTINGS})


def _shows_battery(found: Mapping[str, Any]) -> bool:
    return bool(found["capacity_wh"] or found["percent"])


def _battery_w(found: Mapping[str, Any]) -> float | None:
    # Older firmware may answer 0 for the signed register that it lacks.
    if found["discharge_w"] or found["either_way_w"] is None:
        return negated(found["discharge_w"])
    size_w: float = abs(found["either_way_w"])
    direction = (found["state"] or 0) & (_CHARGING_BIT | _DISCHARGING_BIT)
    if direction in (_CHARGING_BIT, _DISCHARGING_BIT):
        return size_w if direction == _CHARGING_BIT else -size_w
    # Some firmware leaves the state at 0, and may sign the power or the current instead.
    if not size_w or found["either_way_w"] < 0 or (found["either_way_a"] or 0) < 0:
        return size_w
    return _signed_by_balance_w(size_w, found["pv_w"], found["ac_w"])


def _signed_by_balance_w(size_w: float, pv_w: float | None, ac_w: float | None) -> float | None:
    """What the sun gives and the inverter does not put out goes into the battery."""
    if pv_w is None or ac_w is None:
        return None
    balance_w = pv_w * (1 - _LOSS) - ac_w
    if abs(abs(balance_w) - size_w) > _BALANCE_SLACK_W + pv_w * _LOSS + size_w / 2:
        return None
    return math.copysign(size_w, balance_w)


PROFILES = (
    Profile(
        key="sungrow_sh",
        title="Sungrow SH hybrid",
        roles=frozenset({Role.METER, Role.INVERTER, Role.BATTERY}),
        device=SungrowSh,
        poll_s=5,
        write_interval_s=10,
    ),
)
