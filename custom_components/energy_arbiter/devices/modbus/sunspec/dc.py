"""Models 160 and 714: the DC inputs, among which a hybrid may list its battery."""

from dataclasses import dataclass

from modbus_connection import ModbusUnit
from modbus_connection.model.sunspec import SunSpecModel

from ..registers import negated
from .block import Block, Point, Readings, fitted, read_if_there, read_text, total
from .points import (
    DC_INPUT,
    DC_PORT,
    FIRST_INPUT,
    FIRST_PORT,
    INPUT_LENGTH,
    PORT_LENGTH,
    InputPoints,
)

_CHARGE, _DISCHARGE = "stcha", "stdischa"
_SOLAR = ("pv", "mppt")
# A port has a type, which stands in for a label. Its power is positive into the inverter.
_STORAGE_PORT = "storage port"
_PORT_LABELS = {0: "pv port", 1: _STORAGE_PORT}
_BATTERY = (_CHARGE, _DISCHARGE, _STORAGE_PORT)
_INPUT_COUNT_OFFSET, _PORT_COUNT_OFFSET = 8, 4


@dataclass
class DcInputs:
    block: Block
    names: list[str]
    # By the offset at which each input starts.
    labels: dict[int, str | None]

    @property
    def lists_battery(self) -> bool:
        return lists_battery([{"label": label} for label in self.labels.values()])

    async def async_read(self) -> list[Readings]:
        values = await self.block.async_read()
        return [
            {"label": label} | {name: values[f"{start} {name}"] for name in self.names}
            for start, label in self.labels.items()
        ]


async def find_inputs(unit: ModbusUnit, model: SunSpecModel) -> DcInputs:
    (count,) = await read_if_there(unit, model.address + _INPUT_COUNT_OFFSET, 1) or [0]
    starts = range(FIRST_INPUT, model.span, INPUT_LENGTH)[: count or None]
    labels = {start: await read_text(unit, model.address + start + 1, 8) for start in starts}
    return await _fitted(unit, model, DC_INPUT, labels)


async def find_ports(unit: ModbusUnit, model: SunSpecModel) -> DcInputs:
    """Only those of the sun and the battery: a port can also be a car's."""
    (count,) = await read_if_there(unit, model.address + _PORT_COUNT_OFFSET, 1) or [0]
    labels: dict[int, str | None] = {}
    for start in range(FIRST_PORT, model.span, PORT_LENGTH)[: count or None]:
        kind = await read_if_there(unit, model.address + start, 1)
        if kind and kind[0] in _PORT_LABELS:
            labels[start] = _PORT_LABELS[kind[0]]
    return await _fitted(unit, model, DC_PORT, labels)


async def _fitted(
    unit: ModbusUnit, model: SunSpecModel, layout: InputPoints, labels: dict[int, str | None]
) -> DcInputs:
    points = {
        f"{start} {name}": Point(kind, start + offset, scale_offset)
        for start in labels
        for name, (kind, offset, scale_offset) in layout.items()
    }
    return DcInputs(await fitted(unit, model, points), list(layout), labels)


def _labelled(item: Readings, *prefixes: str) -> bool:
    return (item["label"] or "").lower().startswith(prefixes)


def lists_battery(inputs: list[Readings]) -> bool:
    return any(_labelled(item, *_BATTERY) for item in inputs)


def battery_w(inputs: list[Readings]) -> float | None:
    if ports_w := [item["power_w"] for item in inputs if _labelled(item, _STORAGE_PORT)]:
        return negated(total(ports_w))
    charge_w = total(item["power_w"] for item in inputs if _labelled(item, _CHARGE))
    discharge_w = total(item["power_w"] for item in inputs if _labelled(item, _DISCHARGE))
    return None if charge_w is None or discharge_w is None else charge_w - discharge_w


def solar_w(inputs: list[Readings]) -> float | None:
    """None if one of the inputs could be the battery."""
    rest = [
        item for item in inputs if item["power_w"] is not None and not _labelled(item, *_BATTERY)
    ]
    if lists_battery(inputs) or all(_labelled(item, *_SOLAR) for item in rest):
        return total(item["power_w"] for item in rest)
    return None
