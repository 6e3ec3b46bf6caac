"""A decision as plain data, with names and sentences."""

from typing import Any

from homeassistant.config_entries import ConfigEntry

from ..core.decision import Decision, Outcome
from ..runtime.clock import iso
from .figures import rounded_figures
from .sentences import Sentences


def whole(value: float | None) -> int | None:
    return None if value is None else round(value)


def decision_json(entry: ConfigEntry, sentences: Sentences, decision: Decision) -> dict[str, Any]:
    return {
        "time": iso(decision.wall_s),
        "grid_w": whole(decision.grid_w),
        "pv_w": whole(decision.pv_w),
        "house_w": whole(decision.house_w),
        "surplus_w": whole(decision.surplus_w),
        "price": decision.price,
        "grid_limit_w": whole(decision.grid_limit_w),
        "meter_problem": decision.meter_problem,
        "devices": {
            key: {"name": subentry.title, "type": subentry.subentry_type}
            | _outcome(sentences, outcome)
            for key, outcome in decision.devices.items()
            if (subentry := entry.subentries.get(key))
        },
    }


def _outcome(sentences: Sentences, outcome: Outcome) -> dict[str, Any]:
    return {
        "allocated_w": whole(outcome.allocated_w),
        "measured_w": whole(outcome.measured_w),
        "status": outcome.status,
        "level": outcome.level,
        "reason": outcome.reason.code,
        "figures": rounded_figures(outcome.reason.figures),
        "sentence": sentences.say(outcome.reason),
    }
