"""Takes the devices to safety when cycles fail or hang.

It shares no state with the engine: it goes by the config entry, the stored settings and its own
readings. It raises no car, and what it has stopped stays stopped until cycles work again.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import timedelta
from math import floor, inf
from typing import Any, NamedTuple

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.event import async_track_time_interval

from ..const import Kind
from ..core.config import LOWEST_CURRENT_A, BatteryMode, Mode, SiteConfig
from ..core.decision import BatteryCommand, ChargeCommand, Command, LoadCommand, ThrottleCommand
from ..core.readings import (
    BatteryReading,
    ChargePointReading,
    LoadReading,
    PlugStatus,
    Readings,
    Sample,
)
from ..devices.dispatch import Dispatcher
from ..devices.driver import nominal_w
from ..devices.entities.boost import THERMOSTAT
from ..devices.entities.load import steps_w
from ..devices.entities.share import SHARE_KEYS
from ..devices.hardware import Hardware
from .clock import steady_s, wall_s
from .settings import SITE
from .site_config import battery_modes
from .storage import SiteStore

# It counts its own ticks, so that a stalled event loop is not taken for a stalled engine.
_TICK_S, _PATIENCE_TICKS = 2, 5
_REPEAT_S = 10.0
# The devices get this long to reach their safe state before a limit is held against them.
_LOWERING_S = 10.0
# A load that it has switched on may take this long to show in the readings.
_SHOWING_S = 30.0
_CHARGING_W = 300.0
_STALE_AFTER_S = SiteConfig().stale_after_s

type Data = Mapping[str, Any]


class _Told(NamedTuple):
    # What the device is left with: a car's amperes, a load's step, or 1 for a held battery.
    setting: float
    at_s: float


class Guard:
    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        store: SiteStore,
        hardware: Hardware,
        dispatcher: Dispatcher,
        announce: Callable[[], None],
    ) -> None:
        self._hass, self._entry, self._store = hass, entry, store
        self._hardware, self._dispatcher, self._announce = hardware, dispatcher, announce
        self._unfed_ticks = 0
        self._since_s: float | None = None
        self._halts_all = False
        # The end of the grid operator's limit as it was set, and on the steady clock.
        self._limit_end_s: tuple[float | None, float] = (None, inf)
        self._told: dict[str, _Told] = {}
        self._failed: set[str] = set()
        # When it has switched loads on, and their power.
        self._started: dict[str, tuple[float, float]] = {}

    @property
    def is_in_charge(self) -> bool:
        return self._since_s is not None

    def start(self) -> Callable[[], None]:
        return async_track_time_interval(self._hass, self._tick, timedelta(seconds=_TICK_S))

    def feed(self) -> None:
        """A cycle has gone through."""
        self._unfed_ticks, self._since_s, self._halts_all = 0, None, False
        self._told.clear()
        self._failed.clear()
        self._started.clear()

    @callback
    def _tick(self, _: object) -> None:
        self._unfed_ticks += 1
        until_s = self._store.settings.get(SITE, {}).get("grid_limit_until_s")
        if until_s != self._limit_end_s[0]:
            self._limit_end_s = (
                until_s,
                inf if until_s is None else until_s - wall_s() + steady_s(),
            )
        if self._unfed_ticks < _PATIENCE_TICKS:
            return
        now_s = steady_s()
        self._since_s = now_s if self._since_s is None else self._since_s
        readings = self._hardware.read()
        if now_s - self._since_s >= _LOWERING_S and self._breaks_a_limit(readings):
            self._halts_all = True
        for key, subentry in self._entry.subentries.items():
            # One device's bad settings must not cost the others their guard.
            with self._store.parts.isolated(f"guard: {subentry.title}"):
                data = {**subentry.data, **self._store.settings.get(key, {})}
                if command := self._command(now_s, key, subentry.subentry_type, data, readings):
                    self._dispatcher.send([command], self._hear)
        # Last, as these are signs of life: if the guard fails too, the devices' watchdogs act.
        self._hardware.start_polls()
        self._hardware.keep_alive(
            SiteConfig(safe_current_a=self._safe_a, watch_only=self._store.is_watch_only)
        )
        self._announce()

    @property
    def _safe_a(self) -> float:
        return float(self._entry.data.get("safe_current_a", LOWEST_CURRENT_A))

    def _hear(self, command: Command, succeeded: bool) -> None:
        (self._failed.discard if succeeded else self._failed.add)(command.device_id)

    def _operator_w(self, readings: Readings) -> float:
        site = self._store.settings.get(SITE, {})
        ordered_w = site.get("grid_limit_w") if steady_s() < self._limit_end_s[1] else None
        return min((w for w in (ordered_w, readings.grid_limit_w) if w is not None), default=inf)

    def _breaks_a_limit(self, readings: Readings, more_w: float = 0.0) -> bool:
        site = {**self._entry.data, **self._store.settings.get(SITE, {})}
        voltage_v, subentries = site.get("voltage_v", 230.0), self._entry.subentries
        fuses_a = {None: site.get("main_fuse_a", inf)} | {
            key: item.data.get("limit_a", inf) for key, item in subentries.items()
        }
        fresh_from_s = steady_s() - site.get("stale_after_s", _STALE_AFTER_S)
        phases = {key: s.currents_a for key, s in readings.phases.items() if s.at_s >= fresh_from_s}
        for key, currents_a in phases.items():
            highest_a = max(currents_a) + more_w / voltage_v
            apart_a = highest_a - min(currents_a) if key is None and len(currents_a) == 3 else 0.0
            if highest_a > fuses_a.get(key, inf) or apart_a > site.get("imbalance_limit_a", inf):
                return True
        limit_w = self._operator_w(readings)
        if not isinstance(readings.grid_w, Sample) or (
            more_w and readings.grid_w.at_s < fresh_from_s
        ):
            return limit_w < inf or bool(more_w and fuses_a[None] < inf)
        grid_w = readings.grid_w.value + more_w
        stored = (
            item.power_w for item in readings.devices.values() if isinstance(item, BatteryReading)
        )
        given_w = -sum(min(sample.value, 0.0) for sample in stored if sample)
        # With no phase readings, all of the import may be on one phase.
        fuse_w = fuses_a[None] * voltage_v * (inf if None in phases else 1)
        return grid_w + given_w > limit_w or grid_w > min(fuse_w, site.get("capacity_limit_w", inf))

    def _command(
        self, now_s: float, key: str, kind: str, data: Data, readings: Readings
    ) -> Command | None:
        reading, halts = readings.devices.get(key), self._halts_all or data.get("mode") == Mode.OFF
        if kind == Kind.BATTERY:
            battery = reading if isinstance(reading, BatteryReading) else None
            return self._free_battery(now_s, key, data, battery, readings)
        if kind == Kind.INVERTER:
            return self._free_inverter(now_s, key)
        if kind == Kind.LOAD:
            load = reading if isinstance(reading, LoadReading) else LoadReading()
            command = self._leave_load(now_s, key, data, load, readings, halts=halts)
            return self._with_share(now_s, key, data, command, readings)
        if kind == Kind.CHARGE_POINT and not self._store.is_watch_only:
            box = reading if isinstance(reading, ChargePointReading) else None
            return self._lower_car(now_s, key, data, box, halts=halts)
        return None

    def _leave_load(
        self,
        now_s: float,
        key: str,
        data: Data,
        load: LoadReading,
        readings: Readings,
        *,
        halts: bool,
    ) -> LoadCommand | None:
        """It is off or put back, or at its first step if its owner wants that and there is room."""
        if THERMOSTAT in data:
            is_due = self._is_due(now_s, key, 0, self._hardware.custody.owes(key))
            return LoadCommand(device_id=key, power_w=0.0, lowers=True, step=0) if is_due else None
        if self._store.is_watch_only:
            return None
        first_w = steps_w(data)[0]
        is_on = self._told[key].setting if key in self._told else load.step
        more_w = first_w + sum(w for s, w in self._started.values() if now_s - s < _SHOWING_S)
        # Nobody watches a circuit without a meter now, so nothing is switched on in one.
        has_room = "circuit" not in data and not self._breaks_a_limit(readings, more_w)
        step = int(bool(data.get("failsafe_on") and not halts and (is_on or has_room)))
        if step and not is_on:
            self._started[key] = (now_s, first_w)
        goes_on = halts and load.power_w is not None and load.power_w.value > first_w / 2
        differs = goes_on or (None if load.step is None else load.step != step)
        if not self._is_due(now_s, key, step, differs):
            return None
        return LoadCommand(device_id=key, power_w=first_w * step, lowers=True, step=step)

    def _with_share(
        self, now_s: float, key: str, data: Data, command: LoadCommand | None, readings: Readings
    ) -> LoadCommand | None:
        """The loads that can be told a share of the grid operator's limit get equal ones."""
        if not data.keys() & SHARE_KEYS:
            return command
        count = sum(bool(item.data.keys() & SHARE_KEYS) for item in self._entry.subentries.values())
        limit_w = inf if self._store.is_watch_only else self._operator_w(readings) / count
        if not self._is_due(now_s, key, limit_w, None, part=" share"):
            return command
        alone = LoadCommand(device_id=key, power_w=0.0, lowers=True, step=0, keeps_step=True)
        return replace(command or alone, limit_w=limit_w)

    def _free_battery(
        self, now_s: float, key: str, data: Data, battery: BatteryReading | None, readings: Readings
    ) -> BatteryCommand | None:
        """It is put back, unless its own setting is a charge for which there may be no room."""
        custody, mode = self._hardware.custody, BatteryMode.NORMAL
        may_hold = BatteryMode.HOLD in battery_modes(data) and not self._store.is_watch_only
        is_open, was_held = custody.owes(key), key in self._told and self._told[key].setting
        charges = battery is not None and _charges_from_grid(battery, readings)
        if may_hold and self._halts_all and (charges or was_held):
            mode, is_open = BatteryMode.HOLD, charges
        elif may_hold and battery and battery.is_owed_a_charge:
            return None
        if not self._is_due(now_s, key, mode is BatteryMode.HOLD, is_open):
            return None
        return BatteryCommand(device_id=key, power_w=0.0, lowers=True, mode=mode)

    def _free_inverter(self, now_s: float, key: str) -> ThrottleCommand | None:
        if not self._is_due(now_s, key, 0.0, self._hardware.custody.owes(key)):
            return None
        return ThrottleCommand(device_id=key, power_w=0.0, lowers=True, limit_w=None)

    def _lower_car(
        self, now_s: float, key: str, data: Data, box: ChargePointReading | None, *, halts: bool
    ) -> ChargeCommand | None:
        step_a = data.get("step_a", 1.0)
        shown_a, charges = (
            (box.offered_a, box.status is PlugStatus.CHARGING) if box else (None, False)
        )
        lowest_a = data.get("lowest_current_a", LOWEST_CURRENT_A)
        # A current that does not read back may be the lowest.
        first_a = shown_a if shown_a is not None else lowest_a if charges else 0.0
        before_a = self._told[key].setting if key in self._told else first_a
        current_a = floor(min(before_a, self._safe_a) / step_a) * step_a
        if halts or current_a < lowest_a:
            current_a = 0.0
        is_above = (charges and not current_a) or (None if shown_a is None else shown_a > current_a)
        if not self._is_due(now_s, key, current_a, is_above):
            return None
        phases = (box and box.phases) or int(data.get("phases", 3))
        power_w = nominal_w(current_a, phases, self._entry.data)
        return ChargeCommand(
            device_id=key, power_w=power_w, lowers=True, current_a=current_a, phases=phases
        )

    def _is_due(
        self, now_s: float, key: str, value: float, differs: bool | None, part: str = ""
    ) -> bool:
        """`differs` is None for a device that does not show its state: that is told once."""
        told, told_at_s = self._told.get(key + part, (None, -inf))
        is_new = value != told
        is_open = key in self._failed or (is_new if differs is None else differs)
        is_due = is_open and (is_new or now_s - told_at_s >= _REPEAT_S)
        self._told[key + part] = _Told(value, now_s if is_due else told_at_s)
        return is_due


def _charges_from_grid(battery: BatteryReading, readings: Readings) -> bool:
    flows = (battery.power_w, readings.grid_w)
    is_seen = all(isinstance(flow, Sample) and flow.value > _CHARGING_W for flow in flows)
    return is_seen or battery.mode is BatteryMode.CHARGE
