"""Keeps each connector's state and the last tags, so that they survive a restart."""

from collections.abc import Callable, Iterable
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.helpers.storage import Store

from ...const import DOMAIN
from ...core.moment import Moment
from ...core.stored import Stored, amount, flag, number, optional, text, whole
from ...runtime.clock import moment, wall_s
from .connector import Connector, Status, Transaction
from .station import Station

STORAGE_VERSION = 1
# Many wallboxes keep an id in 32 bits.
_IDS = 2**31 - 1


def _transaction(item: Any) -> Transaction:
    return Transaction(
        whole(item["id"]),
        optional(text)(item["tag"]),
        optional(amount)(item["started_at_s"]),
        flag(item["is_refused"]),
    )


def _retimed(item: Transaction | None, convert: Callable[[float], float]) -> Transaction | None:
    if item is None or item.started_at_s is None:
        return item
    return item._replace(started_at_s=convert(item.started_at_s))


def _snapshot(connector: Connector, now: Moment) -> dict[str, Any]:
    transaction = _retimed(connector.transaction, now.to_wall_s)
    return {
        "transaction": transaction and transaction._asdict(),
        "status": connector.last_status,
        "was_ended": connector.was_ended,
        "phases": connector.phases,
        "has_default": connector.has_default,
    }


def _restore(connector: Connector, stored: Stored, now: Moment) -> None:
    transaction = stored.get("transaction", optional(_transaction), None)
    connector.transaction = _retimed(transaction, now.to_steady_s)
    connector.last_status = stored.get("status", optional(Status), None)
    connector.was_ended = stored.get("was_ended", flag, False)
    connector.phases = stored.get("phases", optional(whole), None)
    connector.has_default = stored.get("has_default", flag, False)


class Memory:
    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._store = Store[dict[str, Any]](
            hass, STORAGE_VERSION, f"{DOMAIN}.ocpp", atomic_writes=True
        )
        self._stations: dict[str, Any] = {}
        self._last_id = 0

    async def async_load(self) -> None:
        """Without it, a transaction is taken up from its next meter values."""
        try:
            stored = Stored(await self._store.async_load())
        except Exception:
            return
        self._stations = stored.table("stations", dict)
        self._last_id = stored.get("last_id", whole, 0)

    def new_id(self) -> int:
        """From the time on, so that not even a lost file repeats one."""
        self._last_id = max(self._last_id, int(wall_s()) % _IDS) % _IDS + 1
        return self._last_id

    def restore(self, station: Station) -> None:
        stored = Stored(self._stations.get(station.identity))
        if ahead_s := stored.get("clock_ahead_s", number, 0.0):
            station.clock.note(wall_s() + ahead_s)
        station.seen_tags = stored.each("seen_tags", text)
        for key, item in stored.table("connectors", Stored).items():
            if key.isdecimal():
                _restore(station.connector(int(key)), item, moment(self._hass))

    def note(self, stations: Iterable[Station], added: set[str]) -> None:
        """Of the wallboxes that have been added, whether they are connected or not."""
        now = moment(self._hass)
        found = self._stations | {
            station.identity: {
                "clock_ahead_s": round(station.clock.now_s - wall_s(), -1),
                "seen_tags": list(station.seen_tags),
                "connectors": {
                    str(n): _snapshot(item, now) for n, item in station.connectors.items()
                },
            }
            for station in stations
        }
        found = {identity: item for identity, item in found.items() if identity in added}
        if found != self._stations:
            self._stations = found
            self._store.async_delay_save(
                lambda: {"stations": self._stations, "last_id": self._last_id}, 1
            )

    async def async_remove(self) -> None:
        self._stations = {}
        await self._store.async_remove()
