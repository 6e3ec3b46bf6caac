"""The steps that pick a battery's preset, and that add the other parts of a hybrid with it."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from types import MappingProxyType
from typing import Any

from homeassistant.config_entries import SOURCE_USER, ConfigEntry, ConfigSubentry
from homeassistant.helpers.selector import Selector, SelectSelector

from ..const import Kind
from ..devices.modbus.profile import Role
from ..devices.presets.batteries import finder
from .battery_checks import check_power_units
from .battery_fields import NAME, RATINGS
from .controls import refuse_shared_controls
from .errors import FormError
from .form import FLAG, Data, Field, Form, options
from .hybrid import Hybrid, ModbusHybrid, PresetHybrid
from .limit import RATED_POWER, check_limit, is_in_percent
from .modbus import ModbusSteps, shown
from .site import SiteOptionsFlow
from .survey import battery_doing

_CHOSEN = ("source_id", "control", "expiry_s", "expiring_modes")
# Boxes that are ticked in a dialog, and not stored.
_TICKS = {Role.METER: "use_meter", Role.INVERTER: "add_inverter", Role.BATTERY: "add_battery"}
# By the error that ticking a limit would bring: what the form says beforehand.
_LIMIT_NOTES = {"preset_entity_disabled": "limit_disabled", "limit_unusable": "limit_unusable"}


def _sources(flow: HybridSteps) -> Selector[Any]:
    return options(finder.find(flow.hass))


def mode_choice(flow: HybridSteps) -> Selector[Any] | None:
    if not (flow.hybrid and flow.hybrid.modes):
        return None
    return SelectSelector(
        {"options": flow.hybrid.modes, "multiple": True, "translation_key": "battery_mode"}
    )


def _if_preset(flow: HybridSteps) -> Selector[Any] | None:
    return FLAG if isinstance(flow.hybrid, PresetHybrid) else None


def _if_offered(role: Role) -> Callable[[HybridSteps], Selector[Any] | None]:
    return lambda flow: FLAG if flow.offers(role) else None


def _if_rating_needed(flow: HybridSteps) -> Selector[Any] | None:
    with suppress(FormError):
        if flow.hybrid and flow.offers_limit and is_in_percent(flow.hass, flow.hybrid.limit()):
            return RATED_POWER
    return None


USE_LIMIT = Field("use_limit", lambda flow: FLAG if flow.offers_limit else None)
LIMIT_OFFER = [USE_LIMIT, Field("rated_w", _if_rating_needed)]
USE_METER, ADD_INVERTER, ADD_BATTERY = (
    Field(key, _if_offered(role)) for role, key in _TICKS.items()
)
BATTERY_FIELDS = [
    NAME,
    *RATINGS,
    Field("allowed_modes", mode_choice),
    Field("is_reversed", _if_preset),
]
METER_FORM = Form([Field("is_reversed", FLAG)])
PRESET_FORMS = {"preset": Form([Field("source_id", _sources, required=True)])}


class HybridSteps(ModbusSteps):
    """A subclass goes on in `async_step_found`, with its own part's settings in `data`."""

    hybrid: Hybrid | None = None
    _meter: Data | None = None
    _after_meter: Callable[[], Awaitable[Any]]

    @property
    def sources(self) -> list[str]:
        return ["preset", *super().sources] if finder.find(self.hass) else super().sources

    def use_source(self, driver: str | None) -> None:
        self.hybrid = None
        super().use_source(driver)

    async def async_read_device(self) -> None:
        await super().async_read_device()
        self.hybrid = ModbusHybrid(
            self.hass, self.data, self.model, self.device, self.snapshot, has_limit=self.has_limit
        )

    async def async_step_preset(self, user_input: Data | None = None) -> Any:
        return await self.async_form("preset", user_input, self.async_step_found, self._async_fill)

    async def _async_fill(self, data: Data) -> None:
        self.hybrid = PresetHybrid(self.hass, data["source_id"])
        kept = {key: data[key] for key in data.keys() & {"name", *self.kept_keys}}
        filled = self.hybrid.settings(self.role)
        await self.async_check_found(filled)
        sources = {key for key in filled if key.endswith("_entity")} | {"preset"}
        if all(data.get(key) == filled.get(key) for key in sources):
            # It is the same device, so what its owner has set or applied since still holds.
            kept = {k: v for k, v in data.items() if not k.endswith("_action") and k not in _CHOSEN}
        data.clear()
        data |= filled | kept

    async def async_check_found(self, data: Data) -> None:
        raise NotImplementedError

    async def async_step_found(self, user_input: Data | None = None) -> Any:
        raise NotImplementedError

    def offers(self, role: Role) -> bool:
        return self.source == SOURCE_USER and self.hybrid is not None and self.hybrid.offers(role)

    @property
    def offers_limit(self) -> bool:
        return self.offers(Role.INVERTER) and self.hybrid is not None and self.hybrid.has_limit

    def limit_of(self, hybrid: Hybrid, data: Data) -> Data:
        """Its limit's stored keys with the rated power that was entered, or a `FormError`."""
        limit = hybrid.limit() | {key: data[key] for key in data.keys() & {"rated_w"}}
        check_limit(self.hass, limit)
        refuse_shared_controls(self.hass, Kind.INVERTER, limit, self.own_id)
        return limit

    @property
    def _limit_obstacle(self) -> FormError | None:
        try:
            if self.hybrid and self.offers_limit:
                self.limit_of(self.hybrid, self.data)
        except FormError as error:
            return error
        return None

    @property
    def suggested_limit(self) -> Data:
        """A limit that needs something first must not stand in the way of the rest."""
        return {USE_LIMIT.key: self.offers_limit and self._limit_obstacle is None}

    def limit_in_words(self) -> dict[str, str]:
        obstacle = self._limit_obstacle
        if obstacle is None or obstacle.key not in _LIMIT_NOTES:
            return {"limit_note": ""}
        return {"limit_note": self.sentences.text(_LIMIT_NOTES[obstacle.key], obstacle.figures)}

    async def async_check_ticks(self, data: Data) -> None:
        assert self.hybrid
        for role, key in _TICKS.items():
            if data.get(key):
                self.hybrid.settings(role)
        if data.get(USE_LIMIT.key) and (self.role is Role.INVERTER or data.get(ADD_INVERTER.key)):
            self.limit_of(self.hybrid, data)

    def take_ticks(self) -> set[Role]:
        return {role for role, key in _TICKS.items() if self.data.pop(key, False)}

    def battery_in_words(self) -> dict[str, str]:
        assert self.hybrid
        power_w, percent = self.hybrid.battery_now()
        if power_w is None:
            doing = "unknown"
        else:
            # The owner may have reversed it before.
            found = self.hybrid.settings(Role.BATTERY)
            if bool(self.data.get("power_inverted")) != bool(found.get("power_inverted")):
                power_w = -power_w
            doing = battery_doing(power_w)
        return {
            "model": self.hybrid.name,
            "percent": shown(percent),
            "doing": self.sentences.text(f"battery_{doing}", {"power_w": abs(power_w or 0.0)}),
        } | self.limit_in_words()

    async def async_check_battery(self, data: Data) -> None:
        assert self.hybrid
        control = self.hybrid.control(data.get("allowed_modes", []))
        check_power_units(self.hass, control)
        refuse_shared_controls(self.hass, Kind.BATTERY, control, self.own_id)
        await self.async_check_ticks(data)

    def finish_battery(self, data: Data) -> None:
        """Turn what was ticked in `BATTERY_FIELDS` into stored keys."""
        assert self.hybrid
        blocks_sun = data.get("hold_takes_sun") is False
        data |= self.hybrid.control(data.pop("allowed_modes", []))
        if blocks_sun:
            data["hold_takes_sun"] = False
        if data.pop("is_reversed", False):
            data["power_inverted"] = not data.get("power_inverted")

    def new_inverter(self, limit: Data) -> ConfigSubentry:
        assert self.hybrid
        data = {"name": "PV", **self.hybrid.settings(Role.INVERTER), **limit}
        return new_subentry(Kind.INVERTER, data)

    def take_inverter(self) -> ConfigSubentry | None:
        """The one that was ticked beside a battery."""
        assert self.hybrid
        offer = {item.key: self.data.pop(item.key) for item in LIMIT_OFFER if item.key in self.data}
        if Role.INVERTER not in self.take_ticks():
            return None
        uses_limit = offer.pop(USE_LIMIT.key, False)
        return self.new_inverter(self.hybrid.limit() | offer if uses_limit else {})

    async def async_meter_first(self, then: Callable[[], Awaitable[Any]]) -> Any:
        """A meter that is to replace the site's has its reading confirmed before."""
        if not self.data.pop(USE_METER.key, False):
            return await then()
        self._after_meter = then
        return await self.async_step_meter()

    async def async_step_meter(self, user_input: Data | None = None) -> Any:
        assert self.hybrid
        hybrid, import_w = self.hybrid, self.hybrid.import_w()

        async def take(data: Data) -> None:
            if import_w is None:
                raise FormError("unavailable", entity=hybrid.name)
            self._meter = hybrid.settings(Role.METER)
            if data.pop("is_reversed", False):
                self._meter["grid_inverted"] = not self._meter.get("grid_inverted")

        doing = "unknown" if import_w is None else "exporting" if import_w < 0 else "importing"
        words = self.sentences.text(f"grid_{doing}", {"power_w": abs(import_w or 0.0)})
        figures = {"model": hybrid.name, "doing": words}
        return await self.async_form("meter", user_input, self._after_meter, take, figures)

    def move_meter(self, entry: ConfigEntry) -> None:
        """The site reads its grid through the meter that was confirmed, if any."""
        if self._meter:
            kept = {k: v for k, v in entry.data.items() if k in SiteOptionsFlow.forms["init"].keys}
            self.hass.config_entries.async_update_entry(entry, data=kept | self._meter)


class AddsBattery(HybridSteps):
    """For a dialog that is about another part: a form for the battery that comes with it."""

    _own: Data | None = None

    async def async_step_battery(self, user_input: Data | None = None) -> Any:
        assert self.hybrid
        if self._own is None:
            modes = {"allowed_modes": self.hybrid.suggested_modes}
            self._own, self.data = self.data, self.hybrid.settings(Role.BATTERY) | modes
            self.data["add_inverter"] = self.role is Role.METER and self.offers(Role.INVERTER)
            self.data |= self.suggested_limit if self.role is Role.METER else {}
        figures = self.battery_in_words()
        return await self.async_form(
            "battery", user_input, self._async_take_battery, self.async_check_battery, figures
        )

    async def _async_take_battery(self) -> Any:
        assert self._own is not None
        inverter = self.take_inverter()
        battery, self.data = self.data, self._own
        self.finish_battery(battery)
        return await self.async_finish_with(battery, inverter)

    async def async_finish_with(self, battery: Data, inverter: ConfigSubentry | None) -> Any:
        raise NotImplementedError


def new_subentry(kind: Kind, data: Data, inverter: ConfigSubentry | None = None) -> ConfigSubentry:
    """A hybrid's battery shares the AC limit of its `inverter`."""
    stored = data | ({"inverter": inverter.subentry_id} if inverter else {})
    title = stored.pop("name").strip()
    return ConfigSubentry(
        data=MappingProxyType(stored), subentry_type=kind.value, title=title, unique_id=None
    )
