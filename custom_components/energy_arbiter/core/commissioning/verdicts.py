"""Says of each step of a test whether it has worked."""

from collections.abc import Sequence
from math import copysign
from typing import NamedTuple

from ..config import BatteryConfig, BatteryControl, DeviceConfig, SiteConfig
from ..reasons import Reason
from .report import Line, Say, Saying
from .signs import Signs
from .subjects import Step
from .trace import ANY_MOVE_W, Change

# The device has answered, if not always rightly.
MOVES = frozenset({Say.WORKED, Say.OPPOSITE, Say.SAME_PHASES, Say.TOO_MUCH})
# Mains voltage alone can add a fifth to a heater's power.
_MOST_SHARE, _MOST_EXTRA_W = 1.25, 100.0


class Attempt(NamedTuple):
    step: Step
    change: Change | None = None
    # Why it was not tried.
    excuse: Saying | Reason | None = None
    was_refused: bool = False

    @property
    def starts_a_car(self) -> bool:
        step, change = self.step, self.change
        return bool(step.current_a and change and step.power_w == change.expected_w)


def phase_count(attempt: Attempt, signs: Signs, site: SiteConfig) -> int:
    """The phases of a car, by the watts that each further ampere has brought."""
    step, change = attempt.step, attempt.change
    assert change
    moved_a = step.current_a * change.expected_w / step.power_w
    count = round(abs(signs.moved_w(change) / (moved_a * site.voltage_v)))
    return min(max(count, 1), site.phases)


class Judge:
    def __init__(
        self, attempts: Sequence[Attempt], signs: Signs, config: DeviceConfig, site: SiteConfig
    ) -> None:
        self._attempts, self._signs, self._config, self._site = attempts, signs, config, site

    def verdicts(self, rest: Step) -> list[tuple[Attempt, Line]]:
        """A way back from a step that did nothing proves nothing, and is left out."""
        judged: list[tuple[Attempt, Line]] = []
        for attempt in self._attempts:
            verdict = self._verdict(attempt)
            if attempt.step.name.code is Say.WATCHDOG and attempt.change:
                verdict = (_of_watchdog(verdict, judged[-1][1] if judged else verdict),)
            was_idle = judged and judged[-1][1][0].code not in MOVES
            is_silent = verdict[0].code in (Say.NO_EFFECT, Say.UNCLEAR)
            if not (attempt.step == rest and was_idle and is_silent and not _runs(attempt)):
                judged.append((attempt, verdict))
        return judged

    def _verdict(self, attempt: Attempt) -> Line:
        if attempt.excuse:
            return Saying(Say.NOT_TRIED), attempt.excuse
        if attempt.change is None:
            return (Saying(Say.REFUSED),)
        if isinstance(config := self._config, BatteryConfig):
            if config.control is BatteryControl.MODES and attempt.step.name.code is Say.HOLD:
                return (self._of_hold(attempt, attempt.change, config),)
            if flaw := self._flaw_of_run(attempt.step, attempt.change):
                return (Saying(flaw),)
        return (self._of_move(attempt, attempt.change),)

    def _worked(self, change: Change) -> Saying:
        figures = {"power_w": abs(self._signs.moved_w(change)), "took_s": change.took_s}
        return Saying(Say.WORKED, figures)

    def _of_move(self, attempt: Attempt, change: Change) -> Saying:
        signs, step = self._signs, attempt.step
        moved_w = signs.moved_w(change)
        if abs(moved_w) < change.least_w:
            is_idle = attempt.starts_a_car and abs(change.after.own_w or 0.0) < change.least_w
            return Saying(Say.CAR_TOOK_NOTHING if is_idle else Say.NO_EFFECT)
        # A battery that evens out the meter follows every kettle, and the sum then stays.
        is_battery = isinstance(self._config, BatteryConfig)
        is_hidden = abs(change.rest_w(signs.grid)) < change.least_w
        if is_battery and is_hidden and signs.saying.code is not Say.GRID_BLIND:
            return Saying(Say.UNCLEAR)
        if moved_w * change.expected_w < 0:
            return Saying(Say.OPPOSITE if signs.are_known else Say.UNCLEAR)
        if step.name.code in (Say.ONE_PHASE, Say.THREE_PHASES):
            is_right = (phase_count(attempt, signs, self._site) == 1) == (step.position == 1)
            return self._worked(change) if is_right else Saying(Say.SAME_PHASES)
        drawn_w = change.after.own_w if signs.trusts_sensor else None
        if drawn_w is None:
            drawn_w = step.power_w - change.expected_w + moved_w
        if step.power_w and abs(drawn_w) > _MOST_SHARE * self._asked_w(step) + _MOST_EXTRA_W:
            return Saying(Say.TOO_MUCH, {"power_w": abs(drawn_w)})
        return self._worked(change)

    def _flaw_of_run(self, step: Step, change: Change) -> Say | None:
        """A battery that only stops, or follows the sun, has moved the right way too."""
        signs, before, after = self._signs, change.before, change.after
        if before.own_w is None or after.own_w is None or not signs.trusts_sensor:
            return None
        way = copysign(1, step.power_w)
        if not step.power_w or way * signs.moved_w(change) < change.least_w:
            return None
        if way * signs.sensor * after.own_w < change.least_w:
            return Say.NO_EFFECT
        unevened_w = change.rest_w(signs.grid) - (after.pv_w - before.pv_w)
        is_even = way * unevened_w < change.least_w / 2 and signs.saying.code is not Say.GRID_BLIND
        return Say.UNCLEAR if is_even and signs.are_known else None

    def _asked_w(self, step: Step) -> float:
        """A car may have more phases than stated, which shows when its current is changed."""
        counts = [
            phase_count(attempt, self._signs, self._site)
            for attempt in self._attempts
            if attempt.step.current_a and attempt.change and not attempt.starts_a_car
            if attempt.change.expected_w
        ]
        phases_w = step.current_a * self._site.voltage_v * min(counts, default=0)
        return max(abs(step.power_w), phases_w)

    def _of_hold(self, attempt: Attempt, change: Change, config: BatteryConfig) -> Saying:
        """Clouds move a battery too, so it goes by where it ends up."""
        signs, before, after = self._signs, change.before, change.after
        if not signs.trusts_sensor or before.own_w is None or after.own_w is None:
            return Saying(Say.UNCLEAR)
        before_w, after_w = signs.sensor * before.own_w, signs.sensor * after.own_w
        grid_w, figures = signs.grid * after.grid_w, {"power_w": abs(after_w)}
        if after_w < -ANY_MOVE_W:
            is_as_before = config.holds_by_level and grid_w > -ANY_MOVE_W
            return Saying(Say.HOLD_BY_LEVEL if is_as_before else Say.HOLD_DISCHARGES, figures)
        if after_w > ANY_MOVE_W:
            return Saying(Say.HOLD_BUYS if grid_w > ANY_MOVE_W else Say.HOLD_TAKES_SUN, figures)
        if before_w < -ANY_MOVE_W and grid_w > ANY_MOVE_W / 2:
            return self._worked(change)
        is_spilled = signs.are_known and before_w > ANY_MOVE_W and grid_w < -ANY_MOVE_W
        # One that does not charge again afterwards has only become full.
        later = [item.change for item in self._attempts[self._attempts.index(attempt) + 1 :]]
        next_w = later[0].after.own_w if later and later[0] else None
        resumes = signs.sensor * (next_w or 0.0) > ANY_MOVE_W
        return Saying(Say.HOLD_BLOCKS_SUN if is_spilled and resumes else Say.UNCLEAR)


def _runs(attempt: Attempt) -> bool:
    """A car or a load that draws although it is told to rest."""
    is_stop = attempt.step.name.code in (Say.PAUSE, Say.OFF)
    return bool(is_stop and attempt.change and abs(attempt.change.after.own_w or 0) > ANY_MOVE_W)


def _of_watchdog(verdict: Line, before: Line) -> Saying:
    """It shows only if the car has taken the higher current of the step before."""
    if before[0].code is not Say.WORKED or verdict[0].code is Say.UNCLEAR:
        return Saying(Say.UNCLEAR)
    return Saying(Say.WATCHDOG_KEPT if verdict[0].code is Say.WORKED else Say.WATCHDOG_IGNORED)
