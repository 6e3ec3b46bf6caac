"""`sonnenbatterie` 2026.5.1, whose numbers show 0 whatever they are set to."""

from ..stand_in import StandIn

_MODE = "select_operating_mode"


class Sonnen(StandIn):
    platform, unique_id = "sonnenbatterie", "sonnenbatterie_{name}_{key}"
    has_translation_keys, poll_s, refresh_s = True, 30, 10

    def describe(self):
        house, battery = self.house, self.battery
        self.device("sonnenbatterie 123456")
        self.level("state_battery_percentage_user", unique_id=self._old("state_charge_user"))
        self.level("state_battery_percentage_real", unique_id=self._old("state_charge_real"))
        self.sensor("state_battery_inout", "W", lambda: -battery.power_w)
        self.sensor("state_production", "W", lambda: house.pv_w)
        self.sensor("state_grid_inout", "W", lambda: -house.grid_w)
        self.sensor("battery_installed_capacity_usable", "Wh", 10_200, off=True)
        self.select(_MODE, "timeofuse", "automatic", "manual")
        for direction in ("charge", "discharge"):
            self.number(f"number_{direction}", "W", 0, (0, 3300, 100), read=lambda: 0)
        for name in ("all", "charge", "discharge"):
            self.button(f"button_reset_{name}")

    def _old(self, key):
        return f"sensor.sonnenbatterie_{self.name}_{key}"

    def write(self, key, value):
        if (name := key.removeprefix("button_reset_")) == key:
            super().write(key, value)
            return
        for direction in ("charge", "discharge") if name == "all" else (name,):
            super().write(f"number_{direction}", 0)

    def wish_w(self, surplus_w):
        settings = self.settings
        forced_w = settings["number_charge"] - settings["number_discharge"]
        return forced_w if settings[_MODE] == "manual" else surplus_w
