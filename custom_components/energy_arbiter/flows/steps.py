"""What all set-up dialogs share: showing a form, checking it, and asking about what is odd."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import voluptuous as vol
from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
)
from homeassistant.data_entry_flow import FlowHandler

from ..devices.entities.read import WATTS, Reader
from ..publish.sentences import Sentences, as_markdown_text
from .checks import check_number
from .controls import refuse_if_taken
from .errors import FormError, Question
from .form import FLAG, Data, Form

MAX_NAME_LENGTH = 60
# A sleeping inverter takes up to this much.
_STANDBY_W = 100.0
_SHOW_ALL = "show_all"


class _Submission(NamedTuple):
    step_id: str
    typed: Data
    then: Callable[[], Awaitable[Any]]
    check: Callable[[Data], Awaitable[None]] | None
    figures: Mapping[str, str] | None


class _Draft(NamedTuple):
    """A form that has come back to its owner, with all that was typed into it."""

    step_id: str
    form: Form
    typed: Data


class FormSteps(FlowHandler[Any, Any, Any]):
    """A flow whose steps are forms that fill one flat dictionary."""

    forms: ClassVar[Mapping[str, Form]]
    # What its screens call the device until that has a name: a key under `common.kind_`.
    kind: str
    data: Data
    sentences: Sentences
    # A check adds to these.
    questions: list[Question]
    _draft: _Draft | None = None
    _submission: _Submission
    _checked: Data
    _kept: Sequence[object] = ()
    # The sensors whose sign the owner has asked to reverse, until their form has passed.
    _reversed: frozenset[str | None] = frozenset()

    async def async_load_words(self) -> None:
        self.sentences = Sentences(self.hass)
        await self.sentences.async_load()

    @property
    def decimal_mark(self) -> str:
        return self.sentences.notation.decimal_mark

    def power_in_words(self, power_w: float | None) -> str:
        return "?" if power_w is None else self.sentences.notation.figure("power_w", power_w)

    async def async_form(
        self,
        step_id: str,
        user_input: Data | None,
        then: Callable[[], Awaitable[Any]],
        check: Callable[[Data], Awaitable[None]] | None = None,
        figures: Mapping[str, str] | None = None,
    ) -> Any:
        draft, self._draft = self._draft, None
        if user_input is None:
            return self.show_form(step_id, self.data, figures=figures)
        if draft is None or draft.step_id != step_id:
            draft = _Draft(step_id, self.forms[step_id], self.data)
        typed = draft.form.merge(draft.typed, user_input)
        if user_input.get(_SHOW_ALL):
            return self._show_again(step_id, typed, (), figures)
        self._submission = _Submission(step_id, typed, then, check, figures)
        return await self._async_check_submission()

    async def _async_check_submission(self) -> Any:
        step_id, typed, _, check, figures = self._submission
        form, self.questions = self.forms[step_id], []
        try:
            data = form.parse(self, typed)
            if "name" in form.keys and not 0 < len(data.get("name", "").strip()) <= MAX_NAME_LENGTH:
                raise FormError("name_length", limit=MAX_NAME_LENGTH)
            self.questions += form.questions(self, typed, data)
            if check:
                await check(data)
            self.check_any_step(data)
        except FormError as error:
            return self.show_form(step_id, typed, error, figures)
        self._checked = data
        return await self._async_ask()

    def check_any_step(self, data: Data) -> None:
        """What must hold after each form, whichever has brought it in."""

    @property
    def _question(self) -> Question | None:
        return next((item for item in self.questions if item.subject not in self._kept), None)

    async def _async_ask(self, user_input: Data | None = None) -> Any:
        if (question := self._question) is None:
            self.data, self._reversed = self._checked, frozenset()
            return await self._submission.then()
        choices = [*["use_meant"] * bool(question.meant or question.reverses), "correct", "keep"]
        return self.show_menu(question.step_id, choices, question.figures, self._checked)

    # Each question is a step of its own, for its text.
    async_step_odd_value = async_step_odd_unit = async_step_odd_rating = _async_ask
    async_step_odd_sign = async_step_odd_price = async_step_odd_source = _async_ask
    async_step_odd_tax = async_step_current_price = async_step_current_feed_in = _async_ask
    async_step_tax_twice = async_step_several_forecasts = _async_ask

    async def async_step_keep(self, user_input: Data | None = None) -> Any:
        assert self._question
        self._kept = [*self._kept, self._question.subject]
        return await self._async_ask()

    async def async_step_use_meant(self, user_input: Data | None = None) -> Any:
        assert self._question
        self._submission.typed.update(self._question.meant)
        self._reversed ^= {self._question.reverses}
        return await self._async_check_submission()

    async def async_step_correct(self, user_input: Data | None = None) -> Any:
        assert self._question
        step_id, typed, *_, figures = self._submission
        return self._show_again(step_id, typed, [*self._question.fields], figures)

    def show_form(
        self,
        step_id: str,
        data: Data,
        error: FormError | None = None,
        figures: Mapping[str, str] | None = None,
    ) -> Any:
        if error:
            figures = {**(figures or {}), **error.figures}
            return self._show_again(step_id, data, error.fields(data), figures, error.key)
        return self.async_show_form(
            step_id=step_id,
            data_schema=self.forms[step_id].schema(self, data),
            errors={},
            description_placeholders=self.placeholders(figures),
        )

    def _show_again(
        self,
        step_id: str,
        typed: Data,
        keys: Sequence[str],
        figures: Mapping[str, str] | None,
        error: str | None = None,
    ) -> Any:
        form = self.forms[step_id].about(self, keys)
        self._draft, schema = _Draft(step_id, form, typed), form.schema(self, typed)
        if form is not self.forms[step_id]:
            schema = schema.extend({vol.Optional(_SHOW_ALL): FLAG})
        return self.async_show_form(
            step_id=step_id,
            data_schema=schema,
            errors={"base": error} if error else {},
            description_placeholders=self.placeholders(figures, typed),
        )

    def show_menu(
        self,
        step_id: str,
        choices: list[str],
        figures: Mapping[str, str] | None = None,
        data: Data | None = None,
    ) -> Any:
        shown = self.placeholders(figures, data)
        return self.async_show_menu(
            step_id=step_id, menu_options=choices, description_placeholders=shown
        )

    def device_name(self, data: Data) -> str:
        return data.get("name", "").strip()[:MAX_NAME_LENGTH] or self.sentences.text(
            f"kind_{self.kind}", {}
        )

    def placeholders(
        self, figures: Mapping[str, str] | None, data: Data | None = None
    ) -> dict[str, str]:
        shown = {"device": self.device_name(data or self.data), **(figures or {})}
        return {key: as_markdown_text(text) for key, text in shown.items()}

    @property
    def own_id(self) -> str | None:
        """That of the site or the device which is being changed."""
        own_id: str | None = self.context.get("subentry_id") or self.context.get("entry_id")
        return own_id

    def check_power_sensor(self, data: Data, key: str = "power_entity") -> None:
        """For a device whose power never turns round: the sun's, a car's or a load's."""
        if (entity_id := data.get(key)) is None:
            return
        check_number(self.hass, entity_id, WATTS)
        if entity_id in self._reversed:
            data["power_inverted"] = not data.get("power_inverted")
        sensor = {"power_entity": entity_id, "power_inverted": bool(data.get("power_inverted"))}
        before = self.data.get(key), bool(self.data.get("power_inverted"))
        if self.source == SOURCE_RECONFIGURE and before == (*sensor.values(),):
            return
        refuse_if_taken(self.hass, self.own_id, sensor, "power_entity")
        if (sample := Reader(self.hass).power(sensor)) and sample.value < -_STANDBY_W:
            figures = {"entity": entity_id, "power": self.power_in_words(sample.value)}
            fields = [key, "power_inverted"]
            self.questions.append(Question("odd_sign", figures, fields, reverses=entity_id))

    def title_and_data(self) -> tuple[str, Data]:
        data = dict(self.data)
        return data.pop("name").strip(), data
