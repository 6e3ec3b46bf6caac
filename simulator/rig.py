"""Runs the engine against a simulated house, with no Home Assistant in between."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import accumulate
from typing import Any

from custom_components.energy_arbiter.core.config import (
    BatteryConfig,
    BatteryControl,
    BatteryMode,
    ChargePointConfig,
    DeviceConfig,
    InverterConfig,
    LimitKind,
    LoadConfig,
    SiteConfig,
    ThrottleConfig,
)
from custom_components.energy_arbiter.core.decision import (
    BatteryCommand,
    ChargeCommand,
    Command,
    Decision,
    LoadCommand,
    ThrottleCommand,
)
from custom_components.energy_arbiter.core.engine import Engine
from custom_components.energy_arbiter.core.readings import (
    BatteryReading,
    ChargePointReading,
    DeviceReading,
    LoadReading,
    PhaseSample,
    PlugStatus,
    Problem,
    Readings,
    Sample,
    ThrottleReading,
)
from custom_components.energy_arbiter.runtime.loop import HEARTBEAT_S

from .house import House
from .wallbox import VOLTAGE_V, DeviceRefusedError, Wallbox

INVERTER = "pv"


def default_config(house: House, **settings: Any) -> SiteConfig:
    """What a new owner gets who describes this house's hardware and changes nothing else."""
    devices: list[DeviceConfig] = [
        ChargePointConfig(
            id=box.id,
            phases=3 if box.can_switch else box.phases,
            switches_phases=box.can_switch,
            wiring=box.wiring,
            max_current_a=box.max_a,
        )
        for box in house.wallboxes
    ]
    devices += (
        BatteryConfig(
            id=b.id, capacity_wh=b.capacity_wh, max_charge_w=b.max_w, max_discharge_w=b.max_w
        )
        for b in house.batteries
    )
    devices += (
        LoadConfig(
            id=a.id, wiring=(a.phase,), has_relays=True, steps_w=tuple(accumulate(a.stages_w))
        )
        for a in house.appliances
    )
    if house.inverter:
        devices.append(ThrottleConfig(id=INVERTER, kind=LimitKind(house.inverter.kind)))
    return SiteConfig(devices=tuple(devices), inverters=(InverterConfig(id=INVERTER),), **settings)


def _complaints(decision: Decision) -> Iterator[str]:
    for outcome in decision.devices.values():
        if outcome.fault or outcome.has_stuck_sensor:
            yield outcome.fault or "sensor_stuck"
    if decision.stuck_inverters:
        yield "inverter_stuck"
    if decision.meter_lost:
        yield "meter_lost"


class Rig:
    """Like the integration's loop, it runs a cycle on each new reading and on the heartbeat."""

    def __init__(
        self, house: House, config: SiteConfig | None = None, heartbeat_s: float = HEARTBEAT_S
    ) -> None:
        self._heartbeat_s = heartbeat_s
        self.house = house
        self.engine = Engine(config or default_config(house))
        self.writes = 0
        self.decision: Decision
        self._boxes = {box.id: box for box in house.wallboxes}
        self._found_w = house.inverter.limit_w if house.inverter else 0.0
        self._seen: object = None
        self._pv = Sample(house.pv_w, house.now_s)
        self._polled = {box.id: self._read_wallbox(box) for box in house.wallboxes}
        # Each fault and stuck sensor that an owner would have got a repair issue for.
        self.complaints: set[str] = set()
        self._cycle()

    def change(self, device_id: str | None = None, **settings: Any) -> None:
        """Change the settings of a device, or of the site."""
        config = self.engine.config
        if device_id is not None:
            devices = (replace(d, **settings) if d.id == device_id else d for d in config.devices)
            settings = {"devices": tuple(devices)}
        self.engine.configure(replace(config, **settings))
        self._seen = None

    def run(self, seconds: int, each_second: Callable[[], object] | None = None) -> None:
        for _ in range(seconds):
            self.step()
            if each_second:
                each_second()

    def step(self) -> None:
        house = self.house
        house.step()
        if house.now_s % house.poll_s == 0:
            self._polled = {box.id: self._read_wallbox(box) for box in house.wallboxes}
            if house.now_s % house.meter.interval_s == 0:
                self._pv = Sample(round(house.pv_w, 1), house.now_s)
        news = (
            house.meter.report,
            [(box.status, box.power_w and box.power_w.value) for box in self._polled.values()],
            [device.power_w for device in house.batteries],
            [device.power_w for device in house.appliances],
        )
        if news != self._seen or house.now_s - self.decision.at_s >= self._heartbeat_s:
            self._seen = news
            self._cycle()

    def _cycle(self) -> None:
        self.decision = self.engine.cycle(self.house.now_s, self.read())
        self.complaints.update(_complaints(self.decision))
        for command in self.decision.commands:
            self.writes += 1
            try:
                self._send(command)
            except DeviceRefusedError:
                self.engine.note_result(command.device_id, command.number, succeeded=False)
            else:
                self.engine.note_result(command.device_id, command.number, succeeded=True)

    def read(self) -> Readings:
        house, report = self.house, self.house.meter.report
        devices: dict[str, DeviceReading] = {
            box.id: self._read_wallbox(box) if house.poll_s == 1 else self._polled[box.id]
            for box in house.wallboxes
            if box.online
        }
        for battery in house.batteries:
            if battery.online:
                power_w = Sample(battery.power_w, house.now_s)
                devices[battery.id] = BatteryReading(
                    power_w=power_w, percent=round(battery.percent, 1)
                )
        for item in house.appliances:
            devices[item.id] = LoadReading(
                step=sum(item.relays),
                relays=tuple(item.relays),
                power_w=Sample(item.power_w, house.now_s),
                fill_level=item.temperature_c,
            )
        if (inverter := house.inverter) and inverter.online:
            devices[INVERTER] = ThrottleReading(
                limit_w=inverter.limit_w, found_w=self._found_w, rated_w=inverter.rated_w
            )
        return Readings(
            grid_w=Sample(report.power_w, report.at_s)
            if report and house.meter.online
            else Problem.UNAVAILABLE,
            pv_w={INVERTER: self._pv},
            devices=devices,
            phases=self._read_phases(),
            curtailed=house.curtailed,
        )

    def _read_phases(self) -> dict[str | None, PhaseSample]:
        meter = self.house.meter
        if not (meter.report and meter.online and meter.per_phase):
            return {}
        currents_a = tuple(watts / VOLTAGE_V for watts in meter.report.phases_w)
        return {None: PhaseSample(currents_a, meter.report.at_s)}

    def _read_wallbox(self, box: Wallbox) -> ChargePointReading:
        return ChargePointReading(
            status=PlugStatus(box.status),
            power_w=Sample(box.power_w, self.house.now_s),
            offered_a=box.offered_a,
            phases=box.phases,
        )

    def _send(self, command: Command) -> None:
        if isinstance(command, ChargeCommand):
            box = self._boxes[command.device_id]
            if command.switch_phases:
                box.set_phases(command.phases)
            elif command.wake:
                box.set_enabled(False)
                box.set_current(command.current_a)
                box.set_enabled(True)
            elif command.current_a:
                box.set_current(command.current_a)
                if not box.enabled:
                    box.set_enabled(True)
            else:
                box.set_enabled(False)
        elif isinstance(command, LoadCommand):
            item = next(item for item in self.house.appliances if item.id == command.device_id)
            item.relays = [stage < command.step for stage in range(len(item.relays))]
        elif isinstance(command, ThrottleCommand) and self.house.inverter:
            limit_w = self._found_w if command.limit_w is None else command.limit_w
            self.house.inverter.set_limit(min(limit_w, self._found_w))
        elif isinstance(command, BatteryCommand):
            battery = next(item for item in self.house.batteries if item.id == command.device_id)
            config = self.engine.settings[battery.id]
            if command.mode is BatteryMode.NORMAL:
                battery.set_mode("auto")
            elif config.control is BatteryControl.SETPOINT:
                battery.set_setpoint(command.power_w)
                battery.set_mode("external")
            else:
                battery.set_mode(command.mode)
