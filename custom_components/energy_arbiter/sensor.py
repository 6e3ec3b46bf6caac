"""What was measured and decided. Small changes are held back, to spare the recorder."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Any

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.const import (
    MAX_LENGTH_STATE_STATE,
    PERCENTAGE,
    UnitOfElectricCurrent,
    UnitOfPower,
)
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import CONTROLLED, DOMAIN, Kind
from .coordinator import SiteEntry
from .core.decision import Decision
from .core.readings import PlugStatus
from .core.reasons import Reason
from .entity import ArbiterEntity, add_entities
from .platforms.commissioning import RESULT, ResultSensor
from .platforms.ledger_sensors import LEDGER_SENSORS, LedgerSensor
from .publish.figures import rounded_figures
from .publish.report import whole
from .runtime.settings import SITE

PARALLEL_UPDATES = 0

# (change in watts, seconds that it may wait), largest first.
_POWER_WAITS = ((200.0, 0.0), (50.0, 10.0), (10.0, 900.0))
_WATTS_PER_UNIT: dict[SensorDeviceClass | None, int] = {
    SensorDeviceClass.POWER: 1,
    SensorDeviceClass.CURRENT: 230,
}
# A reason whose code stays is written again no sooner than this: for new words, and for figures
# that are only in its attributes.
_WORDS_WAIT_S, _FIGURES_WAIT_S = 60.0, 900.0


@dataclass(frozen=True, kw_only=True)
class Description(SensorEntityDescription):
    value_fn: Callable[[Decision, str], float | str | None]
    # The site setting without which there is no such entity.
    needs: str | None = None


def _power(
    key: str, value_fn: Callable[[Decision, str], float | None], needs: str | None = None
) -> Description:
    return Description(
        key=key,
        device_class=SensorDeviceClass.POWER,
        state_class=SensorStateClass.MEASUREMENT,
        native_unit_of_measurement=UnitOfPower.WATT,
        suggested_display_precision=0,
        value_fn=value_fn,
        needs=needs,
    )


def _status(kind: Kind, options: list[str]) -> Description:
    return Description(
        key="status",
        translation_key=f"{kind}_status",
        device_class=SensorDeviceClass.ENUM,
        options=options,
        value_fn=lambda decision, key: decision.devices[key].status,
    )


def _phase_load(needs: str | None = None) -> Description:
    def highest_a(decision: Decision, key: str) -> float | None:
        loads_a = decision.phase_loads_a.get(None if key == SITE else key)
        return round(max(loads_a), 1) if loads_a else None

    return Description(
        key="phase_load",
        device_class=SensorDeviceClass.CURRENT,
        state_class=SensorStateClass.MEASUREMENT,
        native_unit_of_measurement=UnitOfElectricCurrent.AMPERE,
        suggested_display_precision=0,
        value_fn=highest_a,
        needs=needs,
    )


_DEVICE_POWERS = [
    _power("allocated_power", lambda decision, key: decision.devices[key].allocated_w),
    _power("power", lambda decision, key: decision.devices[key].measured_w),
]
_SENSORS: dict[str, list[Description]] = {
    SITE: [
        _power("grid_power", lambda decision, _: decision.grid_w),
        _power("pv_power", lambda decision, _: decision.pv_w),
        _power("house_power", lambda decision, _: decision.house_w),
        _power("surplus", lambda decision, _: decision.surplus_w),
        Description(
            key="clearing_price",
            translation_key="lowest_priority_served",
            value_fn=lambda decision, _: decision.price,
        ),
        _phase_load("main_fuse_a"),
        _power("month_peak", lambda decision, _: decision.month_peak_w, "capacity_limit_w"),
    ],
    Kind.CIRCUIT: [_phase_load()],
    Kind.INVERTER: [_power("power", lambda decision, key: decision.inverters_w.get(key))],
    Kind.CHARGE_POINT: [*_DEVICE_POWERS, _status(Kind.CHARGE_POINT, [s.value for s in PlugStatus])],
    Kind.BATTERY: [
        *_DEVICE_POWERS,
        _status(Kind.BATTERY, ["charging", "discharging", "idle"]),
        Description(
            key="level",
            device_class=SensorDeviceClass.BATTERY,
            state_class=SensorStateClass.MEASUREMENT,
            native_unit_of_measurement=PERCENTAGE,
            value_fn=lambda decision, key: whole(decision.devices[key].level),
        ),
    ],
    Kind.LOAD: [*_DEVICE_POWERS, _status(Kind.LOAD, ["on", "off"])],
}
_REASONS: dict[str, list[SensorEntityDescription]] = {
    kind: [SensorEntityDescription(key="reason")] for kind in (*CONTROLLED, Kind.INVERTER)
}


async def async_setup_entry(
    hass: HomeAssistant, entry: SiteEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    add_entities(entry, async_add_entities, DecisionSensor, _SENSORS)
    add_entities(entry, async_add_entities, ReasonSensor, _REASONS)
    add_entities(entry, async_add_entities, LedgerSensor, LEDGER_SENSORS)
    add_entities(entry, async_add_entities, ResultSensor, dict.fromkeys(CONTROLLED, (RESULT,)))


def _wait_s(change_w: float) -> float:
    return next((wait_s for least_w, wait_s in _POWER_WAITS if abs(change_w) >= least_w), inf)


class DecisionSensor(ArbiterEntity[Description], SensorEntity):
    _written_at_s = -inf

    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self.has_news()

    @property
    def suggested_object_id(self) -> str | None:
        """An entity that has got a plainer name keeps the id that was released."""
        name = f"component.{DOMAIN}.entity.sensor.{self.description.key}.name"
        released = self.platform_data.object_id_platform_translations.get(name)
        return released or super().suggested_object_id

    @property
    def applies(self) -> bool:
        return self.description.needs is None or bool(
            getattr(self.settings, self.description.needs)
        )

    @property
    def extra_state_attributes(self) -> dict[str, Any] | None:
        decision = self.coordinator.data
        if decision is None or self.device_class is not SensorDeviceClass.CURRENT:
            return None
        return {"assumed": (None if self.key == SITE else self.key) in decision.assumed_circuits}

    @property
    def available(self) -> bool:
        return self._attr_native_value is not None

    def has_news(self) -> bool:
        decision, shown = self.coordinator.data, self._attr_native_value
        if decision is None:
            return False
        value = self.description.value_fn(decision, self.key)
        if self.device_class is SensorDeviceClass.POWER and isinstance(value, float):
            value = round(value)
        watts = _WATTS_PER_UNIT.get(self.device_class)
        if watts and value and isinstance(value, float | int) and isinstance(shown, float | int):
            wait_s = _wait_s((value - shown) * watts)
            if decision.at_s - self._written_at_s < wait_s:
                return False
        if value == shown:
            return False
        self._attr_native_value, self._written_at_s = value, decision.at_s
        return True


class ReasonSensor(ArbiterEntity[SensorEntityDescription], SensorEntity):
    """The state is the sentence. Automations use the attribute `code`."""

    _reason: Reason | None = None
    _written_at_s = -inf

    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self.has_news()

    @property
    def applies(self) -> bool:
        return self.key in self.coordinator.engine.fleets.controllers

    @property
    def extra_state_attributes(self) -> dict[str, Any] | None:
        reason = self._reason
        return reason and {"code": reason.code.value, **rounded_figures(reason.figures)}

    def has_news(self) -> bool:
        decision = self.coordinator.data
        if decision is None:
            return False
        reason, age_s = decision.devices[self.key].reason, decision.at_s - self._written_at_s
        is_same = self._reason is not None and _gist(reason) == _gist(self._reason)
        if is_same and age_s < _WORDS_WAIT_S:
            return False
        words = self.coordinator.publisher.sentences.say(reason)[:MAX_LENGTH_STATE_STATE]
        if is_same and words == self._attr_native_value and age_s < _FIGURES_WAIT_S:
            return False
        self._reason, self._attr_native_value, self._written_at_s = reason, words, decision.at_s
        return True


def _gist(reason: Reason) -> object:
    """All but the figures that drift with the sun or with time."""
    drifting = ("_w", "_s", "_min", "_kwh", "price")
    return reason.code, {k: v for k, v in reason.figures.items() if not k.endswith(drifting)}
