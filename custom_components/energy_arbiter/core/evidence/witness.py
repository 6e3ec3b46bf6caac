"""The grid meter as a witness of what devices do, where their own sensors say nothing."""

from collections.abc import Sequence
from math import inf

from ..terms.draw import Draw, Step, Verdict
from .follower import FOLLOWING_S

_CLEAR_STEP_W = 200.0
_TOLERANCE_SHARE = 0.25
# A cloud passes through any value, but does not rest on it.
_RESTING_S = 3.0
_SHORTFALL_W, _SHORTFALL_S = 600.0, 20.0
# Against its own sensor, a device is only taken to have stopped: the sun's reading may be low too.
_GONE_SHARE = 0.2
# More sun than the inverters report for this long, and there is one that was not added.
_UNKNOWN_PV_S, _UNKNOWN_PV_KEPT_S = 8.0, 86400.0


class StepWitness:
    """Looks for commanded steps in the house's load, which takes in all that is unexplained."""

    def __init__(self) -> None:
        self._house_w: float | None = None
        self._steps: list[Step] = []
        self._fits_since_s: float | None = None

    def forget(self) -> None:
        self._house_w = None

    def judge(
        self,
        now_s: float,
        draws: Sequence[Draw],
        used_w: float,
        house_w: float,
        news_from_s: float,
    ) -> Verdict | None:
        """`used_w` is what house and devices take together, as measured after `news_from_s`."""
        steps = [draw.step for draw in draws if draw.step]
        if steps != self._steps:
            self._steps, self._fits_since_s = steps, None
        if not steps:
            self._house_w = house_w
            return None
        change_w = sum(step.to_w - step.from_w for step in steps)
        if self._house_w is None or abs(change_w) < _CLEAR_STEP_W:
            return None
        before_w = sum(d.step.from_w if d.step else (d.least_w + d.most_w) / 2 for d in draws)
        shown = (used_w - self._house_w - before_w) / change_w
        if abs(shown - 1) > _TOLERANCE_SHARE:
            self._fits_since_s = None
            had_time = news_from_s >= max(step.at_s for step in steps) + FOLLOWING_S
            return Verdict.ABSENT if had_time and abs(shown) <= _TOLERANCE_SHARE else None
        if self._fits_since_s is None:
            self._fits_since_s = now_s
        return Verdict.SHOWN if now_s - self._fits_since_s >= _RESTING_S else None


class TotalWitness:
    """The devices cannot draw more than comes from the grid, the sun and the batteries."""

    def __init__(self) -> None:
        self.unknown_pv_at_s = -inf
        # Since when there is too little for what is presumed, and for what is measured alone.
        self._short_since_s: float | None = None
        self._impossible_since_s = inf
        self._stepped_at_s = -inf
        # Since when sensors have measured more than a meter that stands still lets in.
        self.meter_missed_since_s = inf

    def credible_shares(
        self,
        now_s: float,
        draws: Sequence[Draw],
        supplied_w: float,
        meter_changed_at_s: float,
        pv_reported_at_s: float,
    ) -> tuple[float, float]:
        """How much can be real of what is only presumed, and of what quiet sensors show."""
        presumed_w = quiet_w = measured_w = 0.0
        for draw in draws:
            presumed_w += draw.presumed_w
            quiet_w += draw.quiet_w
            measured_w += 0.0 if draw.presumed_w or draw.quiet_w else draw.least_w
            if draw.step:
                self._stepped_at_s = max(self._stepped_at_s, draw.step.at_s)
        left_w = supplied_w - measured_w
        is_known = now_s - self.unknown_pv_at_s >= _UNKNOWN_PV_KEPT_S
        missed = is_known and left_w < -_SHORTFALL_W and meter_changed_at_s < self._stepped_at_s
        self.meter_missed_since_s = min(self.meter_missed_since_s, now_s) if missed else inf
        if presumed_w + quiet_w - left_w < _SHORTFALL_W or meter_changed_at_s < self._stepped_at_s:
            self._short_since_s, self._impossible_since_s = None, inf
            return 1.0, 1.0
        if self._short_since_s is None:
            self._short_since_s = now_s
        short_s = pv_reported_at_s - self._short_since_s
        is_impossible = left_w < -_SHORTFALL_W
        self._impossible_since_s = min(self._impossible_since_s, now_s) if is_impossible else inf
        if pv_reported_at_s - self._impossible_since_s >= _UNKNOWN_PV_S:
            self.unknown_pv_at_s = now_s
        if short_s < _SHORTFALL_S or not is_known:
            return 1.0, 1.0
        left_w = max(left_w, 0.0)
        quiet_share = left_w / quiet_w if left_w < _GONE_SHARE * quiet_w else 1.0
        return max(left_w - quiet_w, 0.0) / presumed_w if presumed_w else 1.0, quiet_share
