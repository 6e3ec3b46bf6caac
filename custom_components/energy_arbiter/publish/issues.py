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
from .names import name_of
from .sentences import as_markdown_text

_LOGGER = logging.getLogger(__name__)

# Phase readings that are only slow come back sooner than this.
_PHASES_PATIENCE_S = 180.0
_HANDOVER = "held_"
_GRAVE = ("meter", "guard")
# These have a Fix button. It opens the dialog of their device or of the meter, or the site's
# settings, or else has steps of its own.
FIXED_IN_DEVICE = frozenset(
    {
        *("entity_missing", "link_conflict", "not_following", "ocpp_password", "ocpp_port"),
        *("phases_unusable", "sensor_set_aside", "unknown_unit"),
        *("meter_frozen", "meter_not_a_number", "meter_unavailable", "meter_unknown_unit"),
    }
)
FIXED_IN_SETTINGS = frozenset(
    {"gas_price", "meter_stale", "price_unit", "source_down", "unknown_shape"}
)
FIXABLE = FIXED_IN_DEVICE | FIXED_IN_SETTINGS | {"odd_limit", "plan_unreachable", "unknown_status"}


def report_handover(
    hass: HomeAssistant, key: str, name: str, code: str | None, **figures: str
) -> None:
    """Such an issue outlasts the site: that may be gone for good, and the owner has to act."""
    if code is None:
        ir.async_delete_issue(hass, DOMAIN, _HANDOVER + key)
        return
    ir.async_create_issue(
        hass,
        DOMAIN,
        _HANDOVER + key,
        # The owner confirms that they have looked. A held battery is seen to be back.
        is_fixable=code != "left_held",
        is_persistent=True,
        severity=ir.IssueSeverity.ERROR,
        translation_key=code,
        translation_placeholders={
            k: as_markdown_text(v) for k, v in {"name": name, **figures}.items()
        },
    )


def handover_issues(hass: HomeAssistant, entry: ConfigEntry) -> dict[str, Complaint]:
    """Those of this site. The first site also has those whose device or site is gone."""
    sites, found = hass.config_entries.async_entries(DOMAIN), {}
    for (domain, issue_id), issue in ir.async_get(hass).issues.items():
        if domain == DOMAIN and issue_id.startswith(_HANDOVER):
            key = issue_id.removeprefix(_HANDOVER)
            owners = (site for site in sites if key == site.entry_id or key in site.subentries)
            if next(owners, sites[0] if sites else None) is entry:
                owner = key if key in entry.subentries else entry.entry_id
                figures = issue.translation_placeholders or {}
                found[issue_id] = Complaint(issue.translation_key or "", figures, owner)
    return found


class Issues:
    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._hass = hass
        self._entry = entry
        # Each with its owner, which is the site itself if no device is.
        self.shown: dict[str, Complaint] = {}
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
        stuck = (key for key, outcome in decision.devices.items() if outcome.has_stuck_sensor)
        for key in (*stuck, *decision.stuck_inverters):
            wanted[f"{key}_sensor"] = Complaint("sensor_set_aside", {}, key)
        wanted = {key: item._replace(owner=self._owner(key, item)) for key, item in wanted.items()}
        registry = ir.async_get(self._hass)
        for key in self.shown.keys() - wanted.keys():
            ir.async_delete_issue(self._hass, DOMAIN, self._issue_id(key))
        for key, complaint in wanted.items():
            # A fix deletes its issue, also if it has not helped.
            is_there = registry.async_get_issue(DOMAIN, self._issue_id(key))
            if not is_there or complaint != self.shown.get(key):
                self._show(key, complaint)
        self.shown = wanted

    def _issue_id(self, key: str) -> str:
        return f"{self._entry.entry_id}_{key}"

    def _owner(self, key: str, complaint: Complaint) -> str:
        owner = complaint.owner or key
        return owner if owner in self._entry.subentries else self._entry.entry_id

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
                figures = {"entities": ", ".join(sensors)}
                yield f"phases_{key or ''}", Complaint("phases_unusable", figures, key)

    def _log_missing(self, decision: Decision) -> None:
        missing = {key for key, outcome in decision.devices.items() if outcome.status is None}
        missing |= {"meter"} if decision.meter_problem else set()
        for key in missing ^ self._missing:
            subentry = self._entry.subentries.get(key)
            name = subentry.title if subentry else f"The grid meter of {self._entry.title}"
            _LOGGER.info("%s is %s", name, "unavailable" if key in missing else "back")
        self._missing = missing

    def _show(self, key: str, complaint: Complaint) -> None:
        name = name_of(self._hass, self._entry, complaint.owner or "")
        figures = {"name": name, **complaint.figures}
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            self._issue_id(key),
            data={"entry_id": self._entry.entry_id, "owner": complaint.owner, **complaint.figures},
            is_fixable=complaint.code in FIXABLE,
            severity=ir.IssueSeverity.ERROR if key in _GRAVE else ir.IssueSeverity.WARNING,
            translation_key=str(complaint.code),
            translation_placeholders={k: as_markdown_text(text) for k, text in figures.items()},
        )

    def clear(self) -> None:
        self.shown = {}
        for domain, issue_id in list(ir.async_get(self._hass).issues):
            if domain == DOMAIN and issue_id.startswith(self._entry.entry_id):
                ir.async_delete_issue(self._hass, DOMAIN, issue_id)
