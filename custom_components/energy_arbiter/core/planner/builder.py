"""Builds the optimiser's problem from the devices' control spaces, the limits and the forecasts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import inf
from typing import Any

from ..config import BatteryConfig, BatteryControl, BatteryMode, Mode, SiteConfig
from ..controllers.battery.controller import Battery
from ..controllers.battery.export_room import most_sale_w
from ..controllers.battery.space import battery_space, running_modes, sale_floor_wh
from ..controllers.charge_point.controller import ChargePoint
from ..controllers.controller import Controller
from ..controllers.load.controller import Load
from ..fleets import Fleets
from ..flex.profiles import Uncertain
from ..limits.limits import Limits
from ..terms.footprint import Footprint
from ..terms.priority import IMPORT, SOLAR_BAND
from .forecasts import Forecast
from .goals import Goal
from .history import HouseHistory
from .loads import quota_of, rivals, run_of, tank_of
from .prices import Prices
from .problem import CarNeed, Problem, Storage, Tank, Uses
from .roof import Roof
from .tank_history import TankHistory

SLOT_S = 900.0
HORIZON_S = 48 * 3600.0
# A plan is meant to be done this long before its deadline.
MARGIN_S = 600.0
_HOUR_S = 3600.0
_TANK_HORIZON_S = 28 * _HOUR_S
_TOTAL = "total"
_NO_SUN = Uncertain.exact(0.0)


@dataclass(slots=True)
class Outlook:
    """What is known of the coming days."""

    import_prices: Prices = field(default_factory=Prices)
    export_prices: Prices = field(default_factory=Prices)
    pv: Forecast | None = None
    house: HouseHistory = field(default_factory=HouseHistory)
    roof: Roof = field(default_factory=Roof)
    # By load.
    tanks: dict[str, TankHistory] = field(default_factory=dict)

    def sun(self, wall_s: float, times_s: list[float], site: SiteConfig) -> list[Uncertain]:
        """The forecast as the roof has borne it out, or else what it made on the last days."""
        if not (site.inverters or self.pv or self.roof.has_made_any):
            return [_NO_SUN] * len(times_s)
        return self.roof.expected(wall_s, times_s, self.pv, site.zone)


def build_problem(
    wall_s: float,
    site: SiteConfig,
    fleets: Fleets,
    goals: Mapping[str, Goal],
    limits: Limits,
    dimmed_until_s: float,
    outlook: Outlook,
    feed_in_limit_w: float | None,
) -> Problem | None:
    def uses_of(item: Controller[Any, Any], footprint: Footprint) -> Uses:
        return (*limits.fuses.uses(item.config.circuit, footprint), (_TOTAL, 1.0))

    knows_import = outlook.import_prices.expected([wall_s]) is not None
    knows_feed_in = outlook.export_prices.expected([wall_s]) is not None
    cars, batteries, runs, quotas, tanks = [], [], [], [], []
    for key, item in fleets.controllers.items():
        uses = uses_of(item, item.widest_footprint)
        if isinstance(item, ChargePoint) and key in goals:
            cars += _car(wall_s, item, goals[key], uses, uses_of(item, item.narrowest_footprint))
        elif isinstance(item, Battery) and knows_import:
            batteries += _battery(item, site, uses, knows_feed_in)
        elif isinstance(item, Load):
            outranked_w = _outranked_w(item, fleets, goals)
            runs += run_of(wall_s, item, uses)
            quotas += quota_of(wall_s, item, uses, outranked_w)
            tanks += tank_of(item, outlook.tanks.get(key), uses, outranked_w)
    # With no prices, all that a plan can do for a tank is to keep its comfort limit.
    tanks = [tank for tank in tanks if knows_import or tank.band.comfort is not None]
    if not (cars or runs or quotas or tanks or batteries):
        return None

    deadlines_s = [car.deadline_s - ahead_s for car in cars for ahead_s in (0.0, MARGIN_S)]
    deadlines_s += (quota.deadline_s for quota in quotas)
    horizon_s = HORIZON_S if batteries else _TANK_HORIZON_S * bool(tanks)
    last_s = max([*deadlines_s, *(run.deadline_s for run in runs), wall_s + horizon_s])
    bounds_s = _bounds_s(wall_s, last_s, deadlines_s)
    middles_s = [(start_s + end_s) / 2 for start_s, end_s in pairwise(bounds_s)]
    house = outlook.house.forecast(wall_s, round((last_s - wall_s) / _HOUR_S) + 2, site.zone)
    loads = [house.at(at_s) or _NO_SUN for at_s in middles_s]
    suns = outlook.sun(wall_s, middles_s, site)
    # A deadline is planned on the cautious side.
    is_cautious = cars or runs or quotas
    house_w = [load.high_68 if is_cautious else load.mean for load in loads]
    pv_w = [sun.low_68 if is_cautious else sun.mean for sun in suns]
    surplus_w = [sun - load for sun, load in zip(pv_w, house_w, strict=True)]
    import_prices = outlook.import_prices.expected(middles_s)
    return Problem(
        bounds_s=bounds_s,
        import_per_kwh=import_prices or [1.0] * len(middles_s),
        export_per_kwh=(import_prices and outlook.export_prices.expected(middles_s))
        or [(import_prices and outlook.export_prices.at(wall_s)) or 0.0] * len(middles_s),
        surplus_w=surplus_w,
        sun=suns,
        house=loads,
        feed_in_limit_w=inf if feed_in_limit_w is None else feed_in_limit_w,
        curtails=site.curtails,
        cars=cars,
        batteries=batteries,
        runs=runs,
        quotas=quotas,
        tanks=[_with_use(tank, outlook.tanks[tank.id], middles_s, site) for tank in tanks],
        has_prices=import_prices is not None,
        limits=_limits(limits, dimmed_until_s, middles_s, house_w, surplus_w),
        prefers_late=bool(site.inverters) and len(cars) == 1 and import_prices is not None,
        margin_s=MARGIN_S,
    )


def _outranked_w(load: Load[Any], fleets: Fleets, goals: Mapping[str, Goal]) -> float:
    """By cars with no plan and by plain loads, as nothing says when those will have had enough."""
    total_w = 0.0
    for offer in rivals(load, fleets.offers):
        other = fleets.controllers.get(offer.id)
        is_endless = isinstance(other, ChargePoint) and offer.id not in goals
        if isinstance(other, Load):
            is_endless = not (other.buffer or other.config.run_s or other.missing_today_s)
        if is_endless and SOLAR_BAND + load.surplus_priority < offer.tranches[-1].priority < IMPORT:
            total_w += offer.max_w
    return total_w


def _with_use(tank: Tank, history: TankHistory, times_s: list[float], site: SiteConfig) -> Tank:
    span, uses = abs(tank.buffer.span), history.use_per_h(tank.buffer, times_s, site.zone)
    return replace(tank, use_per_h=[(usual / span, hungry / span) for usual, hungry in uses])


def _bounds_s(wall_s: float, last_s: float, extra_s: Sequence[float]) -> list[float]:
    """Quarter hours in UTC, so that a clock change is nothing special; hours beyond two days."""
    bounds_s, at_s = (
        {wall_s, *(at_s for at_s in extra_s if at_s > wall_s)},
        wall_s - wall_s % SLOT_S,
    )
    while at_s < last_s or at_s <= wall_s:
        at_s += SLOT_S if at_s < wall_s + HORIZON_S or at_s % _HOUR_S else _HOUR_S
        bounds_s.add(at_s)
    return sorted(bounds_s)


def _car(wall_s: float, point: ChargePoint, goal: Goal, uses: Uses, least: Uses) -> list[CarNeed]:
    if not goal.remaining_wh or point.config.mode is Mode.OFF or not point.most_w:
        return []
    # One that is late charges at once, but still takes its share of the limits.
    done_s = wall_s + min(goal.remaining_wh * 3600 / point.most_w, HORIZON_S) + MARGIN_S
    need = CarNeed(
        id=point.config.id,
        energy_wh=goal.remaining_wh,
        deadline_s=goal.deadline_s if goal.deadline_s > wall_s else done_s,
        max_w=point.most_w,
        uses=uses,
        least=[(key, share * point.least_w) for key, share in least],
        takes_surplus=point.config.mode is not Mode.PEAK_SHAVING,
    )
    return [need]


def storage_for(
    config: BatteryConfig, level_wh: float, share: float = 1.0, uses: Uses = ()
) -> Storage:
    modes, leakage = running_modes(config), battery_space(config).leakage
    assert leakage is not None
    floor_wh = sale_floor_wh(config) or modes[BatteryMode.DISCHARGE].function.bounds[0]
    return Storage(
        id=config.id,
        level_wh=level_wh,
        charging=modes[BatteryMode.CHARGE].function,
        discharging=modes[BatteryMode.DISCHARGE].function,
        leakage=leakage,
        wear_per_kwh=config.wear_per_kwh,
        holds=BatteryMode.HOLD in config.modes,
        buys=config.may_buy,
        sells_above_wh=floor_wh if config.may_sell else None,
        feeds_cars_above_wh=config.capacity_wh * config.car_floor_percent / 100,
        modulates=modes[BatteryMode.CHARGE].least_power_w is not None,
        share=share,
        ac_limit_w=inf if config.ac_limit_w is None else config.ac_limit_w,
        uses=uses,
    )


def _battery(battery: Battery, site: SiteConfig, uses: Uses, knows_feed_in: bool) -> list[Storage]:
    config, level_wh = battery.config, battery.level_wh
    if level_wh is None or not (
        BatteryMode.HOLD in config.modes or config.may_buy or config.may_sell
    ):
        return []
    every = [item for item in site.devices if isinstance(item, BatteryConfig)]
    share = config.capacity_wh / sum(item.capacity_wh for item in every)
    storage = storage_for(config, level_wh, share, uses)
    # One that regulates itself and never sells takes up a sale, unless it happens to be full.
    is_taken_up = any(
        not item.may_sell and item.control is not BatteryControl.SETPOINT for item in every
    )
    return [
        replace(
            storage,
            sells_above_wh=storage.sells_above_wh if knows_feed_in else None,
            most_sale_w=0.0 if is_taken_up else most_sale_w(battery, site),
        )
    ]


def _limits(
    limits: Limits,
    dimmed_until_s: float,
    middles_s: Sequence[float],
    house_w: Sequence[float],
    surplus_w: Sequence[float],
) -> dict[str, list[float]]:
    by_slot = [limits.fuses.expected_capacities(watts) for watts in house_w]
    found = {key: [capacities[key] for capacities in by_slot] for key in by_slot[0]}
    # A limit with no known end is taken to last for two hours, the most that §14a allows at a time.
    if not middles_s[0] < dimmed_until_s < inf:
        dimmed_until_s = middles_s[0] + 2 * _HOUR_S
    totals_w = []
    for at_s, spare_w in zip(middles_s, surplus_w, strict=True):
        total_w = (
            inf if limits.capacity_limit_w is None else 0.95 * limits.capacity_limit_w + spare_w
        )
        if limits.operator_w is not None and at_s < dimmed_until_s:
            total_w = min(total_w, limits.operator_w + max(spare_w, 0.0))
        totals_w.append(total_w)
    return found | ({_TOTAL: totals_w} if min(totals_w) < inf else {})
