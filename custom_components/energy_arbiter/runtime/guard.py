"""Takes the devices to safety when cycles fail or hang.

It shares no state with the engine: it goes by the config entry, the stored settings and its own
readings. It raises no car, and what it has stopped stays stopped until cycles work again.
"""

from collections.abc import Callable, Mapping
from datetime import timedelta
from math import floor, inf
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.event import async_track_time_interval

from ..const import Kind
from ..core.config import LOWEST_CURRENT_A, BatteryMode, Mode
from ..core.decision import BatteryCommand, ChargeCommand, Command, LoadCommand
from ..core.readings import ChargePointReading, LoadReading, PlugStatus, Readings, Sample
from ..devices.dispatch import Dispatcher
from ..devices.hardware import Hardware
from .clock import steady_s, wall_s
from .settings import SITE
from .site_config import supply_phases
from .storage import SiteStore

# It counts its own ticks, so that a stalled event loop is not taken for a stalled engine.
_TICK_S, _PATIENCE_TICKS = 2, 5
_REPEAT_S = 10.0
# The devices get this long to reach their safe state before a limit is held against them.
_LOWERING_S = 10.0

type Data = Mapping[str, Any]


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
        # By device: the most amperes, or the highest step, that it is left with; and when told.
        self._told: dict[str, tuple[float, float]] = {}
        self._failed: set[str] = set()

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

    @callback
    def _tick(self, _: object) -> None:
        self._unfed_ticks += 1
        if self._unfed_ticks < _PATIENCE_TICKS:
            return
        now_s = steady_s()
        self._since_s = now_s if self._since_s is None else self._since_s
        self._hardware.poll_meters()
        readings = self._hardware.read()
        if now_s - self._since_s >= _LOWERING_S and self._breaks_a_limit(readings):
            self._halts_all = True
        for key, subentry in self._entry.subentries.items():
            # One device's bad settings must not cost the others their guard.
            with self._store.parts.isolated(f"guard: {subentry.title}"):
                data = {**subentry.data, **self._store.settings.get(key, {})}
                if command := self._command(now_s, key, subentry.subentry_type, data, readings):
                    self._dispatcher.send([command], self._hear)
        self._announce()

    def _hear(self, command: Command, succeeded: bool) -> None:
        (self._failed.discard if succeeded else self._failed.add)(command.device_id)

    def _breaks_a_limit(self, readings: Readings) -> bool:
        site = {**self._entry.data, **self._store.settings.get(SITE, {})}
        grid_w = readings.grid_w.value if isinstance(readings.grid_w, Sample) else None
        ordered_w = (
            site.get("grid_limit_w") if wall_s() < (site.get("grid_limit_until_s") or inf) else None
        )
        limits_w = [w for w in (ordered_w, readings.grid_limit_w) if w is not None]
        if limits_w and (grid_w is None or grid_w > min(limits_w)):
            return True
        fuses_a = {None: site.get("main_fuse_a", inf)} | {
            key: item.data.get("limit_a", inf) for key, item in self._entry.subentries.items()
        }
        if any(
            max(s.currents_a) > fuses_a[key] for key, s in readings.phases.items() if key in fuses_a
        ):
            return True
        # With no phase readings, all of the import may be on one phase.
        phases = supply_phases(self._entry) if None in readings.phases else 1
        fuse_w = fuses_a[None] * site.get("voltage_v", 230.0) * phases
        return grid_w is not None and grid_w > min(fuse_w, site.get("capacity_limit_w", inf))

    def _command(
        self, now_s: float, key: str, kind: str, data: Data, readings: Readings
    ) -> Command | None:
        reading, halts = readings.devices.get(key), self._halts_all or data.get("mode") == Mode.OFF
        if kind == Kind.BATTERY and self._is_due(now_s, key, 0, self._hardware.custody.owes(key)):
            mode = BatteryMode.NORMAL
            return BatteryCommand(device_id=key, power_w=0, lowers=True, hands_back=True, mode=mode)
        if self._store.is_watch_only:
            return None
        if kind == Kind.CHARGE_POINT:
            box = reading if isinstance(reading, ChargePointReading) else None
            return self._lower_car(now_s, key, data, box, halts=halts)
        if kind == Kind.LOAD:
            shown = reading.step if isinstance(reading, LoadReading) else None
            # Nobody watches a circuit without a meter now, so nothing is switched on in one.
            may_run = data.get("failsafe_on") and not halts and (shown or "circuit" not in data)
            step = int(bool(may_run))
            if self._is_due(now_s, key, step, None if shown is None else shown != step):
                power_w = data["steps_w"][0] * step
                return LoadCommand(device_id=key, power_w=power_w, lowers=True, step=step)
        return None

    def _lower_car(
        self, now_s: float, key: str, data: Data, box: ChargePointReading | None, *, halts: bool
    ) -> ChargeCommand | None:
        step_a, site = data.get("step_a", 1.0), self._entry.data
        shown_a, charges = (
            (box.offered_a, box.status is PlugStatus.CHARGING) if box else (None, False)
        )
        first_a = shown_a if shown_a is not None else inf if charges else 0.0
        before_a = self._told[key][0] if key in self._told else first_a
        current_a = (
            floor(min(before_a, site.get("safe_current_a", LOWEST_CURRENT_A)) / step_a) * step_a
        )
        if halts or current_a < data.get("lowest_current_a", LOWEST_CURRENT_A):
            current_a = 0.0
        is_above = (charges and not current_a) or (None if shown_a is None else shown_a > current_a)
        if not self._is_due(now_s, key, current_a, is_above):
            return None
        phases = (box and box.phases) or int(data.get("phases", 3))
        power_w = current_a * phases * site.get("voltage_v", 230.0)
        return ChargeCommand(
            device_id=key, power_w=power_w, lowers=True, current_a=current_a, phases=phases
        )

    def _is_due(self, now_s: float, key: str, value: float, differs: bool | None) -> bool:
        """`differs` is None for a device that does not show its state: that is told once."""
        told, told_at_s = self._told.get(key, (None, -inf))
        is_new = value != told
        is_open = key in self._failed or (is_new if differs is None else differs)
        is_due = is_open and (is_new or now_s - told_at_s >= _REPEAT_S)
        self._told[key] = (value, now_s if is_due else told_at_s)
        return is_due
