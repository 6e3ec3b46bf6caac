"""`solax_modbus` 2026.08.2. Its remote control lives in the integration until it is triggered."""

from ..stand_in import StandIn

_SIGNED = (-30_000, 30_000, 100)
_NO_DISCHARGE, _MODE_8 = "Enabled No Discharge", "Mode 8 - PV and BAT control - Duration"


class SolaxGen4(StandIn):
    platform, unique_id, poll_s = "solax_modbus", "My_{name}_{key}", 15
    manufacturer, has_mode_1 = "SolaX Power", True
    # Firmware from before mode 8 shows its entities all the same.
    knows = "remotecontrol_trigger"
    sent, sent_until_s, repeat_until_s = "Disabled", 0, 0

    def describe(self):
        house, battery = self.house, self.battery
        self.device("SolaX", manufacturer=self.manufacturer)
        self.level("battery_capacity")
        for kind in ("bms", "bms_2", "chargeable", "remaining"):
            self.sensor(f"{kind}_battery_capacity", "Wh", 11_600, off=True)
        self.sensor("battery_power_charge", "W", lambda: battery.power_w)
        self.sensor("pm_battery_power_charge", "W", 0)
        self.sensor("pv_power_total", "W", lambda: house.pv_w)
        self.sensor("measured_power", "W", lambda: -house.grid_w)
        # A number is unknown until it has been set once.
        self.number("remotecontrol_autorepeat_duration", "s", None, (0, 172_800, 1))
        self.number("remotecontrol_timeout", "s", None, (0, 28_800, 1))
        self.select("remotecontrol_timeout_next_motion", "default choice", "VPP Off")
        self.select("remotecontrol_power_control_mode", "Disabled", _MODE_8, _NO_DISCHARGE)
        self.number("remotecontrol_push_mode_power_8_9", "W", None, _SIGNED)
        self.number("remotecontrol_pv_power_limit", "W", 0, (0, 30_000, 100))
        self.button("powercontrolmode8_trigger")
        self.number("export_control_user_limit", "W", 7000, (0, 15_000, 100))
        if self.has_mode_1:
            others = ("Disabled", "Enabled Battery Control", _NO_DISCHARGE)
            self.select("remotecontrol_power_control", "Enabled Grid Control", *others)
            self.number("remotecontrol_active_power", "W", 700, _SIGNED)
            self.number("remotecontrol_duration", "s", None, (0, 28_800, 1))
            self.button("remotecontrol_trigger")

    def write(self, key, value):
        if key == self.knows:
            self.repeat_until_s = self.now_s + self.settings["remotecontrol_autorepeat_duration"]
            self._send()
        elif not key.endswith("_trigger"):
            super().write(key, value)

    def _command(self):
        settings = self.settings
        power_w = settings["remotecontrol_active_power"]
        mode = settings["remotecontrol_power_control"]
        return mode, power_w, settings["remotecontrol_duration"]

    def _send(self):
        self.sent, self.sent_w, lasts_s = self._command()
        self.sent_until_s = self.now_s + lasts_s
        if self.sent == "Disabled":
            self.repeat_until_s = 0

    def limit_w(self):
        return self.settings["export_control_user_limit"]

    def wish_w(self, surplus_w):
        if self.now_s % self.poll_s == 0 and self.now_s < self.repeat_until_s:
            self._send()
        if self.sent == "Disabled" or self.now_s >= self.sent_until_s:
            return surplus_w
        return max(surplus_w, 0) if self.sent == _NO_DISCHARGE else self.sent_w


class SolaxGen6(SolaxGen4):
    has_mode_1, knows = False, "powercontrolmode8_trigger"

    def _command(self):
        settings = self.settings
        power_w = -(settings["remotecontrol_push_mode_power_8_9"] or 0)
        mode = settings["remotecontrol_power_control_mode"]
        return mode, power_w, settings["remotecontrol_timeout"] or float("inf")


class AlphaEss(SolaxGen4):
    manufacturer = "Alpha ESS Co., Ltd."
