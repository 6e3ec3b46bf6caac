"""Tells from a test's changes which meter counts backwards, or does not see the device."""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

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

    def moved_w(self, change: Change) -> float:
        """How the device's power has really changed."""
        if self.trusts_sensor and (own_w := change.own_w) is not None:
            return self.sensor * own_w
        return change.rest_w(self.grid)


def wins(votes: int, voters: int) -> bool:
    return votes >= _LEAST_VOTES and 2 * votes > voters


def weigh_signs(changes: Sequence[Change], *, flows_both_ways: bool, knows_pv: bool) -> Signs:
    if seen := [change for change in changes if change.shows_in_sensor]:
        if flows_both_ways:
            return _by_sensor(seen, [(_grid_sign(seen, knows_pv=knows_pv), s) for s in (1, -1)])
        shown_w = [level.own_w or 0.0 for c in seen for level in (c.before, c.after)]
        sensor = -1 if -min(shown_w) > max(shown_w) else 1
        return _by_sensor(seen, [(1, sensor), (-1, sensor)])
    asked = [change for change in changes if change.expected_w]
    has_sensor = any(change.own_w is not None for change in changes)
    # With no sensor to say so, a reversed meter looks like a device that does the opposite.
    for grid in (1, -1):
        follow = sum(c.rest_w(grid) * c.expected_w >= c.least_w * abs(c.expected_w) for c in asked)
        if wins(follow, len(asked)):
            return Signs(Saying(Say.SENSOR_DEAD if has_sensor else Say.SENSOR_NONE))
    return Signs(Saying(Say.SIGNS_UNKNOWN), trusts_sensor=has_sensor)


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


def _grid_sign(seen: Sequence[Change], *, knows_pv: bool) -> int:
    """The owner has confirmed it. It is only doubted if the house would have to make power."""
    together = sum(c.rest_w(1) * (c.own_w or 0.0) for c in seen) > 0
    levels = [level for change in seen for level in (change.before, change.after)]

    def house_w(grid: int) -> float:
        sensor = grid if together else -grid
        return median(level.rest_w(grid) - sensor * (level.own_w or 0.0) for level in levels)

    return -1 if knows_pv and house_w(1) < -ANY_MOVE_W / 2 and house_w(-1) > 0 else 1
