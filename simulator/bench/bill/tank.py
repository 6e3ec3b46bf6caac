"""A house with a hot-water heat pump: left to its thermostat, and boosted by the real engine."""

import random
from dataclasses import dataclass
from statistics import fmean

from custom_components.energy_arbiter.core.config import (
    InverterConfig,
    SiteConfig,
    ThermostatConfig,
)
from custom_components.energy_arbiter.core.decision import LoadCommand
from custom_components.energy_arbiter.core.engine import Engine
from custom_components.energy_arbiter.core.readings import Readings, Sample, ThermostatReading

from ...days import DAY_S
from ...heat_pump import HeatPump
from ..stays import ZONE
from .house import STEP_S
from .product import Driver
from .weeks import HELD_S, Week

OWN_C, BOOST_C, COMFORT_C = 50.0, 60.0, 42.0
# A tap takes heat at this rate.
_TAP_W = 20_000.0
# The usual hour, how far off it may be, and the Wh: two showers, lunch, the dishes and the evening.
_DRAWS = ((6.5, 0.5, 1300), (7.0, 0.5, 1300), (12.5, 1.0, 400), (19.0, 1.0, 700), (21.0, 1.0, 1800))
_WEEKEND_LATER_H, _BATH_CHANCE, _BATH_WH = 1.5, 0.2, 2500


def hot_water_w(week: Week) -> dict[int, float]:
    """By step. Each week has its own, and nobody knows it ahead."""
    rng, use_w = random.Random(week.name), dict[int, float]()
    for day in range(week.days):
        baths = [(20.0, 1.0, _BATH_WH)] * (rng.random() < _BATH_CHANCE)
        for hour, off_h, usual_wh in (*_DRAWS, *baths):
            at_h = hour + rng.uniform(-off_h, off_h) + _WEEKEND_LATER_H * (day >= 5 and hour < 12)
            first_s = week.start_s + day * DAY_S + round(at_h * 3600 / STEP_S) * STEP_S
            seconds = round(usual_wh * rng.uniform(0.6, 1.4) * 3600 / _TAP_W)
            for at_s in range(first_s, first_s + seconds, STEP_S):
                use_w[at_s] = use_w.get(at_s, 0.0) + _TAP_W
    return use_w


class Booster(Driver):
    """With a new owner's defaults, and the boost temperature and the comfort limit."""

    def __init__(self, week: Week) -> None:
        tank = ThermostatConfig(id="tank", comfort_level=COMFORT_C, is_tank=True)
        site = SiteConfig(devices=(tank,), inverters=(InverterConfig(id="roof"),), zone=ZONE)
        super().__init__(week, Engine(site))
        self.writes = 0

    def steer(self, now_s: int, pump: HeatPump, grid_w: float) -> None:
        reading = ThermostatReading(
            step=int(pump.target_c == BOOST_C),
            power_w=Sample(pump.power_w, now_s),
            fill_level=round(pump.temperature_c * 2) / 2,
            own_level=OWN_C,
            boost_level=BOOST_C,
        )
        pv_w = self._week.pv_w[(now_s - self._week.start_s) // HELD_S]
        readings = Readings(
            # No real meter rests on one value.
            grid_w=Sample(grid_w + now_s % 7 - 3, now_s),
            pv_w={"roof": Sample(pv_w, now_s)},
            devices={"tank": reading},
        )
        for command in self.cycle(now_s, readings):
            assert isinstance(command, LoadCommand)
            pump.target_c, self.writes = BOOST_C if command.step else OWN_C, self.writes + 1


@dataclass(slots=True)
class TankBill:
    # What the heat pump adds to the bill of the house.
    cost: float = 0.0
    cold_s: int = 0
    starts: int = 0


def play_tank(week: Week, booster: Booster | None) -> TankBill:
    use_w, bill = hot_water_w(week), TankBill()
    pump = HeatPump(target_c=OWN_C, temperature_c=OWN_C, use_w=lambda at_s: use_w.get(at_s, 0.0))
    for now_s in range(week.start_s, week.end_s, STEP_S):
        pump.advance(now_s, STEP_S)
        house_w, prices = -week.surplus_w(now_s), week.prices(now_s)
        grid_w = house_w + pump.power_w
        bill.cost += (grid_w * prices[grid_w < 0] - house_w * prices[house_w < 0]) * STEP_S / 3.6e6
        bill.cold_s += STEP_S * (pump.temperature_c < COMFORT_C)
        if booster:
            booster.steer(now_s, pump, grid_w)
    # What it ends above or below its start counts at the week's mean price.
    left_kwh = (pump.temperature_c - OWN_C) * pump.capacity_wh_per_k / pump.cop / 1000
    bill.cost -= left_kwh * fmean(week.prices(s)[0] for s in range(week.start_s, week.end_s, 900))
    bill.starts = pump.starts
    return bill


def score_tank(week: Week) -> dict[str, float]:
    booster = Booster(week)
    bill, alone = play_tank(week, booster), play_tank(week, None)
    return {
        "left_alone_eur": alone.cost,
        "saved_eur": alone.cost - bill.cost,
        "hours_below_comfort": bill.cold_s / 3600,
        "left_alone_hours_below_comfort": alone.cold_s / 3600,
        "compressor_starts": bill.starts,
        "left_alone_compressor_starts": alone.starts,
        "mode_changes_a_day": booster.writes / week.days,
        "faults": len(booster.faults),
        "longest_plan_s": booster.longest_plan_s,
    }
