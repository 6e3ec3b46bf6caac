"""The wallbox's side of the protocol. It shares no code with the product's."""

import asyncio
import json
import time
from base64 import b64encode
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import aiohttp

from ..wallbox import Wallbox
from .connector import Connector, Json
from .habits import Habits

_REDIAL_S = 5
_SAMPLED = "MeterValuesSampledData"


class Station:
    def __init__(
        self, url: str, boxes: Sequence[Wallbox], habits: Habits | None = None, password: str = ""
    ) -> None:
        self.url, self.habits, self.password = url, habits or Habits(), password
        self.connectors = [Connector(n, box, self.habits) for n, box in enumerate(boxes, 1)]
        self.keys = {
            "NumberOfConnectors": str(len(boxes)),
            "ChargeProfileMaxStackLevel": "8",
            "ChargingScheduleAllowedChargingRateUnit": "Current"
            if self.habits.unit == "A"
            else "Power",
            "ConnectorSwitch3to1PhaseSupported": str(boxes[0].can_switch).lower(),
            "MeterValueSampleInterval": "60",
            _SAMPLED: "Energy.Active.Import.Register",
            "AuthorizationKey": password,
        } | self.habits.keys
        # Every call that it got, and a count of all frames, which a test waits to come to rest.
        self.calls: deque[tuple[str, Json]] = deque(maxlen=5000)
        self.frames = self.boots = self.connections = 0
        self.refusal: int | None = None
        self._socket: aiohttp.ClientWebSocketResponse | None = None
        self._dialling: asyncio.Task[None] | None = None
        self._dial_at_s = self._now_s = 0
        self._has_booted = not self.habits.sends_boot
        # It has one call under way at a time, and keeps those of transactions while offline.
        self._queue: deque[tuple[str, Callable[[], Json], Callable[[Json], None]]] = deque()
        # By connector: the id of its latest transaction, once that has been given.
        self._running: dict[int, Json] = {}
        self._wake, self._answer = asyncio.Event(), asyncio.Queue[Json]()

    @property
    def is_connected(self) -> bool:
        return self._socket is not None

    @property
    def _clock_s(self) -> float:
        return time.time() + self.habits.clock_ahead_s

    def _stamp(self) -> str:
        return datetime.fromtimestamp(self._clock_s, UTC).isoformat(timespec="seconds")

    def _send(self, action: str, payload: Json, then: Callable[[Json], None] | None = None) -> None:
        if self.is_connected or action.endswith("Transaction"):
            self._queue.append((action, lambda: payload, then or (lambda _: None)))
            self._wake.set()

    def advance(self, now_s: int) -> None:
        self._now_s, is_online = now_s, self.connectors[0].box.online
        if self._dialling and not is_online:
            self.hang_up()
        elif (
            is_online and now_s >= self._dial_at_s and (not self._dialling or self._dialling.done())
        ):
            self._dialling = asyncio.get_running_loop().create_task(self._async_dial())
        for connector in self.connectors:
            self._advance(connector)

    def _advance(self, connector: Connector) -> None:
        habits = self.habits
        if not connector.box.plugged:
            self.stop(connector.number, "EVDisconnected")
            connector.is_finishing = False
        elif connector.status == "Preparing" and connector.told_status and not habits.needs_start:
            self.show_tag("free", connector.number)
        connector.apply(self._clock_s)
        if connector.status != connector.told_status:
            self._tell_status(connector)
        is_due = self._now_s % int(self.keys["MeterValueSampleInterval"]) == 0
        if connector.transaction_id and is_due and not habits.samples_only_when_asked:
            self._tell_values(connector)

    def _tell_status(self, connector: Connector) -> None:
        connector.told_status = connector.status
        error = "GroundFailure" if connector.is_faulted else "NoError"
        payload = {"connectorId": connector.number, "status": connector.status, "errorCode": error}
        self._send("StatusNotification", payload)

    def _tell_values(self, connector: Connector) -> None:
        entry = {
            "timestamp": self._stamp(),
            "sampledValue": connector.samples(self.keys[_SAMPLED].split(",")),
        }
        named = {"transactionId": connector.transaction_id} if connector.transaction_id else {}
        self._send("MeterValues", {"connectorId": connector.number, "meterValue": [entry]} | named)

    def _tell_boot(self) -> None:
        names = {"chargePointVendor": self.habits.vendor, "chargePointModel": self.habits.model}
        self._send("BootNotification", names)

    def show_tag(self, tag: str, number: int = 1) -> None:
        """It starts at once, and goes on even if the tag is then refused."""
        connector = self.connectors[number - 1]
        connector.started_at_s = started_at_s = self._clock_s
        named: Json = {}
        self._running[number] = named

        def name(answer: Json) -> None:
            named["transactionId"] = answer["transactionId"]
            if connector.started_at_s == started_at_s:
                connector.transaction_id = answer["transactionId"]

        start = {"connectorId": number, "idTag": tag, "meterStart": 0, "timestamp": self._stamp()}
        self._send("StartTransaction", start, name)

    def stop(self, number: int = 1, reason: str = "Local") -> None:
        connector = self.connectors[number - 1]
        if connector.started_at_s is not None:
            stop, named = (
                {"meterStop": 0, "timestamp": self._stamp(), "reason": reason},
                self._running[number],
            )
            self._queue.append(("StopTransaction", lambda: stop | named, lambda _: None))
            self._wake.set()
            connector.end_transaction()
            connector.is_finishing = reason == "Local"

    def reboot(self) -> None:
        """It loses its transactions, and keeps only its default profiles."""
        for connector in self.connectors:
            self.stop(connector.number, "Reboot")
        self._has_booted = not self.habits.sends_boot
        self.boots += 1
        self.hang_up()

    def hang_up(self) -> None:
        if self._dialling:
            self._dialling.cancel()
        self._dialling = None
        self._note_offline()

    def _note_offline(self) -> None:
        if self._socket and self.habits.drops_profiles_offline:
            for connector in self.connectors:
                connector.profiles.clear()
        self._socket, self._dial_at_s = None, self._now_s + _REDIAL_S
        self._queue = deque(item for item in self._queue if item[0].endswith("Transaction"))

    async def async_close(self) -> None:
        dialling = self._dialling
        self.hang_up()
        if dialling:
            await asyncio.wait([dialling])

    async def _async_dial(self) -> None:
        secret = b64encode(f"{self.url.rpartition('/')[2]}:{self.password}".encode()).decode()
        headers = {"Authorization": f"Basic {secret}"} if self.password else {}
        connector = aiohttp.TCPConnector(resolver=aiohttp.ThreadedResolver())
        try:
            async with aiohttp.ClientSession(connector=connector) as session:
                protocols = self.habits.protocols
                await self._async_talk(
                    await session.ws_connect(self.url, protocols=protocols, headers=headers)
                )
        except aiohttp.WSServerHandshakeError as error:
            self.refusal = error.status
        except aiohttp.ClientError, ConnectionError:
            pass
        self._note_offline()

    async def _async_talk(self, socket: aiohttp.ClientWebSocketResponse) -> None:
        self._socket, self._answer, self.connections = socket, asyncio.Queue(), self.connections + 1
        if not self._has_booted:
            self._tell_boot()
            self._queue.rotate()
            self._has_booted = True
        calling = asyncio.get_running_loop().create_task(self._async_call(socket))
        try:
            async for message in socket:
                self.frames += 1
                kind, unique_id, *rest = json.loads(message.data)
                if kind != 2:
                    self._answer.put_nowait(rest[0] if kind == 3 else {})
                    continue
                self.calls.append((rest[0], rest[1]))
                await socket.send_str(json.dumps([3, unique_id, self._take(*rest)]))
                if self.habits.sends_bad_json:
                    await socket.send_str('[2,"x","DataTransfer",{"data":"{"a":1}"}]')
        finally:
            calling.cancel()

    async def _async_call(self, socket: aiohttp.ClientWebSocketResponse) -> None:
        with suppress(ConnectionError):
            while True:
                while not self._queue:
                    self._wake.clear()
                    await self._wake.wait()
                action, payload, then = self._queue[0]
                self.frames += 1
                await socket.send_str(json.dumps([2, str(self.frames), action, payload()]))
                then(await self._answer.get())
                self._queue.popleft()

    def _take(self, action: str, payload: Json) -> Json:
        if action == "GetConfiguration":
            names, locked = payload.get("key", self.keys), self.habits.read_only_keys
            found = [
                {"key": k, "value": self.keys[k], "readonly": k in locked}
                for k in names
                if k in self.keys
            ]
            return {"configurationKey": found, "vendorExtra": 1}
        number = payload.get("connectorId", 1)
        handlers: dict[str, Callable[[Connector, Json], Any]] = {
            "ChangeConfiguration": self._change,
            "TriggerMessage": self._trigger,
            "SetChargingProfile": self._set_profile,
            "ClearChargingProfile": self._clear_profiles,
            "RemoteStartTransaction": self._start,
            "ChangeAvailability": self._make_operative,
        }
        return {
            "status": "Accepted"
            if handlers[action](self.connectors[number - 1], payload)
            else "Rejected"
        }

    def _change(self, _: Connector, payload: Json) -> bool:
        key, value = payload["key"], payload["value"]
        if key in self.habits.read_only_keys or (
            key == _SAMPLED and {*value.split(",")} - {*self.habits.accepts}
        ):
            return False
        self.keys[key] = value
        if {*value.split(",")} & {*self.habits.reboots_for}:
            self.reboot()
        return True

    def _make_operative(self, *_: object) -> bool:
        if self.habits.breaks_on_availability:
            self.reboot()
        return True

    def _trigger(self, connector: Connector, payload: Json) -> bool:
        if payload["requestedMessage"] == "BootNotification":
            self._tell_boot()
        elif payload["requestedMessage"] == "MeterValues":
            self._tell_values(connector)
        else:
            self._tell_status(connector)
        return True

    def _set_profile(self, connector: Connector, payload: Json) -> bool:
        is_taken = not connector.box.refuses_commands and connector.take(
            payload["csChargingProfiles"]
        )
        connector.apply(self._clock_s)
        return is_taken

    def _clear_profiles(self, named: Connector, payload: Json) -> bool:
        if "id" in payload:
            return any(item.profiles.pop(payload["id"], None) for item in self.connectors)
        level = payload["stackLevel"]
        keys = [key for key, item in named.profiles.items() if item["stackLevel"] == level]
        return bool([named.profiles.pop(key) for key in keys])

    def _start(self, connector: Connector, payload: Json) -> bool:
        if is_taken := connector.status == "Preparing" and self.habits.start_tag in (
            None,
            payload["idTag"],
        ):
            self.show_tag(payload["idTag"], connector.number)
        return is_taken
