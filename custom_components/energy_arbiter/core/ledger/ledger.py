"""The site's totals."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from ..config import BatteryConfig, LoadConfig, SiteConfig
from ..controllers.controller import Turn
from ..decision import Outcome
from ..stored import Stored, amount, number, optional
from ..terms.draw import Balance, Draw, Use
from .twin import Twin

_SMALL_W = 50.0


@dataclass(slots=True)
class Totals:
    # None until there has been a price.
    saved: float | None = None
    used_wh: float = 0.0
    solar_wh: float = 0.0
    # The local date, and the last two when it began.
    date: float = 0.0
    used_before_wh: float = 0.0
    solar_before_wh: float = 0.0
    loads_wh: dict[str, float] = field(default_factory=dict)

    @property
    def solar_share(self) -> float | None:
        """Of the day so far."""
        used_wh = self.used_wh - self.used_before_wh
        return (self.solar_wh - self.solar_before_wh) / used_wh if used_wh > 0 else None

    @classmethod
    def restored(cls, stored: Stored) -> Totals:
        totals = stored.fill(cls(), saved=optional(number), loads_wh=lambda _: {})
        totals.loads_wh = stored.table("loads_wh", amount)
        return totals


class _Battery(NamedTuple):
    config: BatteryConfig
    power_w: float
    percent: float
    is_steered: bool


class Ledger:
    def __init__(self) -> None:
        self.totals = Totals()
        self._twins: dict[str, Twin] = {}
        # How much of the batteries' content was bought.
        self._bought_share = 0.0
        self._loads: list[str] = []
        self._batteries: list[BatteryConfig] = []

    def configure(self, site: SiteConfig) -> None:
        self._site = site
        self._loads = [item.id for item in site.devices if isinstance(item, LoadConfig)]
        batteries = (item for item in site.devices if isinstance(item, BatteryConfig))
        self._batteries = sorted(batteries, key=lambda item: item.id)

    def count(self, turn: Turn, outcomes: Mapping[str, Outcome]) -> None:
        """Nothing is counted while a reading or a price that it needs is missing."""
        balance, hours, loads_wh = turn.balance, _hours(turn), self.totals.loads_wh
        for key in self._loads:
            loads_wh[key] = loads_wh.get(key, 0.0) + hours * _drawn_w(balance, key, outcomes[key])
        batteries = [
            _Battery(item, _stored_w(balance, item.id), level, outcome.allocated_w is not None)
            for item in self._batteries
            if (level := (outcome := outcomes[item.id]).level) is not None
        ]
        if balance.surplus_w is None or len(batteries) < len(self._batteries):
            return
        flexible_w = sum(
            _drawn_w(balance, key, outcome)
            for key, outcome in outcomes.items()
            if balance.draws[key].use is not Use.STORAGE
        )
        self._count_sun(turn, balance.surplus_w, flexible_w, batteries)
        if not self._site.watch_only:
            self._count_saving(turn, balance.surplus_w, flexible_w, batteries)

    def _count_sun(
        self, turn: Turn, surplus_w: float, flexible_w: float, batteries: list[_Battery]
    ) -> None:
        totals, house_w, hours = self.totals, turn.balance.counted_house_w, _hours(turn)
        date = datetime.fromtimestamp(turn.now.wall_s, self._site.zone).toordinal()
        if date != totals.date:
            totals.date = date
            totals.used_before_wh, totals.solar_before_wh = totals.used_wh, totals.solar_wh
        if house_w is None and self._site.inverters:
            return
        # With no inverter the house is not known, so only the cars and loads count.
        used_w, sun_w = (house_w or 0.0) + flexible_w, (house_w or 0.0) + surplus_w
        stored_w = sum(item.power_w for item in batteries)
        direct_w = min(max(sun_w, 0.0), used_w)
        given_w = min(max(min(sun_w, 0.0) - stored_w, 0.0), used_w - direct_w)
        totals.used_wh += hours * used_w
        totals.solar_wh += hours * (direct_w + given_w * (1 - self._bought_share))
        if stored_w > 0 and hours:
            bought = 1 - min(max(sun_w - used_w, 0.0) / stored_w, 1.0)
            content_wh = sum(
                item.config.capacity_wh * max(item.percent - item.config.empty_percent, 0.0) / 100
                for item in batteries
            )
            weight = hours * stored_w / (content_wh + hours * stored_w)
            self._bought_share += weight * (bought - self._bought_share)

    def _count_saving(
        self, turn: Turn, surplus_w: float, flexible_w: float, batteries: list[_Battery]
    ) -> None:
        advice, hours = turn.advice, _hours(turn)
        is_disturbed = flexible_w > _SMALL_W or any(item.is_steered for item in batteries)
        real_w, twin_w, spared_wear = flexible_w - surplus_w, -surplus_w, 0.0
        for config, power_w, percent, _ in batteries:
            own_w = self._twins.setdefault(config.id, Twin()).power_w(
                config,
                real_w=power_w,
                percent=percent,
                surplus_w=-twin_w,
                pv_w=_own_pv_w(turn.balance, config),
                is_disturbed=is_disturbed,
                hours=hours,
            )
            real_w, twin_w = real_w + power_w, twin_w + own_w
            spared_wear += config.wear_per_kwh * (min(power_w, 0.0) - min(own_w, 0.0))
        limit_w = (self._site if turn.balance.is_throttled else turn.balance).feed_in_limit_w
        if limit_w is not None:
            twin_w = max(twin_w, min(-limit_w, real_w))
        bought, sold = advice.import_per_kwh, advice.export_per_kwh
        if bought is None or (sold is None and advice.has_feed_in_price):
            return
        real, twin = (w * (bought if w > 0 else sold or 0.0) for w in (real_w, twin_w))
        mean = bought if advice.mean_import_per_kwh is None else advice.mean_import_per_kwh
        saved = (twin + flexible_w * mean - real + spared_wear) * hours / 1000
        self.totals.saved = (self.totals.saved or 0.0) + saved

    def snapshot(self) -> dict[str, Any]:
        loads_wh = {k: wh for k, wh in self.totals.loads_wh.items() if k in self._loads}
        twins = ((item.id, self._twins.get(item.id)) for item in self._batteries)
        return {
            "totals": asdict(self.totals) | {"loads_wh": loads_wh},
            "twins_wh": {key: twin.ahead_wh for key, twin in twins if twin},
            "bought_share": self._bought_share,
        }

    def restore(self, stored: Stored) -> None:
        self.totals = Totals.restored(stored.part("totals"))
        self._twins = stored.table("twins_wh", lambda wh: Twin(number(wh)))
        self._bought_share = min(stored.get("bought_share", amount, 0.0), 1.0)


def _hours(turn: Turn) -> float:
    return turn.now.elapsed_s / 3600


def _middle_w(draw: Draw) -> float:
    return (draw.least_w + draw.most_w) / 2


def _drawn_w(balance: Balance, key: str, outcome: Outcome) -> float:
    """As measured, or else as its state says. One that is unseen is part of the house."""
    if not (draw := balance.draws[key]).is_accounted:
        return 0.0
    return max(_middle_w(draw) if outcome.measured_w is None else outcome.measured_w, 0.0)


def _stored_w(balance: Balance, key: str) -> float:
    return balance.regulated_w.get(key, _middle_w(balance.draws[key]))


def _own_pv_w(balance: Balance, config: BatteryConfig) -> float:
    own = balance.inverters.get(config.inverter or "")
    return own.value if own else balance.pv_w or 0.0
