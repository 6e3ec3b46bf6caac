"""The house's own load, for fuses that have no phase readings."""

from math import inf

from ..readings import Readings, Sample

# An inverter that is quiet for longer is taken to be constant, not late.
_LONGEST_WAIT_S = 60.0


class HouseLoad:
    """Between two PV readings, a cloud and an oven look the same on the grid meter."""

    def __init__(self) -> None:
        # Devices are lowered for what is sure, and not raised into what may be.
        self.sure_w = self.possible_w = 0.0
        self._paired_w, self._paired_at_s = 0.0, -inf
        self._pv: list[Sample] | None = None

    def update(
        self, now_s: float, readings: Readings, surplus_w: float, battery_w: float, *, steady: bool
    ) -> None:
        samples = list(readings.pv_w.values())
        grid_charge_w = max(battery_w - max(surplus_w, 0.0), 0.0)
        pv_w = sum(max(sample.value, 0.0) for sample in samples)
        load_w = max(pv_w - surplus_w, 0.0) + grid_charge_w
        newest_s = max((sample.at_s for sample in samples), default=now_s)
        # While our own steps are on their way to the meter, the surplus is older than the PV.
        due = not 0 <= now_s - self._paired_at_s <= _LONGEST_WAIT_S
        if due or (steady and (samples != self._pv or now_s - newest_s > _LONGEST_WAIT_S)):
            self._paired_w, self._paired_at_s = load_w, now_s
        self._pv = samples
        self.sure_w = max(self._paired_w, grid_charge_w - min(surplus_w, 0.0))
        self.possible_w = max(load_w, self.sure_w)
