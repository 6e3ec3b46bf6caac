"""`goodwe` 0.9.9.30 from HACS."""

from .stand_in import SELF_USE, StandIn


class GoodWe(StandIn):
    platform, unique_id, poll_s = "goodwe", "goodwe-{key}-9010KETU{name}", 5

    def describe(self):
        self.device("GoodWe")
        self.level("battery_soc")
        self.sensor("pbattery1", "W", lambda: -self.battery.power_w)
        options = ("auto", "conserve", "battery_standby", "charge_battery", "discharge_battery")
        self.select("ems_mode", *options)
        self.number("ems_power_limit", "W", 0, (0, 20_000, 100))

    def wish(self):
        power_w = self.settings["ems_power_limit"]
        return {
            "auto": SELF_USE,
            "conserve": self.house.pv_w,
            "battery_standby": 0,
            "charge_battery": power_w,
            "discharge_battery": -power_w,
        }[self.settings["ems_mode"]]
