"""Another integration's entities, devices and actions, in front of a simulated battery."""

from math import inf

from homeassistant.components.binary_sensor import BinarySensorEntity
from homeassistant.components.button import ButtonEntity
from homeassistant.components.number import NumberEntity
from homeassistant.components.select import SelectEntity
from homeassistant.components.sensor import SensorEntity
from homeassistant.components.switch import SwitchEntity
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity import Entity
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import MockConfigEntry, MockEntityPlatform

from simulator.battery import Battery


class Shown(Entity):
    _attr_should_poll = False

    def __init__(self, stand_in, key, read, awake, attributes):
        self.stand_in, self.key, self.read, self.awake = stand_in, key, read, awake
        self.shown, self._attr_available = read(), awake()
        self._attr_name = f"{stand_in.platform} {key}"
        for name, value in attributes.items():
            setattr(self, f"_attr_{name}", value)

    def poll(self):
        self.shown, self._attr_available = self.read(), self.awake()
        if self.hass:
            self.async_write_ha_state()

    def command(self, value):
        stand_in = self.stand_in
        stand_in.write(self.key, value)
        if stand_in.refresh_s is None:
            self.shown = value
            self.async_write_ha_state()
        else:
            stand_in.refresh_at_s = min(stand_in.refresh_at_s, stand_in.now_s + stand_in.refresh_s)


class BinarySensor(Shown, BinarySensorEntity):
    kind = "binary_sensor"
    is_on = property(lambda self: self.shown)


class Sensor(Shown, SensorEntity):
    kind = "sensor"
    native_value = property(lambda self: self.shown)


class Number(Shown, NumberEntity):
    kind = "number"
    native_value = property(lambda self: self.shown)

    async def async_set_native_value(self, value):
        self.command(value)


class Select(Shown, SelectEntity):
    kind = "select"
    current_option = property(lambda self: self.shown)

    async def async_select_option(self, option):
        self.command(option)


class Switch(Shown, SwitchEntity):
    kind = "switch"
    is_on = property(lambda self: self.shown)

    async def async_turn_on(self):
        self.command(True)

    async def async_turn_off(self):
        self.command(False)


class Button(Shown, ButtonEntity):
    kind = "button"

    async def async_press(self):
        self.command(None)


class StandIn:
    """A subclass lists its entities in `describe`, and plays the firmware in `wish_w`."""

    platform = ""
    # The pattern of its unique ids.
    unique_id = "{key}"
    has_entry = True
    has_translation_keys = False
    poll_s = 10
    # A write shows with a poll this much later. With None it shows at once, taken or not.
    refresh_s = None
    # Tells two of a brand apart.
    name = "one"
    full_w = 5000

    def __init__(self, **variant):
        self.__dict__.update(variant)
        self.battery = Battery(mode="external", max_w=self.full_w)
        # What the device is set to, and the second in which each was last written.
        self.settings, self.written_at_s, self.writes = {}, {}, []
        self.entities, self.refresh_at_s = [], inf
        self.entry = self._device_id = None
        self._places = {}

    @property
    def now_s(self):
        return self.house.now_s

    async def install(self, home, *, enabled):
        """With `enabled`, the owner has enabled all that is disabled by default."""
        hass, self.house = home.hass, home.house
        self.hass = hass
        self.house.batteries.append(self.battery)
        if self.has_entry:
            self.new_entry()
        self.describe()
        for (domain, platform, entry), entities in self._places.items():
            await async_setup_component(hass, domain, {})
            for entity, device_id in entities:
                is_off = not (enabled or entity.entity_registry_enabled_default)
                er.async_get(hass).async_get_or_create(
                    domain,
                    platform,
                    entity.unique_id,
                    config_entry=entry,
                    device_id=device_id,
                    translation_key=entity.translation_key,
                    suggested_object_id=f"{self.name}_{entity.key}",
                    disabled_by=er.RegistryEntryDisabler.INTEGRATION if is_off else None,
                )
            adder = MockEntityPlatform(hass, domain=domain, platform_name=platform)
            adder.config_entry = entry
            await adder.async_add_entities([entity for entity, _ in entities])
        publish = home.publish
        home.publish = lambda: (publish(), self._tick())

    def new_entry(self):
        self.entry = MockConfigEntry(domain=self.platform)
        self.entry.add_to_hass(self.hass)

    def device(self, name, via=None, unique_id=None, **details):
        """The entities that follow belong to it."""
        self._identifiers = {(self.platform, f"{self.name} {name}")}
        self.unique_id = unique_id or self.unique_id
        self._device_id = (
            dr.async_get(self.hass)
            .async_get_or_create(
                config_entry_id=self.entry.entry_id,
                identifiers=self._identifiers,
                name=name,
                via_device_id=via,
                **details,
            )
            .id
        )
        return self._device_id

    def _add(self, kind, key, read, *, awake=lambda: True, off=False, platform=None, **attributes):
        entry_id = self.entry and self.entry.entry_id
        parts = {"key": key, "name": self.name, "entry": entry_id, "domain": kind.kind}
        own = {
            "unique_id": self.unique_id.format(**parts),
            "translation_key": key if self.has_translation_keys else None,
            "entity_registry_enabled_default": not off,
            "device_info": {"identifiers": self._identifiers} if self._device_id else None,
        }
        self.entities.append(entity := kind(self, key, read, awake, own | attributes))
        place = self._places.setdefault((kind.kind, platform or self.platform, self.entry), [])
        place.append((entity, self._device_id))

    def binary_sensor(self, key):
        self._add(BinarySensor, key, lambda: True)

    def sensor(self, key, unit, read=7, **more):
        reader = read if callable(read) else lambda: read
        self._add(Sensor, key, reader, native_unit_of_measurement=unit, **more)

    def level(self, key, **more):
        self.sensor(key, "%", lambda: round(self.battery.percent, 1), **more)

    def _setting(self, kind, key, value, read=None, **more):
        self.settings[key] = value
        self._add(kind, key, read or (lambda: self.settings[key]), **more)

    def number(self, key, unit, value, span, **more):
        names = ("native_min_value", "native_max_value", "native_step")
        stated = dict(zip(names, span, strict=True))
        self._setting(Number, key, value, native_unit_of_measurement=unit, **stated, **more)

    def select(self, key, value, *others, **more):
        options = [option for option in dict.fromkeys([value, *others]) if option]
        self._setting(Select, key, value, options=options, **more)

    def switch(self, key, **more):
        self._setting(Switch, key, False, **more)

    def button(self, key):
        self._add(Button, key, lambda: None)

    def action(self, name, handle, schema):
        async def async_handle(call):
            handle(call.data)

        self.hass.services.async_register(self.platform, name, async_handle, schema)

    def write(self, key, value):
        self.settings[key], self.written_at_s[key] = value, self.now_s
        self.writes.append((key, value))

    def age_s(self, key):
        return self.now_s - self.written_at_s.get(key, -inf)

    def above(self, floor_percent, power_w):
        """Discharge ends at this level."""
        return power_w if self.battery.percent > floor_percent + 1 else max(power_w, 0)

    def describe(self):
        raise NotImplementedError

    def wish_w(self, surplus_w):
        return surplus_w

    def limit_w(self):
        """What its inverter may export, or put out."""
        return inf

    def follow(self):
        if self.house.inverter:
            self.house.inverter.limit_w = min(self.limit_w(), self.house.inverter.rated_w)
        self.battery.setpoint_w = self.wish_w(self.house.pv_w - self.house.load_w)

    def poll(self):
        self.refresh_at_s = inf
        for entity in self.entities:
            entity.poll()

    def _tick(self):
        self.follow()
        if self.now_s % self.poll_s == 0 or self.now_s >= self.refresh_at_s:
            self.poll()
