"""Keeps a site's repair issues in step with its faults."""

import logging
from collections.abc import Iterator, Mapping

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN
from ..core.decision import Decision
from ..devices.driver import Complaint
from ..runtime.site_config import PHASE_SENSOR_KEYS
from .sentences import as_markdown_text

_LOGGER = logging.getLogger(__name__)

# Phase readings that are only slow come back sooner than this.
_PHASES_PATIENCE_S = 180.0
_GRAVE = ("meter", "guard")


def report_handover(
    hass: HomeAssistant, key: str, name: str, code: str | None, **figures: str
) -> None:
    """Such an issue outlasts the site: that may be gone for good, and the owner has to act."""
    if code is None:
        ir.async_delete_issue(hass, DOMAIN, f"held_{key}")
        return
    ir.async_create_issue(
        hass,
        DOMAIN,
        f"held_{key}",
        # The owner confirms that they have looked. A held battery is seen to be back.
        is_fixable=code != "left_held",
        is_persistent=True,
        severity=ir.IssueSeverity.ERROR,
        translation_key=code,
        translation_placeholders={
            k: as_markdown_text(v) for k, v in {"name": name, **figures}.items()
        },
    )


class Issues:
    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._hass = hass
        self._entry = entry
        self._shown: dict[str, Complaint] = {}
        self._missing: set[str] = set()
        self._assumed_since_s: dict[str | None, float] = {}

    def update(self, decision: Decision, grid_source: str, others: Mapping[str, Complaint]) -> None:
        self._log_missing(decision)
        wanted = {**others, **dict(self._unusable_phases(decision))}
        if decision.meter_lost:
            wanted["meter"] = Complaint(f"meter_{decision.meter_problem}", {"source": grid_source})
        for key, outcome in decision.devices.items():
            # A device that is not ready says why its commands fail.
            if outcome.fault and not (key in others and others[key].code == "not_ready"):
                wanted[key] = Complaint(outcome.fault, {})
            if outcome.has_stuck_sensor:
                wanted[f"{key}_sensor"] = Complaint("sensor_set_aside", {"name": self._name(key)})
        for key in decision.stuck_inverters:
            wanted[f"{key}_sensor"] = Complaint("sensor_set_aside", {"name": self._name(key)})
        if wanted == self._shown:
            return
        for key in self._shown.keys() - wanted.keys():
            ir.async_delete_issue(self._hass, DOMAIN, f"{self._entry.entry_id}_{key}")
        for key, complaint in wanted.items():
            self._show(key, complaint)
        self._shown = wanted

    def _name(self, key: str | None) -> str:
        return self._entry.subentries.get(key or "", self._entry).title

    def _unusable_phases(self, decision: Decision) -> Iterator[tuple[str, Complaint]]:
        """A meter that is lost as a whole has an issue of its own."""
        assumed, known = (
            () if decision.meter_problem else decision.assumed_circuits,
            self._assumed_since_s,
        )
        self._assumed_since_s = {key: known.get(key, decision.at_s) for key in assumed}
        for key, since_s in self._assumed_since_s.items():
            data = self._entry.subentries.get(key or "", self._entry).data
            sensors = [item for name in PHASE_SENSOR_KEYS for item in data.get(name, ())]
            if sensors and decision.at_s - since_s >= _PHASES_PATIENCE_S:
                figures = {"name": self._name(key), "entities": ", ".join(sensors)}
                yield f"phases_{key or ''}", Complaint("phases_unusable", figures)

    def _log_missing(self, decision: Decision) -> None:
        missing = {key for key, outcome in decision.devices.items() if outcome.status is None}
        missing |= {"meter"} if decision.meter_problem else set()
        for key in missing ^ self._missing:
            subentry = self._entry.subentries.get(key)
            name = subentry.title if subentry else f"The grid meter of {self._entry.title}"
            _LOGGER.info("%s is %s", name, "unavailable" if key in missing else "back")
        self._missing = missing

    def _show(self, key: str, complaint: Complaint) -> None:
        figures = {"name": self._name(key), **complaint.figures}
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            f"{self._entry.entry_id}_{key}",
            is_fixable=False,
            severity=ir.IssueSeverity.ERROR if key in _GRAVE else ir.IssueSeverity.WARNING,
            translation_key=str(complaint.code),
            translation_placeholders={k: as_markdown_text(text) for k, text in figures.items()},
        )

    def clear(self) -> None:
        self._shown = {}
        for domain, issue_id in list(ir.async_get(self._hass).issues):
            if domain == DOMAIN and issue_id.startswith(self._entry.entry_id):
                ir.async_delete_issue(self._hass, DOMAIN, issue_id)
