"""A PV inverter with a limit. It knows nothing of any battery, and follows late."""

from collections import deque
from dataclasses import dataclass, field

from .wallbox import DeviceRefusedError

# Of its error, an export limit takes out this much each second.
_GAIN = 0.25


@dataclass(kw_only=True)
class Inverter:
    # `export` or `power`.
    kind: str = "export"
    rated_w: float = 10_000.0
    limit_w: float = 7000.0
    # Only some have a switch for their limit.
    is_enabled: bool | None = None
    follow_s: int = 3
    ramp_w_per_s: float = 1000.0
    online: bool = True
    ignores_commands: bool = False

    output_w: float = 0.0
    writes: int = 0
    _limits_w: deque[float] = field(default_factory=deque)

    def set_limit(self, limit_w: float) -> None:
        self._count_write()
        self.limit_w = limit_w

    def set_enabled(self, is_enabled: bool) -> None:
        self._count_write()
        self.is_enabled = is_enabled

    def _count_write(self) -> None:
        self.writes += 1
        if not self.online:
            raise DeviceRefusedError("no answer")

    def advance(self, sun_w: float, grid_w: float) -> float:
        """Return its output. `grid_w` is that of the second before."""
        is_free = self.ignores_commands or self.is_enabled is False
        self._limits_w.append(self.rated_w if is_free else self.limit_w)
        limit_w = self._limits_w[0]
        if len(self._limits_w) > self.follow_s:
            self._limits_w.popleft()
        aim_w = self.output_w + _GAIN * (grid_w + limit_w) if self.kind == "export" else limit_w
        step_w = min(max(aim_w - self.output_w, -self.ramp_w_per_s), self.ramp_w_per_s)
        self.output_w = max(min(self.output_w + step_w, sun_w, self.rated_w), 0.0)
        return self.output_w
