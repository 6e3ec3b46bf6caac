"""`sigen` 1.2.7."""

from ..stand_in import StandIn

_SWITCH, _MODE = "plant_remote_ems_enable", "plant_remote_ems_control_mode"
_CHARGE, _DISCHARGE = "Command Charging (PV First)", "Command Discharging (PV First)"
_LIMITS = ("plant_ess_max_charging_limit", "plant_ess_max_discharging_limit")
EXPORT_LIMIT = "plant_grid_point_maximum_export_limitation"


class Sigenergy(StandIn):
    platform, unique_id, poll_s, refresh_s = "sigen", "{entry}_sigen_plant_{key}", 5, 5
    limit_kw = 8.8

    def describe(self):
        house, battery = self.house, self.battery
        self.device("Sigen Plant")
        self.level("plant_ess_soc")
        self.sensor("plant_ess_power", "kW", lambda: battery.power_w / 1000)
        self.sensor("plant_photovoltaic_power", "kW", lambda: house.pv_w / 1000)
        self.sensor("plant_third_party_photovoltaic_power", "kW", 0, off=True)
        self.sensor("plant_grid_sensor_active_power", "kW", lambda: house.grid_w / 1000)
        self.sensor("plant_ess_rated_energy_capacity", "kWh", 8.06)
        self.sensor("plant_ess_rated_charging_power", "kW", 3)
        self.sensor("plant_ess_rated_discharging_power", "kW", 2.5)
        self.sensor("plant_max_active_power", "kW", 11)
        self.switch(_SWITCH, off=True)
        options = ("PCS Remote Control", "Standby", _CHARGE, _DISCHARGE)
        self.select(_MODE, *options, awake=lambda: self.settings[_SWITCH], off=True)
        for key in _LIMITS:
            self.number(key, "kW", self.limit_kw, (0, 100, 0.001), off=True)
        self.number(EXPORT_LIMIT, "kW", self.limit_kw, (0, 100, 0.001), off=True)

    def limit_w(self):
        return 1000 * self.settings[EXPORT_LIMIT]

    def wish_w(self, surplus_w):
        charge_w, discharge_w = (1000 * self.settings[key] for key in _LIMITS)
        commanded_w = {_CHARGE: charge_w, _DISCHARGE: -discharge_w}.get(self.settings[_MODE], 0)
        return commanded_w if self.settings[_SWITCH] else surplus_w


class SigenergyWithoutLimits(Sigenergy):
    # A register of all ones, shown as it is.
    limit_kw = 4_294_967.295
