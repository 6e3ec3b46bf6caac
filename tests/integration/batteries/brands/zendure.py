"""`zendure_ha`, whose manager regulates all devices against the owner's meter."""

from ..stand_in import StandIn


class Zendure(StandIn):
    platform, unique_id, poll_s = "zendure_ha", "zendure_manager_{key}", 4
    has_translation_keys = True

    def describe(self):
        battery = self.battery
        self.device("Zendure Manager")
        self.level("global_soc")
        self.sensor("power", "W", lambda: -battery.power_w)
        self.sensor("total_kwh", "kWh", 5.76)
        self.select("operation", "smart", "off", "manual", "smart_charging", "store_solar")
        self.number("manual_power", "W", None, (-12_000, 12_000, 1))
        self.device("SolarFlow 2400 AC")
        self.level("electric_level", unique_id="solarflow_2400_ac_electric_level")
        self.sensor("total_kwh", "kWh", 2.88, unique_id="solarflow_2400_ac_total_kwh")

    def wish_w(self, surplus_w):
        wishes = {
            "smart": surplus_w,
            "smart_charging": max(surplus_w, 0),
            "manual": -(self.settings["manual_power"] or 0),
        }
        return wishes.get(self.settings["operation"], 0)
