"""The fault run's houses, and the site that an owner would store for each."""

import random
from itertools import accumulate
from typing import Any

from ..appliance import Appliance
from ..battery import Battery
from ..days import generate_day
from ..forms import phase_sensors
from ..heat_pump import HeatPump
from ..house import House, Meter
from ..modbus.server import HOST
from ..ocpp.habits import BRANDS
from ..wallbox import Wallbox

GARAGE_A = 20.0
GARAGE = ("a", "b")
# This wallbox is on Modbus on every tenth seed, and on OCPP on every fifth.
DIRECT_BOX = "c"
_OCPP_BRANDS = ("standard", "alfen", "pulsar", "easee", "huawei", "syncev")
THERMOSTAT = "water_heater.sim_pump_thermostat"

type Data = dict[str, Any]


class Scene:
    def __init__(self, seed: int) -> None:
        rng, day = random.Random(seed), generate_day(seed)
        phases = rng.choice((3, 3, 3, 3, 1))
        self.main_fuse_a = 25.0 if phases == 3 else 50.0
        self.battery_control = rng.choice(("modes", "modes", "setpoint", "measured"))
        self.has_modbus = seed % 10 == 0
        self.has_ocpp = seed % 5 == 2
        self.habits = BRANDS[_OCPP_BRANDS[seed // 5 % len(_OCPP_BRANDS)]]
        boxes = [
            Wallbox(id="a", phases=phases, can_switch=phases == 3),
            Wallbox(id="b", phases=1, wiring=(1, 2, 0) if phases == 3 else (0,), max_a=32),
            Wallbox(
                id="c", phases=phases, resets_on_plug_in=not (self.has_modbus or self.has_ocpp)
            ),
        ]
        self.house = House(
            pv=day.pv_w,
            load=day.load_w,
            phases=phases,
            wallboxes=boxes,
            batteries=[Battery(capacity_wh=40_000, max_w=4000, percent=rng.uniform(30, 70))],
            appliances=[Appliance(id="rod", stages_w=(1000, 1000), phase=phases - 1)],
            heat_pumps=[HeatPump(rated_w=1500, capacity_wh_per_k=150, use_w=lambda _: 700.0)],
            meter=Meter(per_phase=True, interval_s=rng.choice((2, 2, 5, 10))),
            now_s=rng.randrange(6 * 3600, 19 * 3600),
        )

    def site(self) -> Data:
        sensors = phase_sensors("power")["phase_power_entities"][: self.house.phases]
        return {
            "grid_entity": "sensor.sim_grid_power",
            "main_fuse_a": self.main_fuse_a,
            "phase_power_entities": sensors,
            "feed_in_limit_w": 3000.0,
            "safe_current_a": 6.0,
        }

    def subentries(
        self, modbus_port: int | None, ocpp_port: int | None
    ) -> list[tuple[str, str, Data]]:
        """Each one's id, type and data."""
        house, rod = self.house, self.house.appliances[0]
        load = {
            "switch_entities": [f"switch.sim_rod_{n + 1}" for n in range(len(rod.relays))],
            "steps_w": list(accumulate(rod.stages_w)),
            "power_entity": "sensor.sim_rod_power",
            "phases": "1",
            "wiring": _wiring(rod.phase),
        }
        pump = {
            "thermostat_entity": THERMOSTAT,
            "boost_temperature": house.heat_pumps[0].boost_c,
            "power_entity": "sensor.sim_pump_power",
            "share_entity": "number.sim_pump_limit",
            "phases": "1",
            "wiring": _wiring(house.heat_pumps[0].phase),
        }
        return [
            ("roof", "inverter", {"power_entity": "sensor.sim_pv_power"}),
            ("garage", "circuit", {"limit_a": GARAGE_A, "other_load_a": 0.0}),
            *(
                (box.id, "charge_point", _wallbox(box, modbus_port, ocpp_port))
                for box in house.wallboxes
            ),
            ("battery", "battery", _battery(house.batteries[0], self.battery_control)),
            ("rod", "load", load),
            ("pump", "load", pump),
        ]


def _wiring(first: int) -> str:
    return "_".join(f"l{(first + n) % 3 + 1}" for n in range(3))


def _wallbox(box: Wallbox, modbus_port: int | None, ocpp_port: int | None) -> Data:
    data: Data = {
        "phases": str(box.phases),
        "rated_current_a": box.max_a,
        "lowest_current_a": 6.0,
        "step_a": 1.0,
        "wiring": _wiring(box.wiring[0]),
    } | ({"circuit": "garage"} if box.id in GARAGE else {})
    if ocpp_port and box.id == DIRECT_BOX:
        link = {"port": ocpp_port, "bind_address": HOST, "identity": box.id, "connector": 1}
        return data | link | {"driver": "ocpp"}
    if modbus_port and box.id == DIRECT_BOX:
        link = {"link": "tcp", "address": HOST, "port": modbus_port, "unit_id": 1}
        return data | link | {"driver": "modbus", "profile": "heidelberg"}
    if box.can_switch:
        options = {"one_phase_option": "1", "three_phase_option": "3"}
        data |= options | {"phase_entity": f"select.sim_{box.id}_phases"}
    return data | {
        "status_entity": f"sensor.sim_{box.id}_status",
        "power_entity": f"sensor.sim_{box.id}_power",
        "current_entity": f"number.sim_{box.id}_current",
        "enable_entity": f"switch.sim_{box.id}_charging",
        **{f"{status}_states": [status] for status in ("unplugged", "connected", "charging")},
    }


def _battery(battery: Battery, control: str) -> Data:
    data: Data = {
        "power_entity": "sensor.sim_battery_power",
        "level_entity": "sensor.sim_battery_level",
        "capacity_kwh": battery.capacity_wh / 1000,
        "max_charge_w": battery.max_w,
        "max_discharge_w": battery.max_w,
        "control": control,
    }
    if control == "modes":
        options = {f"{mode}_option": mode for mode in ("hold", "charge", "discharge")}
        return data | options | {"mode_entity": "select.sim_battery_mode"}
    if control == "setpoint":
        select = {
            "action": "select.select_option",
            "target": {"entity_id": "select.sim_battery_mode"},
        }
        return data | {
            "setpoint_entity": "number.sim_battery_setpoint",
            "take_control_action": [select | {"data": {"option": "external"}}],
            "normal_action": [select | {"data": {"option": "auto"}}],
        }
    return data
