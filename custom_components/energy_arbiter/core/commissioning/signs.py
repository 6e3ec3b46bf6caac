"""Tells from a test's changes which meter counts backwards, or does not see the device."""

from collections.abc import Callable, Sequence
from functools import partial
from statistics import median
from typing import NamedTuple

from ..config import BatteryConfig, BatteryControl, DeviceConfig
from .report import Say, Saying
from .trace import ANY_MOVE_W, Change, agree

# One change may be a kettle's.
_LEAST_VOTES = 2


class Signs(NamedTuple):
    saying: Saying
    grid: int = 1
    sensor: int = 1
    # Otherwise the grid meter is the better witness.
    trusts_sensor: bool = False

    @property
    def are_known(self) -> bool:
        return self.saying.code not in (Say.SIGNS_UNKNOWN, Say.SIGNS_DISAGREE)

    def moved_w(self, change: Change) -> float:
        """How the device's power has really changed."""
        if self.trusts_sensor and (own_w := change.own_w) is not None:
            return self.sensor * own_w
        return change.rest_w(self.grid)


def wins(votes: int, voters: int) -> bool:
    return votes >= _LEAST_VOTES and 2 * votes > voters


def weigh_signs(changes: Sequence[Change], config: DeviceConfig, *, has_sensor: bool) -> Signs:
    if seen := [change for change in changes if change.shows_in_sensor]:
        if isinstance(config, BatteryConfig):
            return _of_battery(seen, config)
        shown_w = [level.own_w or 0.0 for c in seen for level in (c.before, c.after)]
        sensor = -1 if -min(shown_w) > max(shown_w) else 1
        return _by_sensor(seen, [(1, sensor), (-1, sensor)])
    # With no sensor to say so, a reversed meter looks like a device that does the opposite.
    for grid in (1, -1):
        if _follows(changes, partial(Change.rest_w, grid_sign=grid)):
            return Signs(Saying(Say.SENSOR_DEAD if has_sensor else Say.SENSOR_NONE))
    return Signs(Saying(Say.SIGNS_UNKNOWN), trusts_sensor=any(c.own_w is not None for c in changes))


def _by_sensor(seen: Sequence[Change], candidates: Sequence[tuple[int, int]]) -> Signs:
    """The first pair of signs, of the grid meter and the sensor, with which the two agree."""
    for grid, sensor in candidates:
        votes = sum(agree(sensor * (c.own_w or 0.0), c.rest_w(grid)) for c in seen)
        if wins(votes, len(seen)):
            wrong = Say.GRID_REVERSED if grid < 0 else Say.SENSOR_REVERSED
            say = wrong if min(grid, sensor) < 0 else Say.SIGNS_RIGHT
            return Signs(Saying(say), grid, sensor, trusts_sensor=True)
    grid, sensor = candidates[0]
    if wins(sum(abs(c.rest_w(grid)) < c.least_w for c in seen), len(seen)):
        return Signs(Saying(Say.GRID_BLIND), 1, sensor, trusts_sensor=True)
    ratios = [c.rest_w(grid) / (c.own_w or 1.0) for c in seen]
    ratio = median(ratios)
    if wins(sum(abs(item - ratio) <= 0.2 * abs(ratio) for item in ratios), len(seen)):
        largest = max(seen, key=lambda change: abs(change.own_w or 0.0))
        figures = {"sensor_w": abs(largest.own_w or 0.0), "grid_w": abs(largest.rest_w(grid))}
        return Signs(Saying(Say.SENSOR_DIFFERS, figures))
    return Signs(Saying(Say.SIGNS_UNKNOWN), 1, sensor, trusts_sensor=True)


def _follows(changes: Sequence[Change], shown_w: Callable[[Change], float]) -> bool:
    """Whether a meter has mostly moved the way that was asked for."""
    asked = [change for change in changes if change.expected_w]
    votes = sum(shown_w(c) * c.expected_w >= c.least_w * abs(c.expected_w) for c in asked)
    return wins(votes, len(asked))


def _of_battery(seen: Sequence[Change], config: BatteryConfig) -> Signs:
    """Its power has either sign, so where the two meters disagree it takes a third witness."""
    signs = _by_sensor(seen, [(1, 1), (1, -1)])
    if signs.sensor > 0 or _follows(seen, partial(Change.rest_w, grid_sign=1)):
        return signs
    grid_is_wrong = Signs(Saying(Say.GRID_REVERSED), grid=-1, trusts_sensor=True)
    # A setpoint is no witness here, as it often shares its sensor's sign.
    if config.control is BatteryControl.MODES and _follows(seen, lambda c: c.own_w or 0.0):
        return grid_is_wrong
    # In the dark, no house makes power.
    levels = [level for change in seen for level in (change.before, change.after)]
    house_w = median(level.rest_w(1) + (level.own_w or 0.0) for level in levels)
    if all(level.is_dark for level in levels) and abs(house_w) > ANY_MOVE_W / 2:
        return signs if house_w > 0 else grid_is_wrong
    return Signs(Saying(Say.SIGNS_DISAGREE), trusts_sensor=True)
