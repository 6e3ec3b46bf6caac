"""`huawei_solar` 2.1.2."""

import voluptuous as vol
from homeassistant.helpers import config_validation as cv

from ..stand_in import StandIn

MOST_W = 3500


class Huawei(StandIn):
    platform, unique_id, poll_s, has_translation_keys = "huawei_solar", "HV{name}_{key}", 30, True
    is_elevated = True
    forced_w = until_s = 0

    def describe(self):
        house, battery = self.house, self.battery
        inverter = self.device("Inverter")
        self.sensor("input_power", "W", lambda: house.pv_w)
        self.sensor("P_max", "W", 11_000, off=True)
        if self.is_elevated:
            self.number("storage_maximum_charging_power", "W", 3000, (0, MOST_W, 1))
            self.number("storage_maximum_discharging_power", "W", 2500, (0, MOST_W, 1))
        self.device("Power meter", inverter)
        self.sensor("power_meter_active_power", "W", lambda: -house.grid_w)
        self.device("Battery 1", inverter)
        self.level("storage_unit_1_state_of_capacity", translation_key="storage_state_of_capacity")
        batteries = self.device("Batteries", inverter)
        self.level("storage_state_of_capacity")
        self.sensor("storage_charge_discharge_power", "W", lambda: battery.power_w)
        self.sensor("storage_rated_capacity", "Wh", 15_000, off=True)
        if self.is_elevated:
            self._add_actions({vol.Required("device_id"): batteries})

    def _add_actions(self, device):
        forced = device | {
            vol.Required("power"): vol.All(cv.positive_int, vol.Range(max=MOST_W)),
            vol.Required("duration"): vol.All(vol.Coerce(int), vol.Range(1, 1440)),
        }
        self.action("forcible_charge", lambda data: self._force(1, **data), vol.Schema(forced))
        self.action("forcible_discharge", lambda data: self._force(-1, **data), vol.Schema(forced))
        self.action("stop_forcible_charge", lambda _: self._force(0), vol.Schema(device))

    def _force(self, sign, power=0, duration=0, **_):
        self.forced_w, self.until_s = sign * power, self.now_s + 60 * duration

    def wish_w(self, surplus_w):
        limit_w = self.settings.get("storage_maximum_discharging_power", MOST_W)
        if self.now_s < self.until_s:
            return max(self.forced_w, -limit_w)
        return surplus_w if limit_w else max(surplus_w, 0)
