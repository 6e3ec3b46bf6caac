"""One charger in the registries, and the look-up of a preset's entities on it."""

from collections.abc import Mapping
from string import Template
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from .model import Preset, PresetError, Ref, Settings, Text


class _LeftOutError(Exception):
    """An optional entity is not there."""


class Source:
    def __init__(self, hass: HomeAssistant, preset: Preset, status: er.RegistryEntry) -> None:
        self.preset = preset
        self.id = status.device_id or status.id
        self.status_id = status.entity_id
        self._registry = er.async_get(hass)
        self._device_id = status.device_id
        self._parts = preset.status.match(status) or {}
        device = dr.async_get(hass).async_get(status.device_id) if status.device_id else None
        self.disabled = bool(device and device.disabled)
        self.parent_id = device.via_device_id if isinstance(device, dr.DeviceEntry) else None
        own_name = (device.name_by_user or device.name or "") if device else ""
        self.name = own_name.strip() or " ".join([preset.brand, *self._parts.values()])

    @property
    def label(self) -> str:
        brand = self.preset.brand
        return self.name if brand.casefold() in self.name.casefold() else f"{self.name} ({brand})"

    def resolve(self, settings: Settings) -> dict[str, Any]:
        """The settings with this charger's entity ids, as a copy that may be changed."""
        data = {}
        for key, value in settings.items():
            try:
                data[key] = self._resolve(value)
            except _LeftOutError:
                continue
        return data

    def _resolve(self, value: Any) -> Any:
        match value:
            case Ref():
                return self._entity_id(value)
            case Text():
                names = self._parts | self._resolve(value.refs)
                return Template(value.template).substitute(names, device_id=self._device_id)
            case Mapping():
                return {key: self._resolve(item) for key, item in value.items()}
            case list():
                return [self._resolve(item) for item in value]
        return value

    def _entity_id(self, ref: Ref) -> str:
        found = [entry for entry in self._registry.entities.values() if self._owns(ref, entry)]
        if enabled := [entry for entry in found if not entry.disabled]:
            return enabled[0].entity_id
        if ref.optional:
            raise _LeftOutError
        if found:
            raise PresetError("preset_entity_disabled", entity=found[0].entity_id)
        raise PresetError("preset_entity_missing", entity=f"{ref.key} ({ref.domain})")

    def _owns(self, ref: Ref, entry: er.RegistryEntry) -> bool:
        device_id = self.parent_id if ref.on_parent else self._device_id
        if entry.platform != self.preset.domain or entry.device_id != device_id:
            return False
        # Without a device, only the serial number in the unique id tells chargers apart.
        parts = ref.match(entry)
        return parts is not None and parts.items() <= self._parts.items()
