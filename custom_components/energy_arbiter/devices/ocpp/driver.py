"""One connector of an OCPP wallbox, as a charge point."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from math import inf
from typing import Any

from homeassistant.core import HomeAssistant

from ...core.config import SiteConfig
from ...core.decision import ChargeCommand
from ...core.readings import ChargePointReading, PlugStatus, Sample
from ...runtime.clock import steady_s
from ..driver import WAKE_PAUSE_S, Actuator, Complaint, nominal_w
from ..entities.write import refusal
from .central import PortError, central_of
from .connector import IN_TRANSACTION, Connector, Status
from .introduction import SAMPLE_S, async_trigger, async_try
from .points import complete, note_three_phases, place_of
from .station import CallError
from .steering import Steering

_PLUG = dict.fromkeys(Status, PlugStatus.CONNECTED) | {
    Status.AVAILABLE: PlugStatus.UNPLUGGED,
    Status.RESERVED: PlugStatus.UNPLUGGED,
    Status.CHARGING: PlugStatus.CHARGING,
}
_RETRY_S, _REOPEN_S = 10.0, 30.0
# A wallbox gets this long to start by itself or for a card, and is asked again after the second.
_OWN_START_S, _START_AGAIN_S = 5.0, 30.0
# One that refuses to be started waits for its card. It is tried again after this long.
_REFUSED_S = 300.0
# A car follows a limit within the first time. Values older than the second say nothing.
_FOLLOWS_S, _STALE_S = 5.0, 150.0
_ASK_AGAIN_S = 2.0


class OcppChargePoint(Actuator[ChargePointReading, ChargeCommand]):
    polls = True

    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        self._hass, self._data, self._central = hass, data, central_of(hass)
        self._identity, self._number = str(data["identity"]), int(data["connector"])
        self._place = place_of(data)
        self.controls = frozenset({f"{self._identity} {self._number}"})
        self._let_go = self._central.hold(data)
        self._steering: Steering | None = None
        self._port_error: str | None = None
        # When each of these may next be tried.
        self._open_at_s = self._retry_at_s = self._start_at_s = self._trigger_at_s = -inf
        self._changed_at_s = self._refused_at_s = self._asked_at_s = -inf
        self._made_operative_in = 0

    async def async_poll(self) -> None:
        if not self._central.is_open(self._place) and steady_s() >= self._open_at_s:
            self._open_at_s = steady_s() + _REOPEN_S
            try:
                await self._central.async_open(self._place)
            except PortError as error:
                self._port_error = str(error)
        if self._steering is None and self._central.is_open(self._place):
            station, self._port_error = self._central.station(self._identity), None
            self._steering = Steering(self._hass, self._data, station)
        if "vendor" not in self._data and self._steering and self._steering.station.ready.is_set():
            complete(self._hass, self._steering.station)

    @property
    def _ready(self) -> Steering | None:
        """Before its phases are found out, a limit in watts could be three times too high."""
        steering = self._steering if "vendor" in self._data else None
        return steering if steering and steering.station.ready.is_set() else None

    def read(self) -> ChargePointReading | None:
        self.complaint = self._complaint()
        if (steering := self._ready) is None or (status := steering.connector.status) is None:
            return None
        connector, transaction = steering.connector, steering.connector.transaction
        values, is_current = connector.measured, self._is_measured(connector)
        is_out_of_order = status in (Status.FAULTED, Status.UNAVAILABLE)
        return ChargePointReading(
            status=None if is_out_of_order else _PLUG[status],
            power_w=self._power_w(connector),
            currents_a=(values.currents_a or None) if is_current else None,
            offered_a=self._offered_a(steering),
            phases=steering.phases,
            tag=transaction.tag if transaction and not transaction.is_refused else None,
            is_locked=self._is_locked(connector),
            needs_current=steering.wanted_a is None,
        )

    def _complaint(self) -> Complaint | None:
        if self._port_error is not None:
            return Complaint(
                "ocpp_port", {"port": str(self._place.port), "cause": self._port_error}
            )
        if (steering := self._steering) is None:
            return None
        if steering.station.was_refused and steering.station.link is None:
            return Complaint("ocpp_password", {})
        is_faulted = steering.connector.status is Status.FAULTED
        fault = steering.connector.error if is_faulted else steering.station.fault
        if fault is not None:
            return Complaint("wallbox_fault", {"text": fault or "-"})
        return Complaint("no_watchdog", {}) if steering.lacks_watchdog else None

    @staticmethod
    def _is_measured(connector: Connector) -> bool:
        """Many send nothing while they rest, and some their last values after the stop."""
        is_since = (
            connector.status is Status.CHARGING or connector.measured_at_s > connector.status_at_s
        )
        is_fresh = steady_s() - connector.measured_at_s < _STALE_S
        return connector.status in IN_TRANSACTION and is_since and is_fresh

    def _power_w(self, connector: Connector) -> Sample | None:
        power_w, unnamed_a = connector.measured.power_w, connector.measured.unnamed_a
        if power_w is None and unnamed_a is not None and int(self._data["phases"]) == 1:
            power_w = nominal_w(unnamed_a, 1, self._data)
        if self._is_measured(connector) and power_w is not None:
            return Sample(power_w, connector.measured_at_s)
        rests = connector.has_meter and connector.status is not Status.CHARGING
        return Sample(0.0, connector.status_at_s) if rests else None

    def _offered_a(self, steering: Steering) -> float | None:
        """By what it reports, and never by what it has accepted."""
        connector, values = steering.connector, steering.connector.measured
        if connector.status is Status.PAUSED:
            return 0.0
        if not self._is_measured(connector) or connector.measured_at_s < connector.status_at_s:
            return None
        wanted_a = steering.wanted_a or 0.0
        rounded_a = [amps for amps in steering.station.brand.only_a if amps <= wanted_a]
        if rounded_a and values.offered_a == max(rounded_a):
            return wanted_a
        if values.offered_a is not None or values.offered_w is None:
            return values.offered_a
        phases = steering.phases or int(self._data["phases"])
        return round(values.offered_w / nominal_w(1.0, phases, self._data), 1)

    def _is_locked(self, connector: Connector) -> bool:
        if connector.is_in_transaction:
            return self._is_refused(connector)
        was_refused = self._refused_at_s > max(connector.waits_since_s, steady_s() - _REFUSED_S)
        needs_card = self._data.get("known_tags_only") or connector.was_ended or was_refused
        return connector.status is Status.FINISHING or bool(needs_card)

    async def async_apply(self, command: ChargeCommand) -> None:
        if (steering := self._ready) is None:
            raise refusal("ocpp_not_connected", identity=self._identity)
        if command.wake:
            # Many cars wake when the offer goes and comes back.
            steering.want(0.0)
            await steering.async_settle()
            await asyncio.sleep(WAKE_PAUSE_S)
        before_a, phases = steering.wanted_a, steering.phases
        steering.phases = command.phases if command.switch_phases or phases is None else phases
        steering.is_left = False
        current_a = 0.0 if self._is_refused(steering.connector) else command.current_a
        steering.want(current_a, repeats=command.repeats, lapses=command.by_watchdog)
        try:
            await steering.async_settle()
        except CallError:
            # What has failed is not tried again on the quiet, unless it lowers.
            steering.want(min(current_a, before_a or 0.0))
            steering.phases = phases or steering.phases
            raise
        self._changed_at_s = steady_s()

    def _is_refused(self, connector: Connector) -> bool:
        transaction = connector.transaction
        if transaction and transaction.tag:
            return transaction.is_refused
        return connector.is_in_transaction and bool(self._data.get("known_tags_only"))

    async def async_keep_alive(self, site: SiteConfig) -> None:
        if (steering := self._ready) is None:
            return
        steering.safe_a, now_s = site.safe_current_a, steady_s()
        steering.station.reconsider(self._number)
        if steering.connector.measured.phases_in_use > int(self._data["phases"]):
            # Otherwise its current would be booked on too few fuses.
            note_three_phases(self._hass, self._identity, self._number)
        if site.watch_only:
            await self._async_retried(steering.async_leave)
        else:
            await self._async_keep_up(steering)
        if self._needs_values(steering.connector, now_s):
            self._asked_at_s = now_s
            if not await async_trigger(steering.station, "MeterValues", self._number):
                self._trigger_at_s = steady_s() + _REFUSED_S

    def _needs_values(self, connector: Connector, now_s: float) -> bool:
        """Beside an old sample from a car's way up, the rest of its draw looks like the house's."""
        measured_at_s = connector.measured_at_s
        has_answered = measured_at_s >= self._asked_at_s
        may_ask_at_s = self._asked_at_s + (_ASK_AGAIN_S if has_answered else SAMPLE_S)
        if connector.status is not Status.CHARGING or now_s < max(may_ask_at_s, self._trigger_at_s):
            return False
        has_changed = measured_at_s < self._changed_at_s + _FOLLOWS_S <= now_s
        is_late = now_s - measured_at_s > 1.5 * SAMPLE_S
        return has_changed or is_late or measured_at_s < connector.rises_until_s

    async def _async_renew(self, steering: Steering) -> None:
        if steering.is_due:
            await self._async_retried(steering.async_settle)

    async def _async_retried(self, work: Callable[[], Awaitable[None]]) -> None:
        if steady_s() >= self._retry_at_s:
            try:
                await work()
            except CallError:
                self._retry_at_s = steady_s() + _RETRY_S

    async def _async_keep_up(self, steering: Steering) -> None:
        connector, station = steering.connector, steering.station
        is_empty = connector.status in (Status.AVAILABLE, Status.RESERVED)
        if (is_empty and steering.wanted_a is None) or self._is_refused(connector):
            # So the next car does not begin at full power.
            steering.want(0.0)
        steering.is_left = False
        await self._async_renew(steering)
        await steering.async_tidy()
        if connector.status is not None and self._made_operative_in != station.generation:
            self._made_operative_in = station.generation
            if connector.status is Status.UNAVAILABLE and station.brand.takes_availability:
                await async_try(
                    station, "ChangeAvailability", connector_id=self._number, type="Operative"
                )
        waits = connector.status is Status.PREPARING and not connector.is_in_transaction
        if waits and steering.wanted_a and not self._is_locked(connector) and steering.is_in_step:
            await self._async_start(steering)

    async def _async_start(self, steering: Steering) -> None:
        now_s, station = steady_s(), steering.station
        if now_s >= max(self._start_at_s, steering.connector.waits_since_s + _OWN_START_S):
            self._start_at_s = now_s + _START_AGAIN_S
            fields = {"id_tag": station.start_tag, "connector_id": self._number}
            if await async_try(station, "RemoteStartTransaction", **fields) == "Rejected":
                self._refused_at_s = steady_s()

    async def async_release(self, kept: frozenset[str]) -> None:
        await self.async_poll()
        if (steering := self._steering) is None:
            raise refusal("ocpp_not_connected", identity=self._identity)
        await steering.station.ready.wait()
        await steering.async_release()

    async def async_close(self) -> None:
        if self._steering:
            self._steering.close()
        self._let_go()
