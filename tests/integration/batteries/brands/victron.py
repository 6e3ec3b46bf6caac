"""`victron_gx`."""

from math import inf

from ..stand_in import StandIn


class Victron(StandIn):
    platform, poll_s, has_translation_keys = "victron_gx", 5, True
    has_dc_pv, knows_pv, has_ess = True, True, True
    # Victron does not state it.
    timeout_s = 60

    def describe(self):
        system = self.device("Victron Venus", unique_id="c061_system_0_{key}")
        self.level("system_dc_battery_soc")
        self.sensor("system_dc_battery_power", "W", lambda: self.battery.power_w)
        if self.has_ess:
            self.number("system_ess_max_feed_in_power", "W", -1, (-1, 1_000_000, 1))
        if self.has_dc_pv:
            self.sensor(
                "system_dc_pv_power", "W", lambda: self.house.pv_w, awake=lambda: self.knows_pv
            )
        self.device("Pylontech", system, unique_id="c061_battery_512_{key}")
        self.level("battery_soc")
        self.sensor("battery_power", "W")
        self.device("EM24", system, unique_id="c061_grid_30_{key}")
        self.sensor("grid_power", "W", lambda: self.house.grid_w)
        if self.has_ess:
            self.device("Hub4", system, unique_id="c061_hub4_0_{key}")
            self.switch("hub4_force_charge")
            self.number("hub4_max_discharge_power", "W", None, (-1, 1000000, 1))

    def _override(self, key):
        return self.settings[key] if self.age_s(key) <= self.timeout_s else None

    def limit_w(self):
        limit_w = self.settings["system_ess_max_feed_in_power"]
        return inf if limit_w < 0 else limit_w

    def wish_w(self, surplus_w):
        if self.has_ess and self._override("hub4_force_charge"):
            return inf
        limit_w = self._override("hub4_max_discharge_power") if self.has_ess else None
        if limit_w is None or limit_w < 0:
            return surplus_w
        # At 0 W the inverter is off. What it does not take of the DC PV goes into the battery.
        dc_pv_w = self.house.pv_w if self.has_dc_pv else 0
        return max(surplus_w, dc_pv_w - limit_w) if limit_w else dc_pv_w
