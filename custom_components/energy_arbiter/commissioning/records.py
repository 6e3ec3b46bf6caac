"""A finished test as it is stored, shown and put into the diagnostics."""

from collections.abc import Mapping, Sequence
from hashlib import sha256
from typing import Any, TypedDict

from homeassistant.helpers.json import json_bytes_sorted
from homeassistant.util import dt as dt_util

from ..core.commissioning.report import Report, Result, Saying
from ..core.commissioning.verdicts import Attempt
from ..core.reasons import Reason
from ..core.stored import text
from ..publish.figures import rounded_figures
from ..publish.sentences import Sentences
from .changes import device_changes, site_changes

type Data = Mapping[str, Any]


class Record(TypedDict):
    at: str
    result: str
    # Each line is sentences, and each of those a translation key with its figures.
    lines: list[list[dict[str, Any]]]
    changes: dict[str, Any]
    site_changes: dict[str, Any]
    # Findings are only good for the settings with which they were made.
    settings_digest: str
    measurements: list[dict[str, Any]]


def digest(data: Data, site: Data) -> str:
    return sha256(json_bytes_sorted([dict(data), dict(site)])).hexdigest()[:16]


def make_record(report: Report, attempts: Sequence[Attempt], data: Data, site: Data) -> Record:
    return Record(
        at=dt_util.utcnow().isoformat(timespec="seconds"),
        result=report.result.value,
        lines=[[_sentence(part) for part in line] for line in report.lines],
        changes=device_changes(report, data),
        site_changes=site_changes(report, site),
        settings_digest=digest(data, site),
        measurements=[_measurement(attempt) for attempt in attempts],
    )


def read_record(stored: Data) -> Record:
    return Record(
        at=text(stored["at"]),
        result=Result(stored["result"]).value,
        lines=[
            [{"key": text(part["key"]), "figures": {**part["figures"]}} for part in line]
            for line in stored["lines"]
        ],
        changes={**stored["changes"]},
        site_changes={**stored["site_changes"]},
        settings_digest=text(stored["settings_digest"]),
        measurements=[{**item} for item in stored["measurements"]],
    )


def in_words(record: Record, sentences: Sentences) -> list[str]:
    return [
        " ".join(sentences.text(part["key"], part["figures"]) for part in line)
        for line in record["lines"]
    ]


def changes_in_words(record: Record, sentences: Sentences) -> list[str]:
    changes = record["changes"] | record["site_changes"]
    return [
        sentences.text(f"change_{key}", {"value": value[:2].upper() if key == "wiring" else value})
        for key, value in changes.items()
    ]


def _sentence(part: Saying | Reason) -> dict[str, Any]:
    kind = "trial" if isinstance(part, Saying) else "reason"
    return {"key": f"{kind}_{part.code}", "figures": rounded_figures(part.figures)}


def _measurement(attempt: Attempt) -> dict[str, Any]:
    measured: dict[str, Any] = {"step": str(attempt.step.name.code), "for_w": attempt.step.power_w}
    if change := attempt.change:
        for name, level in (("before", change.before), ("after", change.after)):
            values = level._asdict() | {"phases_a": [round(amps, 2) for amps in level.phases_a]}
            measured[name] = {key: value for key, value in values.items() if "at_s" not in key}
        measured["took_s"] = round(change.took_s, 1)
    return measured
