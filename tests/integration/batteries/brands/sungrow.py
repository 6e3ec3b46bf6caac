"""mkaiser's Sungrow package of 2026-04-27, which has neither an entry nor a device."""

from math import inf

from ..stand_in import StandIn

_EMS_MODE, _COMMAND = "uid_ems_mode", "uid_battery_forced_charge_discharge"
_LIMIT = "uid_battery_max_discharge_power"


class Sungrow(StandIn):
    platform, has_entry, refresh_s = "modbus", False, 1

    def describe(self):
        house, battery, template = self.house, self.battery, {"platform": "template"}
        self.level("sg_battery_level")
        self.level("sg_battery_level_nom", **template)
        self.sensor("sg_battery_power", "W", lambda: -battery.power_w)
        self.sensor("sg_total_dc_power", "W", lambda: house.pv_w)
        self.sensor("sg_battery_export_power_raw", "W", lambda: -house.grid_w)
        self.sensor("uid_battery_capacity_high_precision", "kWh", 9.6)
        self.sensor("sg_inverter_rated_output", "W", 10_000)
        self.sensor("sg_battery_max_charge_power", "W", 3000)
        self.sensor("sg_battery_max_discharge_power", "W", 2500)
        self.select(_EMS_MODE, "Self-consumption mode (default)", "Forced mode", **template)
        self.select(_COMMAND, "Stop (default)", "Forced charge", "Forced discharge", **template)
        self.number(f"{_COMMAND}_power", "W", 1200, (0, 5000, 100), **template)
        self.number(_LIMIT, "W", 2500, (10, 5000, 100), **template)
        self.sensor("sg_export_power_limit", "W", 7000)
        self.number("uid_export_power_limit", "W", 7000, (0, 10_000, 100), **template)
        self.switch("sg_export_power_limit_switch")

    def limit_w(self):
        is_on = self.settings["sg_export_power_limit_switch"]
        return self.settings["uid_export_power_limit"] if is_on else inf

    def wish_w(self, surplus_w):
        settings = self.settings
        if settings[_EMS_MODE] != "Forced mode":
            return surplus_w if settings[_LIMIT] > 10 else max(surplus_w, 0)
        sign = {"Forced charge": 1, "Forced discharge": -1}.get(settings[_COMMAND], 0)
        return max(sign * settings[f"{_COMMAND}_power"], -settings[_LIMIT])


class SecondSungrow(Sungrow):
    unique_id = "{key}_inv_2"
