"""Sets the demo's site up through the dialogs that an owner would use."""

from typing import Any

from ..forms import appliance_form, status_form, wallbox_form
from .bus import HYBRID_ID, METER_ID, WALLBOX_ID, modbus_forms
from .client import Client, until
from .scene import tank, wallboxes

DOMAIN = "energy_arbiter"
_ENTITIES = {"next_step_id": "entities"}


async def set_up_site(client: Client, gateway_port: int, hybrid_port: int) -> None:
    meter = modbus_forms("sdm630", "rtu_over_tcp", gateway_port, METER_ID)
    site = await client.flow(
        "flow", DOMAIN, *meter, {"main_fuse_a": 35}, {"next_step_id": "confirm"}
    )

    async def is_loaded() -> bool:
        entries = await client.request(f"/api/config/config_entries/entry?domain={DOMAIN}")
        return bool(entries[0]["state"] == "loaded")

    async def add(kind: str, *inputs: dict[str, Any]) -> None:
        await client.flow("subentries/flow", [site["result"]["entry_id"], kind], *inputs)
        await until("the site is loaded", is_loaded, 30)

    hybrid = modbus_forms("sunspec", "tcp", hybrid_port, HYBRID_ID)
    await add("inverter", *hybrid, {"name": "Roof"})
    await add("battery", *hybrid, {"control": "modes"})
    await add("load", appliance_form(tank()))
    garage = modbus_forms("heidelberg", "rtu_over_tcp", gateway_port, WALLBOX_ID)
    await add("charge_point", *garage, {"name": "Garage"})
    carport = wallboxes()[1]
    await add("charge_point", _ENTITIES, wallbox_form(carport), status_form(carport))
