"""What every device's controller does in a cycle, and what they all share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence, Set
from typing import Any, NamedTuple

from ..config import DeviceConfig, SiteConfig
from ..decision import Command, Fault, Outcome
from ..evidence.follower import Follower
from ..evidence.pace import Pace
from ..evidence.record import FIRST_RETRY_S, LONGEST_RETRY_S, Record, Stage
from ..flex.manager import ResourceManager
from ..moment import Moment
from ..stored import Stored
from ..terms.advice import Advice, Guidance
from ..terms.draw import Balance, Draw
from ..terms.footprint import Footprint, footprint
from ..terms.offer import Delays, Grant, Offer
from ..terms.priority import ALLOCATION, EMERGENCY

# The energy that one operation of a contactor is worth, on a still day.
_WEAR_WH = 5.5
# When little is at stake, such as a fairer share, an adaptive start or stop comes after this long.
_PATIENCE_S = 600.0
# What a fixed delay is paired with when the owner sets only the other one.
_FIXED_ON_S, _FIXED_OFF_S = 60.0, 180.0
_LONGEST_STOP_RETRY_S = 60.0


class Turn(NamedTuple):
    """All that is decided when the devices come to act."""

    now: Moment
    balance: Balance
    advice: Advice
    grants: Mapping[str, Grant]
    # The devices behind a limit that is exceeded right now.
    pressed: Set[str]
    price: int | None
    # The surplus, with what a throttled inverter is being tried for.
    sun_w: float | None
    # The grid operator's limit that is in force.
    operator_w: float | None


class Controller[ConfigT: DeviceConfig, ReadingT](ABC):
    """Each cycle calls `observe`, `offer`, `act` and `outcome`, in that order."""

    def __init__(self, config: ConfigT, site: SiteConfig) -> None:
        self.config = config
        self.site = site
        self.manager = ResourceManager(config.id)
        self.pace = Pace()
        self.guidance: Guidance | None = None
        self._follower = Follower()

    def configure(self, config: ConfigT, site: SiteConfig) -> None:
        was_watching = self.site.watch_only
        self.config, self.site = config, site
        for record in self.records:
            record.reaction_s = config.reaction_s
        if site.watch_only != was_watching:
            self.start_afresh()

    @property
    @abstractmethod
    def records(self) -> Sequence[Record[Any]]:
        """One for each actuator."""

    @abstractmethod
    def start_afresh(self) -> None:
        """Others have been in charge of the device, so what we last told it means nothing."""

    def note_choice(self) -> None:  # noqa: B027  Few devices mind.
        """The owner has set the device up anew, or chosen a mode: perhaps the one that it had."""

    @abstractmethod
    def observe(self, now: Moment, reading: ReadingT | None, before: Balance) -> Draw:
        """Take in a reading and describe the device. `before` is the last cycle's balance."""

    @abstractmethod
    def offer(self, now: Moment, balance: Balance, guidance: Guidance | None) -> Offer | None:
        """Return None to ask for nothing."""

    @abstractmethod
    def act(self, turn: Turn, grant: Grant | None) -> Command | None:
        """Turn the grant into a command, if one is needed."""

    @abstractmethod
    def outcome(self, turn: Turn, grant: Grant | None) -> Outcome: ...

    def hear(self, now_s: float, number: int, *, succeeded: bool) -> None:
        if succeeded and number == self.pace.number:
            self._follower.note_arrival(now_s)
        elif number == self.pace.number:
            self._follower.note_failure()
        for record in self.records:
            record.hear(now_s, number, succeeded=succeeded)

    @property
    def is_failing(self) -> bool:
        return any(record.failures for record in self.records)

    @property
    def is_overridden(self) -> bool:
        return any(record.stage is Stage.OVERRIDDEN for record in self.records)

    @property
    def order_priority(self) -> int:
        order = self.manager.order
        return EMERGENCY if order and order.emergency else ALLOCATION

    @property
    def footprint(self) -> Footprint:
        site, phases = self.site, min(self.config.phases, self.site.phases)
        amps_per_watt = 1 / (phases * site.voltage_v)
        return footprint(site.phases, self.config.wiring, phases, phases, amps_per_watt)

    @property
    def widest_footprint(self) -> Footprint:
        """At its highest power."""
        return self.footprint

    @property
    def delays(self) -> Delays:
        on_s, off_s = self.config.on_delay_s, self.config.off_delay_s
        if on_s is None and off_s is None:
            return Delays(_PATIENCE_S, _PATIENCE_S, _WEAR_WH)
        return Delays(
            _FIXED_ON_S if on_s is None else on_s, _FIXED_OFF_S if off_s is None else off_s
        )

    def _is_held(self, now_s: float, *records: Record[Any]) -> bool:
        """Whether it must not be written to now, except to keep a limit."""
        backs_off = any(item.failures and not item.is_due(now_s) for item in records)
        return backs_off or not self.pace.allows(now_s, self.config)

    def _is_due(
        self, turn: Turn, record: Record[Any], *, stops: bool, is_blind: bool = False
    ) -> bool:
        """Whether the present wish goes out again.

        Under a broken limit nothing backs off, and with no sensor to say that a stop has worked,
        it is not believed.
        """
        now_s = turn.now.now_s
        if self.site.watch_only:
            return False
        if self.config.id in turn.pressed:
            is_doubtful = stops and is_blind and record.is_unproven(now_s)
            return is_doubtful or record.is_due(now_s, FIRST_RETRY_S)
        return record.is_due(now_s, _LONGEST_STOP_RETRY_S if stops else LONGEST_RETRY_S) and (
            record.stage is Stage.WANTED or self.pace.allows(now_s, self.config)
        )

    def _send[T](self, now_s: float, *wishes: tuple[Record[T], T]) -> int:
        """Note one command, and return its number. When only watching, wishes come true at once."""
        if self.site.watch_only:
            for record, value in wishes:
                record.adopt(value)
            return self.pace.number
        number = self.pace.note(now_s, self.config)
        for record, value in wishes:
            record.send(now_s, value, number)
        return number

    def _fault(self, now_s: float) -> Fault | None:
        if self.site.watch_only:
            return None
        return next(filter(None, (record.fault(now_s) for record in self.records)), None)

    def _reported_level(self, level: float, bounds: tuple[float, float], share: float) -> float:
        """Keep the published fill level until it has moved by a share or crossed a bound."""
        update, (low, high) = self.manager.update, bounds
        shown = update.state.fill_level if update else None
        if shown is None or abs(level - shown) >= 0.999 * share * (high - low):
            return level
        return shown if (low < level < high) == (low < shown < high) else level

    @property
    def milestone(self) -> object:
        """Changes whenever there is something that a crash must not lose."""
        return [(item.allocation, item.status) for item in self.manager.bookings]

    def snapshot(self, now: Moment) -> dict[str, Any]:
        """What has to survive a restart, as JSON. Stored moments are on the wall clock."""
        return {"writes": self.pace.snapshot(now), "allocations": self.manager.snapshot()}

    def restore(self, now: Moment, stored: Stored) -> None:
        self.pace.restore(now, stored.part("writes"))
        self.manager.restore(stored, "allocations")
