"""Model 124: holding, charging and discharging under the device's revert timer."""

from collections.abc import Mapping
from typing import Any

from ....core.config import BatteryMode
from ..profile import NotReadyError
from .block import Block, Readings
from .discovery import Part

REVERT_S = 60
_LIMIT_CHARGE, _LIMIT_DISCHARGE = 1, 2
_RATES = ("charge_percent", "discharge_percent")
_SETTINGS = ("limits", *_RATES, "revert_s", "grid_charging")


class Storage:
    def __init__(self, block: Block, host: Part) -> None:
        self._block = block
        self._host = host

    async def async_read(self) -> Readings:
        return await self._block.async_read_after_write()

    def modes(self, now: Readings) -> frozenset[BatteryMode]:
        # Without a timer a hold would outlive us. On an SMA, renewing it could wear the flash.
        complete = all(now[name] is not None for name in ("limits", *_RATES, "revert_s"))
        if not complete or not now["reference_w"] or self._host.made_by("sma"):
            return frozenset()
        # SunSpec does not say what a negative rate does; only Fronius is known to force with it.
        if self._host.made_by("fronius"):
            return frozenset({BatteryMode.HOLD, BatteryMode.CHARGE, BatteryMode.DISCHARGE})
        return frozenset({BatteryMode.HOLD})

    async def async_settings(self) -> dict[str, Any]:
        now = await self.async_read()
        return {name: now[name] for name in _SETTINGS}

    async def async_save(self) -> dict[str, Any]:
        now = await self.async_read()
        if not self.modes(now):
            raise NotReadyError("the battery does not offer storage control at present")
        return {name: now[name] for name in _SETTINGS}

    async def async_apply(
        self, mode: BatteryMode, power_w: float, saved: Mapping[str, Any]
    ) -> None:
        now = await self.async_read()
        if mode not in self.modes(now):
            raise NotReadyError(f"the battery does not offer the mode {mode}")
        wanted = _settings(mode, power_w, now["reference_w"], saved)
        # The timer goes first, so that nothing is ever in force without it.
        await self._block.async_write("revert_s", REVERT_S)
        if now["revert_s"] != REVERT_S and not (await self.async_read())["revert_s"]:
            raise NotReadyError("the inverter does not accept a revert time for its battery")
        await self._write_grid_charging(now, wanted)
        await self._write_rates(now, wanted)
        await self._block.async_write("limits", wanted["limits"])

    async def async_put_back(self, saved: Mapping[str, Any]) -> None:
        # The read fails if the model has moved since it was found.
        now = await self.async_read()
        # Freeing the battery comes first, and the timer stays until our rates are gone.
        await self._block.async_write("limits", 0)
        await self._write_rates(now, saved)
        await self._write_grid_charging(now, saved)
        await self._block.async_write("revert_s", saved["revert_s"])
        if saved["limits"]:
            await self._block.async_write("limits", saved["limits"])

    async def _write_rates(self, now: Readings, wanted: Mapping[str, Any]) -> None:
        # A GEN24 refuses a contradictory pair even in passing, so loosen before tightening.
        for name in sorted(_RATES, key=lambda name: (now[name] or 0) - wanted[name]):
            await self._block.async_write(name, wanted[name])

    async def _write_grid_charging(self, now: Readings, wanted: Mapping[str, Any]) -> None:
        value = wanted["grid_charging"]
        if value is not None and now["grid_charging"] not in (None, value):
            await self._block.async_write("grid_charging", value)


def _settings(
    mode: BatteryMode, power_w: float, reference_w: float, saved: Mapping[str, Any]
) -> Readings:
    # Forced power off a 10 W step is reported to misbehave.
    rate_percent = min(round(abs(power_w), -1) / reference_w * 100, 100)
    free = dict.fromkeys(_RATES, 100) | {"grid_charging": saved["grid_charging"]}
    if mode is BatteryMode.CHARGE:
        return free | {
            "limits": _LIMIT_DISCHARGE,
            "discharge_percent": -rate_percent,
            "grid_charging": 1,
        }
    if mode is BatteryMode.DISCHARGE:
        return free | {"limits": _LIMIT_CHARGE, "charge_percent": -rate_percent}
    hold = free | {"limits": _LIMIT_DISCHARGE, "discharge_percent": 0}
    if saved["limits"] & _LIMIT_CHARGE and saved["charge_percent"] >= 0:
        # A hold is no reason to lift the owner's own limit on charging.
        hold["limits"] |= _LIMIT_CHARGE
        hold["charge_percent"] = saved["charge_percent"]
    return hold
