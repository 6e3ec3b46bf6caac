"""Adds or changes a circuit."""

from typing import Any, ClassVar

from ..const import Kind
from ..runtime.site_config import supply_phases
from . import pickers
from .checks import check_phase_sensors
from .device_flow import DeviceFlow, subentries_of
from .errors import FormError
from .form import TEXT, Data, Field, Form
from .quantity import Quantity


class CircuitFlow(DeviceFlow):
    forms: ClassVar = {
        "circuit": Form(
            [
                Field("name", TEXT, required=True),
                Field("limit_a", Quantity(1, 4000, "A", usual=(6, 125)), required=True, default=16),
                Field("parent", subentries_of(Kind.CIRCUIT)),
                Field("other_load_a", Quantity(0, 4000, "A"), default=0),
            ],
            {
                "phases": [
                    Field("phase_current_entities", pickers.CURRENTS),
                    Field("phase_power_entities", pickers.POWERS),
                ]
            },
        )
    }

    async def async_begin(self) -> Any:
        return await self.async_step_circuit()

    async def async_step_circuit(self, user_input: Data | None = None) -> Any:
        return await self.async_form("circuit", user_input, self.async_finish, self._async_check)

    async def _async_check(self, data: Data) -> None:
        check_phase_sensors(self.hass, data, {1, supply_phases(self.entry)})
        if data.get("other_load_a", 0) >= data["limit_a"]:
            raise FormError("no_room")
        above = self.entry.subentries.get(data.get("parent", ""))
        while above:
            if above.subentry_id == self.own_id:
                raise FormError("circuit_loop")
            above = self.entry.subentries.get(above.data.get("parent", ""))
