"""Tells our own values of an inverter's limit from someone else's, which are then owed instead.

The debt holds the setting that was found, and for each control the values that may read back
because of us: the one that we wrote over, and ours, the latest last. Any other is someone else's.
"""

from math import inf
from typing import Any, NamedTuple

from ..runtime.clock import steady_s
from .driver import Saved

# The controls that every limit may have. A device can add more, such as a timer.
VALUE, SWITCH = "value", "switch"
FOUND, OURS, UNIT = "found", "ours", "unit"
# A device may store less finely than it says.
_ROUNDING = {"W": 100.0, "%": 1.0}

# By control.
type Setting = dict[str, Any]


class Shown(NamedTuple):
    """A limit's controls as they read now."""

    setting: Setting
    # The state of the switch that puts the value in force.
    on: Any
    # `W` or `%`, the watts in one of them, and the value's range in them.
    unit: str = "W"
    unit_w: float = 1.0
    lowest: float = 0.0
    highest: float = 0.0
    step: float = 1.0

    def is_on(self, setting: Setting) -> bool:
        return bool(setting.get(SWITCH, self.on) == self.on)

    def in_force(self, setting: Setting) -> float:
        """A switch without a value allows nothing, and a value below 0 stands for no limit."""
        value: float = setting.get(VALUE, 0.0)
        return value if self.is_on(setting) and value >= 0 else inf

    def limits(self, setting: Setting) -> bool:
        return self.in_force(setting) < self.highest

    def among(self, name: str, values: list[Any]) -> Any | None:
        """The one of these that a control shows."""
        shown = self.setting.get(name)
        if name != VALUE or shown is None:
            return shown if shown in values else None
        near = [
            v for v in values if abs(v - shown) < _ROUNDING[self.unit] and (v < 0) == (shown < 0)
        ]
        return min(near, key=lambda value: abs(value - shown), default=None)


class LimitDebt:
    """Reads a debt, and adds to it what the read-back of one limit has done."""

    def __init__(self) -> None:
        # A poll that was under way may bring back an old value for this long.
        self.stale_s = 0.0
        self._before: Setting = {}
        # A value that someone else is known to have set since our last write.
        self.claimed: float | None = None
        # By control and value: when the read-back went on to a later one.
        self._passed_at_s: dict[tuple[str, Any], float] = {}

    def ours(self, saved: Saved, name: str) -> list[Any]:
        now_s, values = steady_s(), saved.get(OURS, {}).get(name, ())
        return [v for v in values if now_s - self._passed_at_s.get((name, v), inf) < self.stale_s]

    def observe(self, saved: Saved, shown: Shown) -> None:
        """Only a change shows that a write has arrived: the same value may be from before it."""
        for name, value in shown.setting.items():
            ours = self.ours(saved, name)
            if value != self._before.get(name) and (own := shown.among(name, ours)) is not None:
                self._passed_at_s.pop((name, own), None)
                for earlier in ours[: ours.index(own)]:
                    self._passed_at_s.setdefault((name, earlier), steady_s())
        self._before = shown.setting

    def is_under_way(self, saved: Saved, *names: str) -> bool:
        earlier = ((name, value) for name in names for value in self.ours(saved, name)[:-1])
        return any(item not in self._passed_at_s for item in earlier)

    def is_claimed(self, shown: Shown) -> bool:
        return self.claimed is not None and self.claimed == shown.setting.get(VALUE)

    def is_at(self, saved: Saved, shown: Shown, name: str, value: Any) -> bool:
        """It reads so, and that cannot be from before a write of ours."""
        if shown.setting[name] != value:
            return False
        # Someone else's value may be one that the control does not take from us.
        is_beyond = name == VALUE and value > shown.highest
        is_latest = self.ours(saved, name)[-1:] in ([], [value])
        return is_beyond or (is_latest and not self.is_under_way(saved, name))

    def at_rest(self, saved: Saved) -> Saved:
        """What is left of ours once only the latest values can read back, if that is news."""
        ours = {name: self.ours(saved, name) for name in saved.get(OURS, {})}
        is_news = ours != saved.get(OURS, {}) and all(len(item) <= 1 for item in ours.values())
        return {OURS: ours} if is_news else {}

    def settled(self, saved: Saved, shown: Shown) -> Saved:
        """The debt with what someone else has set in the place of what was found."""
        found = shown.setting | saved.get(FOUND, {})
        ours = {name: self.ours(saved, name) for name in shown.setting}
        if self.is_claimed(shown):
            ours[VALUE] = [v for v in ours[VALUE] if shown.among(VALUE, [v]) is None]
        # Only a value that we have chosen may come back rounded.
        theirs = {
            name: value
            for name, value in shown.setting.items()
            if value not in ours[name] and shown.among(name, ours[name]) in (None, found[name])
        }
        if VALUE in theirs and SWITCH in shown.setting and shown.limits(shown.setting):
            # They have set a limit that is in force, even if the switch is on because of us.
            theirs[SWITCH] = shown.on
        for name, value in theirs.items():
            # Should the found value come back now, that is their doing too. Our put-back may
            # still bring it, though, and must not lift a lower limit.
            is_lifted = name == VALUE and (value < 0 or value > found[name] >= 0)
            kept = [] if is_lifted else ours[name][-1:]
            ours[name] = [v for v in ours[name] if v != found[name] or v in kept]
        return {FOUND: found | theirs, OURS: ours, UNIT: shown.unit}

    def with_writes(self, saved: Saved, shown: Shown, changes: Setting) -> Saved:
        """The debt as it has to be before these are written."""
        debt, self.claimed = self.settled(saved, shown), None
        for name, value in changes.items():
            ours, over = debt[OURS][name], shown.setting[name]
            if shown.among(name, ours) is None:
                # What we wrote before someone else's value cannot come back after it.
                ours = [*(ours if self.is_under_way(saved, name) else ()), over]
                self._passed_at_s.pop((name, over), None)
            debt[OURS][name] = [*(item for item in ours if item != value), value]
            self._passed_at_s.pop((name, value), None)
        return debt
