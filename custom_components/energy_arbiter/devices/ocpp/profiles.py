"""Gives one connector its limit: a safe default profile, under one that expires."""

from datetime import UTC, datetime
from itertools import product
from math import inf
from typing import Any, NamedTuple

from ...runtime.clock import steady_s
from .brands import WATTS
from .introduction import async_try
from .station import RefusedError, Station
from .values import text

# A limit ends after the first time unless it is renewed, which it is after the second.
EXPIRY_S, RENEWAL_S = 90, 30
# A profile begins this long ago, in case the wallbox's clock is set back.
_BACKDATED_S, _LASTING_BACKDATED_S = 3 * 3600, 7 * 86400
_DEFAULT, _TRANSACTION = "TxDefaultProfile", "TxProfile"
_ABSOLUTE, _RELATIVE = "Absolute", "Relative"
_MOST_CLEARED_LEVELS = 32
# A clock that is off by more than this has been set.
_CLOCK_SET_S = 20.0


class Limit(NamedTuple):
    current_a: float
    # None leaves them to the wallbox.
    phases: int | None
    # The same limit, for a wallbox that counts in watts.
    power_w: float
    lasts_s: int | None = None


class Profiles:
    """Knows what the wallbox has accepted on this connection, which is not yet proof."""

    def __init__(self, station: Station, number: int, *, has_switch: bool) -> None:
        self._station, self._number, self._has_switch = station, number, has_switch
        self.generation = station.generation
        self.default: Limit | None = None
        # With the transaction that it was sent for.
        self._running: tuple[object, Limit] | None = None
        # On our clock, and on the wallbox's.
        self._sent_at_s = self._its_sent_at_s = -inf
        # By purpose: the kind, stack level and unit that it is known to take.
        self._forms: dict[str, tuple[str, int, str]] = {}
        # The stack levels that have yet to be cleared.
        self._foreign_levels: list[int] = []
        # The running limit should expire, and could not be given an end.
        self.is_endless = False

    @property
    def running(self) -> Limit | None:
        is_current = self._running and self._running[0] == self._transaction_id
        return self._running[1] if self._running and is_current else None

    @property
    def _transaction_id(self) -> int | None:
        transaction = self._station.connector(self._number).transaction
        return transaction.id if transaction else None

    @property
    def needs_renewal(self) -> bool:
        age_s, its_age_s = (
            steady_s() - self._sent_at_s,
            self._station.clock.now_s - self._its_sent_at_s,
        )
        is_due = age_s >= RENEWAL_S or abs(its_age_s - age_s) > _CLOCK_SET_S
        return bool(self.running and self.running.lasts_s) and is_due

    @property
    def has_taken_running(self) -> bool:
        return _TRANSACTION in self._forms

    def forget(self) -> None:
        self.default = self._running = None

    async def async_set_default(self, limit: Limit) -> None:
        self.default = None
        await self._async_send(_DEFAULT, limit, None)
        self.default = limit

    async def async_set_running(self, limit: Limit) -> None:
        transaction_id, self._running = self._transaction_id, None
        sent_at_s, self._its_sent_at_s = steady_s(), self._station.clock.now_s
        schedule = await self._async_send(_TRANSACTION, limit, transaction_id)
        self.is_endless = bool(limit.lasts_s) and "duration" not in schedule
        self._running, self._sent_at_s = (transaction_id, limit), sent_at_s
        ends_at_s = sent_at_s + (limit.lasts_s or inf)
        self._station.connector(self._number).limit = (limit.current_a, ends_at_s)

    async def async_clear_running(self) -> None:
        await async_try(self._station, "ClearChargingProfile", id=self._id(_TRANSACTION))

    async def async_clear_default(self) -> None:
        await self._station.async_ask("ClearChargingProfile", id=self._id(_DEFAULT))
        connector = self._station.connector(self._number)
        phases = connector.phases if connector.is_in_transaction else None
        self._station.note_profile(self._number, phases, has_default=False)
        self.default = None

    def _note_level(self, own: int) -> None:
        """An earlier central system may have left profiles. Those on a higher level outrank ours,
        and in a charge that we take over, a transaction's on any level outranks our default.
        """
        connector = self._station.connector(self._number)
        takes_over = connector.is_in_transaction and not connector.has_default
        highest = min(self._station.highest_level, _MOST_CLEARED_LEVELS)
        levels = (
            self._foreign_levels if self._forms else range(0 if takes_over else own, highest + 1)
        )
        self._foreign_levels = [level for level in levels if level != own]

    async def async_clear_a_foreign_level(self) -> None:
        if self._foreign_levels:
            fields = {"connector_id": self._number, "stack_level": self._foreign_levels.pop()}
            if await async_try(self._station, "ClearChargingProfile", **fields) == "Accepted":
                # It may have cleared more than it was asked to.
                self.forget()

    def _id(self, purpose: str) -> int:
        return 2 * self._number - (purpose == _DEFAULT)

    def _kinds(self, purpose: str) -> tuple[str, ...]:
        """A relative profile outlasts a clock that a power cut resets, and a backdated absolute
        one a clock that is set back during the charge. One of each covers both.
        """
        if self._station.brand.is_relative:
            return (_RELATIVE,)
        return (_RELATIVE, _ABSOLUTE) if purpose == _DEFAULT else (_ABSOLUTE, _RELATIVE)

    async def _async_send(
        self, purpose: str, limit: Limit, transaction_id: int | None
    ) -> dict[str, Any]:
        """Return the schedule that it has accepted."""
        station, status = self._station, ""
        forms = product(self._kinds(purpose), station.stack_levels, station.units)
        for kind, level, unit in [self._forms[purpose]] if purpose in self._forms else forms:
            schedule = self._schedule(limit, kind, unit)
            profile = {
                "charging_profile_id": self._id(purpose),
                "transaction_id": transaction_id,
                "stack_level": level,
                "charging_profile_purpose": purpose,
                "charging_profile_kind": kind,
                "charging_schedule": schedule,
            }
            if (status := await self._async_offer(profile)) == "Accepted":
                self._note_level(level)
                self._forms[purpose] = (kind, level, unit)
                has_default = purpose == _DEFAULT or station.connector(self._number).has_default
                station.note_profile(self._number, limit.phases, has_default=has_default)
                return schedule
        raise RefusedError(f"{purpose}: {status}")

    async def _async_offer(self, profile: dict[str, Any]) -> str:
        fields = {"connector_id": self._number, "cs_charging_profiles": profile}
        try:
            answer = await self._station.async_ask("SetChargingProfile", **fields)
        except RefusedError as error:
            return str(error)
        return text(answer.get("status"))

    def _schedule(self, limit: Limit, kind: str, unit: str) -> dict[str, Any]:
        station = self._station
        # Only whole tenths are valid, and rounding up could pass a limit.
        value = round(limit.power_w) if unit == WATTS else int(limit.current_a * 10 + 1e-6) / 10
        # Some that cannot switch refuse to hear of phases, and amperes need none.
        phases = limit.phases if self._has_switch or unit == WATTS else None
        schedule: dict[str, Any] = {
            "charging_rate_unit": unit,
            "charging_schedule_period": [
                {"start_period": 0, "limit": value, "number_phases": phases}
            ],
        }
        if kind == _RELATIVE:
            transaction = station.connector(self._number).transaction
            # With its start not known, it cannot be given an end.
            started_at_s = transaction.started_at_s if transaction else None
            if limit.lasts_s and started_at_s is not None:
                schedule["duration"] = max(round(steady_s() - started_at_s), 0) + limit.lasts_s
            return schedule
        ago_s = _BACKDATED_S if limit.lasts_s else _LASTING_BACKDATED_S
        start = datetime.fromtimestamp(max(station.clock.now_s - ago_s, 0.0), UTC)
        schedule["start_schedule"] = start.strftime("%Y-%m-%dT%H:%M:%SZ")
        schedule["duration"] = limit.lasts_s and ago_s + limit.lasts_s
        return schedule
