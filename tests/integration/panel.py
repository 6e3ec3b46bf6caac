"""Asks what the panel asks."""


class Panel:
    def __init__(self, home, hass_ws_client, access_token):
        self._home, self._connect = home, hass_ws_client
        self._refresh_token = home.hass.auth.async_validate_access_token(access_token)

    async def _exchange(self, message, answers=1):
        # Neither a connection nor a token would outlast the jumps of the clock.
        hass = self._home.hass
        socket = await self._connect(hass, hass.auth.async_create_access_token(self._refresh_token))
        await socket.send_json_auto_id(message)
        found = [await socket.receive_json() for _ in range(answers)]
        await socket.close()
        return found[-1]

    async def ask(self, command, **data):
        """Its result, or its error."""
        message = {"type": f"energy_arbiter/{command}", "entry_id": self._home.entry.entry_id}
        answer = await self._exchange(message | data)
        return answer.get("result", answer.get("error"))

    async def site(self, **data):
        answer = await self._exchange({"type": "energy_arbiter/subscribe"} | data, 2)
        return answer["event"]["sites"][0]

    async def device(self, name, **data):
        return (await self.site(**data))["devices"][self._home.subentry(name).subentry_id]

    async def preview(self, name, **plan):
        return await self.ask("preview_plan", device_id=self._home.device_id(name), plan=plan)
