"""Talks to the demo's Home Assistant over its REST and WebSocket APIs."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any

import aiohttp

from .server import DemoError

USERNAME = PASSWORD = "demo"


class Client:
    def __init__(self, session: aiohttp.ClientSession, url: str) -> None:
        self._session = session
        self.url = url
        self._token = ""

    async def request(self, path: str, body: Any = None, **options: Any) -> Any:
        method = "GET" if body is None and not options else "POST"
        headers = {"Authorization": f"Bearer {self._token}"} if self._token else {}
        async with self._session.request(
            method, self.url + path, json=body, headers=headers, **options
        ) as response:
            if not response.ok:
                raise DemoError(f"{path} answered {response.status}: {await response.text()}")
            return await response.json()

    async def onboard(self) -> None:
        await until("Home Assistant answers", lambda: self.request("/api/onboarding"), 120)
        user = {"name": "Demo", "username": USERNAME, "password": PASSWORD, "language": "en"}
        created = await self.request("/api/onboarding/users", user | {"client_id": self.url + "/"})
        grant = {"grant_type": "authorization_code", "code": created["auth_code"]}
        tokens = await self.request("/auth/token", data=grant | {"client_id": self.url + "/"})
        self._token = tokens["access_token"]
        await until("Home Assistant has started", self._is_running, 120)

    async def _is_running(self) -> bool:
        return bool((await self.request("/api/config"))["state"] == "RUNNING")

    async def flow(self, kind: str, handler: Any, *inputs: dict[str, Any]) -> Any:
        """Go through a dialog. Each form keeps its suggested values unless the input has others."""
        path = f"/api/config/config_entries/{kind}"
        step = await self.request(path, {"handler": handler})
        for values in inputs:
            suggested = {
                field["name"]: value
                for field in step.get("data_schema") or ()
                if (value := field.get("description", {}).get("suggested_value")) is not None
            }
            step = await self.request(f"{path}/{step['flow_id']}", suggested | values)
            if step.get("errors"):
                raise DemoError(f"{handler} refused {values}: {step['errors']}")
        if step["type"] != "create_entry":
            raise DemoError(f"{handler} stopped at {step}")
        return step

    async def command(self, kind: str, **data: Any) -> Any:
        """For what is offered over the WebSocket only."""
        async with self._session.ws_connect(self.url + "/api/websocket") as socket:
            await socket.receive_json()
            await socket.send_json({"type": "auth", "access_token": self._token})
            await socket.receive_json()
            await socket.send_json({"id": 1, "type": kind, **data})
            answer = await socket.receive_json()
        if not answer["success"]:
            raise DemoError(f"{kind} failed: {answer['error']}")
        return answer["result"]

    async def subentry_id(self, entry_id: str, title: str) -> str:
        subentries = await self.command("config_entries/subentries/list", entry_id=entry_id)
        return next(str(item["subentry_id"]) for item in subentries if item["title"] == title)

    async def states(self) -> dict[str, Any]:
        return {state["entity_id"]: state for state in await self.request("/api/states")}

    async def call(self, action: str, **data: Any) -> None:
        await self.request(f"/api/services/{action.replace('.', '/')}", data)


async def until(what: str, probe: Callable[[], Awaitable[Any]], timeout_s: int) -> None:
    cause = ""
    for _ in range(timeout_s * 2):
        try:
            if await probe():
                return
        except (aiohttp.ClientError, DemoError) as error:
            cause = f" ({error})"
        await asyncio.sleep(0.5)
    raise DemoError(f"Not true after {timeout_s} s: {what}{cause}")
