"""Stand-ins for the chargers of other integrations, in front of a simulated wallbox."""

import asyncio
import json
from pathlib import Path
from typing import NamedTuple

from homeassistant.config_entries import ConfigSubentry
from homeassistant.core import SupportsResponse
from homeassistant.data_entry_flow import section
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.util import slugify
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.energy_arbiter.devices import presets
from simulator.wallbox import Wallbox

from .station import Station

FIRST_RELEASE = Path(__file__).with_name("first_presets.json").read_text()


class Brand(NamedTuple):
    unique_id: str
    # Unplugged, connected, charging.
    texts: tuple[str, str, str]
    power_unit: str
    # The entity of each role, as "domain:key". A "!" marks one without a translation key.
    entities: dict[str, str]
    # How often its status and measurements are fetched.
    poll_s: int = 1


TESLA = Brand(
    "{serial}-{key}",
    ("disconnected", "stopped", "charging"),
    "kW",
    {
        "route": "device_tracker:route",
        "standort": "device_tracker:location",
        "status": "sensor:charge_state_charging_state",
        "strom": "number:charge_state_charge_current_request",
        "laden": "switch:charge_state_charging_state",
        "leistung": "sensor:charge_state_charger_power",
        "ist": "sensor:charge_state_charger_actual_current",
        "wecken": "button:wake",
    },
    poll_s=60,
)
BRANDS = {
    "goecharger_api2": Brand(
        "goe_{serial}_{key}",
        ("1", "4", "2"),
        "W",
        {
            "text": "sensor:car_value",
            "status": "sensor:car",
            "strom": "number:amp",
            "laden": "select:frc",
            "leistung": "sensor:nrg_11",
            "phasen": "select:psm",
            **{f"l{n}": f"sensor:nrg_{n + 3}" for n in (1, 2, 3)},
        },
    ),
    "easee": Brand(
        "{serial}_{key}",
        ("disconnected", "awaiting_start", "charging"),
        "kW",
        {
            "bezug": "sensor:import_power!",
            "status": "sensor:status!",
            "leistung": "sensor:power!",
            "online": "binary_sensor:online",
            "grenze": "sensor:dynamic_charger_limit",
        },
    ),
    "zaptec": Brand(
        "{serial}_{key}",
        ("disconnected", "connected_requesting", "connected_charging"),
        "W",
        {
            "schalter": "switch:charger_operation_mode",
            "status": "sensor:charger_operation_mode",
            "strom": "number:available_current",
            "hoechststrom": "number:charger_max_current",
            "leistung": "sensor:total_charge_power",
            "phasen": "number:three_to_one_phase_switch_current",
            "online": "binary_sensor:online",
        },
    ),
    "wallbox": Brand(
        "{key}-{serial}",
        ("Ready", "Paused", "Charging"),
        "kW",
        {
            "status": "sensor:status_description",
            "strom": "number:maximum_charging_current",
            "laden": "switch:pause_resume",
            "leistung": "sensor:charging_power",
        },
        poll_s=90,
    ),
    "ocpp": Brand(
        "ocpp.{serial}.{key}.sensor",
        ("Available", "SuspendedEVSE", "Charging"),
        "kW",
        {
            "station": "sensor:status!",
            "status": "sensor:status.connector!",
            "vorgang": "sensor:transaction.id!",
            "leistung": "sensor:power.active.import!",
            "freigabe": "switch:charge_control!",
        },
        poll_s=60,
    ),
    "tesla_fleet": TESLA._replace(poll_s=600),
    "teslemetry": TESLA,
    "keba": Brand(
        "keba_wallbox_{serial}_{key}",
        ("off", "on", "on"),
        "kW",
        {"status": "binary_sensor:plug_state!", "leistung": "sensor:charging_power!"},
    ),
    "peblar": Brand(
        "{serial}_{key}",
        ("no_ev_connected", "suspended", "charging"),
        "W",
        {
            "status": "sensor:cp_state",
            "strom": "number:charge_current_limit",
            "laden": "switch:charge",
            "leistung": "sensor:power_total!",
            "phasen": "switch:force_single_phase",
        },
    ),
    "nrgkick": Brand(
        "{serial}_{key}",
        ("standby", "connected", "charging"),
        "W",
        {
            "status": "sensor:status",
            "strom": "number:current_set",
            "laden": "switch:charging_enabled",
            "leistung": "sensor:total_active_power",
            "phasen": "number:phase_count",
        },
    ),
}
# What each shows on one phase and on three.
POSITIONS = {
    "goecharger_api2": ("1", "2"),
    "zaptec": (32, 0),
    "peblar": ("on", "off"),
    "nrgkick": (1, 3),
    "easee": ("1_phase", "3_phase"),
}
SERVICES = (
    "number.set_value",
    "select.select_option",
    "switch.turn_on",
    "switch.turn_off",
    "button.press",
    "easee.set_charger_dynamic_limit",
    "easee.set_charger_phase_mode",
    "ocpp.set_charge_rate",
    "keba.set_current",
    "keba.enable",
    "keba.disable",
)
MEASURED = ("status", "leistung", "ist", "l1", "l2", "l3")


class Charger:
    def __init__(self, home, domain, serial="4711", *, beside=None, connector=""):
        self.home, self.domain, self.brand = home, domain, BRANDS[domain]
        self.box = Wallbox(id="a", can_switch=True)
        self.calls, self.sent, self.ids = [], [], {}
        # States that are shown whatever the wallbox does.
        self.shown = {"standort": "home"}
        self._pushed = None
        self.station = Station(self.box) if domain == "ocpp" else None
        # Out of reach, it keeps its last values. All but OCPP lose commands without an error.
        self.is_lost = self.drops_commands = False
        self.now_s, self.polls_s, self._due_s, self._measured = 0, [], 0, {}
        self.entry = beside.entry if beside else MockConfigEntry(domain=domain)
        if not beside:
            self.entry.add_to_hass(home.hass)
        parent_id = self._device("anlage", "Anlage") if domain == "zaptec" else None
        self.device_id = None if domain == "keba" else self._device(serial, "Garage", parent_id)
        for role, entity in self.brand.entities.items():
            kind, key = entity.rstrip("!").split(":")
            on_parent = parent_id and role in ("strom", "phasen")
            owner = "anlage" if on_parent else serial
            form = "switch.ocpp.{serial}.{key}" if role == "freigabe" else self.brand.unique_id
            entry = er.async_get(home.hass).async_get_or_create(
                kind,
                domain,
                form.format(serial=owner, key=connector + key),
                config_entry=self.entry if self.device_id else None,
                device_id=parent_id if on_parent else self.device_id,
                translation_key=None if entity.endswith("!") else key,
                suggested_object_id=f"ladepunkt_{owner}_{role}",
            )
            self.ids[role] = entry.entity_id
        self.publish()

    def _device(self, serial, name, parent_id=None):
        device = dr.async_get(self.home.hass).async_get_or_create(
            config_entry_id=self.entry.entry_id,
            identifiers={(self.domain, serial)},
            name=name,
            via_device_id=parent_id,
        )
        return device.id

    @property
    def source_id(self):
        return self.device_id or next(iter(presets.find(self.home.hass)))

    @property
    def reason(self):
        return self.home.reason(slugify(self.name))

    async def set_mode(self, mode):
        await self.home.set_mode(slugify(self.name), mode)

    def fill(self, *, switch_phases=False):
        return presets.fill(self.home.hass, self.source_id, switch_phases=switch_phases)

    async def _add_site(self):
        await self.install()
        await self.home.add_site()

    async def install(self, **house):
        """Build the house, and start to take commands."""
        home = self.home
        self.house = await home.build(wallboxes=[self.box], **house)
        for service in SERVICES:
            home.hass.services.async_register(*service.split("."), self._take)
        home.hass.services.async_register("homeassistant", "update_entity", self._refresh)
        home.hass.services.async_register(
            "ocpp", "get_configuration", self._answer, supports_response=SupportsResponse.ONLY
        )

    def first_released(self):
        """What the first release's preset had stored."""
        return json.loads(FIRST_RELEASE.replace("$device_id", self.device_id or ""))[self.domain]

    async def set_up_as_first_released(self, *, minor_version=2):
        await self._add_site()
        self.name, data = "Garage", self.first_released()
        point = ConfigSubentry(
            data=data, subentry_type="charge_point", title=self.name, unique_id=None
        )
        await self.reopen(minor_version, point)

    async def reopen(self, minor_version, *added):
        """As a site that was stored with this version."""
        entry, entries = self.home.entry, self.home.hass.config_entries
        await entries.async_unload(entry.entry_id)
        for subentry in added:
            entries.async_add_subentry(entry, subentry)
        entries.async_update_entry(entry, minor_version=minor_version)
        assert await entries.async_setup(entry.entry_id)
        await self.home.settle()

    async def set_up(self, *, switch_phases=False):
        """Submit the preset through the dialog."""
        home, data = self.home, self.fill(switch_phases=switch_phases)
        await self._add_site()
        data |= await presets.async_ask(home.hass, self.source_id)
        choice = {"charger": self.source_id, "phase_switch": switch_phases}
        step = await home.dialog("charge_point", {"next_step_id": "preset"}, choice)
        for _ in ("entities", "statuses"):
            step = await home.hass.config_entries.subentries.async_configure(
                step["flow_id"], _suggested(step["data_schema"])
            )
        await home.settle()
        self.name = data.pop("name")
        subentry = home.subentry(self.name)
        assert {key: subentry.data.get(key) for key in data} == data
        self.wait_s = int(data["min_write_interval_s"])

    def _states(self):
        box, brand = self.box, self.brand
        on, off = ("2", "1") if self.domain == "goecharger_api2" else ("on", "off")
        zaptec = self.domain == "zaptec"
        amperes = {"unit_of_measurement": "A"}
        one, three = POSITIONS.get(self.domain, (None, None))
        choices = {"options": ["0", "1", "2"]} if self.domain == "goecharger_api2" else {}
        power = box.power_w / (1000 if brand.power_unit == "kW" else 1)
        return {
            "status": (brand.texts[2 if box.drawn_a else box.plugged], {}),
            "strom": (
                box.offered_a if zaptec else box.setpoint_a,
                amperes | {"min": 0 if zaptec else 6, "max": 16, "step": 0.1},
            ),
            "grenze": (box.offered_a, amperes),
            "laden": (on if box.enabled else off, choices),
            "leistung": (
                round(power) if "ist" in self.ids else power,
                {"unit_of_measurement": brand.power_unit},
            ),
            "ist": (round(box.drawn_a), amperes),
            "phasen": (one if box.phases == 1 else three, choices),
            **{f"l{n + 1}": (amps, amperes) for n, amps in enumerate(box.currents_a)},
        }

    def publish(self):
        """Between polls, an old measurement is shown again whenever something is written."""
        states = self._states()
        if self.now_s >= self._due_s and not self.is_lost:
            self._measured = {role: states[role] for role in MEASURED}
            self.polls_s.append(self.now_s)
            self._put_poll_off()
        if self.station:
            if self.station.status != "Charging":
                self._measured["leistung"] = (0, states["leistung"][1])
            self._measured["status"] = (self.station.status, {})
            states["vorgang"] = (self.station.transaction, {})
        states |= self._measured | {"online": ("off" if self.is_lost else "on", {})}
        for role, entity_id in self.ids.items():
            state, attributes = states.get(role, ("unknown", {}))
            if role == "online" or role in self.shown or not self.is_lost:
                self.home.hass.states.async_set(entity_id, self.shown.get(role, state), attributes)

    def _put_poll_off(self):
        entries = self.home.hass.config_entries.async_entries("wallbox")
        sharing = len(entries) if self.domain == "wallbox" else 1
        self._due_s = self.now_s + self.brand.poll_s * sharing

    def _tick(self):
        self.now_s += 1
        if station := self.station:
            station.advance()
        news = (dict(self.shown), self.is_lost, station and (station.status, station.transaction))
        if self.now_s >= self._due_s or news != self._pushed:
            self._pushed = news
            self.publish()

    async def run(self, seconds):
        """Return the calls of this time."""
        self.calls = []
        await self.home.run(seconds, self._tick)
        return self.calls

    async def until(self, condition, limit_s=1500):
        """Return the calls that it took."""
        calls = []
        for _ in range(limit_s):
            calls += await self.run(1)
            if condition():
                return calls
        raise AssertionError(f"Not reached after {calls}")

    def delay_next(self, service, seconds):
        self.home.lie(service, delay_s=seconds)

    async def _linger(self, service):
        habit = self.house.habits[service]
        if habit.delay_s:
            wait_s = self.house.network.send(self.house.now_s, service, habit.delay_s, lambda: None)
            habit.delay_s = 0
            await asyncio.sleep(wait_s)

    async def _take(self, call):
        data = dict(call.data)
        self.sent.append(data)
        target = data.get("entity_id")
        target = target[0] if isinstance(target, list) else target
        what = {v: k for k, v in self.ids.items()}.get(target, call.service)
        value = next(
            iter(_part_of(data, "value", "option", "current", "phase_mode").values()), None
        )
        if call.domain == "switch":
            value = call.service.removeprefix("turn_")
        elif call.domain == "ocpp":
            value = data["custom_profile"]["chargingSchedule"]["chargingSchedulePeriod"][0]["limit"]
        self.calls.append((what, value))
        await self._linger(call.service)
        if self.station and self.is_lost:
            raise HomeAssistantError("The charger is unavailable")
        if self.is_lost or self.drops_commands:
            return
        if self.domain == "wallbox" and what == "laden":
            self._due_s = self.now_s
        elif self.domain == "wallbox":
            # The timer starts again with the cloud's answer.
            self._put_poll_off()
            self._due_s += 1
        if what == "freigabe":
            self.station.start()
        elif self.station:
            self.station.take_profile(data["custom_profile"])
        elif what in ("phasen", "set_charger_phase_mode"):
            self.box.set_phases((1, 3)[POSITIONS[self.domain].index(value)])
        elif what in ("laden", "enable", "disable"):
            self.box.set_enabled(what == "enable" or value in ("on", "2"))
        elif what != "wecken":
            if value:
                self.box.set_current(value)
            if self.domain in ("easee", "zaptec"):
                self.box.set_enabled(bool(value))
        self.publish()

    async def _refresh(self, call):
        assert self.station
        if self.is_lost:
            self.home.hass.states.async_set(call.data["entity_id"], "unavailable")

    async def _answer(self, call):
        assert call.data["ocpp_key"] == "ChargingScheduleAllowedChargingRateUnit"
        self.station.questions += 1
        if not self.station.answers:
            raise TimeoutError("Waited 30s for response on GetConfiguration")
        return {"value": self.station.units}


def _part_of(data, *keys):
    return {key: data[key] for key in keys if key in data}


def _suggested(schema):
    """What an owner submits who changes nothing, in the folded sections too."""
    values = {
        str(key): _suggested(field.schema)
        if isinstance(field, section)
        else (key.description or {}).get("suggested_value")
        for key, field in schema.schema.items()
    }
    return {key: value for key, value in values.items() if value is not None}
