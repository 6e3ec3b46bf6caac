"""The demo's Modbus devices: the grid meter, an inverter, a battery and one wallbox."""

from typing import Any

from ..house import House
from ..modbus.meters import Sdm630
from ..modbus.server import HOST, Server, Unit, start
from ..modbus.sunspec import SunSpecHybrid
from ..modbus.sunspec_inverter import SunSpecInverter
from ..modbus.wallboxes.heidelberg import Heidelberg

# The meter and the wallbox hang on one RS-485 gateway.
METER_ID, WALLBOX_ID, HYBRID_ID, INVERTER_ID = 1, 2, 1, 2


class Bus:
    def __init__(self, house: House) -> None:
        self._house = house
        self.meter = Sdm630(house)
        self.wallbox = Heidelberg(house.wallboxes[0])
        self.hybrid = SunSpecHybrid(house, house.batteries[0])
        self._sunspec: dict[int, Unit] = {HYBRID_ID: self.hybrid}
        if house.inverter:
            self._sunspec[INVERTER_ID] = SunSpecInverter(house)
        self.servers: list[Server] = []

    async def async_start(self, gateway_port: int = 0, hybrid_port: int = 0) -> None:
        units: dict[int, Unit] = {METER_ID: self.meter, WALLBOX_ID: self.wallbox}
        self.servers = [
            await start(units, gateway_port, rtu=True),
            await start(self._sunspec, hybrid_port),
        ]

    def advance(self) -> None:
        self.meter.silent = not self._house.meter.online
        for unit in (self.meter, self.wallbox, *self._sunspec.values()):
            unit.advance(self._house.now_s)


def modbus_forms(profile: str, link: str, port: int, unit_id: int) -> list[dict[str, Any]]:
    address = {"link": link, "address": HOST, "port": port, "unit_id": unit_id}
    return [{"next_step_id": "modbus"}, {"profile": profile}, address]
