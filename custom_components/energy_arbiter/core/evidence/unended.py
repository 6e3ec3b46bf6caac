"""Keeps what we have commanded in mind until a measurement shows that it has ended."""

# A device that is this close to its setting follows it.
STRAY_W = 300.0


class Unended:
    """Tells an order of ours that goes on from something that someone else has begun."""

    def __init__(self) -> None:
        self.least_w = self.most_w = 0.0

    def observe(self, wanted_w: float, measured_w: float | None) -> None:
        least_w, most_w = min(wanted_w, 0.0), max(wanted_w, 0.0)
        if measured_w is None or measured_w > most_w + STRAY_W:
            most_w = max(most_w, self.most_w)
        if measured_w is None or measured_w < least_w - STRAY_W:
            least_w = min(least_w, self.least_w)
        self.least_w, self.most_w = least_w, most_w

    def forget(self) -> None:
        self.least_w = self.most_w = 0.0
