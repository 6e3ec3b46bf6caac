"""A model of evcc's default control law. It is not evcc."""

from dataclasses import dataclass
from math import floor

from ..house import House
from ..wallbox import VOLTAGE_V, Wallbox

_INTERVAL_S = 30
_ON_DELAY_S, _OFF_DELAY_S = 60, 180
_MIN_A = 6


@dataclass
class _Timer:
    since_s: int | None = None

    def elapsed(self, now_s: int, delay_s: int, *, condition: bool) -> bool:
        if not condition:
            self.since_s = None
            return False
        if self.since_s is None:
            self.since_s = now_s
        if now_s - self.since_s < delay_s:
            return False
        self.since_s = None
        return True


class Baseline:
    def __init__(self, house: House) -> None:
        self.house = house
        self.writes = 0
        self._turn = 0
        self._timers = {box.id: (_Timer(), _Timer()) for box in house.wallboxes}

    def step(self) -> None:
        house = self.house
        house.step()
        if house.now_s % _INTERVAL_S == 0 and house.meter.report:
            box = house.wallboxes[self._turn % len(house.wallboxes)]
            self._turn += 1
            # A battery's charging counts as surplus, and its discharging as import.
            batteries_w = sum(battery.power_w for battery in house.batteries)
            before = (box.offered_a, box.phases)
            self._serve(box, box.power_w - house.meter.report.power_w + batteries_w)
            self.writes += (box.offered_a, box.phases) != before

    def _serve(self, box: Wallbox, available_w: float) -> None:
        now_s, (run_timer, phase_timer) = self.house.now_s, self._timers[box.id]
        if box.can_switch:
            wanted = 3 if available_w >= 3 * _MIN_A * VOLTAGE_V else 1
            delay_s = (_ON_DELAY_S if wanted == 3 else _OFF_DELAY_S) * box.enabled
            if phase_timer.elapsed(now_s, delay_s, condition=wanted != box.phases):
                box.set_phases(wanted)
        current_a = floor(available_w / (VOLTAGE_V * box.phases))
        if not box.enabled:
            if run_timer.elapsed(now_s, _ON_DELAY_S, condition=current_a >= _MIN_A):
                box.set_current(_MIN_A)
                box.set_enabled(True)
            return
        lowest_w = _MIN_A * VOLTAGE_V * (1 if box.can_switch else box.phases)
        if run_timer.elapsed(now_s, _OFF_DELAY_S, condition=available_w < lowest_w):
            box.set_enabled(False)
        else:
            box.set_current(min(max(current_a, _MIN_A), box.max_a))
