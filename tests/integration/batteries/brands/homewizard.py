"""`homewizard`, where each device is an entry of its own."""

from math import inf

from ..stand_in import StandIn


class HomeWizard(StandIn):
    platform, poll_s, full_w, has_translation_keys = "homewizard", 5, 800, True
    meter = "HWE-P1"
    modes = "standby to_full zero zero_charge_only zero_discharge_only predictive"

    def describe(self):
        self.device("Meter", unique_id=f"{self.meter}_5c2f_{{key}}")
        self.sensor("active_power_w", "W", lambda: self.house.grid_w, translation_key=None)
        self.sensor("battery_group_power_w", "W", lambda: self.battery.power_w, off=True)
        self.select("battery_group_mode", "zero", *self.modes.split())
        if self.meter == "HWE-P1":
            self.new_entry()
            self.device("Heat pump", unique_id="HWE-KWH3_77aa_{key}")
            self.sensor("active_power_w", "W", translation_key=None)
            self.select("battery_group_mode", "zero", *self.modes.split(), off=True)
        self.new_entry()
        self.device("Plug-In Battery", unique_id="HWE-BAT_3c39_{key}")
        self.level("state_of_charge_pct")
        self.sensor("active_power_w", "W", lambda: self.battery.power_w, translation_key=None)

    def wish_w(self, surplus_w):
        wishes_w = {"standby": 0, "to_full": inf, "zero_charge_only": max(surplus_w, 0)}
        return wishes_w.get(self.settings["battery_group_mode"], surplus_w)
