"""The house: PV, load, devices, and a grid meter that reports late."""

from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .appliance import Appliance
from .battery import Battery
from .habits import Habit, Network
from .heat_pump import HeatPump
from .inverter import Inverter
from .wallbox import VOLTAGE_V, Wallbox

type Profile = float | Sequence[float] | Callable[[int], float]


class MeterReport(NamedTuple):
    at_s: int
    power_w: float
    phases_w: tuple[float, ...]


@dataclass(kw_only=True)
class Meter:
    interval_s: int = 2
    lag_s: int = 1
    online: bool = True
    per_phase: bool = False
    # A silent meter sends nothing; a frozen one repeats its last value.
    silent: bool = False
    frozen: bool = False
    report: MeterReport | None = None
    _past: deque[tuple[float, ...]] = field(default_factory=lambda: deque(maxlen=200))

    def advance(self, now_s: int, phases_w: tuple[float, ...]) -> None:
        self._past.append(phases_w)
        if self.silent or (self.report and now_s % self.interval_s):
            return
        if self.frozen and self.report:
            self.report = self.report._replace(at_s=now_s)
        else:
            shown_w = self._past[max(len(self._past) - 1 - self.lag_s, 0)]
            self.report = MeterReport(now_s, round(sum(shown_w), 1), shown_w)


@dataclass(kw_only=True)
class House:
    """Steps of one second. PV is spread over the phases, and so is the load by default."""

    pv: Profile = 0.0
    load: Profile = 0.0
    # Further load on L1, L2 and L3.
    phase_load_w: tuple[float, float, float] = (0.0, 0.0, 0.0)
    wallboxes: list[Wallbox] = field(default_factory=list)
    appliances: list[Appliance] = field(default_factory=list)
    heat_pumps: list[HeatPump] = field(default_factory=list)
    batteries: list[Battery] = field(default_factory=list)
    meter: Meter = field(default_factory=Meter)
    # The entities of the wallboxes and the inverter are polled this often. 1 is at once.
    poll_s: int = 1
    # The inverter throttles itself to export no more than this.
    export_limit_w: float | None = None
    # One whose limit can be set.
    inverter: Inverter | None = None
    now_s: int = 0
    phases: int = 3
    voltage_v: float = VOLTAGE_V
    # By entity id.
    habits: dict[str, Habit] = field(default_factory=lambda: defaultdict(Habit))
    network: Network = field(default_factory=Network)
    # Every command that Home Assistant sent to an entity: (second, entity id, value).
    commands: deque[tuple[int, str, object]] = field(default_factory=lambda: deque(maxlen=20_000))

    pv_w: float = 0.0
    curtailed: bool = False
    load_w: float = 0.0
    phases_w: tuple[float, ...] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        for wallbox in self.wallboxes:
            wallbox.voltage_v = self.voltage_v
        self._settle()

    @property
    def grid_w(self) -> float:
        return sum(self.phases_w)

    @property
    def phases_a(self) -> tuple[float, ...]:
        return tuple(watts / self.voltage_v for watts in self.phases_w)

    @property
    def cars_w(self) -> float:
        return sum(wallbox.power_w for wallbox in self.wallboxes)

    def step(self) -> None:
        self.now_s += 1
        self._settle()

    def _settle(self) -> None:
        now_s, count = self.now_s, self.phases
        self.pv_w, spread_w = _value(self.pv, now_s), _value(self.load, now_s)
        if self.inverter:
            self.pv_w = self.inverter.advance(self.pv_w, self.grid_w)
        self.load_w = spread_w + sum(self.phase_load_w)
        phases_w = [watts + (spread_w - self.pv_w) / count for watts in self.phase_load_w[:count]]
        for wallbox in self.wallboxes:
            wallbox.advance(now_s)
            for phase in wallbox.wiring[: wallbox.phases_in_use]:
                phases_w[phase] += wallbox.drawn_a * self.voltage_v
        loads: list[Appliance | HeatPump] = [*self.appliances, *self.heat_pumps]
        for appliance in loads:
            appliance.advance(now_s)
            phases_w[appliance.phase] += appliance.power_w
        for battery in self.batteries:
            battery.advance(-sum(phases_w), self.pv_w)
            phases_w = [watts + battery.power_w / count for watts in phases_w]
        if self.export_limit_w is not None:
            cut_w = max(-sum(phases_w) - self.export_limit_w, 0.0)
            self.pv_w, self.curtailed = self.pv_w - cut_w, cut_w > 0
            phases_w = [watts + cut_w / count for watts in phases_w]
        self.phases_w = tuple(phases_w)
        self.meter.advance(now_s, self.phases_w)


def _value(profile: Profile, now_s: int) -> float:
    if isinstance(profile, float | int):
        return profile
    return profile(now_s) if callable(profile) else profile[now_s % len(profile)]
