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

from ..actions.fields import invalid
from ..actions.planning import PLAN_FIELDS
from ..const import DOMAIN, PLAN_HOLDERS, SIGNAL_SITES_CHANGED
from ..coordinator import SiteCoordinator
from ..publish.names import device_id_of
from ..publish.sentences import Sentences
from ..runtime.recorded import has_recorder
from .ahead import async_preview, outlook_view
from .live import live_view
from .past import async_day, async_months, async_reasons, sessions_view, timeline_view

type Message = dict[str, Any]

_LANGUAGE: dict[Any, Any] = {
    vol.Optional("language", default="en"): vol.All(str, vol.Length(max=20)),
    vol.Optional("decimal_mark"): vol.In((".", ",")),
}
_SITE: dict[Any, Any] = {vol.Required("entry_id"): str, **_LANGUAGE}


def async_register_commands(hass: HomeAssistant) -> None:
    for command in (subscribe, history, day, reasons, months, preview_plan):
        async_register_command(hass, command)


def _check_may_read(connection: ActiveConnection) -> None:
    if not connection.user.permissions.access_all_entities(POLICY_READ):
        raise Unauthorized


async def _async_sentences(hass: HomeAssistant, msg: Message) -> Sentences:
    sentences = Sentences(hass)
    await sentences.async_load(msg["language"], msg.get("decimal_mark"))
    return sentences


def _site(
    hass: HomeAssistant, connection: ActiveConnection, msg: Message, *, is_recorded: bool = False
) -> SiteCoordinator | None:
    """None once the caller has been told why there is no answer."""
    _check_may_read(connection)
    if is_recorded and not has_recorder(hass):
        connection.send_error(msg["id"], "no_recorder", "Home Assistant has no recorder")
        return None
    for entry in hass.config_entries.async_loaded_entries(DOMAIN):
        if entry.entry_id == msg["entry_id"]:
            site: SiteCoordinator = entry.runtime_data
            return site
    connection.send_error(msg["id"], "not_found", "No such site is loaded")
    return None


@websocket_command({vol.Required("type"): f"{DOMAIN}/subscribe", **_LANGUAGE})
@async_response
async def subscribe(hass: HomeAssistant, connection: ActiveConnection, msg: Message) -> None:
    """Sends all sites now, and after each cycle."""
    _check_may_read(connection)
    sentences = await _async_sentences(hass, msg)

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


@websocket_command({vol.Required("type"): f"{DOMAIN}/history", **_SITE})
@async_response
async def history(hass: HomeAssistant, connection: ActiveConnection, msg: Message) -> None:
    """Today's decisions, the coming hours and the sessions of one site."""
    sentences = await _async_sentences(hass, msg)
    if site := _site(hass, connection, msg):
        view = {"timeline": timeline_view(site, sentences), "outlook": outlook_view(site)}
        connection.send_result(msg["id"], view | sessions_view(site))


@websocket_command({vol.Required("type"): f"{DOMAIN}/day", **_SITE})
@async_response
async def day(hass: HomeAssistant, connection: ActiveConnection, msg: Message) -> None:
    if site := _site(hass, connection, msg, is_recorded=True):
        connection.send_result(msg["id"], await async_day(site))


@websocket_command(
    {
        vol.Required("type"): f"{DOMAIN}/reasons",
        vol.Required("at_s"): vol.All(vol.Coerce(float), vol.Range(0, 1e11)),
        **_SITE,
    }
)
@async_response
async def reasons(hass: HomeAssistant, connection: ActiveConnection, msg: Message) -> None:
    sentences = await _async_sentences(hass, msg)
    if site := _site(hass, connection, msg, is_recorded=True):
        connection.send_result(msg["id"], await async_reasons(site, sentences, msg["at_s"]))


@websocket_command({vol.Required("type"): f"{DOMAIN}/months", **_SITE})
@async_response
async def months(hass: HomeAssistant, connection: ActiveConnection, msg: Message) -> None:
    if site := _site(hass, connection, msg, is_recorded=True):
        connection.send_result(msg["id"], {"months": await async_months(site)})


@websocket_command(
    {
        vol.Required("type"): f"{DOMAIN}/preview_plan",
        vol.Required("device_id"): str,
        vol.Required("plan"): dict,
        **_SITE,
    }
)
@async_response
async def preview_plan(hass: HomeAssistant, connection: ActiveConnection, msg: Message) -> None:
    if (site := _site(hass, connection, msg)) is None:
        return
    entry, fields = site.config_entry, vol.Schema(PLAN_FIELDS)(msg["plan"])
    for key, subentry in entry.subentries.items():
        is_holder = subentry.subentry_type in PLAN_HOLDERS and site.engine.knows(key)
        if is_holder and device_id_of(hass, entry, key) == msg["device_id"]:
            connection.send_result(msg["id"], await async_preview(site, key, fields))
            return
    raise invalid("no_target", action="preview_plan")
