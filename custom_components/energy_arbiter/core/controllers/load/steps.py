"""A load's actuators: one relay for each step, or one control that chooses the step."""

from collections.abc import Sequence
from itertools import pairwise

from ...config import LoadConfig
from ...evidence.record import Record, Stage
from ...readings import LoadReading


class Steps:
    def __init__(self, config: LoadConfig) -> None:
        self._has_relays = config.has_relays
        self.rate(config.steps_w)
        self.records = [Record[int](config.reaction_s) for _ in self._powers_w]
        self._answers = [False] * len(self.records)
        self._is_at_no_step = False

    def rate(self, steps_w: Sequence[float]) -> None:
        totals_w = (0.0, *steps_w)
        # For each actuator, the power of each of its states.
        self._powers_w = (
            [(0.0, high_w - low_w) for low_w, high_w in pairwise(totals_w)]
            if self._has_relays
            else [totals_w]
        )

    @property
    def step(self) -> int:
        """The one that is wanted; 0 is off."""
        return sum(record.wanted or 0 for record in self.records)

    @property
    def is_known(self) -> bool:
        return any(record.wanted is not None for record in self.records)

    @property
    def highest(self) -> int:
        """The highest step whose actuators all answer."""
        if not self._has_relays:
            return len(self._powers_w[0]) - 1
        return (*self._answers, False).index(False)

    @property
    def shown_step(self) -> int | None:
        shown = [record.shown for record in self.records if record.shown is not None]
        return sum(shown) if shown else None

    def observe(self, now_s: float, reading: LoadReading | None, last_step: int) -> bool:
        """Return whether someone else has switched it. `last_step` is from before a restart."""
        is_at_no_step = reading is not None and reading.is_at_no_step
        was_as_told = self.shown_step is not None and self.records[0].stage is Stage.CONFIRMED
        switched = is_at_no_step and was_as_told
        self._is_at_no_step = is_at_no_step
        for index, record in enumerate(self.records):
            shown, answers = self._shown(reading, index)
            came_back, self._answers[index] = answers and not self._answers[index], answers
            came_back |= shown is not None and record.shown is None
            if answers and record.wanted is None:
                record.adopt(self.values(last_step)[index] if shown is None else shown)
            # One that comes back in another state has restarted; nobody has chosen that.
            if came_back and record.stage is not Stage.SENT and shown != record.wanted:
                record.doubt()
            elif came_back and record.stage is Stage.FAILED and record.wanted is not None:
                record.adopt(record.wanted)
            record.show(now_s, shown)
            switched |= record.stage is Stage.OVERRIDDEN
        return switched

    def _shown(self, reading: LoadReading | None, index: int) -> tuple[int | None, bool]:
        if reading is None:
            return None, False
        if self._has_relays and index < len(reading.relays):
            is_on = reading.relays[index]
            return (None, index in reading.mute_relays) if is_on is None else (int(is_on), True)
        return None if reading.step is None else self.values(reading.step)[index], True

    def adopt_shown(self) -> None:
        for record in self.records:
            if record.shown is not None or self._is_at_no_step:
                record.adopt(record.shown or 0)

    def reclaim(self) -> None:
        """The owner has given it back, so a control that is at no step is set again."""
        if self._is_at_no_step:
            self.records[0].doubt()

    def values(self, step: int) -> list[int]:
        if self._has_relays:
            return [int(index < step) for index in range(len(self.records))]
        return [min(step, len(self._powers_w[0]) - 1)]

    def powers_w(self, now_s: float, following_s: float) -> list[float]:
        """What is wanted, and the least and the most of all that is not ruled out."""
        wanted_w = least_w = most_w = 0.0
        for record, powers_w, answers in zip(
            self.records, self._powers_w, self._answers, strict=True
        ):
            wanted_w += powers_w[record.wanted or 0]
            possible_w = [powers_w[state] for state in record.states(now_s, following_s)]
            least_w += min(possible_w if answers else powers_w)
            most_w += max(possible_w if answers else powers_w)
        return [wanted_w, least_w, most_w]

    def changes(self, step: int) -> list[tuple[Record[int], int]]:
        """A relay that has never answered may be on, and is told once it does."""
        return [
            (record, value)
            for record, value in zip(self.records, self.values(step), strict=True)
            if record.wanted not in (None, value)
        ]
