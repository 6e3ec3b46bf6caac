"""EMHASS plans the battery each hour, with the forecasts that the product has learned by then."""

import json
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from custom_components.energy_arbiter.core.config import BatteryMode
from custom_components.energy_arbiter.core.planner.history import HouseHistory
from custom_components.energy_arbiter.core.planner.roof import Roof

from ..stays import SLOT_S, ZONE
from .house import BATTERY_W, CAPACITY_WH, EMPTY_WH, ONE_WAY, STEP_S, WEAR_PER_KWH, State
from .product import known_prices, pv_forecast
from .weeks import HELD_S, Week

_STEPS = 192
_SMALL_W = 50.0
_SETTINGS = {
    "optimization_time_step": SLOT_S // 60,
    "number_of_deferrable_loads": 0,
    "num_threads": 1,
    # By default it stops within 1 % of the best bill, which is more than a winter's day can save.
    "lp_solver_mip_rel_gap": 0.0001,
    "maximum_power_from_grid": 30_000,
    "maximum_power_to_grid": 30_000,
    "set_use_pv": True,
    "set_use_battery": True,
    "set_nodischarge_to_grid": False,
    "battery_nominal_energy_capacity": CAPACITY_WH,
    "battery_minimum_state_of_charge": EMPTY_WH / CAPACITY_WH,
    "battery_maximum_state_of_charge": 1.0,
    # It states this one on the battery's side of the losses.
    "battery_discharge_power_max": BATTERY_W / ONE_WAY,
    "battery_charge_power_max": BATTERY_W,
    "battery_discharge_efficiency": ONE_WAY,
    "battery_charge_efficiency": ONE_WAY,
    "weight_battery_discharge": WEAR_PER_KWH,
}


class Emhass:
    def __init__(self, week: Week, questions: IO[str], answers: IO[str]) -> None:
        self._week, self._questions, self._answers = week, questions, answers
        self._house, self._roof, self._forecast = HouseHistory(), Roof(), pv_forecast(week)
        self._plan: dict[str, list[float]] = {}
        # The quarter hour whose purchase or sale is done.
        self._done_slot = -1
        print(json.dumps({"settings": _SETTINGS, "steps": _STEPS}), file=questions)

    def _ask(self, state: State) -> None:
        now_s = state.now_s
        times_s = [now_s + (n + 0.5) * SLOT_S for n in range(_STEPS)]
        bought, sold = known_prices(self._week, now_s)
        house = self._house.forecast(now_s, _STEPS // 4 + 1, ZONE)
        asked: dict[str, Any] = {
            "start_s": now_s,
            "level": state.level_wh / CAPACITY_WH,
            "bought": bought.expected(times_s),
            "sold": sold.expected(times_s),
            "pv_w": [s.mean for s in self._roof.expected(now_s, times_s, self._forecast, ZONE)],
            "load_w": [load.mean for at_s in times_s if (load := house.at(at_s))],
        }
        print(json.dumps(asked), file=self._questions, flush=True)
        if not (answer := self._answers.readline()):
            raise RuntimeError("EMHASS has stopped")
        self._plan = json.loads(answer)

    def decide(self, state: State) -> tuple[BatteryMode, float]:
        week, now_s = self._week, state.now_s
        index = (now_s - week.start_s) // HELD_S
        self._house.add(now_s, week.load_w[index], STEP_S, ZONE)
        self._roof.add(now_s, week.pv_w[index], STEP_S, self._forecast, ZONE)
        if now_s % 3600 == 0:
            self._ask(state)
        return self._mode(state), 0.0

    def _mode(self, state: State) -> BatteryMode:
        """It plans powers. A purchase or a sale runs until the level that it has planned."""
        slot = state.now_s // SLOT_S
        given_w, grid_w, level = (self._plan[k][slot % 4] for k in ("P_batt", "P_grid", "SOC_opt"))
        above_wh = state.level_wh - level * CAPACITY_WH
        buys, sells = min(-given_w, grid_w) > _SMALL_W, min(given_w, -grid_w) > _SMALL_W
        if grid_w < -_SMALL_W and level * CAPACITY_WH < EMPTY_WH + 1:
            # Like the product, an empty battery leaves the sun to the grid by staying in this mode.
            is_empty = state.level_wh < EMPTY_WH + 0.02 * CAPACITY_WH
            return BatteryMode.DISCHARGE if sells or is_empty else BatteryMode.NORMAL
        if (buys and above_wh >= 0) or (sells and above_wh <= 0):
            self._done_slot = slot
        if (buys or sells) and slot != self._done_slot:
            return BatteryMode.CHARGE if buys else BatteryMode.DISCHARGE
        has_energy = state.level_wh > EMPTY_WH + 1
        holds = has_energy and grid_w > _SMALL_W and given_w < _SMALL_W
        return BatteryMode.HOLD if holds else BatteryMode.NORMAL


@contextmanager
def running(python: Path, week: Week) -> Iterator[Emhass]:
    command = [str(python), "-I", str(Path(__file__).with_name("emhass_server.py"))]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as server:
        assert server.stdin
        assert server.stdout
        yield Emhass(week, server.stdin, server.stdout)
