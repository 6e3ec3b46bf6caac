"""Model 160: the DC inputs, among which a hybrid may list its battery."""

from dataclasses import dataclass

from modbus_connection import ModbusUnit
from modbus_connection.model.sunspec import SunSpecModel

from .block import Block, Point, Readings, fitted, read_if_there, read_text, total
from .points import DC_INPUT, FIRST_INPUT, INPUT_LENGTH

_CHARGE, _DISCHARGE = "stcha", "stdischa"
_SOLAR = ("pv", "mppt")
_COUNT_OFFSET = 8


@dataclass
class DcInputs:
    block: Block
    labels: list[str | None]

    async def async_read(self) -> list[Readings]:
        values = await self.block.async_read()
        return [
            {"label": label} | {name: values[f"{index} {name}"] for name in DC_INPUT}
            for index, label in enumerate(self.labels)
        ]


async def find_inputs(unit: ModbusUnit, model: SunSpecModel) -> DcInputs:
    (count,) = await read_if_there(unit, model.address + _COUNT_OFFSET, 1) or [0]
    starts = range(FIRST_INPUT, model.span, INPUT_LENGTH)[: count or None]
    points = {
        f"{index} {name}": Point(kind, start + offset, scale_offset)
        for index, start in enumerate(starts)
        for name, (kind, offset, scale_offset) in DC_INPUT.items()
    }
    labels = [await read_text(unit, model.address + start + 1, 8) for start in starts]
    return DcInputs(await fitted(unit, model, points), labels)


def _labelled(item: Readings, *prefixes: str) -> bool:
    return (item["label"] or "").lower().startswith(prefixes)


def lists_battery(inputs: list[Readings]) -> bool:
    return any(_labelled(item, _CHARGE, _DISCHARGE) for item in inputs)


def battery_w(inputs: list[Readings]) -> float | None:
    charge_w = total(item["power_w"] for item in inputs if _labelled(item, _CHARGE))
    discharge_w = total(item["power_w"] for item in inputs if _labelled(item, _DISCHARGE))
    return None if charge_w is None or discharge_w is None else charge_w - discharge_w


def solar_w(inputs: list[Readings]) -> float | None:
    """None if one of the inputs could be the battery."""
    rest = [
        item
        for item in inputs
        if item["power_w"] is not None and not _labelled(item, _CHARGE, _DISCHARGE)
    ]
    if lists_battery(inputs) or all(_labelled(item, *_SOLAR) for item in rest):
        return total(item["power_w"] for item in rest)
    return None
