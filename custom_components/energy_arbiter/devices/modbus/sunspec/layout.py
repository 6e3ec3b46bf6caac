"""Which of a unit's models are read, and for what."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from modbus_connection import ModbusUnit
from modbus_connection.model.sunspec import SunSpecModel

from . import dc, points
from .ac import Source, find_sources
from .block import Block, Readings, fitted
from .discovery import Part, Scout
from .solaredge_battery import Pack, find_packs
from .storage import Storage


@dataclass
class Layout:
    host: Part = field(default_factory=lambda: Part({}))
    inverters: list[Source] = field(default_factory=list)
    meters: list[Source] = field(default_factory=list)
    inputs: list[dc.DcInputs] = field(default_factory=list)
    ratings: Readings = field(default_factory=dict)
    battery: Block | None = None
    packs: list[Pack] = field(default_factory=list)
    storage: Storage | None = None
    # The first of each id.
    models: Mapping[int, SunSpecModel] = field(default_factory=dict)


async def find_layout(scout: Scout, parts: list[Part]) -> Layout:
    unit, host = scout.unit, parts[0]
    models = [model for part in parts for model in part.models]
    first = {model.model_id: model for model in reversed(models)}
    layout = Layout(
        host=host,
        models=first,
        inverters=await find_sources(unit, parts, points.INVERTERS),
        meters=await find_sources(unit, parts, points.METERS),
        inputs=[await dc.find_inputs(unit, model) for model in models if model.model_id == 160],
        ratings=await Block(unit, first[120], points.RATINGS).async_fit() if 120 in first else {},
        battery=await fitted(unit, first[802], points.BATTERY) if 802 in first else None,
        packs=await find_packs(scout) if host.made_by("solaredge") else [],
    )
    if 124 in first:
        layout.storage = Storage(await fitted(unit, first[124], points.STORAGE), host)
    await _add_der_models(layout, unit, parts, first)
    return layout


async def _add_der_models(
    layout: Layout, unit: ModbusUnit, parts: list[Part], first: Mapping[int, SunSpecModel]
) -> None:
    """Models 701 and up repeat the older ones, so they only fill in what those leave out."""
    if not layout.inverters:
        layout.inverters = await find_sources(unit, parts, points.DER_INVERTERS)
    if not layout.ratings and 702 in first:
        layout.ratings = await Block(unit, first[702], points.DER_RATINGS).async_fit()
    if layout.packs or layout.battery or any(source.lists_battery for source in layout.inputs):
        return
    if 713 in first and first[713].length == points.DER_BATTERY_LENGTH:
        layout.battery = await fitted(unit, first[713], points.DER_BATTERY)
    if 714 in first:
        ports = await dc.find_ports(unit, first[714])
        if ports.lists_battery or not layout.inputs:
            layout.inputs = [ports]
