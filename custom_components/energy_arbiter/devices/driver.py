"""What the integration needs from a driver."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Mapping
from typing import Any, NamedTuple

from ..core.config import BatteryMode, SiteConfig
from ..core.decision import BatteryCommand, Command
from ..core.readings import BatteryReading, PhaseSample, Problem, Sample

# How long the offer is taken away to wake a car.
WAKE_PAUSE_S = 5.0


def nominal_w(current_a: float, phases: int, mains: Mapping[str, Any]) -> float:
    """A wallbox has no more phases than the supply."""
    in_use = min(phases, int(mains.get("supply_phases", phases)))
    return current_a * in_use * float(mains.get("voltage_v", 230.0))


class Complaint(NamedTuple):
    """Something that the owner has to mend. The code is a translation key under `issues`."""

    code: str
    figures: Mapping[str, str]
    # The subentry that it is about, where its key does not say so.
    owner: str | None = None


class Driver[ReadingT](ABC):
    """Reads one device."""

    # A change of one of these runs a cycle.
    watched_entity_ids: tuple[str, ...] = ()
    complaint: Complaint | None = None
    # It has something to do in `async_poll` and `async_keep_alive`.
    polls = False
    # What it writes to. What new settings leave out of these is handed back.
    controls: frozenset[str] = frozenset()
    # How long it may take to hand the device back, unless Home Assistant is shutting down.
    hand_back_s = 12.0

    async def async_poll(self) -> None:  # noqa: B027  Drivers that push have nothing to do.
        """Fetch what `read` will return. A device that does not answer is no error."""

    async def async_keep_alive(self, site: SiteConfig) -> None:  # noqa: B027
        """Feed the device's watchdog. Runs after each decision."""

    async def async_release(self, kept: frozenset[str]) -> None:  # noqa: B027
        """Leave the device usable without us, as its owner has removed it, or all but `kept`."""

    @abstractmethod
    def read(self) -> ReadingT:
        """Return the latest reading without waiting."""

    async def async_close(self) -> None:  # noqa: B027
        """Let go of connections and running actions."""


class GridDriver(Driver[Sample | Problem]):
    # What to call it in a repair issue.
    source: str

    def phases(self) -> PhaseSample | None:
        """The currents, if this driver measures them itself."""
        return None

    def alive_at_s(self, sample: Sample) -> float:
        """When the meter last showed that it is working."""
        return sample.at_s


class Actuator[ReadingT, CommandT: Command](Driver[ReadingT | None]):
    """A device that also takes commands."""

    @abstractmethod
    async def async_apply(self, command: CommandT) -> None:
        """Carry out a command, or raise."""


# A device's settings as they were before we changed them, as JSON.
type Saved = dict[str, Any]


class Borrower[ReadingT, CommandT: Command](Driver[ReadingT | None]):
    """Changes settings that it owes back. `Custody` keeps the debt, and calls all of these."""

    # `async_is_back` covers all that it changes, with nothing left to actions.
    shows_all_settings = False
    # For this long after a put-back, the next debt goes on from the one that was paid.
    echo_s = 0.0
    # Adds to the debt that `async_apply` was given, and returns once that is on disk.
    async_owe: Callable[[Saved], Awaitable[None]]

    @abstractmethod
    def read_owing(self, saved: Saved) -> ReadingT | None:
        """The reading, with what the debt adds to it."""

    def watch(self, saved: Saved) -> Saved:
        """Runs before each reading. Return what has to be added to the debt at once."""
        return {}

    def paid(self, saved: Saved) -> list[str]:
        """Runs before each reading. Return the parts of the debt that have read back by now."""
        return []

    def borrows(self, command: CommandT) -> bool:
        """One that makes no debt goes to `async_apply` without waiting for the disk."""
        return True

    @abstractmethod
    def puts_back(self, command: CommandT) -> bool:
        """Such a command goes to `async_put_back`, and any other to `async_apply`."""

    def left_owing(self, command: CommandT, saved: Saved) -> Saved | None:
        """For a command that leaves the device to its owner: what is owed all the same."""
        return None

    @abstractmethod
    async def async_save(self) -> Saved:
        """Read the settings that `async_apply` would change."""

    def still_owed(self, saved: Saved) -> Saved:
        """What its owner has set since takes the place of what was saved."""
        return saved

    @abstractmethod
    async def async_apply(self, command: CommandT, saved: Saved) -> None: ...

    @abstractmethod
    def has_shown(self, command: CommandT, saved: Saved) -> bool:
        """What cannot be read back is taken at its word."""

    @abstractmethod
    async def async_put_back(self, saved: Saved) -> None: ...

    @abstractmethod
    async def async_is_back(self, saved: Saved) -> bool:
        """Read the settings back."""

    @abstractmethod
    def inherit(self, saved: Saved, old_data: Mapping[str, Any]) -> Saved | None:
        """A debt that was made under earlier settings, as this driver can pay it; or None."""


type AnyBorrower = Borrower[Any, Any]


class BatteryDriver(Borrower[BatteryReading, BatteryCommand]):
    def read_owing(self, saved: Saved) -> BatteryReading | None:
        if reading := self.read():
            reading.is_owed_a_charge = self.is_charge(saved)
        return reading

    def is_charge(self, saved: Saved) -> bool:
        return False

    def puts_back(self, command: BatteryCommand) -> bool:
        return command.mode is BatteryMode.NORMAL

    def left_owing(self, command: BatteryCommand, saved: Saved) -> Saved | None:
        return self.leave_to_owner(saved) if command.keeps_setting else None

    def leave_to_owner(self, saved: Saved) -> Saved:
        """Its owner has set its mode anew. Return what is owed all the same."""
        return {}

    def has_shown(self, command: BatteryCommand, saved: Saved) -> bool:
        reading = self.read()
        return reading is None or reading.shows(command.mode, command.power_w) is not False
