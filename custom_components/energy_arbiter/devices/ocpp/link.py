"""One connection of one wallbox, on the `ocpp` library."""

import asyncio
import logging
from collections.abc import Callable
from typing import Any

# The library would import this inside the event loop, for the first unknown action.
import ocpp.v201.enums  # noqa: F401
from aiohttp import WSMsgType, web
from homeassistant.util import dt as dt_util
from ocpp.exceptions import OCPPError, UnknownCallErrorCodeError
from ocpp.messages import Call, unpack
from ocpp.messages import CallError as Refusal
from ocpp.routing import on
from ocpp.v16 import ChargePoint, call, call_result

from ...runtime.clock import steady_s
from .listener import BURST, MESSAGES_PER_S, SILENT
from .station import CallError, Payload, RefusedError, Station
from .values import text

_LOGGER = logging.getLogger(__name__)

_ANSWER_S = 30
_HEARTBEAT_S = 60


def _handles[F](action: str) -> Callable[[F], F]:
    """Real wallboxes break the schemas in small ways, so their fields are read one by one."""
    decorate: Callable[[F], F] = on(action, skip_schema_validation=True)
    return decorate


class _AnyAnswer:
    """In place of the library's classes, which refuse an answer with a field too many."""

    def __getattr__(self, action: str) -> type[dict[str, Any]]:
        return dict


class _Socket:
    def __init__(self, socket: web.WebSocketResponse) -> None:
        self.send = socket.send_str


def _now() -> str:
    return dt_util.utcnow().strftime("%Y-%m-%dT%H:%M:%SZ")


def _verdict(is_allowed: bool) -> dict[str, str]:
    return {"status": "Accepted" if is_allowed else "Invalid"}


class OcppLink(ChargePoint):  # type: ignore[misc]  # The library has no types.
    _call_result: Any = _AnyAnswer()

    def __init__(self, station: Station, socket: web.WebSocketResponse) -> None:
        # The library logs whole messages, and a wallbox's settings may hold its password.
        super().__init__(station.identity, _Socket(socket), _ANSWER_S, SILENT)
        self._station, self._socket = station, socket
        self._turn = asyncio.Lock()
        self._asked, self._awaited = 0, ""
        self._has_complained = self._is_gone = False

    async def async_serve(self) -> None:
        """A wallbox that sends too much is read more slowly, as its queue may be worth having."""
        credit, counted_at_s = float(BURST), steady_s()
        async for message in self._socket:
            now_s = steady_s()
            credit, counted_at_s = (
                min(credit + (now_s - counted_at_s) * MESSAGES_PER_S, BURST),
                now_s,
            )
            credit -= 1
            await asyncio.sleep(max(-credit, 0.0) / MESSAGES_PER_S)
            if message.type in (WSMsgType.TEXT, WSMsgType.BINARY):
                await self.async_take(message.data)

    async def async_take(self, raw: str | bytes) -> None:
        try:
            message = unpack(raw)
            if isinstance(message, Call):
                message.payload = message.payload if isinstance(message.payload, dict) else {}
                message.action = text(message.action)
                _LOGGER.debug("%r sends %s", self.id, message.action)
                await self.route_message(message.to_json())
            elif self._awaited and message.unique_id == self._awaited:
                # Any other answer would wait in the library's queue for ever.
                self._awaited = ""
                await self.route_message(raw)
        # The library lets all kinds through, and none may end the connection.
        except Exception as error:
            level = logging.DEBUG if self._has_complained else logging.WARNING
            _LOGGER.log(level, "%r has sent what is not OCPP: %s", self.id, type(error).__name__)
            self._has_complained = True

    def fail_calls(self) -> None:
        """The connection is gone, so a call need not wait for its time-out."""
        self._is_gone = True
        if self._awaited:
            self._response_queue.put_nowait(Refusal(self._awaited, "GenericError", ""))

    async def async_ask(self, action: str, **fields: Any) -> Payload:
        request = getattr(call, action)(**fields)
        async with self._turn:
            self._asked += 1
            self._awaited = f"{self._station.generation}-{self._asked}"
            try:
                answer: Payload = await self.call(
                    request, suppress=False, unique_id=self._awaited, skip_schema_validation=True
                )
            # Its text may quote the wallbox, so only its kind is passed on.
            except Exception as error:
                has_answered = isinstance(error, OCPPError | UnknownCallErrorCodeError)
                kind = RefusedError if has_answered and not self._is_gone else CallError
                raise kind(f"{action}: {type(error).__name__}") from None
            finally:
                self._awaited = ""
        _LOGGER.debug("%r answers %s: %s", self.id, action, text(answer.get("status")))
        return answer

    @_handles("BootNotification")
    def take_boot(self, /, **payload: Any) -> Any:
        self._station.note_boot(payload)
        return call_result.BootNotification(_now(), _HEARTBEAT_S, "Accepted")

    @_handles("Heartbeat")
    def take_heartbeat(self, /, **payload: Any) -> Any:
        return call_result.Heartbeat(_now())

    @_handles("StatusNotification")
    def take_status(self, /, **payload: Any) -> Any:
        self._station.note_status(payload)
        return call_result.StatusNotification()

    @_handles("MeterValues")
    def take_values(self, /, **payload: Any) -> Any:
        self._station.note_values(payload)
        return call_result.MeterValues()

    @_handles("Authorize")
    def take_tag(self, /, **payload: Any) -> Any:
        return call_result.Authorize(_verdict(self._station.authorize(payload)))

    @_handles("StartTransaction")
    def take_start(self, /, **payload: Any) -> Any:
        transaction = self._station.start(payload)
        return call_result.StartTransaction(transaction.id, _verdict(not transaction.is_refused))

    @_handles("StopTransaction")
    def take_stop(self, /, **payload: Any) -> Any:
        self._station.stop(payload)
        return call_result.StopTransaction(_verdict(True) if "id_tag" in payload else None)

    @_handles("DataTransfer")
    def take_data(self, /, **payload: Any) -> Any:
        return call_result.DataTransfer("UnknownVendorId")

    # A wallbox that gets no answer to these sends them again and again.

    @_handles("FirmwareStatusNotification")
    def take_firmware_status(self, /, **payload: Any) -> Any:
        return call_result.FirmwareStatusNotification()

    @_handles("SignedFirmwareStatusNotification")
    def take_signed_firmware_status(self, /, **payload: Any) -> Any:
        return call_result.SignedFirmwareStatusNotification()

    @_handles("DiagnosticsStatusNotification")
    def take_diagnostics_status(self, /, **payload: Any) -> Any:
        return call_result.DiagnosticsStatusNotification()

    @_handles("LogStatusNotification")
    def take_log_status(self, /, **payload: Any) -> Any:
        return call_result.LogStatusNotification()

    @_handles("SecurityEventNotification")
    def take_security_event(self, /, **payload: Any) -> Any:
        return call_result.SecurityEventNotification()
