"""Sets up a site: its grid meter, and the owner's word on the meter's sign."""

from typing import Any, ClassVar

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    SOURCE_USER,
    ConfigEntry,
    ConfigFlow,
    ConfigFlowResult,
    ConfigSubentry,
    ConfigSubentryFlow,
    FlowType,
    SubentryFlowContext,
)
from homeassistant.core import callback

from .const import DOMAIN, ENTRY_MINOR_VERSION, MODBUS, Kind
from .core.readings import Sample
from .devices.entities.meters import EntityGrid
from .devices.entities.read import WATTS
from .devices.modbus.profile import Role
from .flows import pickers
from .flows.battery import BatteryFlow
from .flows.charge_point import ChargePointFlow
from .flows.checks import check_number
from .flows.circuit import CircuitFlow
from .flows.controls import refuse_if_taken
from .flows.dashboard import async_suggest
from .flows.errors import FormError
from .flows.form import TEXT, Data, Field, Form
from .flows.house import HOUSE_FORMS, HouseSteps
from .flows.hybrid_steps import (
    ADD_INVERTER,
    BATTERY_FIELDS,
    LIMIT_OFFER,
    PRESET_FORMS,
    new_subentry,
)
from .flows.inverter import InverterFlow
from .flows.load import LoadFlow
from .flows.modbus import MODBUS_FORMS
from .flows.site import FEED_IN_LIMIT, MAIN_FUSE, SAFE_CURRENT, SiteOptionsFlow, check_settings
from .flows.vehicle import VehicleFlow
from .panel.registration import LINKS
from .runtime.storage import first_options

_NAME = Field("name", TEXT, required=True, default="Home")


class SiteFlow(HouseSteps, ConfigFlow, domain=DOMAIN):
    VERSION = 1
    MINOR_VERSION = ENTRY_MINOR_VERSION

    role, kind = Role.METER, "meter"
    forms: ClassVar = (
        MODBUS_FORMS
        | PRESET_FORMS
        | HOUSE_FORMS
        | {
            "entities": Form(
                [
                    _NAME,
                    Field("grid_entity", pickers.POWER, required=True),
                    MAIN_FUSE,
                ],
                {"more": [Field("export_entity", pickers.POWER), SAFE_CURRENT, FEED_IN_LIMIT]},
            ),
            "live": Form([_NAME, MAIN_FUSE], {"more": [SAFE_CURRENT, FEED_IN_LIMIT]}),
            "battery": Form([*BATTERY_FIELDS, ADD_INVERTER, *LIMIT_OFFER]),
        }
    )

    def __init__(self) -> None:
        self.data, self.chosen, self.parts = {}, {}, []

    @staticmethod
    @callback
    def async_get_options_flow(config_entry: ConfigEntry) -> SiteOptionsFlow:
        return SiteOptionsFlow()

    @classmethod
    @callback
    def async_get_supported_subentry_types(
        cls, config_entry: ConfigEntry
    ) -> dict[str, type[ConfigSubentryFlow]]:
        return {
            Kind.CHARGE_POINT: ChargePointFlow,
            Kind.INVERTER: InverterFlow,
            Kind.BATTERY: BatteryFlow,
            Kind.LOAD: LoadFlow,
            Kind.CIRCUIT: CircuitFlow,
            Kind.VEHICLE: VehicleFlow,
        }

    async def async_step_user(self, user_input: Data | None = None) -> Any:
        await self.async_load_words()
        return await self.async_survey()

    async def async_step_reconfigure(self, user_input: Data | None = None) -> Any:
        entry = self._get_reconfigure_entry()
        self.data = {"name": entry.title, **entry.data}
        await self.async_load_words()
        return await self.async_step_source()

    @property
    def kept_keys(self) -> set[str]:
        return SiteOptionsFlow.forms["init"].keys

    async def async_step_live(self, user_input: Data | None = None) -> Any:
        async def check(data: Data) -> None:
            check_settings(data)

        assert self.hybrid
        return await self.async_form(
            "live", user_input, self.async_step_sign, check, {"model": self.hybrid.name}
        )

    async_step_found = async_step_live

    async def async_step_entities(self, user_input: Data | None = None) -> Any:
        self.use_source(None)
        self.data = self.data or await async_suggest(self.hass, "grid")
        return await self.async_form(
            "entities", user_input, self.async_step_sign, self.async_check_found
        )

    async def async_check_found(self, data: Data) -> None:
        for key in ("grid_entity", "export_entity"):
            check_number(self.hass, data.get(key), WATTS, must_be_live=True)
        if data["grid_entity"] == data.get("export_entity"):
            raise FormError("same_entity")
        check_settings(data)
        refuse_if_taken(self.hass, self.own_id, data, "grid_entity", "export_entity")
        self.refuse_if_chosen(data)

    async def async_step_sign(self, user_input: Data | None = None) -> Any:
        """Show the live reading in words. Only the owner decides what its sign means."""
        try:
            power_w = await self._async_grid_w()
        except FormError as error:
            if "driver" in self.data:
                return self.show_address(error)
            return self.show_form("entities", self.data, error)
        has_parts = self.offers(Role.BATTERY) or self.offers(Role.INVERTER)
        confirm = ["confirm_all", "confirm"] if has_parts else ["confirm"]
        if round(power_w) == 0:
            return self.show_menu("balanced", ["sign", *confirm])
        return self.show_menu(
            "importing" if power_w > 0 else "exporting",
            [*confirm, "reverse", "sign"],
            {"power": self.power_in_words(abs(power_w))},
        )

    async def _async_grid_w(self) -> float:
        if self.data.get("driver") != MODBUS:
            grid = EntityGrid(self.hass, self.data)
            if not isinstance(sample := grid.read(), Sample):
                raise FormError("unavailable", entity=grid.source)
            return sample.value
        await self.async_read_device()
        if self.snapshot.meter is None or self.snapshot.meter.power_w is None:
            raise FormError("unavailable", entity=self.model)
        return self.snapshot.meter.power_w * (-1 if self.data.get("grid_inverted") else 1)

    async_step_importing = async_step_exporting = async_step_balanced = async_step_sign

    async def async_step_reverse(self, user_input: Data | None = None) -> Any:
        self.data["grid_inverted"] = not self.data.get("grid_inverted")
        return await self.async_step_sign()

    async def async_step_confirm(self, user_input: Data | None = None) -> Any:
        if self.source != SOURCE_RECONFIGURE:
            return await self.async_go_to_start()
        title, data = self.title_and_data()
        return self.async_update_and_abort(self._get_reconfigure_entry(), title=title, data=data)

    async def async_step_confirm_all(self, user_input: Data | None = None) -> Any:
        """Add the device's PV and battery with the site."""
        try:
            if self.offers(Role.BATTERY):
                return await self.async_step_battery()
            return await self.async_go_to_start(self.new_inverter({}))
        except FormError as error:
            return self.show_form("preset", self.data, error)

    async def async_finish_with(self, battery: Data, inverter: ConfigSubentry | None) -> Any:
        return await self.async_go_to_start(inverter, new_subentry(Kind.BATTERY, battery, inverter))

    def create_site(self, title: str, data: Data, *, is_watch_only: bool) -> ConfigFlowResult:
        return self.async_create_entry(
            title=title,
            data=data,
            options=first_options(is_watch_only=is_watch_only),
            subentries=[part.as_dict() for part in self.parts],
            description="watching" if is_watch_only else None,
            description_placeholders=LINKS,
        )

    async def async_on_create_entry(self, result: ConfigFlowResult) -> ConfigFlowResult:
        """With no wallbox so far, go straight on to the first."""
        if self.chosen.get("wallboxes"):
            return result
        follow_up = await self.hass.config_entries.subentries.async_init(
            (result["result"].entry_id, Kind.CHARGE_POINT),
            context=SubentryFlowContext(source=SOURCE_USER),
        )
        result["next_flow"] = (FlowType.CONFIG_SUBENTRIES_FLOW, follow_up["flow_id"])
        return result
