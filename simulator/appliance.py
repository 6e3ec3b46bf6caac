"""A load with one relay for each stage or a dimmer, and perhaps a tank or a freezer behind it."""

from collections import deque
from dataclasses import dataclass, field
from math import sin, tau


@dataclass(kw_only=True)
class Appliance:
    id: str
    stages_w: tuple[float, ...] = (2000.0,)
    phase: int = 0
    # Negative for a freezer. 200 litres of water warm by 4.3 K for each kWh.
    temperature_c: float | None = None
    kelvin_per_kwh: float = 4.3
    drift_k_per_h: float = -0.5
    # Its own thermostat has cut it out.
    cut_out: bool = False
    # What it draws by its own thermostat, whatever its relays say.
    own_w: float = 0.0

    # A dimmer's setting from 0 to 1, in place of the relays.
    dimmed: float | None = None
    # It cuts the phase, so that its power is not in proportion to its setting.
    cuts_phase: bool = False

    relays: list[bool] = field(default_factory=list)
    power_w: float = 0.0
    # (second, number of stages that are on) at each change.
    changes: deque[tuple[int, int]] = field(default_factory=lambda: deque(maxlen=5000))
    _step: int = 0

    def __post_init__(self) -> None:
        self.relays = self.relays or [False] * len(self.stages_w)

    def advance(self, now_s: int) -> None:
        if sum(self.relays) != self._step:
            self._step = sum(self.relays)
            self.changes.append((now_s, self._step))
        stages = zip(self.stages_w, self.relays, strict=True)
        self.power_w = 0.0 if self.cut_out else sum(watts for watts, on in stages if on)
        if self.dimmed is not None and not self.cut_out:
            bend = sin(tau * self.dimmed) / tau * self.cuts_phase
            self.power_w = round(sum(self.stages_w) * (self.dimmed - bend), 1)
        self.power_w = max(self.power_w, self.own_w)
        if self.temperature_c is not None:
            self.temperature_c += (
                self.power_w / 1000 * self.kelvin_per_kwh + self.drift_k_per_h
            ) / 3600
