"""Tells everyone of a decision. No listener can fail a cycle, or keep it from another."""

from collections.abc import Mapping
from math import ceil

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant

from ..core.decision import Decision
from ..core.engine import Engine
from ..core.planner.planning import Progress
from ..devices.driver import Complaint
from ..devices.entities.missing import MissingEntities
from ..devices.hardware import Hardware
from ..runtime.clock import steady_s
from ..runtime.storage import SiteStore
from .events import fire_messages, fire_shares
from .flow import Flow
from .issues import Issues, report_handover
from .mqtt_bridge import MqttBridge
from .notices import Notices
from .sentences import Sentences
from .session_log import SessionLog
from .timeline import Timeline

# A grid operator's limit below this was most likely given in kilowatts. It is kept all the same.
_ODD_LIMIT_W = 100.0


class Publisher:
    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        store: SiteStore,
        engine: Engine,
        hardware: Hardware,
    ) -> None:
        self._hass, self._entry, self._store = hass, entry, store
        self._engine, self._hardware, self._parts = engine, hardware, store.parts
        self.sentences = Sentences(hass)
        self.session_log = SessionLog(hass, entry, engine.fleets.charge_points.sessions)
        self.timeline = Timeline(store)
        self.issues = Issues(hass, entry)
        self.flow = Flow()
        self._notices = Notices(hass, entry, store, engine, self.sentences)
        self._mqtt = MqttBridge(hass, entry, self.sentences, self._parts)
        self._missing = MissingEntities(hass, entry)

    async def async_load(self) -> None:
        with self._parts.isolated("sentences"):
            await self.sentences.async_load()
        with self._parts.isolated("sessions file"):
            await self.session_log.async_load()

    def report_file(self) -> None:
        entry, lost = self._entry, sorted({*self._store.found.lost})
        if self._store.was_lost or lost:
            code = "file_lost" if self._store.was_lost else "file_damaged"
            report_handover(
                self._hass, entry.entry_id, entry.title, code, parts=", ".join(lost[:10])
            )

    def publish(self, decision: Decision, complaints: Mapping[str, Complaint]) -> None:
        isolated = self._parts.isolated
        self.fire_messages()
        with isolated("price events"):
            fire_shares(self._hass, self._entry, decision.shares)
        with isolated("timeline"):
            self.timeline.note(decision)
        with isolated("sessions"):
            self.session_log.collect()
        self._mqtt.publish(decision)
        with isolated("repair issues"):
            self.issues.update(decision, self._hardware.grid_source, self._complaints(complaints))
        with isolated("notices"):
            self._notices.note(decision, self.issues.shown)
        with isolated("power flow"):
            self.flow.note(decision, self._engine.config)

    def fire_messages(self) -> None:
        with self._parts.isolated("events"):
            fire_messages(self._hass, self._entry, self.sentences, self._engine.take_messages())

    def _complaints(self, others: Mapping[str, Complaint]) -> dict[str, Complaint]:
        notation = self.sentences.notation
        found = {
            **dict(self._hardware.complaints()),
            **others,
            **self._missing.complaints(steady_s()),
        }
        for name, cause in self._parts.failing.items():
            found[f"part_{name}"] = Complaint("part_failed", {"part": name, "cause": cause})
        for key, prospect in self._engine.planning.prospects.items():
            if prospect.progress is Progress.UNREACHABLE and key in self._entry.subentries:
                # Whole kWh, as every change would write the issue again.
                short_wh = (prospect.goal.remaining_wh or 0) - (prospect.reachable_wh or 0)
                figures = {"short_kwh": str(ceil(short_wh / 1000))}
                found[f"{key}_plan"] = Complaint("plan_unreachable", figures, key)
        limit_w = self._engine.config.grid_limit_w or 0.0
        if 0 < limit_w < _ODD_LIMIT_W and limit_w == self._engine.limits.operator_w:
            found["odd_limit"] = Complaint("odd_limit", {"value": notation.number(limit_w, 3)})
        return found
