"""Shows a simulated heat pump as a `water_heater` or a `climate` entity."""

from collections.abc import Iterator
from typing import Any

from homeassistant.components.climate import ClimateEntity
from homeassistant.components.climate.const import ClimateEntityFeature, HVACAction, HVACMode
from homeassistant.components.water_heater import WaterHeaterEntity
from homeassistant.components.water_heater.const import WaterHeaterEntityFeature
from homeassistant.const import UnitOfTemperature

from .entity import WATTS, Number, Sensor, Simulated
from .heat_pump import HeatPump

_ACTIONS = {1: HVACAction.HEATING, 0: HVACAction.IDLE, -1: HVACAction.COOLING}
_FIELDS = {"temperature": "target_c", "target_temp_low": "target_c", "target_temp_high": "high_c"}


class _Thermostat(Simulated):
    def __init__(self, pump: HeatPump, **attributes: Any) -> None:
        def look() -> dict[str, Any]:
            return {
                "target_c": pump.aim_c,
                "high_c": pump.high_c,
                "mode": pump.mode,
                "preset": pump.preset,
                "temperature_c": round(pump.temperature_c, 1),
                "working": pump.working,
            }

        super().__init__(
            f"{pump.domain}.sim_{pump.id}_thermostat",
            look,
            pump.set,
            online=lambda: pump.online,
            temperature_unit=UnitOfTemperature.CELSIUS,
            min_temp=pump.lowest_c,
            max_temp=pump.highest_c,
            **attributes,
        )

    def _as_told(self, value: Any) -> Any:
        return self._shown | value

    @property
    def current_temperature(self) -> Any:
        return self._shown["temperature_c"]

    @property
    def target_temperature(self) -> Any:
        is_hidden = self._shown["mode"] in ("heat_cool", "off")
        return None if is_hidden else self._shown["target_c"]

    async def async_set_temperature(self, **kwargs: Any) -> None:
        await self._async_command({_FIELDS[k]: v for k, v in kwargs.items() if k in _FIELDS})


class WaterHeater(_Thermostat, WaterHeaterEntity):
    _attr_supported_features = (
        WaterHeaterEntityFeature.TARGET_TEMPERATURE | WaterHeaterEntityFeature.OPERATION_MODE
    )

    @property
    def current_operation(self) -> Any:
        return self._shown["mode"]

    async def async_set_operation_mode(self, operation_mode: str) -> None:
        await self._async_command({"mode": operation_mode})


class Climate(_Thermostat, ClimateEntity):
    _attr_supported_features = (
        ClimateEntityFeature.TARGET_TEMPERATURE
        | ClimateEntityFeature.TARGET_TEMPERATURE_RANGE
        | ClimateEntityFeature.PRESET_MODE
    )

    @property
    def hvac_mode(self) -> HVACMode:
        return HVACMode(self._shown["mode"])

    @property
    def hvac_action(self) -> HVACAction:
        return _ACTIONS[self._shown["working"]]

    @property
    def preset_mode(self) -> Any:
        return self._shown["preset"]

    @property
    def target_temperature_low(self) -> Any:
        return self._shown["target_c"] if self.hvac_mode is HVACMode.HEAT_COOL else None

    @property
    def target_temperature_high(self) -> Any:
        return self._shown["high_c"] if self.hvac_mode is HVACMode.HEAT_COOL else None

    async def async_set_hvac_mode(self, hvac_mode: HVACMode) -> None:
        await self._async_command({"mode": hvac_mode.value})

    async def async_set_preset_mode(self, preset_mode: str) -> None:
        await self._async_command({"preset": preset_mode})


def heat_pump_entities(pump: HeatPump) -> Iterator[Simulated]:
    if pump.domain == "water_heater":
        yield WaterHeater(pump, operation_list=["eco", "performance", "off"])
    else:
        modes = [HVACMode(mode) for mode in ("off", "heat", "cool", "heat_cool", "auto")]
        yield Climate(pump, hvac_modes=modes, preset_modes=["none", "boost", "away"])
    yield Sensor(f"sensor.sim_{pump.id}_power", lambda: pump.power_w, **WATTS)
    yield Number(
        f"number.sim_{pump.id}_limit",
        lambda: pump.limit_w,
        lambda limit_w: setattr(pump, "limit_w", limit_w),
        online=lambda: pump.online,
        native_min_value=0,
        native_max_value=6000,
        native_step=100,
        native_unit_of_measurement="W",
    )
