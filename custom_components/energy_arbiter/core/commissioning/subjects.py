"""The steps that each kind of device is taken through, and how they become orders."""

from abc import ABC, abstractmethod
from math import ceil, isclose
from typing import Any, NamedTuple

from ..config import BatteryMode
from ..controllers.battery.controller import Battery
from ..controllers.charge_point.controller import ChargePoint
from ..controllers.charge_point.space import CHARGE, OFF
from ..controllers.charge_point.wish import currents_a
from ..controllers.controller import Controller
from ..controllers.load.switched import SwitchedLoad
from .report import Say, Saying
from .trace import ANY_MOVE_W, Level

_RAISE_A = 4.0
_SETPOINT_W = 1500.0
_MOST_LOAD_STEPS = 6
_FULL_PERCENT, _EMPTY_PERCENT = 90.0, 15.0
_FULL_POWER_SHARE = 0.7


class Step(NamedTuple):
    name: Saying
    mode: str
    # What it is expected to draw.
    power_w: float = 0.0
    current_a: float = 0.0
    # Of a wallbox's phase switch.
    position: int = 0


class Subject[ControllerT: Controller[Any, Any]](ABC):
    def __init__(self, controller: ControllerT) -> None:
        self.controller = controller

    @property
    def hindrance(self) -> Say | None:
        """What keeps it from being tested at all."""
        return None

    @abstractmethod
    def steps(self) -> list[Step]:
        """The first and the last are its rest."""

    def objection(self, step: Step, level: Level) -> Say | None:
        return None

    def order(self, step: Step) -> tuple[str, float | None]:
        """The mode and the power to order now."""
        return step.mode, None

    def prepare(self, step: Step, now_s: float) -> None:  # noqa: B027
        """Set going what an order cannot ask for."""

    def is_preparing(self, step: Step) -> bool:
        return False

    def put_back(self, now_s: float) -> bool:
        """Undo what `prepare` has left. Return False while that has to wait."""
        return True

    @abstractmethod
    def is_at(self, step: Step) -> bool:
        """Whether the step has been commanded."""


class WallboxSubject(Subject[ChargePoint]):
    def __init__(self, controller: ChargePoint) -> None:
        super().__init__(controller)
        self._first_position = controller.box.switch.position

    @property
    def hindrance(self) -> Say | None:
        return None if self.controller.is_plugged else Say.NO_CAR

    def _power_w(self, current_a: float, position: int) -> float:
        point = self.controller
        return current_a * point.car.phases(position) * point.site.voltage_v

    def steps(self) -> list[Step]:
        config, box = self.controller.config, self.controller.box
        max_a = min(
            config.max_current_a, (box.reading and box.reading.max_a) or config.max_current_a
        )
        currents = currents_a(min(config.min_current_a, max_a), max_a, config.step_a)
        pause, here = Step(Saying(Say.PAUSE), OFF), self._first_position
        if not currents:
            return [pause]
        low_a = currents[0]
        high_a = max(amps for amps in currents if amps <= low_a + max(_RAISE_A, config.step_a))

        def charge(say: Say, amps: float, position: int) -> Step:
            name = Saying(say, {"current_a": amps})
            return Step(name, CHARGE, self._power_w(amps, position), amps, position)

        steps = [
            pause,
            *(charge(Say.CURRENT, amps, here) for amps in (low_a, high_a, low_a)),
            pause,
        ]
        if config.has_expiring_limit and high_a > low_a:
            steps[-1:-1] = (charge(Say.CURRENT, high_a, here), charge(Say.WATCHDOG, low_a, here))
        if config.switches_phases and config.phase_switching:
            for position in (4 - here, here):
                say = Say.ONE_PHASE if position == 1 else Say.THREE_PHASES
                steps += [charge(say, low_a, position), pause]
        return steps

    def objection(self, step: Step, level: Level) -> Say | None:
        config = self.controller.config
        if step.name.code not in (Say.ONE_PHASE, Say.THREE_PHASES):
            return None
        if not config.phase_switching:
            return Say.SWITCHING_IS_OFF
        return Say.ONE_PHASE_CAR if config.car_phases == 1 else None

    def is_preparing(self, step: Step) -> bool:
        return step.position not in (0, self.controller.box.switch.position)

    def prepare(self, step: Step, now_s: float) -> None:
        self.controller.lapses_to_a = step.current_a if step.name.code is Say.WATCHDOG else None
        if step.position and self._is_free(now_s):
            self._switch_to(step.position)

    def put_back(self, now_s: float) -> bool:
        """A charge that has begun since has chosen its own phases."""
        if (is_free := self._is_free(now_s)) and not self.controller.current_a:
            self._switch_to(self._first_position)
        return is_free

    def _is_free(self, now_s: float) -> bool:
        switch = self.controller.box.switch
        return not (switch.is_busy(now_s) or switch.is_locked(now_s, self.controller.config))

    def _switch_to(self, position: int) -> None:
        point, switch = self.controller, self.controller.box.switch
        is_ours = point.config.phase_switching and not point.site.watch_only
        if is_ours and position != switch.position:
            switch.begin(position)

    def order(self, step: Step) -> tuple[str, float | None]:
        if self.is_preparing(step):
            return OFF, None
        return step.mode, self._power_w(step.current_a, step.position) or None

    def is_at(self, step: Step) -> bool:
        return isclose(self.controller.current_a, step.current_a) and not self.is_preparing(step)


class LoadSubject(Subject[SwitchedLoad]):
    @property
    def hindrance(self) -> Say | None:
        # Switching it on would begin its programme, and switching it off would spoil that.
        return Say.RUN_ONCE if self.controller.config.run_s else None

    def steps(self) -> list[Step]:
        load, config = self.controller, self.controller.config
        off, count = Step(Saying(Say.OFF), load.modes[0]), len(load.steps_w)
        rising = [
            Step(
                Saying(Say.STEP, {"power_w": load.steps_w[n - 1]}),
                load.modes[n],
                load.steps_w[n - 1],
            )
            for n in sorted(range(count, 0, -ceil(count / _MOST_LOAD_STEPS)))
        ]
        # A second round outvotes a kettle, but is not for what minds being switched.
        again = [] if config.min_on_s or config.min_off_s else [rising[-1], off]
        return [off, *rising, off, *again]

    def objection(self, step: Step, level: Level) -> Say | None:
        return Say.TOO_FULL if step.power_w and self.controller.is_full else None

    def order(self, step: Step) -> tuple[str, float | None]:
        return step.mode, step.power_w or None

    def is_at(self, step: Step) -> bool:
        return self.controller.step == self.controller.step_for(step.power_w)


class BatterySubject(Subject[Battery]):
    def steps(self) -> list[Step]:
        config, is_driven = self.controller.config, self.controller.is_driven
        most_w = _SETPOINT_W if is_driven else max(config.max_charge_w, config.max_discharge_w)
        powers_w = {
            BatteryMode.NORMAL: 0.0,
            BatteryMode.HOLD: 0.0,
            BatteryMode.CHARGE: min(config.max_charge_w, most_w),
            BatteryMode.DISCHARGE: -min(config.max_discharge_w, most_w),
        }
        known = [
            Step(Saying(Say(mode), {"power_w": abs(power_w)}), mode, power_w)
            for mode, power_w in powers_w.items()
            if mode in config.modes
        ]
        rest, *others = known[1:] if is_driven else known
        return [rest, *(step for other in others for step in (other, rest))]

    def objection(self, step: Step, level: Level) -> Say | None:
        battery, own_w = self.controller, abs(level.own_w or 0.0)
        if not step.power_w:
            is_idle = step.mode == BatteryMode.HOLD and not battery.is_driven and own_w < ANY_MOVE_W
            return Say.NOTHING_TO_HOLD if is_idle else None
        if (level.own_w or 0.0) / step.power_w > _FULL_POWER_SHARE:
            return Say.AT_FULL_POWER
        percent = battery.percent or 0.0
        if step.power_w > 0:
            return Say.TOO_FULL if percent > _FULL_PERCENT else None
        if percent < max(_EMPTY_PERCENT, battery.config.empty_percent + 2):
            return Say.TOO_EMPTY
        limit_w = battery.site.feed_in_limit_w
        # Its sensor's sign is not proven yet, so what it shows may be sun that it takes.
        is_over = limit_w is not None and own_w - level.grid_w - step.power_w > limit_w
        is_crowded_out = battery.max_discharge_w < -step.power_w / 2
        return Say.NO_ROOM_TO_FEED_IN if is_over or is_crowded_out else None

    def order(self, step: Step) -> tuple[str, float | None]:
        return step.mode, step.power_w if self.controller.is_driven and step.power_w else None

    def is_at(self, step: Step) -> bool:
        return self.controller.mode == step.mode


def subject_for(controller: Controller[Any, Any]) -> Subject[Any]:
    if isinstance(controller, ChargePoint):
        return WallboxSubject(controller)
    if isinstance(controller, SwitchedLoad):
        return LoadSubject(controller)
    assert isinstance(controller, Battery)
    return BatterySubject(controller)
