"""What a dialog refuses or asks about, and which fields that is about."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from homeassistant.helpers.config_validation import ensure_list

_STOPS = "enable_entity start_button stop_button start_action stop_action"
_OPTIONS = "on_option off_option one_phase_option three_phase_option"
_SEQUENCES = "normal_action hold_action charge_action discharge_action"
_TABLES = "time_of_use fee_table"
_LIMIT = "export_limit_entity power_limit_entity limit_source use_limit"
_LOAD_CONTROLS = "switch_entities thermostat_entity step_entity step_action"
# The fields in which an error can be mended, beside those that hold what it names.
_FIELDS = {
    "buffer_limits": "level_entity comfort_level full_level",
    "cannot_start": _STOPS,
    "cannot_stop": _STOPS,
    "circuit_loop": "parent",
    "control_taken": f"allowed_modes {_SEQUENCES}",
    "corridor": "corridor_low_w corridor_high_w",
    "current_range": "min_current_a max_current_a",
    "expiry": f"expiry_s expiring_modes {_SEQUENCES}",
    "limit_missing": _LIMIT,
    "limit_options": "limit_on_option limit_off_option",
    "limit_unusable": _LIMIT,
    "mqtt_missing": "mqtt_topic",
    "mqtt_topic": "mqtt_topic",
    "name_length": "name",
    "no_charging_status": "charging_states connected_states",
    "no_current_control": "current_entity current_action",
    "no_current_in_range": "rated_current_a step_a",
    "no_load_control": "switch_entities thermostat_entity step_entity",
    "no_mode_control": "mode_entity hold_action normal_action",
    "no_room": "limit_a other_load_a",
    "no_setpoint_control": "setpoint_entity setpoint_action",
    "ocpp_bind_address": "bind_address",
    "ocpp_identity": "identity",
    "ocpp_password_length": "password",
    "phase_count": "supply_phases phase_current_entities phase_power_entities",
    "rated_power": f"rated_w {_LIMIT}",
    "run_once": "run_min steps_w level_entity",
    "safe_current": "safe_current_a",
    "same_entity": "grid_entity export_entity",
    "same_option": _OPTIONS,
    "steps": "steps_w",
    "switch_count": "switch_entities steps_w",
    "switch_needs_three": "phases phase_switch phase_entity phase_action",
    "table_too_long": _TABLES,
    "thermostat_alone": f"{_LOAD_CONTROLS} run_min is_variable failsafe_on",
    "thermostat_power": "steps_w",
    "time_of_use": _TABLES,
    "two_limits": _LIMIT,
    "two_tariffs": "price_entities fixed_price time_of_use",
    "unclear_day": _TABLES,
    "uneven_options": "current_action",
    "variable_control": f"{_LOAD_CONTROLS} is_variable steps_w run_min",
    "variable_range": "steps_w is_variable",
}
_NAMING_FIGURES = {"entity", "option", "text"}
# For an error that comes of a ticked box, and names an entity that is in no field.
_TICKS = "allowed_modes add_inverter add_battery use_limit use_meter limit_source"


class FormError(Exception):
    """A refused input. The key is a translation key under `error`."""

    def __init__(self, key: str, **figures: object) -> None:
        super().__init__(key)
        self.key = key
        self.figures = {name: str(value) for name, value in figures.items()}
        self._fields = _FIELDS.get(key, "").split()

    def at(self, *fields: str) -> FormError:
        self._fields += fields
        return self

    def fields(self, typed: Mapping[str, Any]) -> list[str]:
        """The likeliest first: those that hold what it names, and then those that are filled in."""
        named = {self.figures[key].casefold() for key in self.figures.keys() & _NAMING_FIGURES}
        holders = [
            key
            for key, value in typed.items()
            if named.intersection(str(item).casefold() for item in ensure_list(value))
        ]
        return holders + sorted(self._fields, key=lambda key: not typed.get(key)) or _TICKS.split()


class Question(NamedTuple):
    """What is possible but unlikely is saved only once the owner has seen it."""

    step_id: str
    figures: Mapping[str, str] = {}
    fields: Iterable[str] = ()
    # What the owner has most likely meant, by field.
    meant: Mapping[str, Any] = {}
    # Or else the sensor whose sign is likely the wrong way round.
    reverses: str | None = None

    @property
    def subject(self) -> object:
        """An answer holds although a live reading has moved on."""
        return self.reverses or self
