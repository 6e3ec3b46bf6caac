"""What the dialogs of all devices share: adding or changing one, and their common fields."""

from collections.abc import Callable
from typing import Any

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigSubentryFlow,
    SubentryFlowResult,
)
from homeassistant.helpers.selector import (
    SelectOptionDict,
    Selector,
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
)

from ..const import REFERENCES, Kind
from ..devices.entities.write import NUMBERS
from ..panel.registration import LINKS
from .controls import refuse_if_taken, refuse_shared_controls
from .errors import FormError
from .form import TEXT, Data, Field, choice
from .quantity import Quantity
from .statuses import known_texts
from .steps import FormSteps


class DeviceFlow(FormSteps, ConfigSubentryFlow):
    """Adds a device, or changes one through the same steps."""

    def __init__(self) -> None:
        self.data = {}

    @property
    def kind(self) -> str:  # type: ignore[override]
        return self._subentry_type

    @property
    def entry(self) -> ConfigEntry:
        return self._get_entry()

    async def async_step_user(self, user_input: Data | None = None) -> SubentryFlowResult:
        await self.async_load_words()
        return await self.async_begin()

    async def async_step_reconfigure(self, user_input: Data | None = None) -> SubentryFlowResult:
        subentry = self._get_reconfigure_subentry()
        self.data = {"name": subentry.title, **subentry.data}
        # A device that this one refers to may have been removed since.
        for key in REFERENCES:
            if self.data.get(key) not in self.entry.subentries:
                self.data.pop(key, None)
        await self.async_load_words()
        return await self.async_begin()

    async def async_begin(self) -> SubentryFlowResult:
        raise NotImplementedError

    async def async_finish(self) -> SubentryFlowResult:
        title, data = self.title_and_data()
        if self.source == SOURCE_RECONFIGURE:
            subentry = self._get_reconfigure_subentry()
            return self.async_update_and_abort(self._get_entry(), subentry, title=title, data=data)
        return self.async_create_entry(
            title=title, data=data, description_placeholders=self.placeholders(LINKS)
        )

    def check_any_step(self, data: Data) -> None:
        refuse_shared_controls(self.hass, self.kind, data, self.own_id)

    def refuse_if_taken(self, data: Data, *keys: str) -> None:
        refuse_if_taken(self.hass, self.own_id, data, *keys)

    def check_options(self, entity_id: str, chosen: list[str]) -> None:
        """Each option must be one that the entity has, and stand for one thing only."""
        if len(set(chosen)) < len(chosen):
            raise FormError("same_option")
        state = self.hass.states.get(entity_id)
        for option in chosen if state else ():
            if state and state.domain in NUMBERS:
                fits = option.removeprefix("-").replace(".", "", 1).isdecimal()
            else:
                fits = option in known_texts(state)
            if not fits:
                raise FormError("unknown_option", entity=entity_id, option=option)


def subentries_of(kind: str) -> Callable[[DeviceFlow], Selector[Any] | None]:
    """A choice among the site's other devices of a kind. It is left out if there are none."""

    def build(flow: DeviceFlow) -> Selector[Any] | None:
        options = [
            SelectOptionDict(value=subentry.subentry_id, label=subentry.title)
            for subentry in flow.entry.get_subentries_of_type(kind)
            if subentry.subentry_id != flow.own_id
        ]
        config = SelectSelectorConfig(options=options, mode=SelectSelectorMode.DROPDOWN)
        return SelectSelector(config) if options else None

    return build


_WIRINGS = ["unknown", "l1_l2_l3", "l2_l3_l1", "l3_l1_l2", "l1_l3_l2", "l2_l1_l3", "l3_l2_l1"]
PHASES = choice("phases", ["1", "2", "3"])
PLACEMENT = [
    Field("circuit", subentries_of(Kind.CIRCUIT)),
    Field("wiring", choice("wiring", _WIRINGS), default="unknown"),
]
WRITE_LIMITS = [
    Field("min_write_interval_s", Quantity(0, 3600, "s"), default=0),
    Field("daily_write_budget", Quantity(10, 100_000)),
    Field("write_group", TEXT),
]
DELAYS = [Field(key, Quantity(0, 3600, "s")) for key in ("on_delay_s", "off_delay_s")]
