"""What the engine needs from every controlled device."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from ..arbiter.offer import Grant, Offer
from ..config import DeviceConfig, SiteConfig
from ..decision import Command, Outcome
from ..readings import DeviceReading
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


class Controller[ConfigT: DeviceConfig, ReadingT: DeviceReading](ABC):
    """Each cycle calls `observe`, `offer`, `act` and `outcome`, in that order."""

    def __init__(self, config: ConfigT, site: SiteConfig) -> None:
        self.config = config
        self.site = site
        self.writes = WriteLimit()
        self.meter_works = True

    def configure(self, config: ConfigT, site: SiteConfig) -> None:
        self.config = config
        self.site = site

    @abstractmethod
    def observe(self, now_s: float, reading: ReadingT | None) -> Draw | None:
        """Take in a reading. An unavailable device returns None and counts as house load."""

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

    def snapshot(self) -> dict[str, Any]:
        """What has to survive a restart, as JSON."""
        return {"writes": self.writes.snapshot()}

    def restore(self, state: dict[str, Any]) -> None:
        self.writes.restore(state["writes"])
