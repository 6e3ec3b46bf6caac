"""Keeps a site's repair issues in step with its faults."""

import logging
from collections.abc import Iterable

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN
from ..core.decision import Decision
from ..devices.driver import Complaint
from ..devices.hardware import Hardware
from .sentences import as_markdown_text

_LOGGER = logging.getLogger(__name__)


class Issues:
    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._hass = hass
        self._entry = entry
        self._shown: dict[str, Complaint] = {}
        self._missing: set[str] = set()

    def take_over(self, keys: Iterable[str]) -> None:
        """A running site reports for itself whether its batteries are back."""
        for key in keys:
            ir.async_delete_issue(self._hass, DOMAIN, f"held_{key}")

    def update(self, decision: Decision, hardware: Hardware, others: dict[str, Complaint]) -> None:
        self._log_missing(decision)
        wanted = dict(hardware.complaints()) | others
        if decision.meter_lost:
            wanted["meter"] = Complaint(
                f"meter_{decision.meter_problem}", {"source": hardware.grid.source}
            )
        for key, outcome in decision.devices.items():
            if outcome.fault:
                wanted[key] = Complaint(outcome.fault, {})
        if wanted == self._shown:
            return
        for key in self._shown.keys() - wanted.keys():
            ir.async_delete_issue(self._hass, DOMAIN, f"{self._entry.entry_id}_{key}")
        for key, complaint in wanted.items():
            self._show(key, complaint)
        self._shown = wanted

    def _log_missing(self, decision: Decision) -> None:
        missing = {key for key, outcome in decision.devices.items() if outcome.status is None}
        missing |= {"meter"} if decision.meter_problem else set()
        for key in missing ^ self._missing:
            subentry = self._entry.subentries.get(key)
            name = subentry.title if subentry else f"The grid meter of {self._entry.title}"
            _LOGGER.info("%s is %s", name, "unavailable" if key in missing else "back")
        self._missing = missing

    def _show(self, key: str, complaint: Complaint) -> None:
        name = self._entry.subentries.get(key, self._entry).title
        figures = {"name": name, **complaint.figures}
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            f"{self._entry.entry_id}_{key}",
            is_fixable=False,
            severity=ir.IssueSeverity.ERROR if key == "meter" else ir.IssueSeverity.WARNING,
            translation_key=str(complaint.code),
            translation_placeholders={k: as_markdown_text(text) for k, text in figures.items()},
        )

    def left_held(self, key: str, name: str) -> None:
        """Outlasts the site: it may be gone for good, and the owner has to put this right."""
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            f"held_{key}",
            is_fixable=False,
            is_persistent=True,
            severity=ir.IssueSeverity.ERROR,
            translation_key="left_held",
            translation_placeholders={"name": as_markdown_text(name)},
        )

    def clear(self) -> None:
        self._shown = {}
        for domain, issue_id in list(ir.async_get(self._hass).issues):
            if domain == DOMAIN and issue_id.startswith(self._entry.entry_id):
                ir.async_delete_issue(self._hass, DOMAIN, issue_id)
