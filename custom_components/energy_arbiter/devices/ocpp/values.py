"""Reads what a wallbox sends. Any field may be missing, padded or of another type."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from math import isfinite, sqrt
from typing import Any, NamedTuple

from .brands import CURRENT, OFFERED_A, OFFERED_W, POWER, VOLTAGE

MAX_TEXT = 64
_PHASES, _IN_USE_A = ("L1", "L2", "L3"), 2.0
# By measurand: its units, and the most that any wallbox measures.
_WATTS = ({"": 1.0, "w": 1.0, "kw": 1000.0}, 500_000.0)
_AMPERES = ({"": 1.0, "a": 1.0}, 1000.0)
_SCALES = {
    POWER: _WATTS,
    OFFERED_W: _WATTS,
    CURRENT: _AMPERES,
    OFFERED_A: _AMPERES,
    VOLTAGE: ({"": 1.0, "v": 1.0}, 1000.0),
}


def text(value: Any) -> str:
    """Short, on one line, and fit to be stored."""
    if isinstance(value, bool) or not isinstance(value, str | int):
        return ""
    return "".join(c for c in str(value)[: 4 * MAX_TEXT] if c.isprintable()).strip()[:MAX_TEXT]


def number(value: Any) -> float | None:
    try:
        found = float(value)
    except ArithmeticError, TypeError, ValueError:
        return None
    return found if isfinite(found) and not isinstance(value, bool) else None


def whole(value: Any) -> int | None:
    found = number(value)
    return int(found) if found is not None and found.is_integer() and abs(found) < 2**31 else None


def moment_s(value: Any) -> float | None:
    try:
        found = datetime.fromisoformat(text(value))
        at_s = found.replace(tzinfo=found.tzinfo or UTC).timestamp()
    except OverflowError, ValueError:
        return None
    return at_s if 0 <= at_s < 2**32 else None


def listed(value: str | None) -> list[str]:
    return [item for part in (value or "").split(",") if (item := part.strip(" \"'[]"))]


def objects(value: Any) -> list[Mapping[str, Any]]:
    return [item for item in value if isinstance(item, Mapping)] if isinstance(value, list) else []


class Measured(NamedTuple):
    power_w: float | None = None
    # In the order of its terminals, as far as it names them.
    currents_a: tuple[float, ...] = ()
    voltages_v: tuple[float, ...] = ()
    offered_a: float | None = None
    offered_w: float | None = None
    # A current with no phase. On three phases, it may be their sum or one of them.
    unnamed_a: float | None = None

    @property
    def has_draw(self) -> bool:
        return self.power_w is not None or self.unnamed_a is not None

    @property
    def phases_in_use(self) -> int:
        return sum(amps > _IN_USE_A for amps in self.currents_a)


def _samples(entry: Mapping[str, Any]) -> Iterator[tuple[str, str, float]]:
    samples = objects(entry.get("sampled_value"))
    # The outlet's come last, and so count.
    for sample in sorted(samples, key=lambda item: item.get("location") != "Inlet"):
        measurand, phase = text(sample.get("measurand")), text(sample.get("phase"))
        is_present = not text(sample.get("context")).startswith("Transaction.")
        if measurand not in _SCALES or not is_present or text(sample.get("location")) == "EV":
            continue
        factors, most = _SCALES[measurand]
        value, factor = number(sample.get("value")), factors.get(text(sample.get("unit")).lower())
        if value is not None and factor and abs(value * factor) < most:
            is_between = measurand == VOLTAGE and phase[2:4] == "-L"
            yield measurand, phase[:2], max(value * factor, 0.0) / (sqrt(3) if is_between else 1)


def measured(entries: list[Mapping[str, Any]], mains_v: float) -> Measured:
    """Of several samples of one thing, the last counts."""
    found = {(name, phase): value for entry in entries for name, phase, value in _samples(entry)}

    def by_phase(name: str) -> tuple[float, ...]:
        count = max((n + 1 for n, phase in enumerate(_PHASES) if (name, phase) in found), default=0)
        return tuple(found.get((name, phase), 0.0) for phase in _PHASES[:count])

    def total(name: str) -> float | None:
        return found.get((name, ""), sum(by_phase(name)) if by_phase(name) else None)

    currents_a, power_w = by_phase(CURRENT), total(POWER)
    if power_w is None and currents_a:
        power_w = sum(currents_a) * mains_v
    return Measured(
        power_w=power_w,
        currents_a=currents_a,
        voltages_v=by_phase(VOLTAGE),
        offered_a=found.get((OFFERED_A, ""), max(by_phase(OFFERED_A), default=None)),
        offered_w=total(OFFERED_W),
        unnamed_a=None if currents_a else found.get((CURRENT, "")),
    )
