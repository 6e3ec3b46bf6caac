"""The panel's commands. They only read: it changes things through actions, like anyone else."""

from typing import Any

import voluptuous as vol
from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.components.websocket_api import async_register_command
from homeassistant.components.websocket_api.connection import ActiveConnection
from homeassistant.components.websocket_api.decorators import async_response, websocket_command
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import Unauthorized
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from ..const import DOMAIN, SIGNAL_SITES_CHANGED
from ..publish.sentences import Sentences
from .views import history_view, live_view

_LANGUAGE: dict[Any, Any] = {
    vol.Optional("language", default="en"): vol.All(str, vol.Length(max=20))
}


def async_register_commands(hass: HomeAssistant) -> None:
    async_register_command(hass, subscribe)
    async_register_command(hass, history)


async def _async_sentences(
    hass: HomeAssistant, connection: ActiveConnection, language: str
) -> Sentences:
    if not connection.user.permissions.access_all_entities(POLICY_READ):
        raise Unauthorized
    sentences = Sentences(hass)
    await sentences.async_load("de" if language.startswith("de") else "en")
    return sentences


@websocket_command({vol.Required("type"): f"{DOMAIN}/subscribe", **_LANGUAGE})
@async_response
async def subscribe(hass: HomeAssistant, connection: ActiveConnection, msg: dict[str, Any]) -> None:
    """Sends all sites now, and after each cycle."""
    sentences = await _async_sentences(hass, connection, msg["language"])

    @callback
    def send() -> None:
        # A right that is taken away ends what was subscribed with it.
        may_read = connection.user.permissions.access_all_entities(POLICY_READ)
        entries = hass.config_entries.async_entries(DOMAIN) if may_read else []
        connection.send_event(
            msg["id"],
            {
                "can_control": connection.user.permissions.access_all_entities(POLICY_CONTROL),
                "sites": [live_view(hass, entry, sentences) for entry in entries],
            },
        )

    connection.subscriptions[msg["id"]] = async_dispatcher_connect(hass, SIGNAL_SITES_CHANGED, send)
    connection.send_result(msg["id"])
    send()


@websocket_command(
    {vol.Required("type"): f"{DOMAIN}/history", vol.Required("entry_id"): str, **_LANGUAGE}
)
@async_response
async def history(hass: HomeAssistant, connection: ActiveConnection, msg: dict[str, Any]) -> None:
    """Today's decisions, the coming hours and the latest sessions of one site."""
    sentences = await _async_sentences(hass, connection, msg["language"])
    for entry in hass.config_entries.async_loaded_entries(DOMAIN):
        if entry.entry_id == msg["entry_id"]:
            connection.send_result(msg["id"], history_view(entry.runtime_data, sentences))
            return
    connection.send_error(msg["id"], "not_found", "No such site is loaded")
