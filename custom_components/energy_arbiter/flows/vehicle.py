"""Adds or changes a vehicle."""

from collections.abc import Sequence, Set
from typing import Any, ClassVar

from homeassistant.core import callback
from homeassistant.helpers.selector import Selector

from ..const import Kind
from ..core.config import VehicleConfig
from ..devices.entities.vehicle import LEVEL_UNITS
from ..devices.entities.write import SWITCHES
from . import pickers
from .checks import check_number
from .device_flow import DeviceFlow
from .errors import FormError
from .form import FLAG, TEXT, Data, Field, Form, choice, options
from .ocpp import tag_picker
from .quantity import Quantity

_DEFAULTS = VehicleConfig(id="", capacity_wh=0)
_CAPACITY = Quantity(1, 1000, "kWh", is_whole=False, usual=(5, 200))


def _points_without_one(flow: VehicleFlow) -> dict[str, str]:
    points = flow.entry.get_subentries_of_type(Kind.CHARGE_POINT) if flow.own_id is None else ()
    return {
        point.subentry_id: point.title
        for point in points
        if point.data.get("default_vehicle") not in flow.entry.subentries
    }


def _usual_points(flow: VehicleFlow) -> Selector[Any] | None:
    return options(found, multiple=True) if (found := _points_without_one(flow)) else None


class VehicleFlow(DeviceFlow):
    forms: ClassVar = {
        "vehicle": Form(
            [
                Field("name", TEXT, required=True),
                Field("capacity_kwh", _CAPACITY, required=True),
                Field("level_entity", pickers.VEHICLE_LEVEL),
                Field("plugged_entity", pickers.entity("binary_sensor", *SWITCHES)),
                Field("usual_at", _usual_points),
            ],
            {
                "more": [
                    Field("tags", tag_picker("tags")),
                    Field("phases", choice("phases", ["1", "2", "3"]), default="3"),
                    Field("min_current_a", Quantity(6, 80, "A"), default=_DEFAULTS.min_current_a),
                    Field("max_current_a", Quantity(6, 80, "A"), default=_DEFAULTS.max_current_a),
                    Field("phase_switching", FLAG, default=True),
                    Field(
                        "efficiency_percent",
                        Quantity(50, 100, "%"),
                        default=_DEFAULTS.efficiency_percent,
                    ),
                ]
            },
        )
    }

    _usual_at: Sequence[str] = ()
    _others: Set[str] = frozenset()

    async def async_begin(self) -> Any:
        if len(points := _points_without_one(self)) == 1:
            self.data["usual_at"] = [*points]
        return await self.async_step_vehicle()

    async def async_step_vehicle(self, user_input: Data | None = None) -> Any:
        return await self.async_form("vehicle", user_input, self._async_add, self._async_check)

    async def _async_check(self, data: Data) -> None:
        check_number(self.hass, data.get("level_entity"), LEVEL_UNITS)
        self.refuse_if_taken(data, "tags", "plugged_entity")
        if data.get("min_current_a", 0) > data.get("max_current_a", _DEFAULTS.max_current_a):
            raise FormError("current_range")

    async def _async_add(self) -> Any:
        self._usual_at, self._others = self.data.pop("usual_at", ()), set(self.entry.subentries)
        return await self.async_finish()

    @callback
    def async_remove(self) -> None:
        """Only now, as the dialog ends, has the new vehicle got its id."""
        if not self._usual_at:
            return
        entry = self.entry
        for vehicle_id in entry.subentries.keys() - self._others:
            for point in filter(None, map(entry.subentries.get, self._usual_at)):
                data = {**point.data, "default_vehicle": vehicle_id}
                self.hass.config_entries.async_update_subentry(entry, point, data=data)
