"""`enphase_envoy`."""

from ..stand_in import StandIn


class Enphase(StandIn):
    platform, poll_s = "enphase_envoy", 60

    def describe(self):
        gateway = self.device("Envoy", unique_id="1222_{key}")
        self.sensor(
            "production",
            "kW",
            lambda: self.house.pv_w / 1000,
            translation_key="current_power_production",
        )
        self.sensor(
            "net_consumption",
            "kW",
            lambda: self.house.grid_w / 1000,
            translation_key="net_consumption",
        )
        self.sensor(
            "balanced_net_consumption", "W", translation_key="balanced_net_consumption", off=True
        )
        self.level("battery_level")
        self.level("reserve_soc", translation_key="reserve_soc")
        self.level("acb_soc")
        self.device("Encharge 4923", gateway, unique_id="4923_{key}")
        self.level("soc")
        self.sensor("real_power_mw", "W", lambda: -self.battery.power_w)
