"""Shows a simulated battery as another integration would, with its devices and unique ids."""

import logging
from datetime import timedelta
from functools import partial
from math import inf

from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.entity_platform import EntityPlatform
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import MockConfigEntry

from simulator.battery import Battery
from simulator.entities import Number, Select, Sensor, Switch

KINDS = {"sensor": Sensor, "number": Number, "select": Select, "switch": Switch}


class StandIn:
    """A subclass lists its entities in `build`, and plays the firmware in `wish_w`."""

    domain = None
    poll_s = 1
    # What the owner enters, and what it can do if that is more.
    rated_w, full_w = 5000, None
    # Its own entities take their translation key from their key.
    is_translated = True

    def __init__(self, **variant):
        self.__dict__.update(variant)
        self.battery = Battery(mode="external", max_w=self.full_w or self.rated_w)
        # What the device is set to, and the second in which each was last written.
        self.settings, self.written_at_s, self.writes = {}, {}, []
        self.entities = []

    def build(self):
        raise NotImplementedError

    def wish_w(self, surplus_w):
        return surplus_w

    async def install(self, home):
        self.hass, self.house = home.hass, home.house
        self.house.batteries.append(self.battery)
        self.build()
        for entity in self.entities:
            await self._add(entity)
        publish = home.publish

        def step():
            publish()
            self.battery.setpoint_w = self.wish_w(self.house.pv_w - self.house.load_w)
            for entity in self.entities:
                entity.publish()

        home.publish = step

    async def _add(self, entity):
        await async_setup_component(self.hass, entity.kind, {})
        platform = EntityPlatform(
            hass=self.hass,
            logger=logging.getLogger(__name__),
            domain=entity.kind,
            platform_name=self.domain,
            platform=None,
            scan_interval=timedelta(0),
            entity_namespace=None,
        )
        platform.config_entry = entity.config_entry
        await platform.async_add_entities([entity])

    def device(self, name, unique_id, *, via=None, own_entry=False):
        """The entities that follow are this device's. `unique_id` has `{}` for their key."""
        if own_entry or not hasattr(self, "_entry"):
            self._entry = MockConfigEntry(domain=self.domain)
            self._entry.add_to_hass(self.hass)
        self._unique_id, self._identifiers = unique_id, {(self.domain, name)}
        self._device = dr.async_get(self.hass).async_get_or_create(
            config_entry_id=self._entry.entry_id,
            identifiers=self._identifiers,
            name=name,
            via_device_id=via and via.id,
        )
        return self._device

    def _entity(self, kind, key, get, put, *, poll_s, name=..., disabled=False, **attributes):
        entity_id = f"{kind}.its_{len(self.entities)}{'_power' if kind == 'sensor' else ''}"
        entity = KINDS[kind](
            entity_id,
            get,
            put,
            translation_key=(key if self.is_translated else None) if name is ... else name,
            device_info={"identifiers": self._identifiers},
            entity_registry_enabled_default=not disabled,
            **attributes,
        )
        self.house.habits[entity_id].period_s = poll_s
        entity.attach(self.house)
        entity._attr_unique_id = self._unique_id.format(key)
        entity.kind, entity.key, entity.config_entry = kind, key, self._entry
        self.entities.append(entity)

    def sensor(self, key, get=lambda: 7, unit="W", **more):
        more["native_unit_of_measurement"] = unit
        self._entity("sensor", key, get, None, poll_s=self.poll_s, **more)

    def level(self, key, **more):
        self.sensor(key, lambda: int(self.battery.percent * 10) / 10, "%", **more)

    def setting(self, kind, key, value, *, poll_s=1, **more):
        self.settings[key] = value
        get, put = partial(self.settings.get, key), partial(self.write, key)
        self._entity(kind, key, get, put, poll_s=poll_s, **more)

    def number(self, key, value, low, high, unit, **more):
        more |= {"native_min_value": low, "native_max_value": high, "native_step": 1}
        self.setting("number", key, value, native_unit_of_measurement=unit, **more)

    def select(self, key, value, options, **more):
        self.setting("select", key, value, options=options.split(), **more)

    def write(self, key, value):
        self.settings[key], self.written_at_s[key] = value, self.house.now_s
        self.writes.append((key, value))

    def age_s(self, key):
        return self.house.now_s - self.written_at_s.get(key, -inf)

    def above(self, floor_percent, power_w):
        """Discharge ends at this level."""
        return power_w if self.battery.percent > floor_percent + 1 else max(power_w, 0)

    def pv_kw(self):
        return self.house.pv_w / 1000

    def grid_kw(self):
        return self.house.grid_w / 1000

    def discharge_kw(self):
        return -self.battery.power_w / 1000
