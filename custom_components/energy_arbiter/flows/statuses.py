"""A first guess at what a wallbox's status texts mean. The owner corrects it."""

import re

from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import HomeAssistant, State

from ..core.readings import PlugStatus
from ..runtime.recorded import async_past_states

STATUS_KEYS = [f"{status}_states" for status in (*PlugStatus, "locked", "unavailable")]
# A sensor with more different texts is no status.
_MOST_TEXTS = 50

# The first match wins, so "disconnected" and "not charging" come before what they contain.
_HINTS = (
    ("unavailable", r"error|fault|offline|fehler|st[öo]rung"),
    (
        PlugStatus.UNPLUGGED,
        r"disconnect|unplug|no.?(ev|car|vehicle)|not.?connected|^(available|standby|idle|off|a1?)$",
    ),
    (PlugStatus.CONNECTED, r"not.?charging|ready.to|wait|paus|suspend|stop|complet|finish"),
    (PlugStatus.CHARGING, r"charging|boost|^[cd]2?$"),
    (PlugStatus.CONNECTED, r"connected|plugged|prepar|start|schedul|^(on|b[12]?|c1)$"),
)


def known_texts(state: State | None) -> list[str]:
    if state is None:
        return []
    if state.domain in ("binary_sensor", "input_boolean", "switch"):
        return ["off", "on"]
    present = [] if state.state in ("unknown", "unavailable") else [state.state]
    return [str(text) for text in state.attributes.get("options") or present]


async def async_seen_texts(hass: HomeAssistant, entity_id: str) -> list[str]:
    """Its options, and all that it has shown lately."""
    texts = [*known_texts(hass.states.get(entity_id)), *await async_past_states(hass, entity_id)]
    by_case = {text.casefold(): text for text in texts}
    for text in ("", STATE_UNAVAILABLE, STATE_UNKNOWN):
        by_case.pop(text, None)
    return [*by_case.values()][:_MOST_TEXTS]


def guess_statuses(texts: list[str]) -> dict[str, list[str]]:
    guesses: dict[str, list[str]] = {key: [] for key in STATUS_KEYS}
    for text in texts:
        for status, pattern in _HINTS:
            if re.search(pattern, text.casefold()):
                guesses[f"{status}_states"].append(text)
                break
    return guesses
