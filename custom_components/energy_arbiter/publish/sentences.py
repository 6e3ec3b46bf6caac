"""Puts reason codes and their figures into words."""

from collections import defaultdict
from collections.abc import Mapping

from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_get_translations

from ..const import DOMAIN
from ..core.flex.messages import Cause
from ..core.reasons import Reason
from .figures import Notation

# Look-alikes of the characters that would open a link, an image or a tag.
_HARMLESS = str.maketrans("<>[]`", "‹›()'")  # noqa: RUF001


def as_markdown_text(text: str) -> str:
    """Repair issues and set-up dialogs render Markdown, in which a user's text must stay text."""
    return text.translate(_HARMLESS)


class Sentences:
    """In one language: by default Home Assistant's own, as entity states have no other."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._texts: dict[str, str] = {}
        self._decimal_mark: str | None = None

    async def async_load(
        self, language: str | None = None, decimal_mark: str | None = None
    ) -> None:
        language, self._decimal_mark = language or self._hass.config.language, decimal_mark
        # A regional variant, such as de-CH, has no texts of its own.
        language = language.partition("-")[0]
        found = await async_get_translations(self._hass, language, "common", [DOMAIN])
        self._texts = {key.rpartition(".")[2]: text for key, text in found.items()}
        found = await async_get_translations(self._hass, language, "issues", [DOMAIN])
        for key, text in found.items():
            if (parts := key.split(".")[3:])[1:] == ["title"]:
                self._texts[f"issue_{parts[0]}"] = text

    @property
    def notation(self) -> Notation:
        mark = self._decimal_mark or self._texts.get("decimal_mark", ".")
        weekdays = self._texts.get("weekdays", "1 2 3 4 5 6 7").split()
        return Notation(mark, self._hass.config.currency, weekdays)

    def text(self, key: str, figures: Mapping[str, float | str | None]) -> str:
        template, notation = self._texts.get(key, key.partition("_")[2]), self.notation
        written = {k: notation.figure(k, v) for k, v in figures.items() if v is not None}
        # A line that another release has stored may lack a figure.
        return template.format_map(defaultdict(lambda: "?", written))

    def say(self, reason: Reason) -> str:
        return self.text(f"reason_{reason.code}", reason.figures)

    def cause(self, cause: Cause) -> str:
        return self.text(f"cause_{cause}", {})
