"""`solaredge_modbus_multi` 3.3.6."""

from math import inf

from ..stand_in import StandIn

_SELF_USE = "Maximize Self Consumption"
_CHARGE, _DISCHARGE = "Charge from Solar Power and Grid", "Discharge to Maximize Export"
_OFF = "Solar Power Only (Off)"
_BY_METER = "Export Control (Export/Import Meter)"


class SolarEdgeMulti(StandIn):
    platform, unique_id = "solaredge_modbus_multi", "SE10K-RWS_7E{name}_{key}"
    poll_s, refresh_s = 300, 10
    batteries = ("B1",)
    until_s = 0

    def describe(self):
        house, battery = self.house, self.battery
        inverter = self.device("Solaredge I1")
        self.sensor("dc_power", "W", lambda: house.pv_w - battery.power_w)
        self.sensor("ac_power", "W", lambda: house.pv_w - battery.power_w)
        self.select("storage_control_mode", _SELF_USE, "Time of Use", "Remote Control")
        self.select("ac_charge_policy", "Disabled", "Always Allowed")
        remote = {"awake": self._is_remote}
        for key in ("storage_default_mode", "storage_command_mode"):
            self.select(key, _OFF, _CHARGE, _DISCHARGE, _SELF_USE, **remote)
        self.number("storage_command_timeout", "s", 3600, (0, 86_400, 1), **remote)
        for key in ("storage_charge_limit", "storage_discharge_limit"):
            self.number(key, "W", 11_400, (0, 1_000_000, 1), **remote)
        self.select("limit_control_mode", _BY_METER, "Disabled", "Production Control")
        is_on = {"awake": lambda: self.settings["limit_control_mode"] != "Disabled"}
        self.number("site_limit", "W", 7000, (0, 1_000_000, 1), **is_on)
        self.device("Solaredge I1 M1", inverter)
        self.sensor("M1_ac_power", "W", lambda: -house.grid_w)
        for part in self.batteries:
            self.device(f"Solaredge I1 {part}", inverter)
            self.level(f"{part}_battery_soe")
            self.sensor(f"{part}_dc_power", "W", lambda: battery.power_w)
            self.sensor(f"{part}_dc_power_inverted", "W", lambda: -battery.power_w, off=True)
            self.sensor(f"{part}_max_energy", "kWh", 9.7)
            self.sensor(f"{part}_max_charge_power", "W", 3000)
            self.sensor(f"{part}_max_discharge_power", "W", 2500)

    def _is_remote(self):
        return self.settings["storage_control_mode"] == "Remote Control"

    def write(self, key, value):
        super().write(key, value)
        if key == "storage_command_mode":
            self.until_s = self.now_s + self.settings["storage_command_timeout"]

    def limit_w(self):
        is_on = self.settings["limit_control_mode"] == _BY_METER
        return self.settings["site_limit"] if is_on else inf

    def wish_w(self, surplus_w):
        settings = self.settings
        if not self._is_remote():
            return surplus_w
        is_running = self.now_s < self.until_s
        may_buy = settings["ac_charge_policy"] == "Always Allowed"
        return {
            _OFF: 0,
            _CHARGE: settings["storage_charge_limit"] if may_buy else 0,
            _DISCHARGE: -settings["storage_discharge_limit"],
            _SELF_USE: surplus_w if settings["storage_discharge_limit"] else max(surplus_w, 0),
        }[settings["storage_command_mode" if is_running else "storage_default_mode"]]
