"""The dialogs behind the Fix buttons."""

from math import floor
from typing import Any

import voluptuous as vol
from homeassistant.components.repairs import FlowType, RepairsFlow
from homeassistant.config_entries import SOURCE_RECONFIGURE, ConfigEntryState
from homeassistant.helpers.issue_registry import IssueEntry

from ..const import DOMAIN
from ..coordinator import SiteEntry
from ..core.config import Mode
from ..core.planner.planning import Prospect
from ..panel.registration import LINKS
from ..publish.issues import FIXED_IN_SETTINGS
from ..runtime.settings import PLAN_RANGE_KWH, PLAN_RANGE_PERCENT, SITE, cleared_plan
from .controls import POWER_KEYS
from .form import Data, choice
from .statuses import STATUS_KEYS

# A lower target is left this much room, as the car goes on losing time while its owner reads.
_SPARE_SHARE = 0.97


class _Fix(RepairsFlow):
    """Its issue's data names the site and the device, and has the figures."""

    def __init__(self, issue: IssueEntry) -> None:
        self._code = issue.translation_key or ""
        self._figures = {**(issue.translation_placeholders or {}), **LINKS}
        self._about = {key: str(value) for key, value in (issue.data or {}).items()}
        self._owner = self._about["owner"]

    @property
    def _entry(self) -> SiteEntry | None:
        """None if the site or the device has gone since the dialog was opened."""
        entry = self.hass.config_entries.async_get_entry(self._about["entry_id"])
        is_there = entry and self._owner in (entry.entry_id, *entry.subentries)
        return entry if is_there and entry and entry.state is ConfigEntryState.LOADED else None

    async def async_step_init(self, user_input: Data | None = None) -> Any:
        return await self.async_step_confirm()

    async def async_step_confirm(self, user_input: Data | None = None) -> Any:
        if (entry := self._entry) is None:
            return self.async_abort(reason="gone")
        if user_input is not None:
            return await self._async_fix(entry, user_input)
        return self.async_show_form(
            step_id="confirm",
            data_schema=vol.Schema(self._fields(entry)),
            description_placeholders=self._figures,
        )

    def _fields(self, entry: SiteEntry) -> dict[Any, Any]:
        return {}

    async def _async_fix(self, entry: SiteEntry, user_input: Data) -> Any:
        raise NotImplementedError


class OpenDialog(_Fix):
    """Goes on to the dialog in which the cause is set. The issue ends by itself with its cause."""

    async def _async_fix(self, entry: SiteEntry, user_input: Data) -> Any:
        return self.async_abort(reason="opened", next_flow=await self._async_open(entry))

    async def _async_open(self, entry: SiteEntry) -> tuple[FlowType, str]:
        entries = self.hass.config_entries
        if subentry := entry.subentries.get(self._owner):
            device = await entries.subentries.async_init(
                (entry.entry_id, subentry.subentry_type),
                context={"source": SOURCE_RECONFIGURE, "subentry_id": self._owner},
            )
            return FlowType.CONFIG_SUBENTRIES_FLOW, device["flow_id"]
        if self._is_about_meter(entry):
            meter = await entries.flow.async_init(
                DOMAIN, context={"source": SOURCE_RECONFIGURE, "entry_id": entry.entry_id}
            )
            return FlowType.CONFIG_FLOW, meter["flow_id"]
        settings = await entries.options.async_init(entry.entry_id)
        return FlowType.OPTIONS_FLOW, settings["flow_id"]

    def _is_about_meter(self, entry: SiteEntry) -> bool:
        if self._code in FIXED_IN_SETTINGS or self._code == "phases_unusable":
            return False
        entity_id = self._about.get("entity")
        return entity_id is None or entity_id in map(entry.data.get, POWER_KEYS)


class StatusFix(_Fix):
    def _fields(self, entry: SiteEntry) -> dict[Any, Any]:
        return {vol.Required("meaning"): choice("status_meaning", STATUS_KEYS)}

    async def _async_fix(self, entry: SiteEntry, user_input: Data) -> Any:
        point, text = entry.subentries[self._owner], self._about["text"]
        known = {
            key: [item for item in point.data.get(key, ()) if item.casefold() != text.casefold()]
            for key in STATUS_KEYS
        }
        known[user_input["meaning"]].append(text)
        self.hass.config_entries.async_update_subentry(entry, point, data={**point.data, **known})
        return self.async_create_entry(data={})


class LimitFix(_Fix):
    """The limit keeps its end."""

    async def _async_fix(self, entry: SiteEntry, user_input: Data) -> Any:
        site, meant_kw = entry.runtime_data, float(self._about["value"].replace(",", "."))
        if round(site.engine.config.grid_limit_w or 0.0, 3) != meant_kw:
            return self.async_abort(reason="gone")
        site.change_settings(SITE, {"grid_limit_w": meant_kw * 1000})
        return self.async_create_entry(data={})


class PlanFix(_Fix):
    def _prospect(self, entry: SiteEntry) -> Prospect | None:
        return entry.runtime_data.engine.planning.prospects.get(self._owner)

    def _lower_target(self, entry: SiteEntry, prospect: Prospect) -> Data:
        """Empty if nothing can be reached."""
        plan, reachable_wh = prospect.goal.plan, (prospect.reachable_wh or 0.0) * _SPARE_SHARE
        if plan.energy_wh is not None:
            delivered_wh = plan.energy_wh - (prospect.goal.remaining_wh or 0.0)
            energy_kwh = floor((delivered_wh + reachable_wh) / 100) / 10
            is_usable = reachable_wh and energy_kwh >= PLAN_RANGE_KWH[0]
            return {"energy_kwh": energy_kwh} if is_usable else {}
        vehicle = entry.runtime_data.engine.fleets.charge_points.vehicles.at(prospect.charge_point)
        percent = ((vehicle and vehicle.percent_after(reachable_wh)) or 0) - 1
        return {"percent": percent} if reachable_wh and percent >= PLAN_RANGE_PERCENT[0] else {}

    def _fields(self, entry: SiteEntry) -> dict[Any, Any]:
        prospect = self._prospect(entry)
        # Such a change holds for its other days too, which its option has to say.
        suffix = "_repeating" if prospect and prospect.goal.plan.weekdays else ""
        ways = [f"clear{suffix}"]
        if prospect and self._lower_target(entry, prospect):
            ways.insert(0, f"lower{suffix}")
        if prospect and entry.runtime_data.engine.settings[prospect.charge_point].mode is Mode.OFF:
            ways.insert(0, "solar")
        return {vol.Required("way"): choice("plan_fix", ways)}

    async def _async_fix(self, entry: SiteEntry, user_input: Data) -> Any:
        site, way = entry.runtime_data, user_input["way"]
        if (prospect := self._prospect(entry)) is None:
            return self.async_abort(reason="gone")
        plan = site.store.settings[self._owner]["plan"]
        if way == "solar":
            site.change_settings(prospect.charge_point, {"mode": Mode.SOLAR.value})
        elif way.startswith("lower"):
            site.change_settings(self._owner, {"plan": plan | self._lower_target(entry, prospect)})
        else:
            site.change_settings(self._owner, {"plan": cleared_plan(plan)})
        await site.planner.async_catch_up()
        return self.async_create_entry(data={})
