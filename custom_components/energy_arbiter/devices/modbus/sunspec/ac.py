"""The AC side: inverter and meter models."""

from collections.abc import Mapping
from dataclasses import dataclass

from modbus_connection import ModbusUnit

from ..profile import MeterValues
from ..registers import is_lost
from .block import Block, Point, Readings, fitted
from .discovery import Part
from .points import PHASES

# SolarEdge also lists production and consumption meters, often ahead of this one.
_SOLAREDGE_GRID = "export+import"
_POWERS = ("power_w", *(f"power_{phase}_w" for phase in PHASES))


@dataclass
class Source:
    """One inverter or meter. Its models are variants of the same reading, so only one counts."""

    part: Part
    blocks: list[Block]

    async def async_read(self) -> Readings:
        results = []
        for block in self.blocks:
            results.append({"sunspec_model": block.model.model_id} | await block.async_read())
            if results[-1]["power_w"] is not None:
                self.blocks = [block, *(other for other in self.blocks if other is not block)]
                return self.part.identity | results[-1]
        return self.part.identity | results[0]


async def find_sources(
    unit: ModbusUnit, parts: list[Part], layouts: Mapping[int, Mapping[str, Point]]
) -> list[Source]:
    sources: list[Source] = []
    for part in parts:
        blocks = [
            await fitted(unit, model, layouts[model.model_id])
            for model in part.models
            if model.model_id in layouts
        ]
        # A device may repeat its common model ahead of its float models.
        same = [source for source in sources if source.part.identity == part.identity]
        if same and part.identity["serial"]:
            same[0].blocks += blocks
        elif blocks:
            sources.append(Source(part, blocks))
    return sources


async def read_meters(meters: list[Source], host: Part) -> MeterValues | None:
    """Signs follow the host: a SolarEdge inverter passes on meters of other makes its own way."""
    if not meters:
        return None
    solaredge = host.made_by("solaredge")
    readings = [await meter.async_read() for meter in meters]
    if solaredge:
        for values in readings:
            values.update({name: -values[name] for name in _POWERS if values[name]})
    grid = _solaredge_grid(readings) if solaredge else readings[0]
    details = {"meters": readings} if grid is None or len(readings) > 1 else {}
    if grid is None:
        return MeterValues(power_w=None, details=details)
    if is_lost(grid["power_w"], [grid[f"voltage_{phase}_v"] for phase in PHASES]):
        return MeterValues(power_w=None, details=grid | details)
    return MeterValues(
        power_w=grid["power_w"],
        currents_a=_currents_a(grid, signed=host.made_by("fronius")),
        details=grid | details,
    )


def _solaredge_grid(readings: list[Readings]) -> Readings | None:
    for values in readings:
        if (values["option"] or "").replace(" ", "").lower() == _SOLAREDGE_GRID:
            return values
    return readings[0] if len(readings) == 1 and not readings[0]["option"] else None


def _currents_a(values: Readings, *, signed: bool) -> tuple[float, ...] | None:
    """Most meters give magnitudes, so the direction comes from each phase's power."""
    count = min(values["sunspec_model"] % 10, 3)
    currents_a = [values[f"current_{phase}_a"] for phase in PHASES]
    powers_w = [values[f"power_{phase}_w"] for phase in PHASES]
    # One-phase meters are also found behind the three-phase model.
    if count == 1 or (currents_a[1:] == [None, None] and powers_w[0] == values["power_w"]):
        count, powers_w = 1, [values["power_w"]]
    currents_a, powers_w = currents_a[:count], powers_w[:count]
    # Zeros on every phase while power flows are registers that the meter does not fill.
    flows = bool(values["power_w"])
    if None in currents_a or (flows and not any(currents_a)):
        return None
    if None not in powers_w and (any(powers_w) or not flows):
        currents_a = [
            -abs(amperes) if watts < 0 else abs(amperes)
            for amperes, watts in zip(currents_a, powers_w, strict=True)
        ]
    elif not signed:
        return None
    return (*currents_a, *[0.0] * (3 - count))
