"""Gives one connector its limit: a safe default profile, under one that expires."""

from datetime import UTC, datetime
from itertools import product
from math import inf
from typing import Any, NamedTuple

from ...runtime.clock import steady_s
from .brands import WATTS
from .introduction import async_try
from .station import CallError, Station
from .values import text

# A limit ends after the first time unless it is renewed, which it is after the second.
EXPIRY_S, RENEWAL_S = 90, 30
# A profile begins this long ago, in case the wallbox's clock is behind what we think.
_BACKDATED_S, _DEFAULT_BACKDATED_S = 60, 7 * 86400
_DEFAULT, _TRANSACTION = "TxDefaultProfile", "TxProfile"


class RefusedError(CallError):
    """The wallbox has answered, and does not take the profile."""


class Limit(NamedTuple):
    current_a: float
    # None leaves them to the wallbox.
    phases: int | None
    # The same limit, for a wallbox that counts in watts.
    power_w: float
    lasts_s: int | None = None


class Profiles:
    """Knows what the wallbox has accepted on this connection, which is not yet proof."""

    def __init__(self, station: Station, number: int) -> None:
        self._station, self._number = station, number
        self.generation = station.generation
        self.default: Limit | None = None
        # With the transaction that it was sent for.
        self._running: tuple[object, Limit] | None = None
        self._sent_at_s = -inf
        # The stack level and the unit that it is known to take.
        self._form: tuple[int, str] | None = None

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
        return (
            bool(self.running and self.running.lasts_s)
            and steady_s() - self._sent_at_s >= RENEWAL_S
        )

    def forget(self) -> None:
        self.default = self._running = None

    async def async_set_default(self, limit: Limit) -> None:
        self.default = None
        await self._async_send(_DEFAULT, limit, None)
        self.default = limit

    async def async_set_running(self, limit: Limit) -> None:
        transaction_id, self._running = self._transaction_id, None
        sent_at_s = steady_s()
        await self._async_send(_TRANSACTION, limit, transaction_id)
        self._running, self._sent_at_s = (transaction_id, limit), sent_at_s

    async def async_clear_running(self) -> None:
        await async_try(self._station, "ClearChargingProfile", id=self._id(_TRANSACTION))

    async def async_clear_default(self) -> None:
        await self._station.async_ask("ClearChargingProfile", id=self._id(_DEFAULT))

    def _id(self, purpose: str) -> int:
        return 2 * self._number - (purpose == _DEFAULT)

    async def _async_send(self, purpose: str, limit: Limit, transaction_id: int | None) -> None:
        station, status = self._station, ""
        for level, unit in (
            [self._form] if self._form else product(station.stack_levels, station.units)
        ):
            profile = {
                "charging_profile_id": self._id(purpose),
                "transaction_id": transaction_id,
                "stack_level": level,
                "charging_profile_purpose": purpose,
                "charging_profile_kind": "Relative" if station.brand.is_relative else "Absolute",
                "charging_schedule": self._schedule(limit, unit),
            }
            answer = await station.async_ask(
                "SetChargingProfile", connector_id=self._number, cs_charging_profiles=profile
            )
            if (status := text(answer.get("status"))) == "Accepted":
                self._form = (level, unit)
                return
        raise RefusedError(f"{purpose}: {status}")

    def _schedule(self, limit: Limit, unit: str) -> dict[str, Any]:
        station = self._station
        # Only whole tenths are valid, and rounding up could pass a limit.
        value = round(limit.power_w) if unit == WATTS else int(limit.current_a * 10 + 1e-6) / 10
        schedule: dict[str, Any] = {
            "charging_rate_unit": unit,
            "charging_schedule_period": [
                {"start_period": 0, "limit": value, "number_phases": limit.phases}
            ],
        }
        if station.brand.is_relative:
            transaction = station.connector(self._number).transaction
            # With its start not known, it cannot be given an end.
            started_at_s = transaction.started_at_s if transaction else None
            if limit.lasts_s and started_at_s is not None:
                schedule["duration"] = max(round(station.clock_s - started_at_s), 0) + limit.lasts_s
            return schedule
        ago_s = _BACKDATED_S if limit.lasts_s else _DEFAULT_BACKDATED_S
        start = datetime.fromtimestamp(max(station.clock_s - ago_s, 0.0), UTC)
        schedule["start_schedule"] = start.strftime("%Y-%m-%dT%H:%M:%SZ")
        schedule["duration"] = limit.lasts_s and ago_s + limit.lasts_s
        return schedule
