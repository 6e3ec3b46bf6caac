"""What the owner has asked for and what is broken. The watch goes by this and the house alone."""

from dataclasses import dataclass, field
from math import inf

from .catalogue import Subject


@dataclass
class Diary:
    modes: dict[str, str]
    priorities: dict[str, int]
    operator_w: float | None = None
    watch_only: bool = False
    # The heat pump's target, as its owner or its schedule has last set it.
    target_c: float = 50.0
    # By device: the running mode and the second at which its allocation ends.
    allocations: dict[str, tuple[str, int]] = field(default_factory=dict)
    # The devices that are as someone has set them by hand.
    by_hand: set[str] = field(default_factory=set)
    # By subject, the last second in which it was disturbed. Beside those of the catalogue there
    # are "home assistant", "engine", "operator", and a device's id with "wish", "order" or "hand".
    _disturbed_s: dict[Subject, int] = field(default_factory=dict)
    now_s: int = 0

    def disturb(self, subject: Subject) -> None:
        self._disturbed_s[subject] = self.now_s

    def calm_s(self, *subjects: Subject) -> float:
        """For how long none of these has been disturbed."""
        return self.now_s - max(self._disturbed_s.get(subject, -inf) for subject in subjects)

    def allocated(self, device_id: str) -> str | None:
        mode, end_s = self.allocations.get(device_id, (None, 0))
        return mode if self.now_s < end_s else None
