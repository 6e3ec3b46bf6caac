"""Checks a wallbox's status and its power against each other. The later change counts."""

from math import inf

from ...evidence.source import STUCK_S, Source
from ...readings import ChargePointReading, PlugStatus

# Below this a car is not charging; wallboxes and sleeping cars take a little.
DRAWING_W = 150.0
# One late measurement may come after the plug is pulled, but not this many.
_CHANGES_WITHOUT_A_CAR = 3
# A status that goes straight from charging to no car has to last this long, or the power to fall.
_BLINK_S = 5.0


class Plug:
    def __init__(self) -> None:
        self._power = Source()
        self._said: PlugStatus | None = None
        self._said_at_s = -inf
        self._changes_since = 0
        self._blinks_until_s = -inf
        self._denied_since_s: float | None = None
        # The grid meter has seen a car start, and the status has said nothing since.
        self._missed_start = False

    def status(
        self, now_s: float, reading: ChargePointReading, *, is_offered: bool
    ) -> PlugStatus | None:
        said, power = reading.status, reading.power_w
        if said is not self._said:
            self._blinks_until_s = now_s + _BLINK_S if self._said is PlugStatus.CHARGING else -inf
            # What is found at the start is of one age.
            self._said_at_s = now_s if self._power.value is not None else -inf
            self._said, self._changes_since, self._missed_start = said, 0, False
        if self._missed_start and is_offered:
            self._denied_since_s = now_s if self._denied_since_s is None else self._denied_since_s
            return PlugStatus.CHARGING
        if power is None:
            self._denied_since_s = None
            return said
        draws = power.value > DRAWING_W
        if self._power.note(power) and power.at_s > self._said_at_s:
            self._changes_since += draws
        if said is PlugStatus.UNPLUGGED:
            draws &= self._changes_since >= _CHANGES_WITHOUT_A_CAR or now_s < self._blinks_until_s
        elif said is PlugStatus.CONNECTED:
            draws &= self._changes_since > 0 and (is_offered or self._is_alive(now_s))
        if not draws or said is not PlugStatus.UNPLUGGED:
            self._denied_since_s = None
        elif self._denied_since_s is None:
            self._denied_since_s = now_s
        # A car that draws stays under control, whatever its status says.
        return PlugStatus.CHARGING if draws else said

    def _is_alive(self, now_s: float) -> bool:
        """A paused wallbox that says so is believed over a power that has stopped changing."""
        return self._changes_since > 1 or now_s - self._power.changed_at_s < STUCK_S / 10

    def has_outdated_zero(self, now_s: float, reaction_s: float) -> bool:
        """A status that is pushed says charging long before a slow power leaves its 0."""
        power, is_recent = self._power, now_s - self._said_at_s < reaction_s
        is_old_zero = power.value == 0 and power.changed_at_s < self._said_at_s
        return (
            self._said is PlugStatus.CHARGING and is_recent and is_old_zero and not power.is_prompt
        )

    def note_missed_start(self) -> None:
        self._missed_start = self._said is PlugStatus.CONNECTED

    def is_stuck(self, now_s: float) -> bool:
        return self._denied_since_s is not None and now_s - self._denied_since_s >= STUCK_S
