"""How full a load's buffer is, and how much it therefore wants power."""

from ...config import HIGHEST_OWNER_PRIORITY, Buffer
from ...evidence.level import Level
from ...evidence.source import STUCK_S

# A buffer that reached a limit must move this share of its range away before that is over.
HYSTERESIS = 0.1
# The fill level outlasts its sensor by this long. A bath can empty a tank in the second time.
KEPT_S, CROSSING_S = 20.0, 300.0


def rising_priority(when_full: int, share: float) -> int:
    """It rises to the highest as a buffer nears its comfort limit."""
    emptiness = 1 - min(max(share, 0.0), 1.0)
    return when_full + round((HIGHEST_OWNER_PRIORITY - when_full) * emptiness**3)


class Fill:
    def __init__(self) -> None:
        self._level = Level(KEPT_S)
        self.is_full = self.needs_comfort = False
        # The level has stood still for as long as it takes to fill it, or to drain it if full.
        self.is_stuck = False
        self._unshown_s = 0.0

    @property
    def level(self) -> float | None:
        return None if self.is_stuck else self._level.value

    def observe(
        self, now_s: float, shown: float | None, buffer: Buffer, filled_s: float
    ) -> float | None:
        """`filled_s` is what it has got since the last call, in seconds at the highest step."""
        before = self._level.value
        if self._level.observe(now_s, shown, buffer.bounds, CROSSING_S) != before:
            self._unshown_s = 0.0
        elif self.needs_comfort and before is not None:
            self._unshown_s += filled_s
        still_s = 0.0 if self._level.value is None else now_s - self._level.changed_at_s
        is_old = self.is_full and still_s > max(buffer.fill_s, buffer.drain_s, STUCK_S)
        self.is_stuck = is_old or self._unshown_s > max(buffer.fill_s, STUCK_S)
        if (level := self.level) is not None:
            share = buffer.share(level)
            self.is_full = share >= (1 - HYSTERESIS if self.is_full else 1)
            self.needs_comfort = share <= (HYSTERESIS if self.needs_comfort else 0)
        return level
