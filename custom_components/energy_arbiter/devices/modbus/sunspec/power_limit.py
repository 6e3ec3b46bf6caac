"""Models 123 and 704: a cap on the output in percent, under the device's revert timer."""

from contextlib import suppress

from modbus_connection import ModbusUnit

from ...limit_debt import SWITCH, VALUE, Setting, Shown
from ..profile import NotReadyError, PowerLimit
from . import points
from .block import Block, fitted
from .layout import Layout

REVERT_S = 120
_ENABLED = 1


class SunSpecLimit(PowerLimit):
    def __init__(self, block: Block, rated_w: float) -> None:
        self._block, self._rated_w = block, rated_w
        self._is_enabled = False

    async def async_read(self) -> Shown:
        setting = await self._block.async_read_after_write()
        # A control without a timer is likely to be a stored setting.
        if None in setting.values() or setting[VALUE] > 100 or setting[SWITCH] > _ENABLED:
            raise NotReadyError("the inverter does not state its power limit and revert time")
        self._is_enabled = setting[SWITCH] == _ENABLED
        # Some state hundredths of a percent, and keep only whole ones.
        step = 10.0 ** max(setting.pop("exponent"), 0)
        return Shown(setting, _ENABLED, "%", self._rated_w / 100, highest=100.0, step=step)

    async def async_write(self, changes: Setting) -> None:
        if self._is_enabled and SWITCH not in changes:
            # A Fronius takes up a change only when the limit is enabled anew.
            changes = changes | {SWITCH: _ENABLED}
        for name, value in changes.items():
            await self._block.async_write(name, value)

    def lapse(self, shown: Shown, found: Setting) -> Setting:
        if "revert_value" in found:
            after = {"revert_value": found[VALUE], "revert_switch": found[SWITCH]}
            return after | {"revert_s": REVERT_S}
        # Model 123 lapses to no limit at all.
        return {"revert_s": found["revert_s"] if shown.limits(found) else REVERT_S}

    def lapse_s(self, shown: Shown) -> float:
        return float(shown.setting["revert_s"])


async def find_power_limit(unit: ModbusUnit, layout: Layout) -> SunSpecLimit | None:
    # An SMA shows a limit of 0 % whatever is in force.
    if layout.host.made_by("sma") or not layout.inverters:
        return None
    for model_id, maximum_id in ((123, 121), (704, 702)):
        if model_id not in layout.models:
            continue
        rated_w = layout.ratings.get("ac_limit_w")
        if model := layout.models.get(maximum_id):
            stated = await Block(unit, model, points.MAXIMUM[maximum_id]).async_fit()
            rated_w = stated["max_w"] or rated_w
        if rated_w:
            block = await fitted(unit, layout.models[model_id], points.POWER_LIMITS[model_id])
            with suppress(NotReadyError):
                await (limit := SunSpecLimit(block, rated_w)).async_read()
                return limit
    return None
