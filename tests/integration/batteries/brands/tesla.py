"""`tesla_fleet` and `teslemetry`, with a second site that has no battery."""

from math import inf

from simulator.wallbox import DeviceRefusedError

from ..stand_in import StandIn


class Tesla(StandIn):
    platform, poll_s, has_translation_keys = "tesla_fleet", 60, True
    has_pv, has_dispatch, is_paired = True, False, False
    GRID_CHARGING = "components_disallow_charge_from_grid_with_solar_installed"
    EXPORT_RULE = "components_customer_preferred_export_rule"
    # Its power, and the second in which it ends.
    dispatch = (0, -inf)

    def describe(self):
        self.device("Barn", unique_id="2002-{key}")
        self.sensor("percentage_charged", "%", 0)
        for key in ("battery_power", "solar_power", "grid_power"):
            self.sensor(key, "kW")
        self.site = self.device("My home", unique_id="1001-{key}")
        self.level("percentage_charged")
        self.sensor("battery_power", "kW", lambda: -self.battery.power_w / 1000)
        self.sensor("grid_power", "kW", lambda: self.house.grid_w / 1000)
        self.number("backup_reserve_percent", "%", 20, (0, 100, 1))
        if self.has_pv:
            self.sensor("solar_power", "kW", lambda: self.house.pv_w / 1000)
            self.switch(self.GRID_CHARGING)
            self.select(self.EXPORT_RULE, "pv_only", "never", "battery_ok")
        if self.is_paired:
            self.binary_sensor("grid_ok")
        if self.has_dispatch:
            for name in ("dispatch_battery_power", "resume_battery_operation"):
                self.hass.services.async_register(self.platform, name, self._async_dispatch)

    async def _async_dispatch(self, call):
        data = {"power": 0, "duration": -inf} | call.data
        if not self.is_paired or data["device_id"] != self.site:
            raise DeviceRefusedError("not paired")
        self.dispatch = (-data["power"], self.now_s + data["duration"])

    def write(self, key, value):
        super().write(key, 100 if key != self.EXPORT_RULE and 80 < value < 100 else value)

    def limit_w(self):
        return 0 if self.settings[self.EXPORT_RULE] == "never" else inf

    def wish_w(self, surplus_w):
        if self.now_s < self.dispatch[1]:
            return self.dispatch[0]
        reserve = self.settings["backup_reserve_percent"]
        if self.battery.percent < reserve:
            return inf if self.settings.get(self.GRID_CHARGING, True) else self.house.pv_w
        return self.above(reserve, surplus_w)
