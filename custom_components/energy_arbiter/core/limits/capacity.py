"""A capacity tariff: an energy budget for each quarter hour."""

from dataclasses import dataclass

QUARTER_S = 900.0
# Aiming a little low keeps reaction time from creeping into the month's peak.
_AIM_SHARE = 0.97
# Budget that is left is not spent faster than this many times the limit, nor within less time.
_FASTEST, _SHORTEST_S = 2.0, 30.0
_SAVED_SHARE, _LAST_START_S = 0.6, 180.0
_LONGEST_GAP_S = 120.0


@dataclass(slots=True)
class QuarterHours:
    """Counts the import. All fields are stored."""

    start_s: float = 0.0
    counted_until_s: float = 0.0
    import_ws: float = 0.0
    measured_s: float = 0.0
    import_w: float | None = None
    month: int | None = None
    month_peak_w: float = 0.0

    def count(self, wall_s: float, grid_w: float | None, month: int) -> None:
        start_s = wall_s - wall_s % QUARTER_S
        if wall_s < self.counted_until_s - 1:
            # The clock was set back, so these minutes would count twice.
            self.start_s, self.import_ws, self.measured_s = start_s, 0.0, 0.0
        if not 0 <= wall_s - self.counted_until_s <= _LONGEST_GAP_S:
            self.import_w = None
        if start_s != self.start_s:
            self._add(self.start_s + QUARTER_S)
            self.month_peak_w = max(self.month_peak_w, self.import_ws / QUARTER_S)
            self.start_s = self.counted_until_s = start_s
            self.import_ws = self.measured_s = 0.0
        if month != self.month:
            self.month, self.month_peak_w = month, 0.0
        self._add(wall_s)
        self.import_w = None if grid_w is None else max(grid_w, 0.0)

    def _add(self, until_s: float) -> None:
        if self.import_w is not None:
            self.import_ws += self.import_w * (until_s - self.counted_until_s)
            self.measured_s += until_s - self.counted_until_s
        self.counted_until_s = until_s

    def allowance_w(self, wall_s: float, limit_w: float) -> tuple[float, float]:
        """The import at which devices must be lowered, and the one that they may be raised to."""
        aim_w, elapsed_s = limit_w * _AIM_SHARE, wall_s - self.start_s
        # Time without a reading counts as spent at the limit.
        spent_ws = self.import_ws + (elapsed_s - self.measured_s) * aim_w
        remaining_s = max(QUARTER_S - elapsed_s, _SHORTEST_S)
        allowed_w = min(aim_w + (aim_w * elapsed_s - spent_ws) / remaining_s, _FASTEST * limit_w)
        # Spending small savings would change the currents at the end of every quarter hour.
        saved = spent_ws < _SAVED_SHARE * aim_w * elapsed_s and remaining_s > _LAST_START_S
        return allowed_w, allowed_w if saved else min(allowed_w, aim_w)
