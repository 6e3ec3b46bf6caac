"""Fires the event for what an owner would want on their phone. No restart repeats one."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from enum import StrEnum, auto
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant

from ..const import EVENT_NOTICE
from ..core.controllers.charge_point.controller import ChargePoint
from ..core.controllers.charge_point.sessions import Session
from ..core.decision import Decision, Outcome
from ..core.engine import Engine
from ..core.planner.planning import Progress
from ..core.readings import PlugStatus
from ..core.reasons import Why
from ..core.stored import Stored, flag, number, optional, text
from ..devices.driver import Complaint
from ..runtime.clock import iso
from ..runtime.storage import SiteStore
from .issues import handover_issues
from .names import device_id_of, identity_of, name_of
from .plans import prospect_of
from .sentences import Sentences

# A plan is at risk once it has been out of reach, or its wallbox out of sight, for this long.
_UNREACHABLE_S, _UNSEEN_S = 60.0, 600.0
# A fault that has been gone for less is still the same one.
_SAME_FAULT_S = 3600.0
# A wallbox that is out of sight is no risk yet for a deadline that is further away.
_NEAR_S = 86400.0
# A car that takes this much more was not full, but resting. Less is a top-up.
_NOT_FULL_WH = 1000.0
_MOST_KEPT = 20
_RECOGNISED = "recognised"


class Notice(StrEnum):
    PLUGGED_IN = auto()
    CHARGING_STARTED = auto()
    CHARGING_FINISHED = auto()
    UNPLUGGED = auto()
    PLAN_AT_RISK = auto()
    FAULT = auto()


@dataclass(slots=True)
class _Told:
    """What has been said of one charge point since its car came or went."""

    has_car: bool
    has_started: bool = False
    # It has charged since it was last said to have finished.
    has_charged: bool = False
    # The wallbox's counter when it was last said to be full.
    full_at_wh: float | None = None
    # Its vehicles, ends and risks, as each is said once, and how its plans have stood.
    said: list[str] = field(default_factory=list)

    def is_news(self, what: str) -> bool:
        """What is still asked about is not forgotten."""
        is_new = what not in self.said
        self.said = [*(item for item in self.said if item != what), what][-_MOST_KEPT:]
        return is_new


def _told(item: dict[str, Any]) -> _Told:
    flags = {name: flag(item[name]) for name in ("has_car", "has_started", "has_charged")}
    full_at_wh = optional(number)(item.get("full_at_wh"))
    return _Told(**flags, full_at_wh=full_at_wh, said=[*map(text, item["said"])])


def _says_full(point: ChargePoint) -> bool:
    return point.box.reading is not None and point.box.reading.is_full


class Notices:
    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        store: SiteStore,
        engine: Engine,
        sentences: Sentences,
    ) -> None:
        self._hass, self._entry, self._store = hass, entry, store
        self._engine, self._sentences = engine, sentences
        # What is not understood costs a notice at most, and is not worth a repair issue.
        stored = Stored(store.on_disk).part("notices")
        self._told = {k: v for k, v in stored.table("cars", _told).items() if k in entry.subentries}
        # By fault: when it has ended, if that was lately.
        self._ended_at_s = stored.table("ended_at_s", number)
        self._standing = set(stored.each("standing", text))
        # The latest of each charge point, which has ended by the time its car is seen to be gone.
        self._sessions: dict[str, Session] = {**engine.fleets.charge_points.sessions.running}
        self._at_risk_since_s: dict[str, float] = {}
        store.keep("notices", self._snapshot)

    def _snapshot(self) -> dict[str, Any]:
        return {
            "cars": {key: asdict(told) for key, told in self._told.items()},
            "ended_at_s": dict(self._ended_at_s),
            "standing": sorted(self._standing),
        }

    def note(self, decision: Decision, issues: Mapping[str, Complaint]) -> None:
        points = self._engine.fleets.charge_points.controllers
        for key, point in () if decision.is_guarded else points.items():
            if point.is_plugged is not None:
                self._note_car(key, point, decision.devices[key])
            if key in self._told:
                self._note_plan(key, point, decision)
        self._note_faults({**issues, **handover_issues(self._hass, self._entry)}, decision.wall_s)

    def _note_car(self, key: str, point: ChargePoint, outcome: Outcome) -> None:
        has_car = bool(point.is_plugged) or _says_full(point)
        is_charging = outcome.status == PlugStatus.CHARGING and point.box.is_drawing
        if session := self._engine.fleets.charge_points.sessions.running.get(key):
            self._sessions[key] = session
        is_known = session and session.vehicle in self._entry.subentries
        vehicle = f"vehicle {session.vehicle}" if session and is_known else None
        if (told := self._told.get(key)) is None:
            # What is found on a new charge point has not just happened.
            told = self._told[key] = _Told(has_car, has_started=is_charging)
            told.said = [vehicle] if vehicle else []
        if told.has_car != has_car:
            told = self._told[key] = _Told(has_car, said=[vehicle] if vehicle else [])
            self._tell_of_car(key, Notice.PLUGGED_IN if has_car else Notice.UNPLUGGED)
        elif vehicle and told.is_news(vehicle):
            self._tell_of_car(key, Notice.PLUGGED_IN, _RECOGNISED)
        if not has_car:
            self._sessions.pop(key, None)
        elif is_charging:
            told.has_charged = True
            if not told.has_started:
                told.has_started = True
                self._tell_of_car(key, Notice.CHARGING_STARTED)
        elif told.has_charged and (cause := self._new_end(key, point, told)):
            told.has_charged = False
            self._tell_of_car(key, Notice.CHARGING_FINISHED, cause)

    def _new_end(self, key: str, point: ChargePoint, told: _Told) -> str | None:
        """Why a resting car is done, unless that has been said. A pause for a cloud is no end."""
        prospect, guidance, car = prospect_of(self._engine, key), point.guidance, point.car
        if prospect and prospect.progress is Progress.MET and not point.current_a:
            # A plan that was met from the start has ended nothing.
            deadline_s = prospect.goal.deadline_s
            if f"open {deadline_s}" in told.said and told.is_news(f"plan {deadline_s}"):
                return "plan"
        if guidance and guidance.reason.code is Why.LIMIT_REACHED:
            return "limit" if told.is_news(f"limit {guidance.reason.figures['percent']}") else None
        has_stopped = car.saturated_at_a == 0 and (
            car.has_drawn_since_start or not car.wake_ups_left
        )
        if has_stopped or _says_full(point):
            energy_wh = point.box.energy_wh
            if told.full_at_wh is not None and energy_wh - told.full_at_wh < _NOT_FULL_WH:
                return None
            told.full_at_wh = energy_wh
            return "full"
        return None

    def _note_plan(self, key: str, point: ChargePoint, decision: Decision) -> None:
        told, prospect = self._told[key], prospect_of(self._engine, key)
        deadline_s = short_kwh = None
        if prospect:
            state = "met" if prospect.progress is Progress.MET else "open"
            told.is_news(f"{state} {prospect.goal.deadline_s}")
        if point.is_plugged is None:
            deadline_s = self._unseen_deadline_s(point, told, decision.wall_s)
        elif prospect and prospect.progress is Progress.UNREACHABLE:
            deadline_s = prospect.goal.deadline_s
            short_wh = (prospect.goal.remaining_wh or 0.0) - (prospect.reachable_wh or 0.0)
            short_kwh = round(short_wh / 1000, 1)
        if deadline_s is None:
            self._at_risk_since_s.pop(key, None)
            return
        cause, patience_s = (
            ("unseen", _UNSEEN_S) if short_kwh is None else ("short", _UNREACHABLE_S)
        )
        age_s = decision.at_s - self._at_risk_since_s.setdefault(key, decision.at_s)
        if age_s >= patience_s and told.is_news(f"risk {deadline_s}"):
            figures = {"deadline_at": deadline_s, "short_kwh": short_kwh}
            self._tell_of_car(key, Notice.PLAN_AT_RISK, cause, **figures)

    def _unseen_deadline_s(self, point: ChargePoint, told: _Told, wall_s: float) -> float | None:
        """A wallbox that is out of sight is not planned, so this goes by the settings."""
        vehicle = self._engine.fleets.charge_points.vehicles.at(point.config.id)
        for plan in (vehicle and vehicle.config.plan, point.config.plan) if told.has_car else ():
            if plan and (deadline_s := plan.deadline_s(wall_s, self._engine.config.zone)):
                has_level = vehicle and plan.percent and vehicle.energy_to_wh(plan.percent) == 0
                is_met = has_level or f"met {deadline_s}" in told.said
                return None if is_met or deadline_s - wall_s > _NEAR_S else deadline_s
        return None

    def _note_faults(self, issues: Mapping[str, Complaint], wall_s: float) -> None:
        faults = {f"{key} {item.code}": item for key, item in issues.items()}
        ended = dict.fromkeys(self._standing - faults.keys(), wall_s)
        known = self._ended_at_s | ended
        self._ended_at_s = {k: s for k, s in known.items() if abs(wall_s - s) < _SAME_FAULT_S}
        new = faults.keys() - self._standing - self._ended_at_s.keys()
        self._standing = set(faults)
        for complaint in (faults[key] for key in sorted(new)):
            if complaint.code != "plan_unreachable":
                about = identity_of(self._hass, self._entry, complaint.owner or "")
                figures = {"name": about["name"], **complaint.figures}
                message = self._sentences.text(f"issue_{complaint.code}", figures)
                self._fire(Notice.FAULT, about | {"code": str(complaint.code), "message": message})

    def _tell_of_car(
        self, key: str, notice: Notice, cause: str | None = None, **figures: float | None
    ) -> None:
        hass, entry, session = self._hass, self._entry, self._sessions.get(key)
        vehicle_id = session.vehicle if session and session.vehicle in entry.subentries else None
        vehicle = self._engine.fleets.charge_points.vehicles.all.get(vehicle_id or "")
        data: dict[str, Any] = identity_of(hass, entry, key) | {
            "vehicle": vehicle_id and name_of(hass, entry, vehicle_id),
            "vehicle_device_id": vehicle_id and device_id_of(hass, entry, vehicle_id),
            "cause": cause,
        }
        if cause == _RECOGNISED:
            # Its charge point has had its notice.
            data["device_id"] = data["vehicle_device_id"]
        percent = vehicle.shown_percent if vehicle else None
        data["percent"] = None if percent is None else round(percent)
        data["energy_kwh"] = round(session.energy_wh / 1000, 1) if session else None
        car = data["vehicle"] or self._sentences.text("notice_car", {})
        words = "_".join(filter(None, ("notice", notice, cause)))
        data["message"] = self._sentences.text(words, data | figures | {"car": car})
        if figures:
            data |= {"deadline": iso(figures["deadline_at"]), "short_kwh": figures["short_kwh"]}
        self._fire(notice, data)

    def _fire(self, notice: Notice, data: Mapping[str, Any]) -> None:
        self._hass.bus.async_fire(EVENT_NOTICE, {"type": notice.value, **data})
        self._store.save_soon()
