"""What a heat pump really draws, and what it usually does."""

from dataclasses import asdict, dataclass
from typing import Any

from ...evidence.follower import is_possible
from ...moment import Moment
from ...readings import ThermostatReading
from ...stored import Stored, amount
from ...terms.draw import Balance, Draw

# Below this share of its usual power, within these bounds, only its pumps and electronics run.
_STANDBY_SHARE, _STANDBY_W = 0.15, (100.0, 250.0)
# Its usual power is the mean of about the last hour of running, once there is a minute of that.
_REMEMBERED_S, _TELLING_S = 3600.0, 60.0
# A boost is taken to draw at most this many times what it does by itself.
_MOST_HARDER = 2.0
# Its stated power may be a mere default, so a reading is judged as for a large one.
_LARGE_W = 5000.0


@dataclass(slots=True)
class _Mean:
    power_w: float = 0.0
    seen_s: float = 0.0

    @property
    def known_w(self) -> float | None:
        return self.power_w if self.seen_s >= _TELLING_S else None

    def add(self, power_w: float, seconds: float) -> None:
        self.seen_s = min(self.seen_s + seconds, _REMEMBERED_S)
        self.power_w += (power_w - self.power_w) * seconds / self.seen_s


class Compressor:
    def __init__(self) -> None:
        self.power_w, self.is_running = 0.0, False
        # Otherwise that is a guess.
        self.is_known = self._is_measured = False
        # It often runs harder for a boost than by itself.
        self._means = {"boosted": _Mean(), "own": _Mean()}
        self._presumed_w = self._latest_w = 0.0
        # What it was presumed to draw when the grid meter last moved, and that meter's value.
        self._shown: tuple[float, float | None] = (0.0, None)

    def usual_w(self, stated_w: float) -> float:
        """One boost with its heating element must not put all others out of reach."""
        boosted_w, own_w = (mean.known_w for mean in self._means.values())
        if boosted_w and own_w:
            return min(boosted_w, max(_MOST_HARDER * own_w, stated_w))
        return boosted_w or own_w or stated_w

    def most_w(self, stated_w: float) -> float:
        """What a fuse has to have room for."""
        return self._means["boosted"].known_w or max(self.usual_w(stated_w), stated_w)

    def observe(
        self,
        now: Moment,
        reading: ThermostatReading,
        stated_w: float,
        before: Balance,
        *,
        is_boosted: bool,
        may_run: bool,
    ) -> None:
        usual_w, sample = self.usual_w(stated_w), reading.power_w
        if sample and is_possible(sample.value, 0.0, max(stated_w, _LARGE_W)):
            standby_w = min(max(_STANDBY_SHARE * usual_w, _STANDBY_W[0]), _STANDBY_W[1])
            self.power_w, self._presumed_w = max(sample.value, 0.0), 0.0
            self.is_running = self.power_w > min(standby_w, stated_w / 2)
            self.is_known = self._is_measured = True
            if self.is_running and now.elapsed_s:
                self._means["boosted" if is_boosted else "own"].add(self.power_w, now.elapsed_s)
            return
        self._is_measured = False
        self.is_known = reading.is_active is not None and before.credible_share == 1
        runs = may_run if reading.is_active is None else reading.is_active
        self._presumed_w = usual_w * runs
        self.power_w = self._presumed_w * before.credible_share
        self.is_running = self.power_w > usual_w / 2 and bool(is_boosted or reading.is_active)

    def describe(self, draw: Draw, before: Balance) -> None:
        """A guess that changes is not held against a grid meter that has not moved since."""
        if self._is_measured or before.grid_w != self._shown[1]:
            self._shown = (self._latest_w, before.grid_w)
        self._latest_w = self.power_w
        earlier_w = self.power_w if self._is_measured else self._shown[0]
        draw.least_w, draw.most_w = sorted((self.power_w, earlier_w))
        draw.presumed_w = self._presumed_w

    def snapshot(self) -> dict[str, Any]:
        return {name: asdict(mean) for name, mean in self._means.items()}

    def restore(self, stored: Stored) -> None:
        for name, mean in self._means.items():
            stored.part(name).fill(mean, power_w=amount, seen_s=amount)
            mean.seen_s = min(mean.seen_s, _REMEMBERED_S) * (mean.power_w >= 1)
