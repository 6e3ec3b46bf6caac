"""Sets the demo's site up through the dialogs that an owner would use."""

from datetime import datetime, timedelta
from typing import Any

from ..forms import appliance_form, heat_pump_forms, status_form, vehicle_form, wallbox_form
from .bus import HYBRID_ID, INVERTER_ID, METER_ID, WALLBOX_ID, modbus_forms
from .client import Client, until
from .scene import OUTSIDE_CHARGER, heat_pump, tank, wallboxes
from .server import HOST, ZONE
from .tariff import ENTITY_ID as SPOT_PRICE
from .tariff import FEE_PER_KWH

DOMAIN = "energy_arbiter"
_ENTITIES = {"next_step_id": "entities"}
_TRADING_SWITCHES = [
    "switch.battery_charge_from_the_grid",
    "switch.battery_sell_to_the_grid",
    "switch.roof_no_export_at_negative_prices",
]


async def set_up_site(
    client: Client, gateway_port: int, hybrid_port: int, ocpp: tuple[str, int] | None
) -> None:
    meter = modbus_forms("sdm630", "rtu_over_tcp", gateway_port, METER_ID)
    found = {"prices": "none", "forecasts": []}
    site = await client.flow(
        "flow", DOMAIN, found, *meter, {"main_fuse_a": 35}, {"next_step_id": "confirm"}, {}
    )
    entry_id = site["result"]["entry_id"]

    async def is_loaded() -> bool:
        entries = await client.request(f"/api/config/config_entries/entry?domain={DOMAIN}")
        return bool(entries[0]["state"] == "loaded")

    async def add(kind: str, *inputs: dict[str, Any]) -> None:
        await client.flow("subentries/flow", [entry_id, kind], *inputs)
        await until("the site is loaded", is_loaded, 30)

    tariff = {
        "price_entities": [SPOT_PRICE],
        "fee_per_kwh": FEE_PER_KWH,
        "feed_in_entities": [SPOT_PRICE],
        "forecast_entities": ["sensor.sim_pv_forecast"],
    }
    await client.flow("options/flow", entry_id, {"prices": tariff})
    hybrid = modbus_forms("sunspec", "tcp", hybrid_port, HYBRID_ID)
    inverter = modbus_forms("sunspec", "tcp", hybrid_port, INVERTER_ID)
    await add("inverter", *inverter, {"name": "Roof"})
    await add("battery", *hybrid, {"control": "modes"})
    await add("load", appliance_form(tank()))
    pump, boost = heat_pump_forms(heat_pump())
    await add("load", pump | {"share": {"share_entity": "number.sim_heat_pump_limit"}}, boost)
    if ocpp:
        place = {"port": ocpp[1], "more": {"bind_address": HOST, "identity": ocpp[0]}}
        await add("charge_point", {"next_step_id": "ocpp"}, place, {"name": OUTSIDE_CHARGER})
    usual = []
    for name, box in zip(("Estate", "Hatchback"), wallboxes(), strict=True):
        await add("vehicle", vehicle_form(name, box))
        usual.append({"vehicles": {"default_vehicle": await client.subentry_id(entry_id, name)}})
    garage = modbus_forms("heidelberg", "rtu_over_tcp", gateway_port, WALLBOX_ID)
    await add("charge_point", *garage, {"name": "Garage"} | usual[0])
    carport = wallboxes()[1]
    await add("charge_point", _ENTITIES, wallbox_form(carport) | usual[1], status_form(carport))

    async def has_plan_entity() -> bool:
        return "select.carport_plan" in await client.states() and await is_loaded()

    await until("the last device is there", has_plan_entity, 30)
    await client.call("switch.turn_on", entity_id=_TRADING_SWITCHES)
    if ocpp:
        mode_id = f"select.{OUTSIDE_CHARGER.lower()}_mode"
        await client.call(f"{DOMAIN}.set_mode", entity_id=mode_id, mode="instant")
    # Far enough ahead that the sun is enough, whatever the time is.
    departure = datetime.now(ZONE).replace(hour=7, minute=0, second=0, microsecond=0) + timedelta(
        days=2
    )
    await client.call(
        f"{DOMAIN}.set_plan",
        entity_id="select.estate_plan",
        percent=80,
        deadline=departure.isoformat(),
    )
