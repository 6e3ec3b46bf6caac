"""A first guess at what a wallbox's status texts mean. The owner corrects it."""

import re

from homeassistant.core import State

from ..core.readings import PlugStatus

# The first match wins, so "disconnected" and "not charging" come before what they contain.
_HINTS = (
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


def guess_statuses(texts: list[str]) -> dict[str, list[str]]:
    guesses: dict[str, list[str]] = {f"{status}_states": [] for status in PlugStatus}
    for text in texts:
        for status, pattern in _HINTS:
            if re.search(pattern, text.casefold()):
                guesses[f"{status}_states"].append(text)
                break
    return guesses
