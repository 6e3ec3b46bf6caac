"""Recognises a price source from one of its entities, and reads it."""

from homeassistant.const import STATE_UNAVAILABLE
from homeassistant.core import HomeAssistant, State
from homeassistant.helpers import entity_registry as er

from ..core.errors import InputError
from ..core.planner.prices import PriceSlot
from ..devices.entities.read import available_state, unit_of
from .price_actions import supplier_of
from .price_shapes import has_list, slots_from_state
from .price_units import has_price_unit, unit_factor, wrong_unit
from .values import number, unknown_shape

# Octopus prices gas for each kWh too. This is the number of a gas meter.
_GAS_ATTRIBUTE = "mprn"


async def async_read_prices(hass: HomeAssistant, entity_id: str) -> list[PriceSlot]:
    """Nothing from a source that is down or has only a current price. An unknown shape raises."""
    entry, state = er.async_get(hass).async_get(entity_id), hass.states.get(entity_id)
    if entry and (supplier := supplier_of(hass, entity_id)):
        return await supplier.read(hass, entry)
    if state is None:
        return []
    if _GAS_ATTRIBUTE in state.attributes:
        raise InputError("gas_price", entity=entity_id)
    # A list counts also while the state is unknown, as an event's is before its first event.
    if has_list(state.attributes):
        return slots_from_state(state)
    if has_price_unit(state.attributes) or not available_state(hass, entity_id):
        return []
    if unit_of(state):
        raise wrong_unit(entity_id, state.attributes)
    raise unknown_shape(entity_id, state.attributes)


def is_price_source(hass: HomeAssistant, state: State) -> bool:
    """Whether it looks like one, without asking its integration."""
    attributes = state.attributes
    if _GAS_ATTRIBUTE in attributes:
        return False
    # An event has no list before it has first fired.
    if has_price_unit(attributes) or (state.domain == "event" and "rates" in state.entity_id):
        return True
    try:
        # A forecast of the weather or of the sun has a list too.
        return has_list(attributes) and bool(slots_from_state(state))
    except InputError:
        return False


def shows_list(hass: HomeAssistant, entity_id: str) -> bool:
    state = hass.states.get(entity_id)
    return state is not None and state.state != STATE_UNAVAILABLE and has_list(state.attributes)


def current_price(hass: HomeAssistant, entity_id: str) -> float | None:
    """Only of a sensor without a list: beside one, the state is often a mean or the next price."""
    state = available_state(hass, entity_id)
    if state is None or (value := number(state.state)) is None:
        return None
    attributes = state.attributes
    if has_list(attributes) or supplier_of(hass, entity_id) or _GAS_ATTRIBUTE in attributes:
        return None
    return value * unit_factor(entity_id, attributes) if has_price_unit(attributes) else None
