"""What all set-up dialogs share: showing a form, checking it, and storing the result."""

from collections.abc import Awaitable, Callable, Mapping
from typing import Any, ClassVar

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigSubentryFlow,
    SubentryFlowResult,
)
from homeassistant.data_entry_flow import FlowHandler
from homeassistant.helpers.config_validation import ensure_list
from homeassistant.helpers.selector import (
    SelectOptionDict,
    Selector,
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
)

from ..const import REFERENCES, Kind
from ..devices.entities.write import NUMBERS
from ..publish.sentences import as_markdown_text
from .controls import refuse_shared_controls
from .form import TEXT, Data, Field, Form, FormError, choice, number
from .statuses import known_texts

MAX_NAME_LENGTH = 60
DELAYS = [Field(key, number(0, 3600, "s")) for key in ("on_delay_s", "off_delay_s")]


class FormSteps(FlowHandler[Any, Any, Any]):
    """A flow whose steps are forms that fill one flat dictionary."""

    forms: ClassVar[Mapping[str, Form]]
    data: Data

    async def async_form(
        self,
        step_id: str,
        user_input: Data | None,
        then: Callable[[], Awaitable[Any]],
        check: Callable[[Data], Awaitable[None]] | None = None,
        figures: Mapping[str, str] | None = None,
    ) -> Any:
        if user_input is None:
            return self.show_form(step_id, self.data, figures=figures)
        data = self.forms[step_id].merge(self.data, user_input)
        try:
            if (
                "name" in user_input
                and not 0 < len(data.get("name", "").strip()) <= MAX_NAME_LENGTH
            ):
                raise FormError("name_length", limit=MAX_NAME_LENGTH)
            # A number field lets "nan" through.
            if any(value != value for value in data.values()):
                raise FormError("not_finite")
            if check:
                await check(data)
            self.check_any_step(data)
        except FormError as error:
            return self.show_form(step_id, data, error, figures)
        self.data = data
        return await then()

    def check_any_step(self, data: Data) -> None:
        """What must hold after each form, whichever has brought it in."""

    def show_form(
        self,
        step_id: str,
        data: Data,
        error: FormError | None = None,
        figures: Mapping[str, str] | None = None,
    ) -> Any:
        shown = {**(figures or {}), **(error.figures if error else {})}
        return self.async_show_form(
            step_id=step_id,
            data_schema=self.forms[step_id].schema(self, data),
            errors={"base": error.key} if error else {},
            description_placeholders={key: as_markdown_text(text) for key, text in shown.items()},
        )

    def title_and_data(self) -> tuple[str, Data]:
        data = dict(self.data)
        return data.pop("name").strip(), data


class DeviceFlow(FormSteps, ConfigSubentryFlow):
    """Adds a device, or changes one through the same steps."""

    def __init__(self) -> None:
        self.data = {}

    @property
    def entry(self) -> ConfigEntry:
        return self._get_entry()

    async def async_step_user(self, user_input: Data | None = None) -> SubentryFlowResult:
        return await self.async_begin()

    async def async_step_reconfigure(self, user_input: Data | None = None) -> SubentryFlowResult:
        subentry = self._get_reconfigure_subentry()
        self.data = {"name": subentry.title, **subentry.data}
        # A device that this one refers to may have been removed since.
        for key in REFERENCES:
            if self.data.get(key) not in self.entry.subentries:
                self.data.pop(key, None)
        return await self.async_begin()

    async def async_begin(self) -> SubentryFlowResult:
        raise NotImplementedError

    async def async_finish(self) -> SubentryFlowResult:
        title, data = self.title_and_data()
        if self.source == SOURCE_RECONFIGURE:
            subentry = self._get_reconfigure_subentry()
            return self.async_update_and_abort(self._get_entry(), subentry, title=title, data=data)
        return self.async_create_entry(title=title, data=data)

    def check_any_step(self, data: Data) -> None:
        kind, own_id = self._subentry_type, self.context.get("subentry_id")
        refuse_shared_controls(self.hass, kind, data, own_id)

    def refuse_if_taken(self, data: Data, *keys: str) -> None:
        """Two devices on one entity would fight over it, or count its power twice."""
        own_id = self.context.get("subentry_id")
        for entry in self.hass.config_entries.async_entries(self._get_entry().domain):
            for other in entry.subentries.values():
                for key in keys if other.subentry_id != own_id else ():
                    if shared := {*ensure_list(data.get(key))} & {
                        *ensure_list(other.data.get(key))
                    }:
                        raise FormError("entity_taken", entity=shared.pop(), other=other.title)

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
            if subentry.subentry_id != flow.context.get("subentry_id")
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
    Field("min_write_interval_s", number(0, 3600, "s"), default=0),
    Field("daily_write_budget", number(10, 100_000, None)),
    Field("write_group", TEXT),
]
