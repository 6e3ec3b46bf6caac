"""What an owner would enter in the set-up dialogs for the simulated devices."""

from collections.abc import Iterable
from itertools import accumulate
from typing import Any

from .appliance import Appliance
from .battery import Battery
from .heat_pump import HeatPump
from .inverter import Inverter
from .wallbox import Wallbox

type Form = dict[str, Any]


def wallbox_form(box: Wallbox) -> Form:
    """What an owner would enter for this wallbox."""
    return {
        "name": box.id.replace("_", " ").title(),
        "status_entity": f"sensor.sim_{box.id}_status",
        "current_entity": f"number.sim_{box.id}_current",
        "enable_entity": f"switch.sim_{box.id}_charging",
        "power_entity": f"sensor.sim_{box.id}_power",
        "phases": "3" if box.can_switch else str(box.phases),
        "rated_current_a": box.max_a,
        "placement": {"wiring": _wiring(box.wiring)},
        "phase_switching": {"phase_entity": f"select.sim_{box.id}_phases"}
        if box.can_switch
        else {},
    }


def status_form(box: Wallbox) -> Form:
    return {"one_phase_option": "1", "three_phase_option": "3"} if box.can_switch else {}


def _wiring(phases: Iterable[int]) -> str:
    return "_".join(f"l{phase % 3 + 1}" for phase in phases)


def phase_sensors(*quantities: str) -> Form:
    return {
        f"phase_{quantity}_entities": [f"sensor.sim_l{phase}_{quantity}" for phase in (1, 2, 3)]
        for quantity in quantities
    }


def battery_forms(battery: Battery, control: str) -> list[Form]:
    name = f"sim_{battery.id}"
    first = {
        "name": battery.id.title(),
        "power_entity": f"sensor.{name}_power",
        "level_entity": f"sensor.{name}_level",
        "capacity_kwh": battery.capacity_wh / 1000,
        "max_charge_w": battery.max_w,
        "max_discharge_w": battery.max_w,
        "control": control,
        "more": {"ac_limit_w": battery.ac_limit_w} if battery.ac_limit_w else {},
    }
    if control == "modes":
        options = {f"{mode}_option": mode for mode in ("hold", "charge", "discharge")}
        return [first, {"mode_entity": f"select.{name}_mode"}, options]
    if control == "setpoint":
        select = {"action": "select.select_option", "target": {"entity_id": f"select.{name}_mode"}}
        actions = {
            "take_control_action": [select | {"data": {"option": "external"}}],
            "normal_action": [select | {"data": {"option": "auto"}}],
        }
        return [first, {"setpoint_entity": f"number.{name}_setpoint", "actions": actions}]
    return [first]


def limit_form(inverter: Inverter) -> Form:
    """The section of an inverter's form that gives it its limit."""
    limit: Form = {f"{inverter.kind}_limit_entity": "number.sim_pv_limit"}
    if inverter.kind == "power":
        limit["rated_w"] = inverter.rated_w
    if inverter.is_enabled is not None:
        limit["limit_switch_entity"] = "switch.sim_pv_limited"
    return {"limit": limit}


def appliance_form(item: Appliance) -> Form:
    form: Form = {
        "name": item.id.replace("_", " ").capitalize(),
        "switch_entities": [f"switch.sim_{item.id}_{n + 1}" for n in range(len(item.relays))],
        "steps_w": " ".join(f"{watts:.0f}" for watts in accumulate(item.stages_w)),
        "power_entity": f"sensor.sim_{item.id}_power",
        "placement": {"wiring": _wiring(range(item.phase, item.phase + 3))},
    }
    if item.dimmed is not None:
        del form["switch_entities"]
        form["more"] = {"step_entity": f"number.sim_{item.id}_level"}
    if item.temperature_c is not None:
        comfort_c, full_c = (45, 65) if item.kelvin_per_kwh > 0 else (-16, -24)
        sensor = f"sensor.sim_{item.id}_temperature"
        form["buffer"] = {"level_entity": sensor, "comfort_level": comfort_c, "full_level": full_c}
    return form


def heat_pump_forms(pump: HeatPump) -> list[Form]:
    first = {
        "name": pump.id.replace("_", " ").capitalize(),
        "thermostat_entity": f"{pump.domain}.sim_{pump.id}_thermostat",
        "power_entity": f"sensor.sim_{pump.id}_power",
        "placement": {"wiring": _wiring(range(pump.phase, pump.phase + 3))},
    }
    return [first, {"boost_temperature": pump.boost_c}]


def vehicle_form(name: str, box: Wallbox) -> Form:
    """The car that belongs to this wallbox."""
    return {
        "name": name,
        "capacity_kwh": box.capacity_wh / 1000,
        "level_entity": f"sensor.sim_{box.id}_car_level",
        "more": {"phases": str(box.phases_in_use)},
    }
