"""`solaredge_modbus`."""

from math import inf

from ..stand_in import StandIn

_BY_METER = "export_control_export_import_meter"


class SolarEdge(StandIn):
    platform, poll_s, has_translation_keys = "solaredge_modbus", 10, True
    timeout_s = 3600
    COMMANDS = (
        "solar_only charge_from_clipped_solar charge_from_solar charge_from_solar_and_grid "
        "discharge_to_maximize_export discharge_to_minimize_import maximize_self_consumption"
    )

    def describe(self):
        house, battery = self.house, self.battery
        inverter = self.device("SolarEdge SE10K", unique_id="7E12_{key}")
        self.sensor("ac_power", "W", lambda: house.pv_w - battery.power_w, translation_key=None)
        self.sensor("dc_power", "W", lambda: house.pv_w - battery.power_w)
        controls = "disabled maximize_self_consumption time_of_use backup_only remote_control"
        self.select("storage_control_mode", "maximize_self_consumption", *controls.split())
        policies = "disabled always fixed_energy_limit percent_of_production"
        self.select("storage_ac_charge_policy", "disabled", *policies.split())
        self.select("storage_default_mode", "solar_only", *self.COMMANDS.split())
        self.select("storage_command_mode", None, *self.COMMANDS.split())
        self.number("charge_limit", "W", 3300, (0, 1000000, 1))
        self.number("discharge_limit", "W", 3300, (0, 1000000, 1))
        self.number("site_limit", "W", 2000, (0, 1_000_000, 1))
        self.select("export_control_mode", "disabled", _BY_METER, "production_control")
        self.device("Meter 1", inverter, unique_id="7E12_meter_slot_1_{key}")
        self.sensor("ac_power", "W", lambda: -house.grid_w, translation_key=None)
        self.sensor("ac_power_phase_a", "W", translation_key="power_phase_a")
        self.device("Battery 1", inverter, unique_id="7E12_battery_7E7C_{key}")
        self.level("state_of_energy")
        self.sensor("dc_power", "W", lambda: battery.power_w)
        self.sensor("energy_max", "Wh", 9700, off=True)
        self.sensor("max_charge_power", "W", 3000, off=True)
        self.sensor("max_discharge_power", "W", 2500, off=True)

    def limit_w(self):
        is_on = self.settings["export_control_mode"] == _BY_METER
        return self.settings["site_limit"] if is_on else inf

    def wish_w(self, surplus_w):
        settings = self.settings
        if settings["storage_control_mode"] != "remote_control":
            return surplus_w
        command = settings["storage_command_mode"]
        least_w, most_w = -settings["discharge_limit"], settings["charge_limit"]
        if min(map(self.age_s, ("storage_command_mode", "discharge_limit"))) > self.timeout_s:
            command, least_w, most_w = settings["storage_default_mode"], -inf, inf
        may_buy = settings["storage_ac_charge_policy"] == "always"
        wish_w = {
            "charge_from_solar": self.house.pv_w,
            "charge_from_solar_and_grid": inf if may_buy else self.house.pv_w,
            "discharge_to_maximize_export": -inf,
            "maximize_self_consumption": surplus_w,
        }.get(command, 0)
        return min(max(wish_w, least_w), most_w)
