"""Sets the demo's site up through the dialogs that an owner would use."""

from typing import Any

from ..forms import appliance_form, battery_forms, phase_sensors, status_form, wallbox_form
from .client import Client, until
from .scene import battery, tank, wallboxes

DOMAIN = "energy_arbiter"


async def set_up_site(client: Client) -> None:
    meter = {"grid_entity": "sensor.sim_grid_power", "main_fuse_a": 35}
    site = await client.flow("flow", DOMAIN, meter, {"next_step_id": "confirm"})

    async def is_loaded() -> bool:
        entries = await client.request(f"/api/config/config_entries/entry?domain={DOMAIN}")
        return bool(entries[0]["state"] == "loaded")

    async def add(kind: str, *inputs: dict[str, Any]) -> None:
        await client.flow("subentries/flow", [site["result"]["entry_id"], kind], *inputs)
        await until("the site is loaded", is_loaded, 30)

    await client.flow(
        "options/flow", site["result"]["entry_id"], {"phases": phase_sensors("power")}
    )
    await add("inverter", {"name": "Roof", "power_entity": "sensor.sim_pv_power"})
    for box in wallboxes():
        await add("charge_point", wallbox_form(box), status_form(box))
    await add("battery", *battery_forms(battery(), "modes"))
    await add("load", appliance_form(tank()))
