"""Puts reason codes and their figures into words."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import timedelta
from math import ceil

from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_get_translations
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..core.flex.messages import Cause
from ..core.reasons import Reason

# Look-alikes of the characters that would open a link, an image or a tag.
_HARMLESS = str.maketrans("<>[]`", "‹›()'")  # noqa: RUF001


def as_markdown_text(text: str) -> str:
    """Repair issues and set-up dialogs render Markdown, in which a user's text must stay text."""
    return text.translate(_HARMLESS)


def _clock(at_s: float) -> str:
    """With the date, where the time alone could mean an earlier day."""
    moment = dt_util.as_local(dt_util.utc_from_timestamp(at_s))
    is_far = moment - dt_util.now() > timedelta(days=1)
    return f"{moment:%H:%M} ({moment:%Y-%m-%d})" if is_far else f"{moment:%H:%M}"


def rounded_figures(exact: Mapping[str, float | str]) -> dict[str, float | str]:
    """Watts to ten, seconds upwards, moments to the local clock, most others to one decimal."""
    figures: dict[str, float | str] = {}
    for name, value in exact.items():
        if isinstance(value, str):
            figures[name] = value
        elif name.endswith("_w"):
            figures[name] = max(round(value / 10), value > 0) * 10 if value >= 0 else round(value)
        elif name.endswith("_s"):
            figures[name] = ceil(value)
        elif name.endswith("_at"):
            figures[name] = _clock(value)
        elif name.endswith("price"):
            figures[name] = round(value, 3)
        else:
            figures[name] = round(value) if round(value, 1).is_integer() else round(value, 1)
    return figures


class Sentences:
    """In one language: by default Home Assistant's own, as entity states have no other."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._texts: dict[str, str] = {}

    async def async_load(self, language: str | None = None) -> None:
        language = language or self._hass.config.language
        self._texts = await async_get_translations(self._hass, language, "common", [DOMAIN])

    def text(self, key: str, figures: Mapping[str, float | str]) -> str:
        template = self._texts.get(f"component.{DOMAIN}.common.{key}", key.partition("_")[2])
        # A line that another release has stored may lack a figure.
        return template.format_map(defaultdict(lambda: "?", figures))

    def say(self, reason: Reason) -> str:
        return self.text(f"reason_{reason.code}", rounded_figures(reason.figures))

    def cause(self, cause: Cause) -> str:
        return self.text(f"cause_{cause}", {})
