"""Runs one site: read, decide, act, publish."""

import asyncio
import logging
from collections.abc import Callable, Mapping
from datetime import timedelta
from functools import partial
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HassJob, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.helpers.start import async_at_started
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator

from .commissioning.tester import Tester
from .const import DOMAIN, SIGNAL_SITES_CHANGED, Kind, own_keys
from .core.decision import Command, Decision
from .core.engine import Engine
from .core.market.bidders import last_shares
from .core.stored import Stored
from .devices.dispatch import Dispatcher
from .devices.driver import Complaint
from .devices.handover import Handover
from .devices.hardware import Hardware
from .outlook.planner import Planner
from .publish.issues import report_handover
from .publish.publisher import Publisher
from .runtime.clock import moment, wall_s
from .runtime.guard import Guard
from .runtime.loop import ControlLoop
from .runtime.saver import Saver
from .runtime.settings import SITE
from .runtime.site_config import build_config, entity_layout
from .runtime.storage import SiteStore

_LOGGER = logging.getLogger(__name__)

_SETTLE_AGAIN = timedelta(minutes=1)

type SiteEntry = ConfigEntry[SiteCoordinator]


class SiteCoordinator(DataUpdateCoordinator[Decision | None]):
    """`data` is the latest decision, or None before the first."""

    config_entry: SiteEntry

    def __init__(self, hass: HomeAssistant, entry: SiteEntry, store: SiteStore) -> None:
        super().__init__(hass, _LOGGER, config_entry=entry, name=DOMAIN)
        self.store, self.subentry_ids = store, set(entry.subentries)
        for key in store.settings.keys() - {SITE, *entry.subentries}:
            del store.settings[key]
        engine = self.engine = Engine(build_config(entry, store.settings, store.parts))
        with store.parts.isolated("stored state"):
            engine.restore(moment(hass), store.found.part("engine"))
        store.keep("engine", lambda: engine.snapshot(moment(hass)))
        store.on_saved = self.async_update_listeners
        self.loop = ControlLoop(self._async_cycle)
        hardware = self.hardware = Hardware(hass, entry, store, self.loop.wake)
        self.planner = Planner(hass, entry, store, engine, self.loop.wake)
        self.publisher = Publisher(hass, entry, store, engine, hardware)
        self.tester = Tester(hass, entry, store, engine, self.publisher.sentences, self.loop.wake)
        self._dispatcher = Dispatcher(hass, entry, hardware)
        self._handover = Handover(
            hass, entry, store, hardware.custody, partial(report_handover, hass)
        )
        self._guard = Guard(hass, entry, store, hardware, self._dispatcher, self._announce_guard)
        self.saver = Saver(store, engine)
        self._layout = entity_layout(entry)
        self._cycle_failed = self._has_news = False
        self._on_stop: list[Callable[[], object]] = []

    async def async_prepare(self) -> None:
        await self.publisher.async_load()
        await self.hardware.async_configure()
        self._handover.enrol()
        gone = self.engine.fleets.charge_points.sessions.totals.keys() - self.subentry_ids
        self.engine.fleets.charge_points.sessions.close(wall_s(), gone)
        for key in self.hardware.custody.saved:
            if controller := self.engine.fleets.controllers.get(key):
                # A running site reports for itself whether its devices are back.
                report_handover(self.hass, key, "", None)
                controller.start_afresh()
        self.publisher.report_file()
        await self.store.async_save()
        self.store.copy_watch_only()

    def start(self) -> None:
        # Before the start is complete, other integrations' entities are still missing.
        self._on_stop.append(async_at_started(self.hass, self._async_run))
        # Shutdown jobs run while other integrations still take commands.
        self.config_entry.async_on_unload(
            self.hass.async_add_shutdown_job(HassJob(self._async_shut_down))
        )

    async def _async_run(self, hass: HomeAssistant) -> None:
        entry = self.config_entry
        self._settle_outdated()
        self._on_stop.append(async_track_time_interval(hass, self._settle_outdated, _SETTLE_AGAIN))
        self._has_news = False
        self.planner.start()
        self._on_stop.append(self._guard.start())
        self._on_stop.append(
            entry.async_create_background_task(hass, self.loop.run(), DOMAIN).cancel
        )

    async def _async_shut_down(self) -> None:
        self._handover.note_shutdown()
        await self.async_stop()

    async def async_stop(self) -> None:
        """Stop deciding. A running charge goes on, to be adopted at the next start."""
        if not self._on_stop:
            return
        while self._on_stop:
            self._on_stop.pop()()
        with self.store.parts.isolated("commissioning"):
            self._has_news |= self.tester.running is not None
            self.tester.interrupt()
        if self._has_news and self.data:
            # What the owner has just asked for, such as `off`, still goes out.
            with self.store.parts.isolated("last cycle"):
                self._decide()
        await self._dispatcher.async_finish()
        outdated = self._handover.outdated()
        borrowers = [item for item in self.hardware.borrowers if item[0] not in outdated]
        # A removed car may be slow to wake, so it is released beside the next start's cycles.
        wards, present = self.hardware.custody.wards, self.config_entry.subentries
        urgent = [key for key in outdated if key in present or wards[key].kind != Kind.CHARGE_POINT]
        await asyncio.gather(
            self._handover.async_put_back(borrowers), *map(self._async_settle, urgent)
        )
        await self.hardware.async_close()
        self.publisher.issues.clear()
        removed = self.subentry_ids - self.config_entry.subentries.keys()
        self.engine.fleets.charge_points.sessions.close(wall_s(), removed)
        with self.store.parts.isolated("sessions"):
            await self.publisher.session_log.async_save()
        await self.store.async_save()

    @callback
    def _settle_outdated(self, _: object = None) -> None:
        for key in self._handover.outdated():
            work = self._async_settle(key)
            self.config_entry.async_create_background_task(self.hass, work, "hand back")

    async def _async_settle(self, key: str) -> None:
        async with self._dispatcher.turn(key):
            touched = await self._handover.async_settle(key)
        if touched and (controller := self.engine.fleets.controllers.get(key)):
            controller.start_afresh()
            # What its new entities showed meanwhile was nobody's hand.
            controller.note_choice()

    async def async_entry_changed(self) -> None:
        """Apply changed settings in place. Only a change in the set of entities needs a reload."""
        # A rename changes several devices in a row.
        await asyncio.sleep(0)
        entry, registry = self.config_entry, dr.async_get(self.hass)
        if entity_layout(entry) != self._layout:
            self.hass.config_entries.async_schedule_reload(entry.entry_id)
            return
        outdated = self._handover.outdated()
        self._settle_outdated()
        replaced = await self.hardware.async_configure()
        for key, _ in self.hardware.borrowers:
            # After a rename it is not handed back, and its new driver has to learn the wish.
            if key in replaced and key not in outdated and self.hardware.custody.owes(key):
                for record in self.engine.fleets.controllers[key].records:
                    record.doubt()
        self._reconfigure()
        self._handover.enrol()
        for device in dr.async_entries_for_config_entry(registry, entry.entry_id):
            for key in own_keys(device.identifiers):
                registry.async_update_device(device.id, name=entry.subentries.get(key, entry).title)

    def change_settings(
        self, key: str, values: Mapping[str, Any], *, is_renewal: bool = False
    ) -> None:
        """Change settings of the site or of a subentry. A mere renewal is saved with the rest."""
        stored = self.store.settings.setdefault(key, {})
        if "mode" in values and (controller := self.engine.fleets.controllers.get(key)):
            controller.note_choice()
            if self.tester.running == key:
                self.tester.interrupt()
            self.loop.wake()
        if all(name in stored and stored[name] == value for name, value in values.items()):
            return
        # What was never set may be set to its default. A plan's draft is not in the configuration.
        is_first = stored.keys().isdisjoint(values) and not any(values.get("plan", {}).values())
        stored.update(values)
        self._has_news, before = True, self.engine.config
        if "watch_only" in values:
            self._dispatcher.drop_increases()
            self.store.copy_watch_only()
        self._reconfigure()
        if not (is_renewal or (is_first and self.engine.config == before)):
            self.store.save_soon()

    def engine_changed(self) -> None:
        """Follow up an action that has changed allocations or bids."""
        self._has_news = True
        self.publisher.fire_messages()
        self.saver.save_news()
        self.loop.wake()

    def _reconfigure(self) -> None:
        self.engine.configure(
            build_config(self.config_entry, self.store.settings, self.store.parts)
        )
        self.async_update_listeners()
        self.loop.wake()

    async def _async_refresh(self, *args: Any, **kwargs: Any) -> None:
        """A request to update an entity runs a cycle."""
        self.loop.wake()

    async def _async_cycle(self) -> None:
        # For many wallboxes a read is a sign of life, which a failing engine must not give.
        failed_before, self._cycle_failed = self._cycle_failed, True
        if not failed_before:
            await self.hardware.async_poll()
        self._decide()

    def _decide(self) -> None:
        if self._guard.is_in_charge:
            self.engine.start_afresh()
        readings, now = self.hardware.read(), moment(self.hass)
        readings.wall_s = now.wall_s
        decision = self.engine.cycle(now.now_s, readings)
        self._dispatcher.send(decision.commands, self._hear)
        self._cycle_failed = self._has_news = False
        self._guard.feed()
        self.hardware.keep_alive(self.engine.config)
        parts = self.store.parts
        parts.note("planning", decision.planning_error)
        with parts.isolated("planner"):
            self.planner.look_ahead()
        with parts.isolated("commissioning"):
            self.tester.observe(readings, decision)
        with parts.isolated("storage"):
            self.saver.note(decision)
        self._publish(decision, self.planner.complaints)

    def _hear(self, command: Command, succeeded: bool) -> None:
        self.engine.note_result(command.device_id, command.number, succeeded=succeeded)

    def _announce_guard(self) -> None:
        with self.store.parts.isolated("commissioning"):
            self.tester.interrupt()
        now = moment(self.hass)
        decision = Decision.unmade(now.now_s, now.wall_s, self.engine.fleets.controllers)
        if self.data is None or not self.data.is_guarded:
            bids = last_shares(Stored(self.store.on_disk).part("engine"))
            decision.shares = [share._replace(ended=False) for share in bids]
        self._publish(
            decision, {"guard": Complaint("control_failed", {"cause": self.loop.failure})}
        )

    def _publish(self, decision: Decision, complaints: dict[str, Complaint]) -> None:
        self.data = decision
        self.publisher.publish(decision, complaints)
        with self.store.parts.isolated("entities"):
            self.async_update_listeners()
        async_dispatcher_send(self.hass, SIGNAL_SITES_CHANGED)
