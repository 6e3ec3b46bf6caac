"""The house's own load, for fuses that have no phase readings."""

from math import inf

from ..config import SiteConfig
from ..readings import Sample
from ..terms.draw import Balance

# An inverter that is quiet for longer is taken to be constant, not late.
_LONGEST_WAIT_S = 60.0


class HouseLoad:
    """Between two PV readings, a cloud and an oven look the same on the grid meter."""

    def __init__(self) -> None:
        # Devices are lowered for what is sure, and not raised into what may be.
        self.sure_w = self.possible_w = 0.0
        self._paired_w, self._paired_at_s = 0.0, -inf
        self._pv: list[Sample] | None = None
        # The load when every inverter last reported.
        self._seen_w = 0.0
        self._was_night = False
        self._inverters_w: dict[str, float] = {}

    def update(
        self, now_s: float, balance: Balance, surplus_w: float, site: SiteConfig, *, is_night: bool
    ) -> None:
        samples, steady = list(balance.inverters.values()), balance.is_steady
        grid_charge_w = max(sum(balance.regulated_w.values()) - max(surplus_w, 0.0), 0.0)
        load_w = max(self._pv_w(balance, surplus_w, site, is_night=is_night) - surplus_w, 0.0)
        load_w += grid_charge_w
        newest_s = max((sample.at_s for sample in samples), default=-inf)
        # While our own steps are on their way to the meter, the surplus is older than the PV.
        due = not 0 <= now_s - self._paired_at_s <= _LONGEST_WAIT_S
        if due or (steady and (samples != self._pv or now_s - newest_s > _LONGEST_WAIT_S)):
            self._paired_w, self._paired_at_s = load_w, now_s
        self._pv = samples
        self.sure_w = max(self._paired_w, grid_charge_w - min(surplus_w, 0.0))
        self.possible_w = max(load_w, self.sure_w)

    def _pv_w(
        self, balance: Balance, surplus_w: float, site: SiteConfig, *, is_night: bool
    ) -> float:
        """By day, a lost inverter makes what it last did, or as much more as the surplus rises."""
        known_w = self._inverters_w
        known_w |= {key: max(sample.value, 0.0) for key, sample in balance.inverters.items()}
        lost = [item.id for item in site.inverters if item.id not in balance.inverters]
        # At dusk, not all night: one that made power in the dark has shown the place to be wrong.
        if is_night and not self._was_night:
            known_w |= dict.fromkeys(lost, 0.0)
        self._was_night = is_night
        pv_w = sum(known_w.get(item.id, 0.0) for item in site.inverters)
        if not lost or (is_night and not pv_w):
            self._seen_w = max(pv_w - surplus_w, 0.0)
        elif balance.is_steady and (more_w := surplus_w + self._seen_w - pv_w) > 0:
            known_w[lost[0]] = known_w.get(lost[0], 0.0) + more_w
            pv_w += more_w
        return pv_w
