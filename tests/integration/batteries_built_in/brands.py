"""Each integration's entities, with look-alikes that must not be taken, and its device's ways."""

from math import inf

from homeassistant.helpers import entity_registry as er

from simulator.wallbox import DeviceRefusedError

from .stand_in import StandIn


class Enphase(StandIn):
    domain, poll_s, is_translated = "enphase_envoy", 60, False

    def build(self):
        gateway = self.device("Envoy", "1222_{}")
        self.sensor("production", self.pv_kw, "kW", name="current_power_production")
        self.sensor("net_consumption", self.grid_kw, "kW", name="net_consumption")
        self.sensor("balanced_net_consumption", name="balanced_net_consumption", disabled=True)
        self.level("battery_level")
        self.level("reserve_soc", name="reserve_soc")
        self.level("acb_soc")
        self.device("Encharge 4923", "4923_{}", via=gateway)
        self.level("soc")
        self.sensor("real_power_mw", lambda: -self.battery.power_w)


class Fronius(StandIn):
    domain, poll_s = "fronius", 10
    # Of the limits, and whether a sensor says what 100 % are.
    least, states_full, full_w = 0, False, 5000
    has_modbus = True

    def build(self):
        house, battery = self.house, self.battery
        net = self.device("SolarNet", "solar_net_1-power_flow-{}")
        self.sensor("power_battery", lambda: -battery.power_w, disabled=True)
        self.sensor("power_battery_charge", lambda: max(battery.power_w, 0))
        self.sensor("power_battery_discharge", lambda: max(-battery.power_w, 0))
        self.sensor("power_grid_import", lambda: max(house.grid_w, 0))
        self.sensor("power_grid_export", lambda: max(-house.grid_w, 0))
        self.sensor("power_photovoltaics", lambda: house.pv_w)
        self.device("BYD", "P030-{}", via=net)
        self.level("state_of_charge")
        self.sensor("capacity_maximum", lambda: 7680, "Wh")
        self.device("Gen24", "3412-modbus-{}", via=net)
        for way, percent in {"charge": 90, "discharge": 70}.items() if self.has_modbus else ():
            self.number(f"battery_{way}_power_limit", percent, self.least, 100, "%")
            self.setting("switch", f"battery_{way}_power_limit_enabled", False)
        if self.has_modbus:
            self.setting("switch", "battery_grid_charging", False)
        if self.states_full:
            self.sensor("battery_power_limit_reference", lambda: self.full_w)

    def window_w(self, settings):
        def limit_w(way):
            key = f"battery_{way}_power_limit"
            return settings[key] / 100 * self.full_w if settings.get(f"{key}_enabled") else inf

        return -limit_w("discharge"), limit_w("charge")

    def write(self, key, value):
        least_w, most_w = self.window_w(self.settings | {key: value})
        if least_w > most_w:
            raise DeviceRefusedError("the limits leave no room")
        super().write(key, value)

    def wish_w(self, surplus_w):
        least_w, most_w = self.window_w(self.settings)
        if not self.settings.get("battery_grid_charging"):
            most_w = min(most_w, self.house.pv_w)
        return min(max(surplus_w, least_w), most_w)


class GoodWe(StandIn):
    domain, poll_s, is_translated = "goodwe", 10, False

    def build(self):
        self.device("GoodWe", "goodwe-{}-9010KETU")
        self.level("battery_soc")
        self.level("battery2_soc")
        self.sensor("pbattery1", lambda: -self.battery.power_w)
        self.sensor("ppv", lambda: self.house.pv_w)
        self.sensor("active_power", lambda: -self.house.grid_w)
        for key in ("pbattery2", "ppv1", "pgrid", "active_power1", "meter_active_power_total"):
            self.sensor(key)
        self.number("battery_discharge_depth", 85, 0, 99, "%", name="battery_discharge_depth")

    def wish_w(self, surplus_w):
        return self.above(100 - self.settings["battery_discharge_depth"], surplus_w)


class HomeWizard(StandIn):
    domain, poll_s, rated_w = "homewizard", 5, 800
    meter = "HWE-P1"
    modes = "standby to_full zero zero_charge_only zero_discharge_only predictive"

    def build(self):
        self.device("Meter", f"{self.meter}_5c2f_{{}}")
        self.sensor("active_power_w", lambda: self.house.grid_w, name=None)
        self.sensor("battery_group_power_w", lambda: self.battery.power_w, disabled=True)
        self.select("battery_group_mode", "zero", self.modes, poll_s=self.poll_s)
        if self.meter == "HWE-P1":
            self.device("Heat pump", "HWE-KWH3_77aa_{}", own_entry=True)
            self.sensor("active_power_w", name=None)
            self.select("battery_group_mode", "zero", self.modes, disabled=True)
        self.device("Plug-In Battery", "HWE-BAT_3c39_{}", own_entry=True)
        self.level("state_of_charge_pct")
        self.sensor("active_power_w", lambda: self.battery.power_w, name=None)

    def wish_w(self, surplus_w):
        wishes_w = {"standby": 0, "to_full": inf, "zero_charge_only": max(surplus_w, 0)}
        return wishes_w.get(self.settings["battery_group_mode"], surplus_w)


class Powerwall(StandIn):
    domain, poll_s = "powerwall", 30

    def build(self):
        gateway = self.device("My home", "1232100-00-E--TG1_{}")
        self.level("charge")
        self.sensor("battery_instant_power", self.discharge_kw, "kW")
        self.sensor("solar_instant_power", self.pv_kw, "kW")
        self.sensor("site_instant_power", self.grid_kw, "kW")
        self.sensor("load_instant_power")
        self.device("My home TG2", "1232100-00-E--TG1_TG2_{}", via=gateway)
        self.sensor("instant_power")


class SolarEdge(StandIn):
    domain, poll_s = "solaredge_modbus", 10
    timeout_s = 3600
    COMMANDS = (
        "solar_only charge_from_clipped_solar charge_from_solar charge_from_solar_and_grid "
        "discharge_to_maximize_export discharge_to_minimize_import maximize_self_consumption"
    )

    def build(self):
        house, battery = self.house, self.battery
        inverter = self.device("SolarEdge SE10K", "7E12_{}")
        self.sensor("ac_power", lambda: house.pv_w - battery.power_w, name=None)
        self.sensor("dc_power", lambda: house.pv_w - battery.power_w)
        controls = "disabled maximize_self_consumption time_of_use backup_only remote_control"
        self.select("storage_control_mode", "maximize_self_consumption", controls)
        policies = "disabled always fixed_energy_limit percent_of_production"
        self.select("storage_ac_charge_policy", "disabled", policies)
        self.select("storage_default_mode", "solar_only", self.COMMANDS)
        self.select("storage_command_mode", None, self.COMMANDS)
        self.number("charge_limit", 3300, 0, 1_000_000, "W")
        self.number("discharge_limit", 3300, 0, 1_000_000, "W")
        self.device("Meter 1", "7E12_meter_slot_1_{}", via=inverter)
        self.sensor("ac_power", lambda: -house.grid_w, name=None)
        self.sensor("ac_power_phase_a", name="power_phase_a")
        self.device("Battery 1", "7E12_battery_7E7C_{}", via=inverter)
        self.level("state_of_energy")
        self.sensor("dc_power", lambda: battery.power_w)
        for key in ("energy_max", "max_charge_power", "max_discharge_power"):
            self.sensor(key, unit="Wh" if key == "energy_max" else "W", disabled=True)

    def wish_w(self, surplus_w):
        settings = self.settings
        if settings["storage_control_mode"] != "remote_control":
            return surplus_w
        command = settings["storage_command_mode"]
        least_w, most_w = -settings["discharge_limit"], settings["charge_limit"]
        if min(map(self.age_s, ("storage_command_mode", "discharge_limit"))) > self.timeout_s:
            command, least_w, most_w = settings["storage_default_mode"], -inf, inf
        may_buy = settings["storage_ac_charge_policy"] == "always"
        wish_w = {
            "charge_from_solar": self.house.pv_w,
            "charge_from_solar_and_grid": inf if may_buy else self.house.pv_w,
            "discharge_to_maximize_export": -inf,
            "maximize_self_consumption": surplus_w,
        }.get(command, 0)
        return min(max(wish_w, least_w), most_w)


class Tesla(StandIn):
    domain, poll_s = "tesla_fleet", 60
    has_pv, has_dispatch, is_paired = True, False, False
    GRID_CHARGING = "components_disallow_charge_from_grid_with_solar_installed"
    # Its power, and the second in which it ends.
    dispatch = (0, -inf)

    def build(self):
        self.device("Barn", "2002-{}")
        self.sensor("percentage_charged", lambda: 0, "%")
        for key in ("battery_power", "solar_power", "grid_power"):
            self.sensor(key, unit="kW")
        self.site = self.device("My home", "1001-{}")
        self.level("percentage_charged")
        self.sensor("battery_power", self.discharge_kw, "kW")
        self.sensor("grid_power", self.grid_kw, "kW")
        self.number("backup_reserve_percent", 20, 0, 100, "%")
        if self.has_pv:
            self.sensor("solar_power", self.pv_kw, "kW")
            self.setting("switch", self.GRID_CHARGING, False)
        if self.is_paired:
            er.async_get(self.hass).async_get_or_create(
                "binary_sensor",
                self.domain,
                "1001-grid_ok",
                config_entry=self._entry,
                device_id=self.site.id,
            )
        if self.has_dispatch:
            for name in ("dispatch_battery_power", "resume_battery_operation"):
                self.hass.services.async_register(self.domain, name, self._async_dispatch)

    async def _async_dispatch(self, call):
        data = {"power": 0, "duration": -inf} | call.data
        if not self.is_paired or data["device_id"] != self.site.id:
            raise DeviceRefusedError("not paired")
        self.dispatch = (-data["power"], self.house.now_s + data["duration"])

    def write(self, key, value):
        super().write(key, 100 if 80 < value < 100 else value)

    def wish_w(self, surplus_w):
        if self.house.now_s < self.dispatch[1]:
            return self.dispatch[0]
        reserve = self.settings["backup_reserve_percent"]
        if self.battery.percent < reserve:
            return inf if self.settings.get(self.GRID_CHARGING, True) else self.house.pv_w
        return self.above(reserve, surplus_w)


class Victron(StandIn):
    domain, poll_s = "victron_gx", 5
    has_dc_pv, has_ess = True, True
    # Victron does not state it.
    timeout_s = 60

    def build(self):
        system = self.device("Victron Venus", "c061_system_0_{}")
        self.level("system_dc_battery_soc")
        self.sensor("system_dc_battery_power", lambda: self.battery.power_w)
        if self.has_dc_pv:
            self.sensor("system_dc_pv_power", lambda: self.house.pv_w)
        self.device("Pylontech", "c061_battery_512_{}", via=system)
        self.level("battery_soc")
        self.sensor("battery_power")
        self.device("EM24", "c061_grid_30_{}", via=system)
        self.sensor("grid_power", lambda: self.house.grid_w)
        if self.has_ess:
            self.device("Hub4", "c061_hub4_0_{}", via=system)
            self.setting("switch", "hub4_force_charge", False)
            self.number("hub4_max_discharge_power", None, -1, 1_000_000, "W", poll_s=self.poll_s)

    def _override(self, key):
        return self.settings[key] if self.age_s(key) <= self.timeout_s else None

    def wish_w(self, surplus_w):
        if self.has_ess and self._override("hub4_force_charge"):
            return inf
        limit_w = self._override("hub4_max_discharge_power") if self.has_ess else None
        if limit_w is None or limit_w < 0:
            return surplus_w
        # At 0 W the inverter is off. What it does not take of the DC PV goes into the battery.
        dc_pv_w = self.house.pv_w if self.has_dc_pv else 0
        return max(surplus_w, dc_pv_w - limit_w) if limit_w else dc_pv_w
