"""The real engine and planner, with a new owner's defaults, and leave to trade and feed cars."""

from collections.abc import Sequence
from dataclasses import replace
from time import process_time

from custom_components.energy_arbiter.core.config import (
    BatteryConfig,
    BatteryControl,
    BatteryMode,
    ChargePointConfig,
    InverterConfig,
    Plan,
    SiteConfig,
)
from custom_components.energy_arbiter.core.decision import BatteryCommand, Command
from custom_components.energy_arbiter.core.engine import Engine
from custom_components.energy_arbiter.core.flex.profiles import Element
from custom_components.energy_arbiter.core.moment import Moment
from custom_components.energy_arbiter.core.planner.forecasts import Forecast, spread
from custom_components.energy_arbiter.core.planner.prices import Prices
from custom_components.energy_arbiter.core.planner.solver import solve
from custom_components.energy_arbiter.core.readings import (
    BatteryReading,
    ChargePointReading,
    DeviceReading,
    PlugStatus,
    Readings,
    Sample,
)

from ..replay import published_until_s
from ..stays import SLOT_S, ZONE, Stay
from .house import CAPACITY_WH, State
from .weeks import HELD_S, Week

# As the integration assumes for a forecast that gives no range.
_FORECAST_SPREAD = 0.3
_BATTERY = BatteryConfig(
    id="battery",
    control=BatteryControl.MODES,
    modes=frozenset(BatteryMode),
    grid_charging=True,
    sells=True,
    # One that is left to itself feeds the car too.
    support_above_percent=0.0,
)


def known_prices(week: Week, now_s: float) -> tuple[Prices, Prices]:
    """For import and for export, as far as they are published."""
    until_s = published_until_s(now_s)
    bought, sold = (
        Prices(slot for slot in prices.slots if slot.start_s < until_s)
        for prices in (week.import_prices, week.export_prices)
    )
    return bought, sold


def pv_forecast(week: Week) -> Forecast:
    suns = (spread(w, _FORECAST_SPREAD * w, _FORECAST_SPREAD * w) for w in week.forecast_w)
    return Forecast(week.start_s, (Element(3600.0, sun) for sun in suns))


class Driver:
    """Runs an engine through a week as the integration does, with what is known at each time."""

    def __init__(self, week: Week, engine: Engine) -> None:
        self._week, self.engine = week, engine
        engine.planning.outlook.pv = pv_forecast(week)
        self._until_s = self.longest_plan_s = 0.0
        self.faults: set[str] = set()

    def cycle(self, now_s: int, readings: Readings) -> Sequence[Command]:
        engine = self.engine
        if now_s % SLOT_S == 0 and published_until_s(now_s) != self._until_s:
            outlook, self._until_s = engine.planning.outlook, published_until_s(now_s)
            outlook.import_prices, outlook.export_prices = known_prices(self._week, now_s)
        decision = engine.cycle(now_s, readings)
        if decision.planning_error:
            raise decision.planning_error
        self.faults.update(item.fault for item in decision.devices.values() if item.fault)
        for command in decision.commands:
            engine.note_result(command.device_id, command.number, succeeded=True)
        began_s = process_time()
        if problem := engine.planning.next_problem(Moment(now_s), engine.config):
            engine.planning.adopt(solve(problem))
            self.longest_plan_s = max(self.longest_plan_s, process_time() - began_s)
        return decision.commands


class Product(Driver):
    def __init__(self, week: Week) -> None:
        site = SiteConfig(devices=(_BATTERY,), inverters=(InverterConfig(id="roof"),), zone=ZONE)
        super().__init__(week, Engine(site))
        self._stay: Stay | None = None
        self._plan_for(None)

    def _plan_for(self, stay: Stay | None) -> None:
        plan = Plan(energy_wh=stay.energy_wh, once_at_s=stay.departure_s) if stay else None
        cars = (ChargePointConfig(id="car", plan=plan),) if self._week.stays else ()
        self.engine.configure(replace(self.engine.config, devices=(_BATTERY, *cars)))
        self._stay = stay

    def decide(self, state: State) -> tuple[BatteryMode, float]:
        mode, offered_w = state.mode, state.offered_w
        if state.stay != self._stay:
            self._plan_for(state.stay)
        for command in self.cycle(state.now_s, self._read(state)):
            if isinstance(command, BatteryCommand):
                mode = command.mode
            else:
                offered_w = command.power_w
        return mode, offered_w

    def _read(self, state: State) -> Readings:
        now_s = state.now_s
        devices: dict[str, DeviceReading] = {
            "battery": BatteryReading(
                power_w=Sample(state.battery_w, now_s),
                percent=round(100 * state.level_wh / CAPACITY_WH),
                mode=state.mode,
            )
        }
        if self._week.stays:
            status = PlugStatus.CHARGING if state.car_w else PlugStatus.CONNECTED
            devices["car"] = ChargePointReading(
                status=status if state.stay else PlugStatus.UNPLUGGED,
                power_w=Sample(state.car_w, now_s),
                offered_a=state.offered_w / 690,
            )
        return Readings(
            # No real meter rests on one value.
            grid_w=Sample(state.grid_w + now_s % 7 - 3, now_s),
            pv_w={"roof": Sample(self._week.pv_w[(now_s - self._week.start_s) // HELD_S], now_s)},
            devices=devices,
        )
