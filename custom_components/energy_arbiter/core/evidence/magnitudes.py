"""What phase currents without a sign prove, beside the total power."""

from collections import deque
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from ..config import SiteConfig
from ..readings import PerPhase

# Reactive current and sensors that report at different moments keep the sum from fitting exactly.
_SIGN_SHARE, TOLERANCE_W = 0.15, 300.0
# More than rounding, and than the sun moves a phase from one report to the next.
_JUMP_A = 1.5


class _Seen(NamedTuple):
    at_s: float
    currents_a: PerPhase
    total_w: float


class Magnitudes:
    """They say nothing of the sum, but they have to move by as much as the total."""

    def __init__(self) -> None:
        self._history: deque[_Seen] = deque()

    def note(self, now_s: float, currents_a: PerPhase, total_w: float, site: SiteConfig) -> None:
        history = self._history
        while history and (
            now_s - history[0].at_s > 2 * site.stale_after_s
            or len(history[0].currents_a) != len(currents_a)
        ):
            history.popleft()
        history.append(_Seen(now_s, currents_a, total_w))

    def miss_a_step(self, least_w: float, late_s: float, site: SiteConfig) -> bool:
        """Judge the total's latest step. The phases may have shown it up to `late_s` before."""
        now, before_s = self._history[-1], None
        for then in reversed(self._history):
            from_s = now.at_s - site.stale_after_s if before_s is None else before_s - late_s
            if then.at_s < from_s:
                break
            if abs(moved_w := now.total_w - then.total_w) > least_w:
                before_s = then.at_s if before_s is None else before_s
                changes_a = list(map(_changes_a, then.currents_a, now.currents_a, strict=True))
                if _gap_w(changes_a, moved_w, site.voltage_v) <= least_w:
                    return False
        return before_s is not None


def _changes_a(then_a: float, now_a: float) -> tuple[float, ...]:
    """It may have gone either way, and if it has jumped, through zero."""
    through_zero = (now_a + then_a, -now_a - then_a) if abs(now_a - then_a) > _JUMP_A else ()
    return now_a - then_a, then_a - now_a, *through_zero


def _gap_w(choices_a: Sequence[Sequence[float]], total_w: float, voltage_v: float) -> float:
    return min(abs(sum(choice) * voltage_v - total_w) for choice in product(*choices_a))


def unsigned_gap_w(currents_a: PerPhase, total_w: float, voltage_v: float) -> float:
    """How near the total the best choice of signs comes."""
    return _gap_w([(amps, -amps) for amps in currents_a], total_w, voltage_v)


def signed_by_total(currents_a: PerPhase, total_w: float, voltage_v: float) -> PerPhase:
    """A phase exports only if it does in every choice of signs that fits the total power."""
    tolerance_w = _SIGN_SHARE * sum(currents_a) * voltage_v + TOLERANCE_W
    fitting = [
        choice
        for choice in product(*((amps, -amps) for amps in currents_a))
        if abs(sum(choice) * voltage_v - total_w) <= tolerance_w
    ]
    return tuple(map(max, zip(*fitting, strict=True))) if fitting else currents_a
