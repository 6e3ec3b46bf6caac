"""A site's commissioning tests: one at a time, and the last result for each device."""

from collections.abc import Callable
from copy import deepcopy

from homeassistant.components import persistent_notification
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import Event, EventStateChangedData, HomeAssistant, callback
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers.event import async_track_state_change_event

from ..const import DOMAIN
from ..core.commissioning.report import Say
from ..core.commissioning.trial import Trial
from ..core.decision import Decision
from ..core.engine import Engine
from ..core.readings import Readings
from ..devices.entities.missing import named_entities
from ..publish.sentences import Sentences, as_markdown_text
from ..runtime.storage import SiteStore
from .records import changes_in_words, digest, in_words, make_record, read_record


def _refusal(key: str, name: str) -> ServiceValidationError:
    return ServiceValidationError(
        translation_domain=DOMAIN, translation_key=key, translation_placeholders={"name": name}
    )


class Tester:
    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        store: SiteStore,
        engine: Engine,
        sentences: Sentences,
        wake: Callable[[], None],
    ) -> None:
        self._hass, self._entry, self._store = hass, entry, store
        self._engine, self._sentences, self._wake = engine, sentences, wake
        found = store.found.table("commissioning", read_record)
        self.records = {key: item for key, item in found.items() if key in entry.subentries}
        store.keep("commissioning", lambda: deepcopy(self.records))
        self._trial: Trial | None = None
        self._begun_with = ""
        self._stopped: list[Trial] = []
        self._unwatch: Callable[[], None] = lambda: None

    @property
    def running(self) -> str | None:
        return self._trial.key if self._trial else None

    def _name(self, key: str) -> str:
        return self._entry.subentries[key].title

    def _digest(self, key: str) -> str:
        subentry = self._entry.subentries.get(key)
        return digest(subentry.data, self._entry.data) if subentry else ""

    def start(self, key: str, decision: Decision | None) -> None:
        if self._trial:
            raise _refusal("trial_running", self._name(self._trial.key))
        data = self._entry.subentries[key].data
        trial = Trial(self._engine.fleets.controllers[key], has_sensor="power_entity" in data)
        if cause := trial.hindrance(decision) if decision else Say.METER_LOST:
            raise _refusal(f"trial_{cause}", self._name(key))
        self._trial, self._begun_with = trial, self._digest(key)
        self._stopped = [item for item in self._stopped if item.key != key]
        self._unwatch()
        self._unwatch = async_track_state_change_event(
            self._hass, named_entities(data), self._note_change
        )
        persistent_notification.async_dismiss(self._hass, _notice_id(key))
        self._wake()

    @callback
    def _note_change(self, event: Event[EventStateChangedData]) -> None:
        """To the engine, a person who undoes a fresh command looks like a late read-back."""
        if event.context.user_id:
            self.interrupt(Say.IN_OTHER_HANDS)

    def interrupt(self, cause: Say = Say.INTERRUPTED) -> None:
        self._unwatch()
        self._unwatch = lambda: None
        if trial := self._trial:
            self._trial = None
            trial.stop(cause)
            self._conclude(trial)

    def observe(self, readings: Readings, decision: Decision) -> None:
        """If this fails the test is over, and its order runs out."""
        self._stopped = [item for item in self._stopped if not item.put_back(decision.at_s)]
        if self._trial and self._digest(self._trial.key) != self._begun_with:
            self.interrupt()
        trial, self._trial = self._trial, None
        if trial:
            trial.observe(readings, decision)
            self._trial = None if trial.report else trial
            self._conclude(trial)

    def _conclude(self, trial: Trial) -> None:
        key, subentry = trial.key, self._entry.subentries.get(trial.key)
        if trial.report is None or subentry is None:
            return
        record = make_record(trial.report, trial.attempts, subentry.data, self._entry.data)
        self.records[key] = record
        self._stopped += [trial] if trial.report.was_stopped else []
        self._store.save_soon()
        self._wake()
        say, lines = self._sentences.text, [f"- {line}" for line in self.report(key)]
        if offered := self.offer(key):
            lines += ["", say("trial_offer", {}), "", *(f"- {line}" for line in offered)]
        title = say(f"trial_title_{record['result']}", {"name": subentry.title})
        message = as_markdown_text("\n".join(lines))
        persistent_notification.async_create(self._hass, message, title, _notice_id(key))

    def report(self, key: str) -> list[str]:
        record = self.records.get(key)
        return in_words(record, self._sentences) if record else []

    def offer(self, key: str) -> list[str]:
        """The changes that can be applied, in words."""
        record = self.records.get(key)
        if not record or not (record["changes"] or record["site_changes"]) or self.running == key:
            return []
        is_current = record["settings_digest"] == self._digest(key)
        return changes_in_words(record, self._sentences) if is_current else []

    def apply(self, key: str) -> None:
        if not self.offer(key):
            raise _refusal("trial_nothing_to_apply", self._name(key))
        entries, entry, record = self._hass.config_entries, self._entry, self.records[key]
        subentry = entry.subentries[key]
        entries.async_update_subentry(entry, subentry, data={**subentry.data, **record["changes"]})
        entries.async_update_entry(entry, data={**entry.data, **record["site_changes"]})
        persistent_notification.async_dismiss(self._hass, _notice_id(key))


def _notice_id(key: str) -> str:
    return f"{DOMAIN}_commissioning_{key}"
