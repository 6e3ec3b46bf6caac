"""Learns a tank from its level: what a kWh puts in, what leaks, and when it is drawn from.

Levels are in the unit of its sensor, and turned so that more is fuller, also for a freezer.
"""

from collections import deque
from collections.abc import Sequence
from datetime import tzinfo
from math import copysign, sqrt
from statistics import median_high
from typing import Any, NamedTuple

from ..config import Buffer
from ..moment import Moment
from ..stored import Stored, amount, text
from .history import HOUR_S, Habits, hour_key

_KEPT_RUNS = 7
# A run tells something once it has lasted this long, and its sensor may lag by the second time.
_TELLING_S, _LAG_S = 600.0, 300.0
# With less than the first share of its power it is not being filled, and below the second not run.
_STANDBY_SHARE, _RUNNING_SHARE = 0.03, 0.15
_LEAST_SEEN_S, _LEAST_HOURS = 3000.0, 8


class _Mark(NamedTuple):
    """Its level, the energy so far and the time that it has been watched, at some moment."""

    level: float
    kwh: float
    seen_s: float


class TankHistory:
    def __init__(self) -> None:
        # What it has lost in an hour, and what its latest runs have gained for each kWh.
        self._losses, self._gains = Habits(), deque[float](maxlen=_KEPT_RUNS)
        self._kind = ""
        self._kwh = self._seen_s = self._ran_until_s = 0.0
        self._hour: tuple[float, _Mark] | None = None
        self._run: _Mark | None = None

    def add(
        self,
        now: Moment,
        zone: tzinfo,
        buffer: Buffer | None,
        level: float | None,
        power_w: float | None,
        full_w: float,
    ) -> None:
        if buffer is None or level is None or power_w is None:
            self._hour = self._run = None
            return
        if self._kind != (kind := f"{buffer.unit} {'up' if buffer.span > 0 else 'down'}"):
            self._losses, self._kind, self._hour, self._run = Habits(), kind, None, None
            self._gains.clear()
        is_running = power_w > _RUNNING_SHARE * full_w
        self._kwh += (power_w > _STANDBY_SHARE * full_w) * power_w * now.elapsed_s / 3.6e6
        self._seen_s += now.elapsed_s
        mark = _Mark(copysign(1, buffer.span) * level, self._kwh, self._seen_s)
        if is_running:
            # A bath is what starts most runs, so one counts from its lowest level.
            is_lowest = self._run is None or mark.level < self._run.level
            self._run, self._ran_until_s = mark if is_lowest else self._run, self._seen_s
        elif self._run and self._seen_s - self._ran_until_s >= _LAG_S:
            self._learn_run(self._run, mark, buffer)
            self._run = None
        start_s = now.wall_s - now.wall_s % HOUR_S
        if self._hour is None or self._hour[0] != start_s:
            if self._hour and self._hour[0] == start_s - HOUR_S:
                key = hour_key(start_s - HOUR_S / 2, zone)
                self._learn_hour(key, self._hour[1], mark, self.gain_per_kwh(buffer, full_w))
            self._hour = (start_s, mark)

    def _learn_run(self, first: _Mark, last: _Mark, buffer: Buffer) -> None:
        hours, rise = (last.seen_s - first.seen_s) / HOUR_S, last.level - first.level
        if self._ran_until_s - first.seen_s >= _TELLING_S and rise > 0:
            self._gains.append((rise + self.leak_per_h(buffer) * hours) / (last.kwh - first.kwh))

    def _learn_hour(self, key: str, first: _Mark, last: _Mark, gain_per_kwh: float) -> None:
        kwh, seen_s = last.kwh - first.kwh, last.seen_s - first.seen_s
        # Until a run has been seen, what it gains is only a guess.
        if seen_s >= _LEAST_SEEN_S and (self._gains or not kwh):
            lost = gain_per_kwh * kwh - (last.level - first.level)
            self._losses.learn(key, max(lost, 0.0) * HOUR_S / seen_s)

    def gain_per_kwh(self, buffer: Buffer, full_w: float) -> float:
        """Water that is drawn during a run only ever lowers it, so the better runs count."""
        if self._gains:
            middle = median_high(self._gains)
            return median_high(gain for gain in self._gains if gain >= middle)
        per_s = abs(buffer.span) * (1 / buffer.fill_s + 1 / buffer.drain_s)
        return per_s * HOUR_S * 1000 / full_w

    def leak_per_h(self, buffer: Buffer) -> float:
        """What it loses in the quieter half of the hours."""
        means = sorted(mean for mean, _, _ in self._losses.hours.values())
        if len(means) < _LEAST_HOURS:
            return abs(buffer.span) / buffer.drain_s * HOUR_S
        return sum(means[: len(means) // 2]) / (len(means) // 2)

    def use_per_h(
        self, buffer: Buffer, times_s: Sequence[float], zone: tzinfo
    ) -> list[tuple[float, float]]:
        """Beyond the leak: on a usual day, and on a hungry one."""
        leak, uses = self.leak_per_h(buffer), []
        for at_s in times_s:
            mean, variance, _ = self._losses.like(hour_key(at_s, zone)) or (leak, 0.0, 0.0)
            use = max(mean - leak, 0.0)
            uses.append((use, use + min(sqrt(variance), 2 * use)))
        return uses

    def snapshot(self) -> dict[str, Any]:
        return {"kind": self._kind, "losses": dict(self._losses.hours), "gains": list(self._gains)}

    def restore(self, stored: Stored) -> None:
        self._kind = stored.get("kind", text, "")
        self._losses.restore(stored, "losses")
        self._gains.extend(gain for gain in stored.each("gains", amount) if gain)
