"""Runs one site: read, decide, act, publish."""

import logging
from collections.abc import Callable, Iterable
from math import ceil
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HassJob, HomeAssistant
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.helpers.start import async_at_started
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator

from .const import DOMAIN, SIGNAL_SITES_CHANGED
from .core.decision import Decision
from .core.engine import Engine
from .core.flex.messages import StatusUpdate
from .core.loads.battery import Battery
from .core.planner.planning import Progress
from .devices.dispatch import Dispatcher
from .devices.driver import Complaint
from .devices.hardware import Hardware
from .loop import ControlLoop
from .outlook.planner import Planner
from .publish.events import fire_messages, fire_shares
from .publish.issues import Issues
from .publish.mqtt_bridge import MqttBridge
from .publish.sentences import Sentences
from .publish.session_log import SessionLog
from .publish.timeline import Timeline
from .site_config import PHASE_SWITCH_KEYS, build_config
from .storage import SITE, SiteStore
from .times import now_s

_LOGGER = logging.getLogger(__name__)

# Counters and timers are saved this often, and at shutdown.
_SAVE_INTERVAL_S = 600.0

type SiteEntry = ConfigEntry[SiteCoordinator]


def _layout(entry: ConfigEntry) -> object:
    """What decides which entities there are."""
    keys = {"run_min", "main_fuse_a", "capacity_limit_w", *PHASE_SWITCH_KEYS}
    keys |= {"charge_option", "charge_action"}
    everyone = {SITE: entry.data} | {key: item.data for key, item in entry.subentries.items()}
    return {key: (keys & data.keys(), data.get("control")) for key, data in everyone.items()}


class SiteCoordinator(DataUpdateCoordinator[Decision | None]):
    """`data` is the latest decision, or None before the first."""

    config_entry: SiteEntry

    def __init__(self, hass: HomeAssistant, entry: SiteEntry, store: SiteStore) -> None:
        super().__init__(hass, _LOGGER, config_entry=entry, name=DOMAIN)
        self.store = store
        for key in store.settings.keys() - {SITE, *entry.subentries}:
            del store.settings[key]
        self.engine = Engine(build_config(entry, store.settings))
        if state := store.keep("engine", self.engine.snapshot):
            self.engine.restore(state)
        self.loop = ControlLoop(self._async_cycle)
        self.hardware = Hardware(hass, entry, store, self.loop.wake)
        self.planner = Planner(hass, entry, store, self.engine, self.loop.wake)
        self.session_log = SessionLog(hass, entry, self.engine.sessions)
        self.timeline = Timeline(store)
        self.sentences = Sentences(hass)
        self._dispatcher = Dispatcher(hass, entry, self.hardware, self.engine)
        self._issues = Issues(hass, entry)
        self.subentry_ids = set(entry.subentries)
        self._layout = _layout(entry)
        self._engine_failed = False
        self._titles = {key: subentry.title for key, subentry in entry.subentries.items()}
        self._mqtt = MqttBridge(hass, entry, self.sentences)
        self._saved_at_s = now_s()
        self._on_stop: list[Callable[[], object]] = []

    async def async_prepare(self) -> None:
        await self.sentences.async_load()
        await self.session_log.async_load()
        await self.hardware.async_configure()
        saved = self.hardware.custody.saved
        for key in saved.keys() - self.subentry_ids:
            del saved[key]
        self._hand_back(saved)
        self._issues.take_over(saved)

    def _hand_back(self, keys: Iterable[str]) -> None:
        for key in keys:
            if isinstance(battery := self.engine.controllers.get(key), Battery):
                battery.must_put_back = True

    def start(self) -> None:
        # Before the start is complete, other integrations' entities are still missing.
        self._on_stop.append(async_at_started(self.hass, self._async_run))
        # Shutdown jobs run while other integrations still take commands.
        self.config_entry.async_on_unload(
            self.hass.async_add_shutdown_job(HassJob(self.async_stop))
        )

    async def _async_run(self, hass: HomeAssistant) -> None:
        task = self.config_entry.async_create_background_task(hass, self.loop.run(), DOMAIN)
        self._on_stop.append(task.cancel)

    async def async_stop(self) -> None:
        """Stop deciding. A running charge goes on, to be adopted at the next start."""
        if not self._on_stop:
            return
        while self._on_stop:
            self._on_stop.pop()()
        await self._dispatcher.async_finish()
        still_held = await self.hardware.async_put_back(self.engine.controllers)
        removed = self.subentry_ids - self.config_entry.subentries.keys()
        if not self.engine.config.watch_only:
            await self.hardware.async_release(removed)
        await self.hardware.async_close()
        self._issues.clear()
        for key in still_held:
            _LOGGER.warning("The battery %s could not be put back", self._titles[key])
            self._issues.left_held(key, self._titles[key])
        self.engine.sessions.close(now_s(), removed)
        await self.session_log.async_save()
        await self.store.async_save()

    async def async_entry_changed(self) -> None:
        """Apply changed settings in place. Only a change in the set of entities needs a reload."""
        if _layout(self.config_entry) != self._layout:
            self.hass.config_entries.async_schedule_reload(self.config_entry.entry_id)
            return
        # A battery is handed back by the driver that changed it.
        changed = self.hardware.changed()
        await self.hardware.async_put_back(changed)
        await self.hardware.async_configure()
        self._hand_back(changed)
        self._reconfigure()
        entry, registry = self.config_entry, dr.async_get(self.hass)
        for device in dr.async_entries_for_config_entry(registry, entry.entry_id):
            for _, key in device.identifiers:
                registry.async_update_device(device.id, name=entry.subentries.get(key, entry).title)

    def change_settings(self, key: str, **values: Any) -> None:
        """Change settings of the site or of a subentry."""
        self.store.settings.setdefault(key, {}).update(values)
        self.store.save_soon()
        self._reconfigure()

    def engine_changed(self) -> None:
        """Follow up an action that has changed allocations or bids."""
        self._fire_messages()
        self.store.save_soon()
        self.loop.wake()

    def _fire_messages(self) -> None:
        messages = self.engine.take_messages()
        fire_messages(self.hass, self.config_entry, self.sentences, messages)
        if any(isinstance(message, StatusUpdate) for message in messages):
            self.store.save_soon()

    def _reconfigure(self) -> None:
        self.engine.configure(build_config(self.config_entry, self.store.settings))
        self.async_update_listeners()
        self.loop.wake()

    async def _async_refresh(self, *args: Any, **kwargs: Any) -> None:
        """A request to update an entity runs a cycle."""
        self.loop.wake()

    def _planning_complaints(self) -> dict[str, Complaint]:
        found = dict(self.planner.feeds.complaints)
        for key, prospect in self.engine.planning.prospects.items():
            if prospect.progress is Progress.UNREACHABLE:
                # Whole kWh, as every change would write the issue again.
                short_kwh = (
                    (prospect.goal.remaining_wh or 0) - (prospect.reachable_wh or 0)
                ) / 1000
                figures = {"name": self._titles[key], "short_kwh": str(ceil(short_kwh))}
                found[f"{key}_plan"] = Complaint("plan_unreachable", figures)
        return found

    async def _async_cycle(self) -> None:
        readings = await self.hardware.async_read(poll=not self._engine_failed)
        # For many wallboxes a read is a sign of life, which a failing engine must not give.
        self._engine_failed = True
        decision = self.engine.cycle(now_s(), readings)
        self._engine_failed = False
        self._dispatcher.send(decision.commands)
        self.hardware.keep_alive(self.engine.config)
        self.planner.look_ahead(decision.at_s)
        self._issues.update(decision, self.hardware, self._planning_complaints())
        self._fire_messages()
        fire_shares(self.hass, self.config_entry, decision.shares)
        self._mqtt.publish(decision)
        self.timeline.note(decision)
        self.data = decision
        self.async_update_listeners()
        async_dispatcher_send(self.hass, SIGNAL_SITES_CHANGED)
        if self.session_log.collect() or abs(decision.at_s - self._saved_at_s) >= _SAVE_INTERVAL_S:
            self._saved_at_s = decision.at_s
            self.store.save_soon()
