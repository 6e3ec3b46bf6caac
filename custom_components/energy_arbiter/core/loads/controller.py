"""What the engine needs from every device's controller, and what they all share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple

from ..arbiter.offer import Grant, Offer
from ..config import DeviceConfig, SiteConfig
from ..decision import Command, Fault, Outcome
from ..flex.manager import ResourceManager
from ..limits.footprint import Footprint, footprint
from ..market.priority import ALLOCATION, EMERGENCY
from ..reasons import Reason
from .writes import WriteLimit


@dataclass(slots=True)
class Draw:
    """What a device takes now, as far as that is known."""

    least_w: float
    most_w: float
    # What the arbiter has booked for it.
    booked_w: float
    # Booked power that it will leave to others; negative if it takes more, and will go on to.
    unused_w: float = 0.0
    lowered_at_s: float = -inf
    # It takes more than it was told to, and is past its time to follow.
    disobeys: bool = False


class Guidance(NamedTuple):
    """What the planner adds to a device's mode."""

    reason: Reason
    # Wanted even from the grid, at the device's own priority unless one is given.
    firm_w: float = 0.0
    priority: int | None = None
    # A car is not to charge, a battery not to discharge.
    stops: bool = False


class Controller[ConfigT: DeviceConfig, ReadingT](ABC):
    """Each cycle calls `observe`, `offer`, `act` and `outcome`, in that order."""

    def __init__(self, config: ConfigT, site: SiteConfig) -> None:
        self.config = config
        self.site = site
        self.manager = ResourceManager(config.id)
        self.writes = WriteLimit()
        self.guidance: Guidance | None = None
        self.meter_works = True
        # Set while it is unavailable and a fuse above it is overloaded.
        self.may_overload = False

    def configure(self, config: ConfigT, site: SiteConfig) -> None:
        self.config = config
        self.site = site

    @abstractmethod
    def observe(self, now_s: float, reading: ReadingT | None) -> Draw | None:
        """Take in a reading and describe the device. With no draw it counts as house load."""

    @abstractmethod
    def offer(self, now_s: float) -> Offer | None:
        """Return None to ask for nothing."""

    def blind_power_w(self, offer: Offer, *, timed_out: bool) -> float:
        """The power to run at while there is no grid reading."""
        return 0.0 if timed_out else offer.power_w

    @abstractmethod
    def act(self, now_s: float, grant: Grant | None) -> Command | None:
        """Turn the grant into a command, if one is needed."""

    @abstractmethod
    def outcome(self, now_s: float, grant: Grant | None) -> Outcome: ...

    @property
    def order_priority(self) -> int:
        order = self.manager.order
        return EMERGENCY if order and order.emergency else ALLOCATION

    @property
    def footprint(self) -> Footprint:
        config = self.config
        amps_per_watt = 1 / (config.phases * self.site.voltage_v)
        return footprint(config.wiring, config.phases, config.phases, amps_per_watt)

    @property
    def widest_footprint(self) -> Footprint:
        """At its highest power."""
        return self.footprint

    @property
    @abstractmethod
    def unseen_w(self) -> float:
        """What it may be drawing while it is unavailable."""

    @property
    def relief_w(self) -> float | None:
        """What it takes off the fuses by itself, but may stop doing at our command."""
        return None

    def make_offer(self, now_s: float, **terms: Any) -> Offer:
        if "footprint" not in terms:
            terms["footprint"] = self.footprint
        held = bool(self.writes.failures) or not self.writes.allows_change(now_s, self.config)
        return Offer(id=self.config.id, circuit=self.config.circuit, held=held, **terms)

    def reported_level(self, level: float, bounds: tuple[float, float], share: float) -> float:
        """Keep the published fill level until it has moved by a share or crossed a bound."""
        update, (low, high) = self.manager.update, bounds
        shown = update.state.fill_level if update else None
        if shown is None or abs(level - shown) >= 0.999 * share * (high - low):
            return level
        return shown if (low < level < high) == (low < shown < high) else level

    def note_write(self, now_s: float, *, repeat: bool) -> None:
        if not self.site.watch_only:
            self.writes.note(now_s, self.config, repeat=repeat)

    def note_result(self, *, succeeded: bool) -> None:
        self.writes.note_result(succeeded=succeeded)

    def should_repeat(self, now_s: float, *, drifts: bool) -> bool:
        """Whether to send the present command again, as it failed or has had no effect."""
        overdue = drifts and now_s - self.writes.last_at_s >= self.config.reaction_s
        return (
            bool(self.writes.failures or overdue)
            and not self.site.watch_only
            and self.writes.allows_repeat(now_s, self.config)
        )

    def fault(self, *, drifts: bool) -> Fault | None:
        if self.site.watch_only:
            return None
        if self.writes.failures:
            return Fault.COMMAND_FAILED
        return Fault.NOT_FOLLOWING if drifts and self.writes.repeats > 1 else None

    def snapshot(self) -> dict[str, Any]:
        """What has to survive a restart, as JSON."""
        return {"writes": self.writes.snapshot(), "allocations": self.manager.snapshot()}

    def restore(self, state: dict[str, Any]) -> None:
        self.writes.restore(state["writes"])
        self.manager.restore(state["allocations"])
