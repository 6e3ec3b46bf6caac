"""`goodwe`, as it comes with Home Assistant and as 0.9.9.30 from HACS."""

from math import inf

from ..stand_in import StandIn


class GoodWe(StandIn):
    platform, poll_s = "goodwe", 10
    # Of the export limit, by model.
    unit = "W"

    def describe(self):
        self.device("GoodWe", unique_id="goodwe-{key}-9010KETU")
        self.level("battery_soc")
        self.level("battery2_soc")
        self.sensor("pbattery1", "W", lambda: -self.battery.power_w)
        self.sensor("ppv", "W", lambda: self.house.pv_w)
        self.sensor("active_power", "W", lambda: -self.house.grid_w)
        for key in ("pbattery2", "ppv1", "pgrid", "active_power1", "meter_active_power_total"):
            self.sensor(key, "W")
        self.number(
            "battery_discharge_depth",
            "%",
            85,
            (0, 99, 1),
            translation_key="battery_discharge_depth",
        )
        found, span = (70, (0, 200, 1)) if self.unit == "%" else (7000, (0, 10_000, 100))
        self.number("grid_export_limit", self.unit, found, span)

    def limit_w(self):
        return self.settings["grid_export_limit"] * (100 if self.unit == "%" else 1)

    def wish_w(self, surplus_w):
        return self.above(100 - self.settings["battery_discharge_depth"], surplus_w)


class GoodWeFromHacs(GoodWe):
    def describe(self):
        super().describe()
        options = ("auto", "conserve", "battery_standby", "charge_battery", "discharge_battery")
        self.select("ems_mode", *options)
        self.number("ems_power_limit", "W", 0, (0, 20_000, 100))
        self.unique_id = "{key}-9010KETU"
        self.switch("grid_export_limit_switch")

    def limit_w(self):
        return super().limit_w() if self.settings["grid_export_limit_switch"] else inf

    def wish_w(self, surplus_w):
        power_w = self.settings["ems_power_limit"]
        return {
            "auto": super().wish_w(surplus_w),
            "conserve": self.house.pv_w,
            "battery_standby": 0,
            "charge_battery": power_w,
            "discharge_battery": -power_w,
        }[self.settings["ems_mode"]]
