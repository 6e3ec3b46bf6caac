"""`marstek_modbus`, with the habits that owners report of the Venus E v3."""

from ..stand_in import StandIn

_SWITCH, _WORK_MODE = "rs485_control_mode", "user_work_mode"


class Marstek(StandIn):
    platform, unique_id, has_translation_keys = "marstek_modbus", "{entry}_{key}", True

    def describe(self):
        battery = self.battery
        self.device("Marstek Venus")
        self.level("battery_soc")
        self.sensor("battery_power", "W", lambda: 0.9 * battery.power_w)
        self.sensor("ac_power", "W", lambda: -battery.power_w)
        self.sensor("battery_total_energy", "kWh", 5.12)
        self.select(_WORK_MODE, "trade_mode", "manual", "anti_feed")
        self.select("force_mode", "standby", "charge", "discharge", off=True)
        self.switch(_SWITCH, off=True)
        for direction in ("charge", "discharge"):
            self.number(f"set_{direction}_power", "W", 400, (0, 2500, 50), off=True)
            self.number(f"max_{direction}_power", "W", 2500, (0, 2500, 50), off=True)

    def write(self, key, value):
        """Only a work mode ends the outside control, and only that control takes commands."""
        if key == _WORK_MODE:
            self.settings |= {_WORK_MODE: value, _SWITCH: False}
        elif key == _SWITCH:
            self.settings |= {_WORK_MODE: "anti_feed", _SWITCH: True} if value else {}
        elif self.settings[_SWITCH]:
            super().write(key, value)

    def wish_w(self, surplus_w):
        settings = self.settings
        forced_w = {
            "standby": 0,
            "charge": settings["set_charge_power"],
            "discharge": -settings["set_discharge_power"],
        }[settings["force_mode"]]
        return forced_w if settings[_SWITCH] else surplus_w
