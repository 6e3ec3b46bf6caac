"""Publishes each cycle's result through Home Assistant's MQTT integration."""

import asyncio

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.helpers.json import json_dumps

from ..core.decision import Decision
from ..runtime.parts import Parts
from .report import decision_json
from .sentences import Sentences


class MqttBridge:
    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, sentences: Sentences, parts: Parts
    ) -> None:
        self._hass = hass
        self._entry = entry
        self._sentences = sentences
        self._parts = parts
        self._task: asyncio.Task[None] | None = None

    def publish(self, decision: Decision) -> None:
        """A slow broker misses cycles; it never holds one up."""
        topic = self._entry.data.get("mqtt_topic")
        if not topic:
            self._parts.note("MQTT", None)
        elif self._task is None or self._task.done():
            work = self._async_publish(topic, decision)
            self._task = self._entry.async_create_background_task(self._hass, work, "mqtt")

    async def _async_publish(self, topic: str, decision: Decision) -> None:
        with self._parts.isolated("MQTT"):
            # Names go in the payload only, where no character can change the topic.
            payload = json_dumps(decision_json(self._entry, self._sentences, decision))
            data = {"topic": f"{topic}/cycle", "payload": payload}
            await self._hass.services.async_call("mqtt", "publish", data, blocking=True)
