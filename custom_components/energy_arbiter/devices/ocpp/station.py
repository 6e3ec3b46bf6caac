"""One wallbox, as far as it has told us. It outlasts its connections."""

import asyncio
from collections.abc import Callable, Mapping
from math import inf
from typing import Any, Protocol

from ...runtime.clock import steady_s
from .brands import AMPERES, WATTS, Brand, brand_of
from .clock import StationClock
from .connector import Connector, Status, Transaction
from .values import listed, measured, moment_s, objects, text, whole

MAX_CONNECTORS = 8
MAX_SEEN_TAGS = 5
START_TAG = "EnergyArbiter"
_MAINS_V, _LIVE_V = 230.0, 80.0
# A start or a stop that is older than this has waited for a connection.
_PROMPT_S = 30.0

type Payload = Mapping[str, Any]


class CallError(Exception):
    """The wallbox has not answered."""


class RefusedError(CallError):
    """The wallbox has answered, with an error or a refusal."""


class Link(Protocol):
    async def async_ask(self, action: str, **fields: Any) -> Payload: ...


class Owner(Protocol):
    """What a station needs from the central system."""

    def allows(self, identity: str, connector: int | None, tag: str) -> bool: ...

    def new_transaction_id(self) -> int: ...

    def note_change(self) -> None: ...


class Station:
    def __init__(self, identity: str, owner: Owner) -> None:
        self.identity, self._owner = identity, owner
        self.vendor = self.model = ""
        # By their names in lower case.
        self.keys: dict[str, str] = {}
        self.read_only_keys: set[str] = set()
        # The measurands that it was last found to accept.
        self.measurands: list[str] | None = None
        self.connectors: dict[int, Connector] = {}
        # The latest first.
        self.seen_tags: list[str] = []
        self.tag_seen_at_s = -inf
        # Of the wallbox as a whole.
        self.fault: str | None = None
        self.link: Link | None = None
        # Counts its connections and its boots. With each, it may have lost its profiles.
        self.generation = 0
        self.booted, self.ready = asyncio.Event(), asyncio.Event()
        self.on_boot: Callable[[], None] = lambda: None
        self.was_refused = False
        self.clock = StationClock()
        self._has_connector_meter = False
        self._last_start: tuple[object, Transaction] | None = None

    def connector(self, number: int) -> Connector:
        return self.connectors.get(number) or self.connectors.setdefault(number, Connector())

    def start_afresh(self) -> None:
        self.generation += 1
        self.fault = None
        self.ready.clear()
        for connector in self.connectors.values():
            connector.forget_readings()

    async def async_ask(self, action: str, **fields: Any) -> Payload:
        if self.link is None:
            raise CallError("not connected")
        return await self.link.async_ask(action, **fields)

    @property
    def brand(self) -> Brand:
        return brand_of(self.vendor, self.model)

    def key(self, name: str | None) -> str | None:
        return self.keys.get((name or "").lower())

    @property
    def connector_numbers(self) -> list[int]:
        stated = min(whole(self.key("NumberOfConnectors")) or 0, MAX_CONNECTORS)
        heard = (number for number, item in self.connectors.items() if item.status)
        return sorted({1, *range(1, stated + 1), *heard})

    @property
    def units(self) -> tuple[str, ...]:
        """In which it may take a limit, the likelier first."""
        allowed = {u.lower() for u in listed(self.key("ChargingScheduleAllowedChargingRateUnit"))}
        if unit := self.brand.unit:
            return (unit,)
        if allowed & {"current", "a"}:
            return (AMPERES,)
        return (WATTS,) if allowed & {"power", "w"} else (AMPERES, WATTS)

    @property
    def stack_levels(self) -> tuple[int, ...]:
        """The highest outranks what an earlier central system has left."""
        if (level := self.brand.stack_level) is not None:
            return (level,)
        return (self.highest_level, 0) if self.highest_level > 0 else (0,)

    @property
    def highest_level(self) -> int:
        return whole(self.key("ChargeProfileMaxStackLevel")) or 0

    @property
    def start_tag(self) -> str:
        return text(self.key(self.brand.tag_key))[:20] or START_TAG

    @property
    def switches_phases(self) -> bool:
        known = self.brand.switches_phases
        return (self.key(self.brand.switch_key) or "").lower() == "true" if known is None else known

    def phases(self, number: int) -> int:
        """Three unless it shows otherwise, as too few would be booked on too few fuses."""
        connector = self.connector(number)
        values = connector.measured
        if self.switches_phases:
            return 3
        # At rest, its contactor may hide two of the voltages.
        is_live = connector.status is Status.CHARGING and len(values.voltages_v) == 3
        if is_live and max(values.voltages_v) > _LIVE_V:
            return sum(volts > _LIVE_V for volts in values.voltages_v)
        # In watts, too many would multiply its current.
        may_be_one = values.unnamed_a is not None and self.units == (WATTS,)
        return 1 if may_be_one or len(values.voltages_v) == len(values.currents_a) == 1 else 3

    def _named(self, payload: Payload) -> int | None:
        number = whole(payload.get("connector_id"))
        return number if number is not None and 0 < number <= MAX_CONNECTORS else None

    def note_boot(self, payload: Payload) -> None:
        self.vendor = text(payload.get("charge_point_vendor"))
        self.model = text(payload.get("charge_point_model"))
        self.clock = StationClock()
        self.booted.set()
        self.on_boot()

    def note_status(self, payload: Payload) -> None:
        """It counts as of its arrival: its timestamp may be that of a change long ago."""
        status, error = text(payload.get("status")), text(payload.get("error_code"))
        if whole(payload.get("connector_id")) == 0:
            self.fault = error if status == Status.FAULTED else None
        elif (number := self._named(payload)) and status in Status:
            self.connector(number).note_status(steady_s(), Status(status), error)
            self._owner.note_change()

    def note_values(self, payload: Payload) -> None:
        entries, number = objects(payload.get("meter_value")), self._named(payload)
        if whole(payload.get("connector_id")) == 0 and self.connector_numbers == [1]:
            # The main meter of a wallbox with one connector, unless that has its own.
            number = None if self._has_connector_meter else 1
        stamp_s = moment_s(entries[-1].get("timestamp")) if entries else None
        if (stamp_s is None or self.clock.note(stamp_s)) and number:
            connector, before = self.connector(number), self.connector(number).transaction
            values = measured(entries, _MAINS_V)
            self._has_connector_meter |= values.has_draw and bool(self._named(payload))
            connector.note_values(steady_s(), values, whole(payload.get("transaction_id")))
            if connector.transaction != before:
                self._owner.note_change()

    def authorize(self, payload: Payload, number: int | None = None) -> bool:
        tag = text(payload.get("id_tag"))
        if tag and tag != self.start_tag:
            self.seen_tags = [tag, *(t for t in self.seen_tags if t != tag)][:MAX_SEEN_TAGS]
            self.tag_seen_at_s = steady_s()
            self._owner.note_change()
        return self._owner.allows(self.identity, number, tag)

    def reconsider(self, number: int) -> None:
        """The owner may since have allowed a tag that was refused."""
        connector = self.connector(number)
        running = connector.transaction
        if (
            running
            and running.is_refused
            and self._owner.allows(self.identity, number, running.tag or "")
        ):
            connector.transaction = running._replace(is_refused=False)
            self._owner.note_change()

    def note_profile(self, number: int, phases: int | None, *, has_default: bool) -> None:
        connector = self.connector(number)
        if (phases, has_default) != (connector.phases, connector.has_default):
            connector.phases, connector.has_default = phases, has_default
            self._owner.note_change()

    def _age_s(self, stamp: Any) -> float | None:
        """Right after connecting, an old message cannot be told from a slow clock."""
        if (stamp_s := moment_s(stamp)) is None:
            return 0.0
        if self.ready.is_set():
            self.clock.note(stamp_s)
        age_s = self.clock.now_s - stamp_s
        return max(age_s, 0.0) if self.ready.is_set() or abs(age_s) < _PROMPT_S else None

    def start(self, payload: Payload) -> Transaction:
        """A wallbox that has missed our answer sends the same start again."""
        number, tag = self._named(payload), text(payload.get("id_tag"))
        stamp = text(payload.get("timestamp"))
        mark = (number, tag, stamp, whole(payload.get("meter_start")))
        running = self.connector(number).transaction if number else None
        if running and self._last_start == (mark, running):
            return running
        age_s = self._age_s(stamp)
        transaction = Transaction(
            id=self._owner.new_transaction_id(),
            tag=tag if tag not in ("", self.start_tag) else None,
            started_at_s=None if age_s is None else steady_s() - age_s,
            is_refused=not self.authorize(payload, number),
        )
        self._last_start = (mark, transaction)
        if number:
            self.connector(number).start(steady_s(), transaction)
        self._owner.note_change()
        return transaction

    def stop(self, payload: Payload) -> None:
        """A stop for a transaction that is not known is accepted all the same."""
        for connector in self.connectors.values():
            if connector.is_latest(whole(payload.get("transaction_id"))):
                # Since an old stop, another car may have come.
                is_old = self._age_s(payload.get("timestamp")) is None
                reason = "Other" if is_old else text(payload.get("reason")) or "Local"
                connector.stop(steady_s(), reason)
                self._owner.note_change()
