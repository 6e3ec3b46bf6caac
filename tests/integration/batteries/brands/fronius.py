"""`fronius`, whose limits may be below 0 from Home Assistant 2026.11."""

from math import inf

from simulator.wallbox import DeviceRefusedError

from ..stand_in import StandIn


class Fronius(StandIn):
    platform, poll_s, has_translation_keys = "fronius", 10, True
    # Of the limits, and whether a sensor says what 100 % are.
    least, states_full = 0, False
    has_modbus = True

    def describe(self):
        house, battery = self.house, self.battery
        net = self.device("SolarNet", unique_id="solar_net_1-power_flow-{key}")
        self.sensor("power_battery", "W", lambda: -battery.power_w, off=True)
        self.sensor("power_battery_charge", "W", lambda: max(battery.power_w, 0))
        self.sensor("power_battery_discharge", "W", lambda: max(-battery.power_w, 0))
        self.sensor("power_grid_import", "W", lambda: max(house.grid_w, 0))
        self.sensor("power_grid_export", "W", lambda: max(-house.grid_w, 0))
        self.sensor("power_photovoltaics", "W", lambda: house.pv_w)
        self.device("BYD", net, unique_id="P030-{key}")
        self.level("state_of_charge")
        self.sensor("capacity_maximum", "Wh", 7680)
        self.device("Gen24", net, unique_id="3412-modbus-{key}")
        for way, percent in {"charge": 90, "discharge": 70}.items() if self.has_modbus else ():
            self.number(f"battery_{way}_power_limit", "%", percent, (self.least, 100, 1))
            self.switch(f"battery_{way}_power_limit_enabled")
        if self.has_modbus:
            self.switch("battery_grid_charging")
            self.number("ac_power_limit", "%", 100, (0, 100, 1))
            self.switch("ac_power_limit_enabled")
        if self.states_full:
            self.sensor("battery_power_limit_reference", "W", lambda: self.full_w)

    def window_w(self, settings):
        def limit_w(way):
            key = f"battery_{way}_power_limit"
            return settings[key] / 100 * self.full_w if settings.get(f"{key}_enabled") else inf

        return -limit_w("discharge"), limit_w("charge")

    def write(self, key, value):
        least_w, most_w = self.window_w(self.settings | {key: value})
        if least_w > most_w:
            raise DeviceRefusedError("the limits leave no room")
        super().write(key, value)

    def limit_w(self):
        settings = self.settings
        return settings["ac_power_limit"] * 100 if settings["ac_power_limit_enabled"] else inf

    def wish_w(self, surplus_w):
        least_w, most_w = self.window_w(self.settings)
        if not self.settings.get("battery_grid_charging"):
            most_w = min(most_w, self.house.pv_w)
        return min(max(surplus_w, least_w), most_w)
