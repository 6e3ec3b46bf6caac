"""Keeps finished charging sessions, and serves them as CSV."""

import csv
import io
from datetime import datetime
from http import HTTPStatus
from typing import Any

from aiohttp import web
from homeassistant.auth.permissions.const import POLICY_READ
from homeassistant.components.http.const import KEY_HASS_USER
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import Unauthorized
from homeassistant.helpers.http import KEY_HASS, HomeAssistantView
from homeassistant.helpers.storage import Store
from homeassistant.util import dt as dt_util

from ..const import DOMAIN, PLAN_HOLDERS
from ..core.controllers.charge_point.sessions import Session, Sessions
from ..runtime.clock import iso
from .names import name_of

STORAGE_VERSION, STORAGE_MINOR_VERSION = 1, 2
MAX_SESSIONS = 10_000
COLUMNS = (
    "start",
    "end",
    "charge_point",
    "vehicle",
    "energy_kwh",
    "solar_kwh",
    "solar_percent",
    "cost",
    "currency",
    "tag",
)

type Row = dict[str, Any]


def session_store(hass: HomeAssistant, entry_id: str) -> Store[list[Row]]:
    key = f"{DOMAIN}.{entry_id}.sessions"
    return Store(
        hass, STORAGE_VERSION, key, minor_version=STORAGE_MINOR_VERSION, atomic_writes=True
    )


class SessionLog:
    """Rows carry the latest names of their devices, and so outlast them."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, sessions: Sessions) -> None:
        self._hass = hass
        self._entry = entry
        self._sessions = sessions
        self._store = session_store(hass, entry.entry_id)
        self._rows: list[Row] = []
        # Rows that are not understood are kept, but not shown. None until the file has been read.
        self._others: list[Any] | None = None
        self._is_saved = True
        self._names: dict[str, str] = {}

    async def async_load(self) -> None:
        stored: object = await self._store.async_load() or []
        items: list[Any] = stored if isinstance(stored, list) else [stored]
        self._rows = [_whole(item) for item in items if _is_row(item)]
        self._others = [item for item in items if not _is_row(item)]
        self._follow_names()
        # After a crash between the two files, the site's may still have a session as running.
        logged = {(row["charge_point_id"], row["start"]) for row in self._rows[-100:]}
        for key, session in list(self._sessions.running.items()):
            if (key, iso(session.start_s)) in logged:
                del self._sessions.running[key]

    def collect(self) -> None:
        """Take over what has finished."""
        self._follow_names()
        finished, self._sessions.finished = self._sessions.finished, []
        if finished:
            self._rows = [*self._rows, *map(self._row, finished)][-MAX_SESSIONS:]
            self._is_saved = False
            self._entry.async_create_task(self._hass, self.async_save(), "save sessions")

    def _follow_names(self) -> None:
        hass, entry = self._hass, self._entry
        names = {
            key: name_of(hass, entry, key)
            for key, subentry in entry.subentries.items()
            if subentry.subentry_type in PLAN_HOLDERS
        }
        if names.items() <= self._names.items():
            return
        self._names |= names
        before = self._rows
        self._rows = [
            row | {k: names[row[f"{k}_id"]] for k in PLAN_HOLDERS if str(row[f"{k}_id"]) in names}
            for row in before
        ]
        self._is_saved &= self._rows == before

    async def async_save(self) -> None:
        """A file that could not be read is not written over."""
        self.collect()
        if not self._is_saved and self._others is not None:
            self._is_saved = True
            await self._store.async_save([*self._others, *self._rows])

    def rows(self) -> list[Row]:
        """Newest first, beginning with those that are under way."""
        self._follow_names()
        running = [self._row(item) for item in self._sessions.running.values() if item.energy_wh]
        return running + self._rows[::-1]

    def _row(self, session: Session) -> Row:
        return {
            "start": iso(session.start_s),
            "end": iso(session.end_s),
            "charge_point": self._names.get(session.charge_point),
            "charge_point_id": session.charge_point,
            "vehicle": self._names.get(session.vehicle or ""),
            "vehicle_id": session.vehicle if session.vehicle in self._names else None,
            "energy_kwh": round(session.energy_wh / 1000, 3),
            "solar_kwh": round(session.solar_wh / 1000, 3),
            "solar_percent": round(100 * session.solar_wh / session.energy_wh),
            "cost": None if session.cost is None else round(session.cost, 4),
            "currency": self._hass.config.currency,
            "tag": session.tag,
        }


def _is_row(item: Any) -> bool:
    start = item.get("start") if isinstance(item, dict) else None
    try:
        return isinstance(start, str) and datetime.fromisoformat(start).tzinfo is not None
    except ValueError:
        return False


def _whole(row: Row) -> Row:
    return dict.fromkeys((*COLUMNS, "charge_point_id", "vehicle_id")) | row


def _as_csv(rows: list[Row]) -> str:
    def cell(name: str, value: Any) -> Any:
        moment = dt_util.parse_datetime(str(value)) if name in ("start", "end") else None
        if moment:
            return dt_util.as_local(moment).isoformat(timespec="seconds")
        # A spreadsheet would run such a name as a formula.
        risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if risky else value

    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_STRINGS)
    writer.writerows([COLUMNS, *([cell(name, row[name]) for name in COLUMNS] for row in rows)])
    # The byte-order mark makes Excel read it as UTF-8.
    return "\ufeff" + text.getvalue()


class SessionsView(HomeAssistantView):
    url = f"/api/{DOMAIN}/sessions.csv"
    name = f"api:{DOMAIN}:sessions"
    requires_auth = True

    async def get(self, request: web.Request) -> web.Response:
        hass = request.app[KEY_HASS]
        if not request[KEY_HASS_USER].permissions.access_all_entities(POLICY_READ):
            raise Unauthorized(permission=POLICY_READ)
        entries = hass.config_entries.async_loaded_entries(DOMAIN)
        if not entries:
            return self.json_message("No site is loaded", HTTPStatus.NOT_FOUND)
        rows = [row for entry in entries for row in entry.runtime_data.publisher.session_log.rows()]
        return web.Response(
            text=await hass.async_add_executor_job(_as_csv, rows),
            content_type="text/csv",
            headers={"Content-Disposition": 'attachment; filename="charging-sessions.csv"'},
        )
