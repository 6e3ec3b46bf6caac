"""Victron GX with ESS, through its system unit.

It can only hold. No timeout is known for the grid setpoint, and external control needs a second
unit id and a stored mode that leaves the house without ESS if we die.
"""

from collections.abc import Mapping
from typing import Any

from modbus_connection.model import gauge, integer

from ....core.config import BatteryMode
from ..gx_meter import GxMeter
from ..profile import (
    BatteryDevice,
    BatteryValues,
    InverterValues,
    MeterValues,
    NotReadyError,
    Profile,
    Role,
    Snapshot,
    Unit,
    WrongModelError,
)
from ..registers import Registers, as_percent, per_phase, phase_values

_PV = {
    **per_phase("output_pv_w", [integer(at, signed=False) for at in (808, 809, 810)]),
    **per_phase("input_pv_w", [integer(at, signed=False) for at in (811, 812, 813)]),
    "dc_pv_w": integer(850, signed=False),
}
_LIVE = {
    **_PV,
    # The extremes are where a large system runs out of 16 bits.
    **per_phase("power_w", [integer(at, nan=(0x7FFF, 0x8000)) for at in (820, 821, 822)]),
    "source": integer(826),
    "battery_v": gauge(840, 0.1, signed=False),
    "battery_w": integer(842, nan=(0x7FFF, 0x8000)),
    "percent": integer(843, signed=False, nan=0xFFFF),
}
# An inverter that draws a few watts in the dark wraps around to above this.
_MOST_PV_W = 65_000
_GRID_SOURCES = (1, 3)
_SELF_REGULATING = (1, 2)
# ESS recharges from the grid once the battery is 5 % under its minimum.
_MOST_UNDER_MINIMUM_PERCENT = 2


class VictronGx(BatteryDevice):
    # The minimum follows the battery up while the sun charges it.
    renew_s = 60

    def __init__(self, unit: Unit) -> None:
        super().__init__(unit)
        self._live = Registers(unit, _LIVE)
        self._meter = GxMeter(unit)
        # Not 2702 or 2704: they cannot tell, or cannot write back, the owner's discharge limit.
        self._settings = Registers(
            unit, {"minimum_percent": gauge(2901, 0.1, signed=False, writable=True)}
        )

    async def async_identify(self) -> None:
        found = await self._live.async_first_read()
        if (found["percent"] or 0) > 100:
            raise WrongModelError(f"Found {found['percent']} where the battery's % should be")
        ess = await Registers(self.unit, {}, {"mode": integer(2902)}).async_read()
        self.modes = frozenset({BatteryMode.HOLD} if ess["mode"] in _SELF_REGULATING else ())
        await self._meter.async_identify()

    async def async_read(self) -> Snapshot:
        # A GX answers 0 for what it does not have.
        found = await self._live.async_read()
        pv = {key: found[key] if found[key] <= _MOST_PV_W else 0 for key in _PV}
        pv_w = sum(pv.values())
        phases_w, battery_w = phase_values("power_w", found), found["battery_w"]
        meter = MeterValues(
            power_w=None if None in phases_w else sum(phases_w),
            details={key: value for key, value in found.items() if key.endswith("_power_w")},
        )
        battery = BatteryValues(
            power_w=battery_w,
            percent=as_percent(found["percent"]),
            details={"voltage_v": found["battery_v"]},
        )
        has_grid = any(phases_w) or found["source"] in _GRID_SOURCES
        return Snapshot(
            meter=meter if has_grid and not await self._meter.async_is_missing() else None,
            # The system unit has no AC total, so this leaves out the conversion losses.
            inverter=InverterValues(
                power_w=None if battery_w is None else pv_w - battery_w,
                pv_w=pv_w,
                details=pv,
            ),
            battery=battery if found["battery_v"] else None,
        )

    async def async_settings(self) -> dict[str, Any]:
        return await self._settings.async_read()

    async def async_apply(
        self, mode: BatteryMode, power_w: float, saved: Mapping[str, Any]
    ) -> None:
        if mode not in self.modes:
            raise NotReadyError(f"This GX cannot {mode}")
        percent = as_percent((await self._live.async_read())["percent"])
        if percent is None:
            raise NotReadyError("The GX reports no state of charge")
        minimum = (await self._settings.async_read())["minimum_percent"]
        # Following each small drop would let the battery creep down.
        if not 0 <= minimum - percent <= _MOST_UNDER_MINIMUM_PERCENT:
            wanted = max(percent, saved["minimum_percent"])
            await self._settings.async_change({"minimum_percent": wanted})

    async def async_put_back(self, saved: Mapping[str, Any]) -> None:
        await self._settings.async_change(saved)


PROFILES = (
    Profile(
        key="victron_gx",
        title="Victron GX (ESS)",
        roles=frozenset({Role.METER, Role.INVERTER, Role.BATTERY}),
        device=VictronGx,
        unit_id=100,
    ),
)
