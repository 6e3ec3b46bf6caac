"""One battery in the registries, and the look-up of a preset's entities around it."""

from collections.abc import Mapping
from string import Template
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from ..model import PresetError, Ref, Text
from .model import BatteryPreset, DeviceOf


class Lookup:
    """A hybrid's entities are spread over several devices, so the nearest match counts."""

    def __init__(self, hass: HomeAssistant, preset: BatteryPreset, level: er.RegistryEntry) -> None:
        self.preset, self._level = preset, level
        self.level_id = level.entity_id
        self._devices = dr.async_get(hass)
        self._parts = preset.level.match(level) or {}
        self._entries = [
            entry
            for entry in er.async_get(hass).entities.values()
            if entry.platform in preset.platforms
            and (preset.spans_entries or level.config_entry_id in (entry.config_entry_id, None))
        ]
        device = self._devices.async_get(level.device_id) if level.device_id else None
        self.is_disabled = bool(device and device.disabled)
        self._manufacturer = getattr(device, "manufacturer", None)
        own_name = (device.name_by_user or device.name or "") if device else ""
        self.name = own_name.strip() or " ".join([preset.brand, *self._parts.values()]).strip()

    @property
    def label(self) -> str:
        brand = self.preset.brand
        return self.name if brand.casefold() in self.name.casefold() else f"{self.name} ({brand})"

    @property
    def fits_preset(self) -> bool:
        ref = self.preset.only_with
        is_battery = ref is None or any(self._fits(ref, entry) for entry in self._entries)
        return is_battery and self.preset.manufacturer in (None, self._manufacturer)

    def resolve(self, value: Any) -> Any:
        """A copy with this battery's ids, or a `PresetError` that names all that is in the way."""
        disabled: dict[str, None] = {}
        resolved = self._resolve(value, disabled)
        if disabled:
            raise PresetError("preset_entity_disabled", entity=", ".join(disabled))
        return resolved

    def _resolve(self, value: Any, disabled: dict[str, None]) -> Any:
        match value:
            case Ref():
                if (entry := self._entry(value)).disabled:
                    disabled[entry.entity_id] = None
                return entry.entity_id
            case DeviceOf():
                return self._entry(value.ref).device_id
            case Text():
                names = self._parts | self._resolve(value.refs, disabled)
                return Template(value.template).substitute(names)
            case Mapping():
                return {key: self._resolve(item, disabled) for key, item in value.items()}
            case list() | tuple():
                return [self._resolve(item, disabled) for item in value]
        return value

    def _entry(self, ref: Ref) -> er.RegistryEntry:
        found = [entry for entry in self._entries if self._fits(ref, entry)]
        nearest = min(map(self._distance, found), default=None)
        found = [entry for entry in found if self._distance(entry) == nearest]
        # Of two that are equally near, either may be another battery's.
        if len(found) != 1:
            raise PresetError("preset_entity_missing", entity=f"{ref.key} ({ref.domain})")
        return found[0]

    def _fits(self, ref: Ref, entry: er.RegistryEntry) -> bool:
        parts = ref.match(entry)
        return parts is not None and all(
            self._parts.get(k, part) == part for k, part in parts.items()
        )

    def _distance(self, entry: er.RegistryEntry) -> int:
        own, other = self._level.device_id, entry.device_id
        if own == other:
            return 0
        own_parent, other_parent = self._parent(own), self._parent(other)
        if other == own_parent or own == other_parent:
            return 1
        return 2 if own_parent and own_parent == other_parent else 3

    def _parent(self, device_id: str | None) -> str | None:
        device = self._devices.async_get(device_id) if device_id else None
        return device.via_device_id if isinstance(device, dr.DeviceEntry) else None
