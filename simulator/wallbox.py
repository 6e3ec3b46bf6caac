"""A wallbox with a car."""

import math
from collections import deque
from dataclasses import dataclass, field

VOLTAGE_V = 230.0


class DeviceRefusedError(Exception):
    """The device answered a command with an error."""


@dataclass(kw_only=True)
class Wallbox:
    id: str
    # The position of the phase switch, or the fixed wiring.
    phases: int = 3
    can_switch: bool = False
    wiring: tuple[int, ...] = (0, 1, 2)
    max_a: float = 16.0
    voltage_v: float = VOLTAGE_V
    # The car
    plugged: bool = True
    capacity_wh: float = 60_000.0
    start_percent: float = 40.0
    car_phases: int = 3
    car_max_a: float = 32.0
    car_offset_a: float = 0.0
    asleep: bool = False
    wakes_on_pause: bool = False
    follow_s: int = 3
    start_s: int = 10
    ramp_a_per_s: float = 2.0
    switch_pause_s: int = 60
    # Faults
    online: bool = True
    ignores_commands: bool = False
    refuses_commands: bool = False
    ignored_switches: int = 0
    resets_on_plug_in: bool = False

    setpoint_a: float = 6.0
    enabled: bool = False
    drawn_a: float = 0.0
    energy_wh: float = 0.0
    contactor_operations: int = 0
    switches_under_load: int = 0
    # Every command that arrived: (second, what, value).
    log: deque[tuple[int, str, float]] = field(default_factory=lambda: deque(maxlen=5000))

    _now_s: int = 0
    _offers: deque[tuple[int, float]] = field(default_factory=deque)
    _seen_a: float = 0.0
    _ready_at_s: int = 0
    _last_drawn_s: float = -math.inf

    @property
    def offered_a(self) -> float:
        return self.setpoint_a if self.enabled else 0.0

    @property
    def phases_in_use(self) -> int:
        return min(self.phases, self.car_phases)

    @property
    def power_w(self) -> float:
        return self.drawn_a * self.phases_in_use * self.voltage_v

    @property
    def currents_a(self) -> tuple[float, ...]:
        """In the order of its terminals."""
        return tuple(self.drawn_a if index < self.phases_in_use else 0.0 for index in range(3))

    @property
    def car_percent(self) -> float:
        return min(self.start_percent + 90 * self.energy_wh / self.capacity_wh, 100.0)

    @property
    def status(self) -> str:
        return "charging" if self.drawn_a else "connected" if self.plugged else "unplugged"

    def set_current(self, current_a: float) -> None:
        if not 6 <= current_a <= self.max_a:
            raise DeviceRefusedError(f"{current_a} A is out of range")
        if self._accepts("current", current_a):
            self._offer(current_a, enabled=self.enabled)

    def set_enabled(self, enabled: bool) -> None:
        if self._accepts("enabled", enabled):
            self.asleep &= not (self.wakes_on_pause and self.enabled and not enabled)
            self._offer(self.setpoint_a, enabled=enabled)

    def set_phases(self, phases: int) -> None:
        if not self._accepts("phases", phases) or phases == self.phases or not self.can_switch:
            return
        if self.ignored_switches:
            self.ignored_switches -= 1
            return
        self._switch(phases)

    def _switch(self, phases: int) -> None:
        self.phases = phases
        self.switches_under_load += self.drawn_a > 0
        # Stopping first does not shorten the pause: it counts from the last current drawn.
        self._ready_at_s = int(max(self._ready_at_s, self._last_drawn_s + 1 + self.switch_pause_s))

    def regulate(self, current_a: float, phases: int) -> None:
        """By its own controller, as when it follows a charging profile."""
        if self.can_switch and phases != self.phases:
            self._switch(phases)
        if current_a != self.offered_a:
            self.log.append((self._now_s, "limit", current_a))
            self.asleep &= not (self.wakes_on_pause and not current_a)
            self._offer(current_a or self.setpoint_a, enabled=bool(current_a))

    def plug(self, plugged: bool) -> None:
        self.plugged = plugged
        if plugged:
            self._ready_at_s = self._now_s + self.start_s
            if self.resets_on_plug_in:
                self.start_by_itself()

    def start_by_itself(self) -> None:
        """As after a restart, or from its app."""
        self._offer(self.max_a, enabled=True)

    def _accepts(self, what: str, value: float) -> bool:
        self.log.append((self._now_s, what, value))
        if self.refuses_commands or not self.online:
            raise DeviceRefusedError("429 Too Many Requests")
        return not self.ignores_commands

    def _offer(self, setpoint_a: float, *, enabled: bool) -> None:
        if enabled and not self.enabled and not self.drawn_a:
            self._ready_at_s = max(self._ready_at_s, self._now_s + self.start_s)
        self.setpoint_a, self.enabled = setpoint_a, enabled
        self._offers.append((self._now_s + self.follow_s, self.offered_a))

    def advance(self, now_s: int) -> None:
        """Move on to this second."""
        self._now_s = now_s
        while self._offers and self._offers[0][0] <= now_s:
            self._seen_a = self._offers.popleft()[1]
        wanted_a = 0.0
        if self._seen_a and self.plugged and not self.asleep and now_s >= self._ready_at_s:
            wanted_a = min(self._seen_a + self.car_offset_a, self.car_max_a)
        drawn_a = min(wanted_a, self.drawn_a + self.ramp_a_per_s)
        self.contactor_operations += bool(drawn_a) != bool(self.drawn_a)
        self.drawn_a = drawn_a
        if drawn_a:
            self._last_drawn_s = now_s
            self.energy_wh += self.power_w / 3600
