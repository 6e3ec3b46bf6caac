"""Works out what a device draws, from its commands, its own sensor and the grid meter."""

from collections import deque
from collections.abc import Sequence
from math import inf
from typing import Any, NamedTuple

from ..readings import Sample
from ..terms.draw import Balance, Draw, Step, Verdict
from .record import Record
from .response import Response
from .source import STUCK_S, Source, is_marker

# How long a device is given to follow when nothing measures it.
FOLLOWING_S = 20.0
# A usual one has followed after this long.
_FOLLOWED_S = 15.0
# The grid meter is watched for a step for at least this long.
_WATCH_S = 45.0
# No step gets through a device and the grid meter sooner than this.
_SOONEST_S = 3.0
_KEPT_STEPS = 4
# A sensor that has not changed for this long may be stuck.
_OLD_S = 120.0
_MATCH_SHARE, _MATCH_W = 0.03, 50.0
# A device that takes this much less than it may has a limit of its own.
_SHORT_SHARE, _SHORT_W = 0.12, 150.0
# A sensor that shows this much more than the device can do shows an error marker.
_IMPOSSIBLE_SHARE, _IMPOSSIBLE_W = 4.0, 2000.0


def is_possible(power_w: float, least_w: float, most_w: float) -> bool:
    """Generous, as an owner may have entered too low a rating."""
    return not is_marker(power_w) and (
        _IMPOSSIBLE_SHARE * least_w - _IMPOSSIBLE_W
        <= power_w
        <= _IMPOSSIBLE_SHARE * most_w + _IMPOSSIBLE_W
    )


class Estimate(NamedTuple):
    least_w: float
    most_w: float
    # The sensor's word, if it speaks of the present.
    measured_w: float | None = None
    # The device has had its time to follow the latest command.
    is_settled: bool = True
    # A meter shows the latest command.
    is_proven: bool = False
    step: Step | None = None
    presumed_w: float = 0.0
    quiet_w: float = 0.0
    expected_w: tuple[float, float] | None = None

    def describe(self, draw: Draw) -> None:
        draw.least_w, draw.most_w, draw.step = self.least_w, self.most_w, self.step
        draw.presumed_w, draw.quiet_w = self.presumed_w, self.quiet_w
        draw.expected_w = self.expected_w


class Follower:
    def __init__(self) -> None:
        self.source = Source()
        self.lowered_at_s = -inf
        self._commanded_at_s = -inf
        # Its sensor has said nothing of this step yet.
        self._step: Step | None = None
        self._verdict: Verdict | None = None
        self._likely_w = 0.0
        # It has shown that it takes no more than this, whatever it is allowed.
        self._own_limit_w = inf
        # How long the sensor took to show the latest steps, and whether the grid meter was first.
        self._delays_s: deque[float] = deque(maxlen=_KEPT_STEPS)
        self._trails_meter = False
        # By the time of the latest steps of the running device: how soon its sensor moved at all.
        self._onsets_s: dict[float, float] = {}
        self._distrusted_since_s: float | None = None
        self._response = Response()

    def command(self, now_s: float, power_w: float, *, is_overdue: bool) -> None:
        # A device that has not followed the last command gets no new time for the next.
        if power_w < self._likely_w and not (is_overdue and self._step):
            self.lowered_at_s = now_s
        if power_w <= 0:
            self._own_limit_w = inf
        # Its sensor was right when it did not lower the last time, so that stays believed.
        is_believed = is_overdue and power_w < self._likely_w and self._verdict is Verdict.ABSENT
        self._commanded_at_s = now_s
        self._response.command(now_s, self._likely_w, min(power_w, self._own_limit_w))
        if is_believed and self._step is None:
            return
        self._verdict = None
        self._step = Step(now_s, self._likely_w, min(power_w, self._own_limit_w))

    def note_arrival(self, now_s: float) -> None:
        """A command that was long on its way gets its time to show from here."""
        if self._step and self._verdict is None and now_s - self._step.at_s > _SOONEST_S:
            self._commanded_at_s, self._step = now_s, self._step._replace(at_s=now_s)

    def adopt(self, now_s: float) -> None:
        """The device has been doing this since a moment that is not known."""
        self._commanded_at_s, self._step, self._verdict = now_s, None, None
        self._own_limit_w = inf
        self._response.forget_commands()

    def note_failure(self) -> None:
        self._response.forget_commands()

    def following_s(self, now_s: float, reaction_s: float) -> float:
        """How long it may go on as before a command, where nothing shows what it does."""
        return min(reaction_s, max(FOLLOWING_S, self._response.latest_s(now_s) or 0.0))

    def reaction_s(self, stated_s: float) -> float:
        """How long a command may take to show. A device that is rarely polled needs longer."""
        if self.source.is_prompt:
            return stated_s
        late_s = min(max((self.source.poll_s, *self._delays_s)), _OLD_S)
        return max(stated_s, late_s + _FOLLOWED_S)

    def is_stuck(self, now_s: float, reaction_s: float) -> bool:
        since_s = self._distrusted_since_s
        return since_s is not None and now_s - since_s >= max(STUCK_S, 2 * reaction_s)

    def unused_w(self, booked_w: float, drawn: Estimate, *, disobeys: bool) -> float:
        """What it leaves of its booking; negative if it takes more."""
        if drawn.is_settled or disobeys:
            return booked_w - max(drawn.least_w if booked_w >= drawn.most_w else drawn.most_w, 0.0)
        return max(booked_w - self._own_limit_w, 0.0)

    def rest(self) -> None:
        """Its status says that it takes nothing, whatever an older measurement says."""
        self._likely_w, self._distrusted_since_s = 0.0, None
        if self._step and self._step.to_w <= 0:
            self._step = None

    def estimate(
        self,
        now_s: float,
        sample: Sample | None,
        allowed_w: list[float],
        rated_w: tuple[float, float],
        reaction_s: float,
        before: Balance,
    ) -> Estimate:
        """`allowed_w` are the powers of all states that are not ruled out, the wish first."""
        step, age_s = self._step, now_s - self._commanded_at_s
        watched = step is not None and age_s < max(reaction_s, _WATCH_S)
        if watched and self._verdict is not Verdict.SHOWN and age_s > 0:
            self._verdict = before.verdict
        wanted_w = min(allowed_w[0], self._own_limit_w)
        usable = sample is not None and is_possible(sample.value, *rated_w)
        measured_w, proven = None, False
        if sample and usable:
            self.source.note(sample)
            measured_w, proven = self._measure(now_s, wanted_w, reaction_s)
        self._note_distrust(now_s, sample is not None and (not usable or self.source.is_set_aside))

        if measured_w is None:
            least_w, most_w = self._presume(allowed_w)
            settled = age_s >= (reaction_s if usable else self.following_s(now_s, reaction_s))
            proven = self._verdict is Verdict.SHOWN
        else:
            least_w = most_w = measured_w
            settled = age_s >= reaction_s
            if measured_w > self._own_limit_w or (settled and self._step is None):
                short = measured_w < allowed_w[0] - max(_SHORT_SHARE * allowed_w[0], _SHORT_W)
                self._own_limit_w = max(measured_w, 0.0) if short and settled else inf
        presumed_w = max(least_w, 0.0) if measured_w is None else 0.0
        is_quiet = measured_w is not None and now_s - self.source.changed_at_s > _OLD_S
        quiet_w = max(least_w, 0.0) if is_quiet else 0.0
        share = before.quiet_share if quiet_w else before.credible_share
        if (presumed_w or quiet_w) and share < 1:
            least_w = most_w = least_w * share
            measured_w = None
            if self.source.is_set_aside and least_w < (presumed_w + (self.source.value or 0.0)) / 2:
                # The step that the grid meter showed was someone else's, and has ended.
                self._verdict = Verdict.ABSENT
        self._likely_w = min(max(wanted_w, least_w), most_w)
        if step and self._verdict is Verdict.ABSENT and measured_w is None:
            self._likely_w = step.from_w
        open_step = self._step if watched and self._verdict is not Verdict.SHOWN else None
        expected_w = (
            None if self.source.is_prompt and usable else self._expect(now_s, measured_w, before)
        )
        return Estimate(
            least_w, most_w, measured_w, settled, proven, open_step, presumed_w, quiet_w, expected_w
        )

    def vouch(self, now_s: float, drawn: Estimate, records: Sequence[Record[Any]]) -> None:
        """Pass a meter's proof on to the device's records."""
        if not drawn.is_proven:
            return
        step = self._step
        is_lowering = drawn.measured_w is None and step is not None and step.to_w < step.from_w
        # On the grid meter, a cloud that passes looks like a device that lowers.
        if is_lowering and any(record.is_denied(now_s) for record in records):
            self._verdict = Verdict.ABSENT
            for record in records:
                record.withdraw_proof(now_s)
        else:
            for record in records:
                record.confirm(now_s)

    def _expect(
        self, now_s: float, measured_w: float | None, before: Balance
    ) -> tuple[float, float] | None:
        """What the grid meter most likely shows of a device whose own sensor is slow."""
        response = self._response
        if before.grid_w is not None:
            meter_w = before.grid_w - sum(before.regulated_w.values())
            response.watch(before.read_at_s, meter_w, before.weather.trend_w_per_s)
        told_w = response.told_w or 0.0
        strays = measured_w is not None and abs(measured_w - told_w) > max(
            _SHORT_SHARE * abs(told_w), _SHORT_W
        )
        return None if strays or self._verdict is Verdict.ABSENT else response.shown_w(now_s)

    def _note_distrust(self, now_s: float, distrusted: bool) -> None:
        if not distrusted:
            self._distrusted_since_s = None
        elif self._distrusted_since_s is None:
            self._distrusted_since_s = now_s

    def _measure(
        self, now_s: float, wanted_w: float, reaction_s: float
    ) -> tuple[float | None, bool]:
        """The sensor's value if it speaks of the present, and whether it proves the command."""
        source, step = self.source, self._step
        assert source.value is not None
        # A rounded reading cannot tell the wish from what is near it.
        value_w = source.nearest(wanted_w)
        if step is None:
            return None if source.is_set_aside else value_w, False
        moved = source.changed_at_s > step.at_s
        if moved and abs(step.from_w) > _MATCH_W and step.at_s not in self._onsets_s:
            kept = list(self._onsets_s.items())[1 - _KEPT_STEPS :]
            self._onsets_s = dict(kept) | {step.at_s: source.changed_at_s - step.at_s}
        if abs(value_w - wanted_w) <= max(_MATCH_SHARE * abs(wanted_w), _MATCH_W):
            if moved:
                self._delays_s.append(source.changed_at_s - step.at_s)
                self._trails_meter = self._verdict is Verdict.SHOWN
            self._step = None
            source.readmit()
            return value_w, moved and abs(step.from_w - wanted_w) > _MATCH_W

        span_s = max(reaction_s, 1.5 * max(self._delays_s, default=0.0))
        is_nearer = abs(value_w - step.to_w) < abs(value_w - step.from_w)
        if source.changed_at_s < step.at_s + span_s:
            if self._verdict is Verdict.SHOWN and not (moved and is_nearer):
                self._trails_meter = True
                source.set_aside()
            if self._verdict is Verdict.ABSENT:
                source.readmit()
            if source.is_set_aside:
                return None, False
            # A slow device may yet follow, which a slow sensor would not show.
            is_borne_out = self._verdict is Verdict.ABSENT and source.shows_present(now_s)
            if not is_borne_out and source.reported_at_s < step.at_s + span_s:
                # A value repeats until the device moves: for as long as that always takes, or if 0.
                soonest_s = max(min(self._onsets_s.values(), default=0.0), _SOONEST_S)
                is_news = moved or not source.value or now_s - step.at_s < soonest_s
                shows_now = is_news and source.shows_present(now_s) and not self._trails_meter
                return value_w if shows_now else None, False
        self._step = None
        return value_w, False

    def _presume(self, allowed_w: list[float]) -> tuple[float, float]:
        step, limit_w = self._step, self._own_limit_w
        if self._verdict is Verdict.SHOWN:
            return (min(allowed_w[0], limit_w),) * 2
        powers_w = [min(power_w, limit_w) for power_w in allowed_w]
        if step and (self._verdict is Verdict.ABSENT or min(allowed_w) < max(allowed_w)):
            powers_w.append(step.from_w)
        return min(powers_w), max(powers_w)
