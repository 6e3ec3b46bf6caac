"""`foxess_modbus`. A forced mode lives in the integration, which stores a fallback for it."""

from math import inf

from ..stand_in import StandIn

_FALLBACKS = {"Force Charge": "Back-up", "Force Discharge": "Feed-in First"}


class FoxEss(StandIn):
    platform, unique_id = "foxess_modbus", "foxess_modbus_{key}"
    levels = ("battery_soc",)
    forced, has_export_limit = None, True

    def describe(self):
        house, battery = self.house, self.battery
        self.device("FoxESS - Modbus")
        for key in self.levels:
            self.level(key)
        self.sensor("invbatpower", "kW", lambda: -battery.power_w / 1000)
        self.sensor("pv_power_now", "kW", lambda: house.pv_w / 1000)
        self.sensor("grid_ct", "kW", lambda: -house.grid_w / 1000)
        options = ("Self Use", "Feed-in First", "Back-up", *_FALLBACKS)
        self.select("work_mode", *options, read=lambda: self.forced or self.settings["work_mode"])
        for key in ("force_charge_power", "force_discharge_power"):
            self.number(key, "kW", 6, (0, 6, 0.001))
        if self.has_export_limit:
            self.sensor("export_power_limit", "W", 7000)
            self.number("export_power_limit", "W", 7000, (0, 99_999, 1))

    def write(self, key, value):
        if key == "work_mode":
            self.forced = value if value in _FALLBACKS else None
        super().write(key, _FALLBACKS.get(value, value))

    def limit_w(self):
        return self.settings.get("export_power_limit", inf)

    def wish_w(self, surplus_w):
        settings = self.settings
        return {
            "Force Charge": 1000 * settings["force_charge_power"],
            "Force Discharge": -1000 * settings["force_discharge_power"],
            "Back-up": max(surplus_w, 0),
        }.get(self.forced or settings["work_mode"], surplus_w)


class FoxEssH3Pro(FoxEss):
    unique_id, levels = "foxess_modbus_barn_roof_{key}", ("battery_soc_1", "battery_soc_2")
    has_export_limit = False
