"""Adds up what a group of devices draws, beside what the arbiter has booked for them."""

from dataclasses import dataclass
from typing import NamedTuple

from ..arbiter.board import Limit
from ..reasons import Reason
from .footprint import Footprint

# A car has to follow a lower current within 5 s (IEC 61851), and its readings need a little more.
LOWERING_S = 10.0


class Consumer(NamedTuple):
    """One device, as the limits see it."""

    circuit: str | None
    footprint: Footprint
    least_w: float
    most_w: float
    # What its offer holds on the arbiter's board.
    booked_w: float
    # It will not come down to that: it has no offer, or does not obey.
    is_fixed: bool
    lowered_at_s: float
    # It has no reading. A meter shows it as house load; without one, `most_w` is kept free.
    is_unseen: bool = False


@dataclass(slots=True)
class Usage:
    """In the unit of one limit."""

    least: float = 0.0
    most: float = 0.0
    unseen: float = 0.0
    # Drawn above the booking: for good, by devices on their way down, and by the others.
    fixed: float = 0.0
    falling: float = 0.0
    over: float = 0.0

    def add(self, consumer: Consumer, certain: float, possible: float, read_at_s: float) -> None:
        if consumer.is_unseen:
            self.unseen += consumer.most_w * possible
            return
        self.least += consumer.least_w * (certain if consumer.least_w > 0 else possible)
        self.most += consumer.most_w * possible
        excess = (consumer.most_w - consumer.booked_w) * possible
        if excess <= 0:
            return
        if consumer.is_fixed:
            self.fixed += excess
        elif read_at_s - consumer.lowered_at_s < LOWERING_S:
            self.falling += excess
        else:
            self.over += excess

    def limit(self, reason: Reason, capacity: float, reserve: float) -> Limit:
        """A little too much is put up with until the limit itself is passed."""
        pending = self.falling + self.over
        if self.most - self.falling > capacity:
            return Limit(reason, capacity - self.fixed - self.over, reserve, self.falling)
        return Limit(reason, capacity - self.fixed, reserve + self.over, pending)
