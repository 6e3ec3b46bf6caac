"""`solarman` with the profile `deye_p3`."""

from ..stand_in import StandIn


class Deye(StandIn):
    platform, unique_id, poll_s = "solarman", "01jx{name}_{key}_{domain}", 5
    manufacturer, has_translation_keys = "Deye", True

    def describe(self):
        house, battery = self.house, self.battery
        self.device("Inverter", manufacturer=self.manufacturer)
        self.level("battery")
        self.level("battery_1")
        self.sensor("battery_power", "W", lambda: -battery.power_w)
        self.sensor("pv_power", "W", lambda: house.pv_w)
        self.number("pv_power", "W", 12_000, (0, 32_000, 1))
        self.sensor("grid_power", "W", lambda: house.grid_w)
        self.sensor("internal_grid_power", "W", 0)
        self.number("battery_max_discharging_current", "A", 120, (0, 350, 1))
        self.number("export_surplus_power", "W", 7000, (0, 24_000, 1))
        self.number("grid_max_export_power", "W", 8000, (0, 80_000, 1))

    def limit_w(self):
        return self.settings["export_surplus_power"]

    def wish_w(self, surplus_w):
        return surplus_w if self.settings["battery_max_discharging_current"] else max(surplus_w, 0)


class Sofar(Deye):
    manufacturer = "Sofar"
