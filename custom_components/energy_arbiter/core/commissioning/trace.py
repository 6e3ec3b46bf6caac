"""What the meters show during a test, as their drivers give it: the engine may distrust it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf
from statistics import median
from typing import NamedTuple

from ..config import SiteConfig
from ..decision import Decision
from ..readings import BatteryReading, PerPhase, Readings, Sample

# A level is the median of this long.
WINDOW_S = 6.0
# A change counts from this share of what was asked for, within these powers.
_MOVED_SHARE, _LEAST_MOVE_W, _SURE_MOVE_W = 0.2, 30.0, 400.0
# For a step whose size is not known beforehand.
ANY_MOVE_W = 150.0
_AGREEING_SHARE, _NOISE_W = 0.25, 30.0
_ARRIVED_SHARE = 0.8


class Level(NamedTuple):
    at_s: float
    # When the grid meter and its phases were last reported.
    metered_at_s: float
    # The device's own sensor.
    own_w: float | None
    grid_w: float
    pv_w: float
    # Every inverter says that it makes nothing, so PV that we do not know of makes none either.
    is_dark: bool
    # What the other devices take.
    others_w: float
    # The oldest report of the other batteries, which may have made up for a step since.
    others_at_s: float
    phases_a: PerPhase

    def rest_w(self, grid_sign: int) -> float:
        """The house and the device together, if the grid meter has this sign."""
        return grid_sign * self.grid_w + self.pv_w - self.others_w


def level_of(key: str, site: SiteConfig, readings: Readings, decision: Decision) -> Level | None:
    if not isinstance(readings.grid_w, Sample):
        return None
    own, phases = readings.devices.get(key), readings.phases.get(None)
    others = (outcome for other, outcome in decision.devices.items() if other != key)
    batteries = (item for other, item in readings.devices.items() if other != key)
    stores = (item.power_w for item in batteries if isinstance(item, BatteryReading))
    pv_w = sum(sample.value for sample in readings.pv_w.values())
    return Level(
        at_s=decision.at_s,
        metered_at_s=min(readings.grid_w.at_s, phases.at_s if phases else inf),
        own_w=sample.value if (sample := getattr(own, "power_w", None)) else None,
        grid_w=readings.grid_w.value,
        pv_w=pv_w,
        is_dark=0 < len(site.inverters) == len(readings.pv_w) and pv_w < _NOISE_W,
        others_w=sum(
            (o.allocated_w if o.measured_w is None else o.measured_w) or 0 for o in others
        ),
        others_at_s=min((sample.at_s for sample in stores if sample), default=inf),
        phases_a=phases.currents_a if phases else (),
    )


def recent(levels: Sequence[Level]) -> list[Level]:
    return [level for level in levels if levels[-1].at_s - level.at_s <= WINDOW_S]


def typical(levels: Sequence[Level]) -> Level:
    """Of the last few seconds."""
    levels = recent(levels)
    own_w = [level.own_w for level in levels if level.own_w is not None]
    phases = [level.phases_a for level in levels if level.phases_a]
    return Level(
        at_s=levels[-1].at_s,
        metered_at_s=levels[0].metered_at_s,
        own_w=median(own_w) if own_w else None,
        grid_w=median(level.grid_w for level in levels),
        pv_w=median(level.pv_w for level in levels),
        is_dark=all(level.is_dark for level in levels),
        others_w=median(level.others_w for level in levels),
        others_at_s=levels[0].others_at_s,
        phases_a=tuple(map(median, zip(*phases, strict=False))),
    )


def agree(one_w: float, other_w: float) -> bool:
    return abs(one_w - other_w) <= _AGREEING_SHARE * abs(one_w) + _NOISE_W


@dataclass(frozen=True)
class Change:
    """From just before a command to now."""

    before: Level
    # From the command on.
    levels: Sequence[Level]
    # 0 where that depends on the house, as for a hold.
    expected_w: float

    @property
    def after(self) -> Level:
        return typical(self.levels)

    @property
    def least_w(self) -> float:
        share_w = _MOVED_SHARE * abs(self.expected_w)
        return min(max(share_w, _LEAST_MOVE_W), _SURE_MOVE_W) if share_w else ANY_MOVE_W

    @property
    def own_w(self) -> float | None:
        before_w, after_w = self.before.own_w, self.after.own_w
        return None if before_w is None or after_w is None else after_w - before_w

    @property
    def shows_in_sensor(self) -> bool:
        return abs(self.own_w or 0.0) >= self.least_w

    def rest_w(self, grid_sign: int) -> float:
        return self.after.rest_w(grid_sign) - self.before.rest_w(grid_sign)

    @property
    def is_ahead_of_sensor(self) -> bool:
        """The grid meter shows what the device's own sensor does not, or not yet."""
        is_silent = self.own_w is not None and not self.shows_in_sensor
        return is_silent and abs(self.rest_w(1)) >= self.least_w

    @property
    def is_ahead_of_others(self) -> bool:
        return self.shows_in_sensor and self.after.others_at_s <= self.levels[0].at_s + self.took_s

    @property
    def has_settled(self) -> bool:
        """Something has moved and is still again, and all that can see it has done so."""
        if self.levels[-1].at_s - self.levels[0].at_s < WINDOW_S:
            return False
        last = recent(self.levels)
        if (own_w := self.own_w) is None:
            rest_w = self.rest_w(1)
            return abs(rest_w) >= self.least_w and _is_still((x.rest_w(1) for x in last), rest_w)
        # A slow sensor may show a state on the way, which the grid meter has left behind.
        is_seen = any(
            agree(abs(own_w), abs(self.rest_w(sign)))
            and agree(abs(own_w), abs(last[-1].rest_w(sign) - self.before.rest_w(sign)))
            for sign in (1, -1)
        )
        shown_w = (level.own_w for level in last if level.own_w is not None)
        # A battery can make the sum agree before the grid meter has reported at all.
        is_metered = last[len(last) // 3].metered_at_s > self.levels[0].at_s + self.took_s
        return self.shows_in_sensor and is_seen and is_metered and _is_still(shown_w, own_w)

    @property
    def took_s(self) -> float:
        """Until the device's own sensor showed most of it, or else the grid meter."""
        has_sensor = self.shows_in_sensor

        def moved_w(level: Level) -> float:
            if has_sensor:
                return 0.0 if level.own_w is None else abs(level.own_w - (self.before.own_w or 0))
            return abs(level.rest_w(1) - self.before.rest_w(1))

        enough_w = _ARRIVED_SHARE * moved_w(self.after)
        first = next((x for x in self.levels if moved_w(x) >= enough_w), self.levels[-1])
        return first.at_s - self.levels[0].at_s


def _is_still(powers_w: Iterable[float], moved_w: float) -> bool:
    values = list(powers_w)
    return max(values) - min(values) <= 0.1 * abs(moved_w) + _NOISE_W
