"""`powerwall`."""

from ..stand_in import StandIn


class Powerwall(StandIn):
    platform, poll_s, has_translation_keys = "powerwall", 30, True

    def describe(self):
        gateway = self.device("My home", unique_id="1232100-00-E--TG1_{key}")
        self.level("charge")
        self.sensor("battery_instant_power", "kW", lambda: -self.battery.power_w / 1000)
        self.sensor("solar_instant_power", "kW", lambda: self.house.pv_w / 1000)
        self.sensor("site_instant_power", "kW", lambda: self.house.grid_w / 1000)
        self.sensor("load_instant_power", "W")
        self.device("My home TG2", gateway, unique_id="1232100-00-E--TG1_TG2_{key}")
        self.sensor("instant_power", "W")
