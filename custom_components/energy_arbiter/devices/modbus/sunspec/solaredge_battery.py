"""SolarEdge's own battery blocks, which lie outside the SunSpec chain. Read-only."""

from dataclasses import dataclass
from functools import partial

from modbus_connection.model.fields import FloatField, NumberField
from modbus_connection.model.sunspec import SunSpecModel

from ..profile import BatteryValues
from .block import Block, Point, Readings, fitted, percent, read_text, total
from .discovery import Scout

_ADDRESSES = (0xE100, 0xE200, 0xE400)
_LENGTH = 0x88
# Unlike the SunSpec models, these come low word first.
_float = partial(FloatField, count=2, word_order="little")
_IDENTITY = {"manufacturer": 0x00, "model": 0x10, "serial": 0x30}
_RATINGS = {
    "capacity_wh": Point(_float, 0x42),
    "max_charge_w": Point(_float, 0x44),
    "max_discharge_w": Point(_float, 0x46),
}
_LIVE = {
    "temperature_c": Point(_float, 0x6C),
    "voltage_v": Point(_float, 0x70),
    "power_w": Point(_float, 0x74),
    "health_percent": Point(_float, 0x82),
    "percent": Point(_float, 0x84),
    "state": Point(partial(NumberField, count=2, signed=False, word_order="little"), 0x86),
}
_STATES = {3: "charging", 4: "discharging"}


@dataclass
class Pack:
    fixed: Readings
    live: Block


async def find_packs(scout: Scout) -> list[Pack]:
    unit, slots = scout.unit, list[Pack]()
    for address in _ADDRESSES:
        # Not every firmware has the third slot, so it is left alone until it is needed.
        if address == _ADDRESSES[2] and len(slots) < 2:
            break
        if await scout.async_look(address + _RATINGS["capacity_wh"].offset, 2) is None:
            break
        model = SunSpecModel(0, address, _LENGTH)
        fixed = await Block(unit, model, _RATINGS).async_fit()
        if (fixed["capacity_wh"] or 0) > 0:
            for name, offset in _IDENTITY.items():
                fixed[name] = await read_text(unit, address + offset, 16)
            slots.append(Pack(fixed, await fitted(unit, model, _LIVE)))
    # Some show one battery in two slots.
    packs: dict[object, Pack] = {}
    for index, pack in enumerate(slots):
        packs.setdefault(pack.fixed["serial"] or index, pack)
    return list(packs.values())


async def read_packs(packs: list[Pack]) -> BatteryValues:
    """The inverter runs its batteries as one."""
    readings = [pack.fixed | await pack.live.async_read() for pack in packs]
    for values in readings:
        values["state"] = _STATES.get(values["state"], values["state"])
    capacity_wh = sum(values["capacity_wh"] for values in readings)
    weighted = total(
        None if percent(values["percent"]) is None else values["percent"] * values["capacity_wh"]
        for values in readings
    )
    return BatteryValues(
        power_w=total(values["power_w"] for values in readings),
        percent=None if weighted is None else weighted / capacity_wh,
        capacity_wh=capacity_wh,
        max_charge_w=total(values["max_charge_w"] or None for values in readings),
        max_discharge_w=total(values["max_discharge_w"] or None for values in readings),
        details={"batteries": readings},
    )
