"""The bad habits of a real integration's entities."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

_LONGEST_LAG_S = 120


@dataclass(kw_only=True)
class Habit:
    """The defaults are honest."""

    # It measures this often, what was this long ago, and rounds that to this step.
    period_s: int = 1
    lag_s: int = 0
    resolution: float = 0.0
    # -1 is a clamp that is on the wrong way round.
    factor: float = 1.0
    # Between measurements it reports the old value again each second.
    repeats: bool = False
    stuck: bool = False
    missing: bool = False
    # Shown in place of any value, such as 65535.
    marker: Any = None
    # A command takes this long, and arrives even if its sender has given up.
    delay_s: int = 0
    refuses: bool = False
    # It raises an error, although the command has arrived.
    complains: bool = False
    # It shows the command, but the device never gets it.
    pretends: bool = False
    # It shows the command at once, and then whatever its next measurement says.
    is_optimistic: bool = False

    _past: deque[Any] = field(
        default_factory=lambda: deque(maxlen=_LONGEST_LAG_S + 1), compare=False, repr=False
    )

    def measure(self, now_s: int, value: Any, shown: Any) -> tuple[Any, bool]:
        """Return what it shows in this second, and whether it reports that."""
        self._past.append(value)
        if self.marker is not None:
            return self.marker, True
        if self.stuck or self.pretends or now_s % self.period_s:
            return shown, self.repeats
        if self.lag_s:
            value = self._past[max(len(self._past) - 1 - self.lag_s, 0)]
        if self.factor != 1 and value is not None:
            value = round(value * self.factor, 1)
        if self.resolution and value is not None:
            value = round(value / self.resolution) * self.resolution
        return value, True


class Network:
    """Carries slow commands to the devices. Those for one device keep their order."""

    def __init__(self) -> None:
        self._under_way: list[tuple[int, str, Callable[[], object]]] = []
        # While this is set, Home Assistant is as good as dead.
        self.is_down = False

    @property
    def is_busy(self) -> bool:
        return bool(self._under_way)

    def send(self, now_s: int, device_id: str, delay_s: int, deliver: Callable[[], object]) -> int:
        """Return how long it takes. With 0 it has arrived."""
        ahead_s = (due_s for due_s, other, _ in self._under_way if other == device_id)
        due_s = max(now_s + delay_s, *ahead_s, now_s)
        if due_s == now_s:
            deliver()
        else:
            self._under_way.append((due_s, device_id, deliver))
        return due_s - now_s

    def due(self, now_s: int) -> list[Callable[[], object]]:
        arrived = [deliver for due_s, _, deliver in self._under_way if due_s <= now_s]
        self._under_way = [item for item in self._under_way if item[0] > now_s]
        return arrived
