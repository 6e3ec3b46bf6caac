"""The first and the last screen of a new site: what was found in the house, and how to start."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from homeassistant.config_entries import ConfigSubentry
from homeassistant.helpers.selector import Selector, SelectSelector, SelectSelectorMode

from ..const import Kind
from ..devices.entities.read import PERCENT, WATTS
from ..devices.modbus.profile import Role
from ..outlook.price_feed import IMPORT
from . import pickers
from .battery_fields import RATINGS
from .checks import check_number
from .controls import refuse_among
from .errors import FormError
from .form import FLAG, Data, Field, Form, choice, options, price
from .hybrid import PresetHybrid
from .hybrid_steps import AddsBattery, new_subentry
from .prices import async_check_prices
from .survey import Finding, Survey
from .wallbox_checks import async_check_controls, async_from_preset

# In a choice of one among the findings.
_NONE = "none"
_SINGLE = ("meter", "prices", "feed_in")
_DEVICES = ("inverters", "batteries", "wallboxes")
_BY_ROLE = {Role.INVERTER: "inverters", Role.BATTERY: "batteries"}
_FUSES_A = [
    "16",
    "20",
    "25",
    "30",
    "32",
    "35",
    "40",
    "45",
    "50",
    "60",
    "63",
    "80",
    "90",
    "100",
    "125",
    "200",
]
# Phases and amperes.
_SUPPLIES = ["3_16", "3_32", "1_16", "1_32"]

type _Build = Callable[[HouseSteps], Selector[Any] | None]


def _pick(key: str) -> Field:
    def build(flow: HouseSteps) -> Selector[Any] | None:
        labels = {str(n): item.label for n, item in enumerate(flow.survey.found.get(key, ()))}
        if labels and key in _SINGLE:
            labels[_NONE] = flow.sentences.text(f"found_other_{key}", {})
        return options(labels, multiple=key not in _SINGLE) if labels else None

    return Field(key, build, required=key in _SINGLE)


def _fuses(flow: HouseSteps) -> Selector[Any] | None:
    """The forms of a meter that was not found have asked already."""
    labels = [{"value": amps, "label": f"{amps} A"} for amps in _FUSES_A]
    config = {"options": labels, "mode": SelectSelectorMode.DROPDOWN}
    return SelectSelector(config) if flow.chosen.get("meter") else None  # type: ignore[arg-type]


def _for_one(key: str, item: Field) -> Field:
    """Of several, each starts with the defaults, and is changed in its own dialog."""

    def build(flow: HouseSteps) -> Selector[Any] | None:
        return item.selector_for(flow) if len(flow.chosen.get(key, ())) == 1 else None

    return Field(item.key, build, item.required, item.default)


def _if_no_pv(flow: HouseSteps) -> Selector[Any] | None:
    has_pv = flow.chosen.get("inverters") or any(
        part.subentry_type == Kind.INVERTER for part in flow.parts
    )
    return None if has_pv and not flow.survey.lacks_a_roof else pickers.POWER(flow)


def _if_no_price(build: _Build) -> _Build:
    return lambda flow: None if flow.chosen.get("prices") else build(flow)


_BATTERY = [_for_one("batteries", item) for item in (*RATINGS, Field("is_reversed", FLAG))]
HOUSE_FORMS = {
    "house": Form([*map(_pick, ("meter", *_DEVICES, "prices", "feed_in", "forecasts"))]),
    "start": Form(
        [
            Field("watch_only", FLAG, default=False),
            Field("fuse", _fuses),
            _for_one("wallboxes", Field("supply", choice("supply", _SUPPLIES), True, _SUPPLIES[0])),
            *_BATTERY,
            Field("pv_entity", _if_no_pv),
            Field(IMPORT, _if_no_price(pickers.PRICE_SOURCES)),
            Field("fixed_price", _if_no_price(price)),
        ]
    ),
}


class HouseSteps(AddsBattery):
    """Between the two, a subclass has the meter's sign confirmed. It ends in `create_site`."""

    survey: Survey
    # By the field of the first screen.
    chosen: dict[str, list[Finding]]
    # The devices that are added with the site.
    parts: list[ConfigSubentry]
    _site: Data

    async def async_survey(self) -> Any:
        self.survey = Survey(self.hass, self.sentences)
        await self.survey.async_look()
        for key, findings in self.survey.found.items():
            suggested = [str(n) for n, item in enumerate(findings) if item.is_suggested]
            self.data[key] = next(iter(suggested), _NONE) if key in _SINGLE else suggested
        return await (self.async_step_house() if self.data else self.async_step_source())

    async def async_step_house(self, user_input: Data | None = None) -> Any:
        return await self.async_form("house", user_input, self._async_take, self._async_check_house)

    async def _async_check_house(self, data: Data) -> None:
        self.chosen = {}
        for key, findings in self.survey.found.items():
            picked = [data[key]] if key in _SINGLE else data.get(key, ())
            try:
                self.chosen[key] = [
                    await self._async_completed(key, findings[int(n)]) for n in picked if n != _NONE
                ]
                refuse_among(self.hass, self._named("meter", *_DEVICES))
            except FormError as error:
                raise error.at(key) from None
        try:
            found = await async_check_prices(self, self._tariff, {})
        except FormError as error:
            raise error.at("prices", "feed_in", "forecasts") from None
        # The labels have said which sources know only the current price.
        self.questions += [
            item._replace(fields=()) for item in found if not item.step_id.startswith("current_")
        ]

    def _named(self, *keys: str) -> list[tuple[str, Data]]:
        return [(item.name, item.data) for key in keys for item in self.chosen.get(key, ())]

    @property
    def _tariff(self) -> Data:
        data: Data = {}
        for key in ("prices", "feed_in", "forecasts"):
            for item in self.chosen.get(key, ()):
                data |= {k: data[k] + v if k in data else v for k, v in item.data.items()}
        return data

    async def _async_completed(self, key: str, found: Finding) -> Finding:
        """With all its stored keys, or a `FormError`."""
        data = dict(found.data)
        if key == "meter":
            await self.async_check_found(data)
        elif key == "inverters":
            self.check_power_sensor(data)
        elif key == "batteries":
            data = self._battery(found)
        elif key == "wallboxes" and found.source_id:
            data = await async_from_preset(self.hass, found.source_id, switch_phases=False)
            await async_check_controls(self.hass, data)
        return replace(found, data=data)

    def _battery(self, found: Finding) -> Data:
        if found.source_id and not found.data:
            # This raises what is in the way.
            found = replace(
                found, data=PresetHybrid(self.hass, found.source_id).settings(Role.BATTERY)
            )
        if "level_entity" not in found.data:
            raise FormError("preset_part_missing", model=found.name)
        check_number(self.hass, found.data["level_entity"], PERCENT)
        check_number(self.hass, found.data["power_entity"], WATTS)
        defaults = {item.key: float(item.default) for item in RATINGS}
        return {**defaults, "control": "measured", **found.data}

    async def _async_take(self) -> Any:
        meters = self.chosen.get("meter")
        self.data = (
            {"name": self.sentences.text("site_name", {}), **meters[0].data} if meters else {}
        )
        return await (self.async_step_sign() if meters else self.async_step_source())

    async def async_step_sign(self, user_input: Data | None = None) -> Any:
        raise NotImplementedError

    def refuse_if_chosen(self, meter: Data) -> None:
        named = (self.sentences.text("kind_meter", {}), meter)
        refuse_among(self.hass, [*self._named(*_DEVICES), named])

    def offers(self, role: Role) -> bool:
        return super().offers(role) and not self.chosen.get(_BY_ROLE.get(role, ""))

    async def async_go_to_start(self, *parts: ConfigSubentry | None) -> Any:
        self.parts = [part for part in parts if part]
        title, data = self.title_and_data()
        self._site = {"name": title, **data, **self._tariff}
        batteries = self.chosen.get("batteries", [])
        ratings = {item.key: battery.data[item.key] for battery in batteries for item in RATINGS}
        self.data = {"name": title, **ratings}
        return await self.async_step_start()

    async def async_step_start(self, user_input: Data | None = None) -> Any:
        figures = {
            key: ", ".join(item.label for item in self.chosen.get(key, ()))
            for key in ("wallboxes", "batteries")
        }
        return await self.async_form(
            "start", user_input, self._async_create, self._async_check_start, figures
        )

    async def _async_check_start(self, data: Data) -> None:
        self.check_power_sensor(data, "pv_entity")
        everything = [
            (self.sentences.text("kind_meter", {}), self._site),
            *((part.title, dict(part.data)) for part in self.parts),
            *self._named(*_DEVICES),
            ("PV", {"power_entity": data.get("pv_entity")}),
        ]
        refuse_among(self.hass, everything)
        typed = {key: data[key] for key in data.keys() & {IMPORT, "fixed_price"}}
        self.questions += await async_check_prices(self, typed, {})

    async def _async_create(self) -> Any:
        data, site, parts = self.data, self._site, self.parts
        site |= {key: data[key] for key in data.keys() & {IMPORT, "fixed_price"}}
        if "fuse" in data:
            site["main_fuse_a"] = float(data["fuse"])
        if "pv_entity" in data:
            pv = {
                "power_entity": data["pv_entity"],
                "power_inverted": data.get("power_inverted", False),
            }
            parts.append(new_subentry(Kind.INVERTER, {"name": "PV", **pv}))
        for item in self.chosen.get("inverters", ()):
            parts.append(new_subentry(Kind.INVERTER, {"name": item.title, **item.data}))
        by_sensor = {part.data.get("power_entity", ""): part for part in parts}
        for item in (batteries := self.chosen.get("batteries", [])):
            stored = {"name": item.title, **item.data}
            if len(batteries) == 1:
                stored |= {field.key: data[field.key] for field in RATINGS}
                stored["power_inverted"] = bool(stored.get("power_inverted")) != bool(
                    data.get("is_reversed")
                )
            parts.append(new_subentry(Kind.BATTERY, stored, by_sensor.get(item.pv_entity)))
        for item in self.chosen.get("wallboxes", ()):
            stored = dict(item.data)
            if "supply" in data:
                phases, amps = data["supply"].split("_")
                stored |= {"phases": phases, "rated_current_a": float(amps)}
            parts.append(new_subentry(Kind.CHARGE_POINT, stored))
        return self.create_site(site.pop("name"), site, is_watch_only=data["watch_only"])

    def create_site(self, title: str, data: Data, *, is_watch_only: bool) -> Any:
        raise NotImplementedError
