"""Adds up what a group of devices draws, beside what the arbiter has booked for them."""

from dataclasses import dataclass
from typing import NamedTuple

from ..reasons import Reason
from ..terms.draw import Draw
from ..terms.footprint import Footprint
from ..terms.room import Limit

# A car has to follow a lower current within 5 s (IEC 61851), and its readings need a little more.
LOWERING_S = 10.0


class Consumer(NamedTuple):
    """One device, as the limits see it."""

    id: str
    draw: Draw
    footprint: Footprint
    # What its offer holds on the arbiter's board; None if it has no offer.
    booked_w: float | None
    # Its present power, if it regulates itself.
    regulated_w: float = 0.0


@dataclass(slots=True)
class Usage:
    """In the unit of one limit."""

    least: float = 0.0
    most: float = 0.0
    # The least, if the devices of unknown wiring are on this phase.
    least_if_here: float = 0.0
    # Of devices that a meter shows as house load: what is known, and what more they may take.
    unmetered: float = 0.0
    unmetered_doubt: float = 0.0
    # Drawn above the booking: for good, by devices on their way down, and by the others.
    fixed: float = 0.0
    falling: float = 0.0
    over: float = 0.0
    # Beyond all that, what is not ruled out. Nobody is lowered for it, or raised into it.
    lingering: float = 0.0
    # The part that nothing measures.
    presumed: float = 0.0

    def add(self, consumer: Consumer, certain: float, possible: float, read_at_s: float) -> None:
        draw = consumer.draw
        if draw.is_unseen:
            self.unmetered += draw.least_w * possible
            self.unmetered_doubt += (draw.most_w - draw.least_w) * possible
            return
        if draw.regulation:
            self.unmetered += max(consumer.regulated_w, 0.0) * possible
            relief = min(consumer.regulated_w, 0.0) * possible * draw.regulation.can_be_held
            self.least, self.most = self.least + relief, self.most + relief
            self.least_if_here += relief
            return
        self.least += draw.least_w * (certain if draw.least_w > 0 else possible)
        self.least_if_here += draw.least_w * possible
        self.most += draw.most_w * possible
        self.presumed += draw.presumed_w * possible
        known_w = max(draw.most_w, consumer.booked_w or 0.0)
        self.lingering += max(draw.lingering_w - known_w, 0.0) * possible
        excess = (draw.most_w - (consumer.booked_w or 0.0)) * possible
        if excess <= 0:
            return
        if draw.disobeys or consumer.booked_w is None:
            self.fixed += excess
        elif read_at_s - draw.lowered_at_s < LOWERING_S:
            self.falling += excess
        else:
            self.over += excess

    def limit(self, reason: Reason, capacity: float, reserve: float) -> Limit:
        """A little too much is put up with until the limit itself is passed."""
        pending = self.falling + self.over + self.lingering
        if self.most - self.falling > capacity:
            return Limit(reason, capacity - self.fixed - self.over, reserve, pending - self.over)
        return Limit(reason, capacity - self.fixed, reserve + self.over, pending)
