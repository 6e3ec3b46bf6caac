"""Boosts a thermostat by its target or by a named mode, and gives its owner's setting back."""

from collections.abc import Awaitable, Callable, Mapping
from math import inf
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.util.unit_conversion import TemperatureConverter

from ...core.readings import ThermostatReading
from ...runtime.clock import steady_s
from ..driver import Complaint, Saved
from .boost_debt import SIGNS, BoostDebt
from .loans import Loans
from .read import Reader, read_level
from .thermostat import CELSIUS, COOL, HEAT, TARGETS, Shown, ThermostatEntity, boost_control

THERMOSTAT = "thermostat_entity"
# A boost has to go this far beyond its owner's target.
_LEAST_BOOST_K = 0.45
# The ends of a range stay this far apart, and a room this near to the boost needs neither.
_GAP_K = 1.0
# The way in which it last worked, and the target that its boost mode has, are kept this long.
_REMEMBERED_S = 86400.0


class Boost:
    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any], loans: Loans) -> None:
        self._hass, self._data = hass, data
        self._entity = ThermostatEntity(hass, data[THERMOSTAT])
        self._unit: str = data.get("level_unit") or self._entity.unit
        self._mode: str | None = data.get("boost_mode")
        self._boost_c = None
        if self._mode is None:
            self._boost_c = TemperatureConverter.convert(
                data["boost_temperature"], self._unit, CELSIUS
            )
        self.debt = BoostDebt(hass, self._entity, loans)
        self._way, self._way_at_s = HEAT, -inf
        self._mode_target_c, self._mode_target_at_s = 0.0, -inf
        self.complaint: Complaint | None = None

    def _choose_way(self, saved: Saved, shown: Shown) -> str:
        """One that may heat and cool is boosted in the way that it last worked in."""
        now_s = steady_s()
        lent = (way for way in shown.ways if self.debt.is_written(saved, way))
        if known := shown.ways[0] if len(shown.ways) == 1 else next(lent, shown.working):
            self._way, self._way_at_s = known, now_s
        elif now_s - self._way_at_s > _REMEMBERED_S and {*TARGETS} <= shown.setting.keys():
            self._way = self._guessed_way(shown)
        return self._way

    def _guessed_way(self, shown: Shown) -> str:
        middle_c, level_c = sum(shown.setting[way] for way in TARGETS) / 2, shown.level_c
        if not shown.has_range or level_c is None:
            return HEAT if self._boost_c is None or self._boost_c > middle_c else COOL
        way = HEAT if level_c <= middle_c else COOL
        if self._boost_c is None or SIGNS[way] * (self._boost_c - level_c) >= _GAP_K:
            return way
        # A boost may have taken it there, so it is given the way in which it is full.
        return HEAT if level_c >= self._boost_c else COOL

    def _target_c(self, saved: Saved, shown: Shown, way: str) -> float | None:
        """Of a boost. A named mode's is known once it has been seen."""
        if self._boost_c is None:
            if (target_c := self.debt.ours(saved, shown, way)) is not None:
                self._mode_target_c, self._mode_target_at_s = target_c, steady_s()
            return (
                self._mode_target_c if steady_s() - self._mode_target_at_s < _REMEMBERED_S else None
            )
        lowest_c, highest_c = shown.lowest_c, shown.highest_c
        if shown.has_range and way == HEAT:
            highest_c = min(highest_c, self.debt.own(saved, shown, COOL) - _GAP_K)
        elif shown.has_range:
            lowest_c = max(lowest_c, self.debt.own(saved, shown, HEAT) + _GAP_K)
        return min(max(self._entity.on_step(self._boost_c), lowest_c), highest_c)

    def _change(self, saved: Saved, shown: Shown) -> tuple[str, Any] | None:
        """The control and the value of a boost, if there is one that its owner's setting allows."""
        way = self._choose_way(saved, shown)
        own_c, target_c = self.debt.own(saved, shown, way), self._target_c(saved, shown, way)
        beyond_k = None if own_c is None or target_c is None else SIGNS[way] * (target_c - own_c)
        if shown.is_off or self.debt.is_hidden(saved, shown, way):
            return None
        if self._mode is None:
            return (way, target_c) if beyond_k is not None and beyond_k >= _LEAST_BOOST_K else None
        name = boost_control(self._entity.entity_id)
        is_open = name not in shown.unlisted and self.debt.own(saved, shown, name) != self._mode
        return (name, self._mode) if is_open and (beyond_k or 0.0) >= 0 else None

    def read(self, saved: Saved) -> ThermostatReading | None:
        if (shown := self.debt.shown()) is None:
            return None
        reader, can_boost = Reader(self._hass), self._change(saved, shown) is not None
        level, way = self._in_unit(shown.level_c), self._way
        if "level_entity" in self._data:
            level = read_level(self._hass, reader, self._data["level_entity"], self._unit)
        # The device may have taken less than the boost asks.
        reached_c = self.debt.ours(saved, shown, way)
        reading = ThermostatReading(
            step=self.debt.step(saved, shown),
            power_w=reader.power(self._data),
            fill_level=level,
            unit=self._unit,
            own_level=self._in_unit(self.debt.own(saved, shown, way)),
            boost_level=self._in_unit(
                self._target_c(saved, shown, way) if reached_c is None else reached_c
            ),
            cools=way == COOL,
            is_off=shown.is_off,
            can_boost=can_boost,
            is_taken_over=self.debt.is_taken_over(saved, shown),
            is_active=shown.working is not None if shown.tells_work else None,
        )
        self.complaint = reader.complaint
        return reading

    def _in_unit(self, celsius: float | None) -> float | None:
        if celsius is None:
            return None
        return round(TemperatureConverter.convert(celsius, CELSIUS, self._unit), 2)

    async def async_begin(self, saved: Saved, owe: Callable[[Saved], Awaitable[None]]) -> None:
        shown = self.debt.look(saved)
        if (change := self._change(saved, shown)) is None:
            return
        await owe(self.debt.lent(saved, shown, *change))
        # The disk has taken its time, in which its owner may have set another target.
        if self._change(saved, self.debt.look(saved)) == change:
            await self.debt.async_set(dict([change]))
