"""All inverters that have a limit, and what the house asks of them."""

from ...config import BatteryConfig, LimitKind, ThrottleConfig
from ...readings import Sample
from ...terms.draw import Balance
from ..controller import Turn
from ..fleet import Acts, Fleet
from .appetite import Appetite
from .controller import Need, Throttle

# The export that is allowed so that a battery notices the sun. It takes that up within seconds.
_LURE_W = 400.0


class Throttles(Fleet[Throttle]):
    config_type, controller_type = ThrottleConfig, Throttle

    def __init__(self) -> None:
        super().__init__()
        self._appetite = Appetite()

    def act(self, turn: Turn) -> Acts:
        if self.controllers:
            self._share_need(turn.now.now_s, turn.balance)
        return super().act(turn)

    def _share_need(self, now_s: float, balance: Balance) -> None:
        self._appetite.observe(now_s, balance)
        lure_w = _LURE_W * self._appetite.wants_more
        sharers = sum(
            item.config.kind is LimitKind.POWER and item.config.curtails
            for item in self.controllers.values()
        )
        for key, throttle in self.controllers.items():
            own = self._batteries_of(key)
            # Sun is to replace what batteries give. A hybrid's own is part of its output already.
            given_w = -sum(min(w, 0.0) for k, w in balance.regulated_w.items() if k not in own)
            more_w = (balance.grid_w or 0.0) + given_w + lure_w
            throttle.need = Need(lure_w, more_w, max(sharers, 1), _output(key, own, balance))

    def _batteries_of(self, key: str) -> list[str]:
        """One with an AC limit belongs to the only inverter without being told so."""
        is_only = len(self.site.inverters) == 1
        return [
            item.id
            for item in self.site.devices
            if isinstance(item, BatteryConfig)
            and (item.inverter == key or (is_only and item.ac_limit_w is not None))
        ]


def _output(key: str, batteries: list[str], balance: Balance) -> Sample | None:
    """A hybrid puts out its PV less what its batteries take."""
    if (pv := balance.inverters.get(key)) is None:
        return None
    stored_w = sum(balance.regulated_w.get(k, balance.draws[k].least_w) for k in batteries)
    return Sample(pv.value - stored_w, pv.at_s)
