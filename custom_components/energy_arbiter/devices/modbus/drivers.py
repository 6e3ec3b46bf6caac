"""Presents a Modbus unit in each of its roles."""

import asyncio
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import asynccontextmanager, contextmanager
from math import inf
from typing import Any

from homeassistant.core import HomeAssistant

from ...core.config import LOWEST_CURRENT_A, BatteryMode, SiteConfig
from ...core.decision import BatteryCommand, ChargeCommand
from ...core.readings import (
    BatteryReading,
    ChargePointReading,
    PhaseSample,
    PlugStatus,
    Problem,
    Sample,
)
from ...runtime.clock import steady_s
from ..driver import WAKE_PAUSE_S, Actuator, BatteryDriver, Complaint, Driver, GridDriver, Saved
from .backoff import Backoff
from .link import quiet_library
from .links import Hold, LinkConflictError
from .poller import Poller
from .profile import (
    BatteryDevice,
    ChargePointDevice,
    Device,
    NotReadyError,
    OwnFallbackError,
    Snapshot,
)

# Some wallboxes take the two writes of a fallback 5 s apart, and 5 s after the one before.
_FOLLOW_UP_S = 12.0


class OnModbus(Driver[Any]):
    polls = True
    # Some devices want 7 s after connecting, or 5 s between writes.
    hand_back_s = 40.0

    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        self._data = data
        self._hold = Hold(hass, data)
        self._poller: Poller | None = None
        self.controls = frozenset({f"{data['address']}:{data.get('port')}/{data['unit_id']}"})

    async def async_poll(self) -> None:
        try:
            self._poller = await self._hold.async_poller()
        except LinkConflictError:
            self.complaint = Complaint("link_conflict", {"address": self._data["address"]})
        else:
            if self.complaint and self.complaint.code == "link_conflict":
                self.complaint = None
            await self._poller.async_poll()

    @property
    def _snapshot(self) -> Snapshot:
        return (self._poller.snapshot if self._poller else None) or Snapshot()

    def _sample(self, value: float | None) -> Sample | None:
        return None if value is None or not self._poller else Sample(value, self._poller.read_at_s)

    @asynccontextmanager
    async def _device[T: Device](self, kind: type[T], *, is_urgent: bool) -> AsyncIterator[T]:
        """What is urgent is tried on a device whose reads fail, unless it is another one now."""
        with quiet_library():
            poller = self._poller = await self._hold.async_poller()
            if not (is_urgent and poller.is_known):
                await poller.async_identify()
            assert isinstance(poller.device, kind)
            yield poller.device

    @asynccontextmanager
    async def _command[T: Device](self, kind: type[T], *, is_urgent: bool) -> AsyncIterator[T]:
        poller = await self._hold.async_poller()
        async with poller.turns.command(), self._device(kind, is_urgent=is_urgent) as device:
            yield device

    async def async_close(self) -> None:
        await self._hold.async_close()


class ModbusGrid(OnModbus, GridDriver):
    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        super().__init__(hass, data)
        self.source = data["address"]
        self._sign = -1.0 if data.get("grid_inverted") else 1.0

    def read(self) -> Sample | Problem:
        meter = self._snapshot.meter
        sample = self._sample(meter.power_w) if meter else None
        return Sample(self._sign * sample.value, sample.at_s) if sample else Problem.UNAVAILABLE

    def phases(self) -> PhaseSample | None:
        meter = self._snapshot.meter
        if not (meter and meter.currents_a and self._poller):
            return None
        currents_a = tuple(self._sign * amps for amps in meter.currents_a)
        # One reply has both the phases and their total, so those cannot be out of step.
        active_a = meter.power_w and self._sign * meter.power_w / self._data["voltage_v"]
        return PhaseSample(currents_a, self._poller.read_at_s, active_a=active_a)


class ModbusInverter(OnModbus):
    def read(self) -> Sample | None:
        """The PV alone: a hybrid's battery is a device of its own."""
        inverter = self._snapshot.inverter
        return self._sample(inverter.pv_w) if inverter else None


class ModbusBattery(OnModbus, BatteryDriver):
    _in_force: tuple[BatteryCommand, Saved] | None = None
    # The battery's settings as we left them.
    _written: Saved | None = None
    _applied_at_s = 0.0
    shows_all_settings = True

    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        super().__init__(hass, data)
        self._renewing = Backoff()

    def read(self) -> BatteryReading | None:
        battery = self._snapshot.battery
        power_w = self._sample(battery.power_w) if battery else None
        if battery is None or power_w is None:
            return None
        return BatteryReading(power_w=power_w, percent=battery.percent)

    async def async_keep_alive(self, site: SiteConfig) -> None:
        poller = self._poller
        if not (poller and poller.snapshot and isinstance(poller.device, BatteryDevice)):
            return
        renew_s = poller.device.renew_s
        if self._in_force and renew_s and poller.read_at_s - self._applied_at_s >= renew_s:
            await poller.turns.async_keep_up(self._async_renew, self._renewing)

    async def _async_renew(self) -> None:
        """A hold is not written over what someone else has set. If it leaks, it is sent anew."""
        if self._in_force is None:
            return
        command, saved = self._in_force
        async with self._device(BatteryDevice, is_urgent=False) as device:
            is_hold = command.mode is BatteryMode.HOLD
            if not is_hold or await device.async_settings() in (self._written, saved):
                await self._async_write(device, command, saved)
        self._note_applied(command, saved)

    def _note_applied(self, command: BatteryCommand, saved: Saved) -> None:
        self._in_force = (command, saved)
        self._applied_at_s = self._poller.read_at_s if self._poller else 0.0
        self._renewing.reset()

    async def async_save(self) -> Saved:
        async with self._device(BatteryDevice, is_urgent=False) as device:
            return await device.async_save()

    async def async_apply(self, command: BatteryCommand, saved: Saved) -> None:
        self._in_force = None
        async with self._command(BatteryDevice, is_urgent=command.lowers) as device:
            await self._async_write(device, command, saved)
            self._note_applied(command, saved)

    async def _async_write(
        self, device: BatteryDevice, command: BatteryCommand, saved: Saved
    ) -> None:
        await device.async_apply(command.mode, abs(command.power_w), saved)
        if command.mode is BatteryMode.HOLD:
            self._written = await device.async_settings()

    async def async_put_back(self, saved: Saved) -> None:
        self._in_force = None
        async with self._command(BatteryDevice, is_urgent=True) as device:
            await device.async_put_back(saved)

    async def async_is_back(self, saved: Saved) -> bool:
        async with self._device(BatteryDevice, is_urgent=True) as device:
            return await device.async_is_back(saved)

    def inherit(self, saved: Saved, old_data: Mapping[str, Any]) -> Saved | None:
        return saved if old_data.get("profile") == self._data["profile"] else None


class ModbusChargePoint(OnModbus, Actuator[ChargePointReading, ChargeCommand]):
    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        super().__init__(hass, data)
        self._hass = hass
        self._safe_a = 0.0
        # Both begin with the poller's generation: what it is set to, and its fallback current.
        self._current: tuple[int, float] | None = None
        self._armed: tuple[int, float] | None = None
        # The most that it may be offering, by the later of its last reading and our last write.
        self._offer_a = Sample(0.0, -inf)
        # Its watchdog may have been changed, even if that did not go through.
        self._owes_watchdog = False
        self._arming, self._disarming, self._feeding = Backoff(), Backoff(), Backoff()
        self._follow_up: asyncio.Task[None] | None = None
        # Why it was not ready, by what it was last asked to do.
        self._causes: dict[str, str] = {}

    @property
    def _generation(self) -> int:
        return self._poller.generation if self._poller else 0

    async def async_poll(self) -> None:
        await super().async_poll()
        values = self._snapshot.charge_point
        shown_a = self._sample(values.offered_a) if values else None
        if shown_a and shown_a.at_s > self._offer_a.at_s:
            self._offer_a = shown_a

    def read(self) -> ChargePointReading | None:
        values = self._snapshot.charge_point
        if values is None or values.status is None:
            return None
        return ChargePointReading(
            status=PlugStatus(values.status),
            power_w=self._sample(values.power_w),
            currents_a=values.currents_a,
            offered_a=values.offered_a,
            phases=values.phases,
            max_a=values.max_a,
        )

    async def async_keep_alive(self, site: SiteConfig) -> None:
        self._safe_a, poller = site.safe_current_a, self._poller
        values = self._snapshot.charge_point
        if site.watch_only:
            self._current = self._armed = None
        if poller is None or poller.turns.is_taken:
            return
        if site.watch_only:
            if values and self._owes_watchdog:
                await poller.turns.async_keep_up(self._async_disarm, self._disarming)
            return
        if values is None:
            # While reads fail a pause is kept up, and a charge is left to the watchdog.
            if not (poller.is_known and self._current and not self._current[1]):
                return
        elif self._current is None or self._current[0] != self._generation:
            # The engine adopts what the wallbox is set to, and so does this.
            if values.offered_a is None:
                return
            self._current = (self._generation, values.offered_a)
        # As long as it can be read, the watchdog is fed however often that fails.
        await poller.turns.async_keep_up(self._async_feed, None if values else self._feeding)
        if not poller.turns.is_taken:
            await poller.turns.async_keep_up(self._async_rearm, self._arming)

    async def _async_feed(self) -> None:
        async with self._device(ChargePointDevice, is_urgent=True) as device:
            if self._current:
                await device.async_keep_alive(self._current[1])

    async def _async_rearm(self) -> None:
        async with self._device(ChargePointDevice, is_urgent=True) as device:
            if self._current:
                await self._async_arm(device, self._current[1])

    async def _async_disarm(self) -> None:
        async with self._device(ChargePointDevice, is_urgent=False) as device:
            await device.async_disarm()
        self._owes_watchdog = False

    async def _async_arm(self, device: ChargePointDevice, current_a: float) -> None:
        """Where the device allows, our silence raises nothing: a paused car stays paused."""
        fallback_a = min(self._safe_a, current_a)
        wanted = (self._generation, fallback_a * (fallback_a >= LOWEST_CURRENT_A))
        if wanted == self._armed:
            return
        # A newer command may cut this short, half written.
        self._armed, self._owes_watchdog = None, True
        with self._reporting("arm"):
            try:
                await device.async_arm(wanted[1])
            except OwnFallbackError:
                # The owner's safe current is its bound.
                await device.async_arm(self._safe_a)
        self._armed = wanted

    @contextmanager
    def _reporting(self, task: str) -> Iterator[None]:
        try:
            yield
            self._causes.pop(task, None)
        except NotReadyError as error:
            self._causes[task] = str(error)
            raise
        finally:
            cause = next(iter(self._causes.values()), None)
            self.complaint = Complaint("not_ready", {"cause": cause}) if cause else None

    async def async_apply(self, command: ChargeCommand) -> None:
        # The command compares itself with the one before, which may never have arrived.
        raises = command.current_a > self._offer_a.value
        async with self._command(ChargePointDevice, is_urgent=not raises) as device:
            if command.switch_phases:
                await device.async_set_phases(command.phases)
                return
            if command.wake:
                await device.async_set_current(0)
                await asyncio.sleep(WAKE_PAUSE_S)
            # An increase never goes out before the watchdog is armed; a decrease does not wait.
            if raises:
                await self._async_arm(device, command.current_a)
            await self._async_set_current(device, command.current_a)
        # The next command does not wait for this, and there may be no next cycle to do it.
        assert self._poller
        work = self._poller.turns.async_keep_up(self._async_rearm, within_s=_FOLLOW_UP_S)
        self._follow_up = self._hass.async_create_background_task(work, "wallbox fallback")

    async def _async_set_current(self, device: ChargePointDevice, current_a: float) -> None:
        self._current = (self._generation, current_a)
        # A write that fails, or is cut short, may have arrived or not.
        most_a = max(self._offer_a.value, current_a)
        try:
            with self._reporting("charge" if current_a else "pause"):
                await device.async_set_current(current_a)
            most_a = current_a
        finally:
            self._offer_a = Sample(most_a, steady_s())

    async def async_release(self, kept: frozenset[str]) -> None:
        async with self._command(ChargePointDevice, is_urgent=False) as device:
            await device.async_release()

    async def async_close(self) -> None:
        try:
            if self._follow_up and not self._follow_up.done():
                await asyncio.wait([self._follow_up])
        finally:
            await super().async_close()
