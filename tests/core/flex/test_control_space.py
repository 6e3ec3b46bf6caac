import pytest

from custom_components.energy_arbiter.core.flex.control_space import (
    Actuator,
    Behaviour,
    Category,
    ControlSpace,
    FillLevelFunction,
    RunningMode,
    State,
    Timer,
    Transition,
    check_state,
    electric,
    everywhere,
    freely_connected,
)
from custom_components.energy_arbiter.core.flex.feasibility import reachable
from custom_components.energy_arbiter.core.flex.profiles import (
    Commodity,
    Element,
    Profile,
    Uncertain,
)

BOUNDS = (0, 5000, 6000)
CHARGING, IDLE, DISCHARGING = MODES = freely_connected(
    RunningMode(
        "charging", FillLevelFunction(BOUNDS, (electric(1460, 0.3968), electric(1050, 0.2778)))
    ),
    RunningMode("idle", FillLevelFunction(BOUNDS, (electric(0), electric(0)))),
    RunningMode("discharging", FillLevelFunction(BOUNDS, (electric(-1400, -0.3968),) * 2)),
)
BATTERY = Actuator("battery", MODES)
REFERENCE = ControlSpace(
    Category.BUFFER, (BATTERY,), leakage=FillLevelFunction((0, 6000), (0.0001,))
)
OFF = RunningMode("off", everywhere(electric(0)))


def test_the_reference_battery_fills_and_empties_in_the_stated_times():
    assert REFERENCE.seconds_to_limit(CHARGING, 0) == pytest.approx(16_205, abs=1)
    assert REFERENCE.seconds_to_limit(DISCHARGING, 6000) == pytest.approx(15_117, abs=1)
    assert REFERENCE.seconds_to_limit(IDLE, 1) == pytest.approx(10_000)


def test_a_shared_bound_belongs_to_the_lower_range():
    assert [CHARGING.function.at(level).power_w for level in (5000, 5001)] == [1460, 1050]


@pytest.mark.parametrize(
    ("level", "modes"), [(0, [CHARGING, IDLE]), (3000, list(MODES)), (6000, [IDLE, DISCHARGING])]
)
def test_a_full_or_empty_buffer_loses_a_mode(level, modes):
    assert reachable(BATTERY, State(modes={"battery": "idle"}, fill_level=level), 0) == modes


def test_gas_flows_in_cubic_metres_per_second_and_is_billed_in_cubic_metres():
    assert (Commodity.GAS.flow_unit, Commodity.GAS.billing_unit) == ("m³/s", "m³")


INVALID = {
    "a value for each range": lambda: FillLevelFunction((0,), ()),
    "rising bounds": lambda: FillLevelFunction((-16, -24), (1,)),
    "finite rates": lambda: electric(float("nan")),
    "a commodity": lambda: Actuator("a", (OFF,), commodities=()),
    "unique ids for its running modes": lambda: Actuator("a", (OFF, OFF)),
    "unique ids for its timers": lambda: Actuator("a", (OFF,), (Timer("t", 1), Timer("t", 2))),
    "known modes": lambda: Actuator("a", (RunningMode("x", OFF.function, (Transition("y"),)),)),
    "known timers": lambda: Actuator(
        "a", (RunningMode("x", OFF.function, (Transition("x", ("t",)),)),)
    ),
    "registered commodities": lambda: Actuator(
        "a", (RunningMode("x", everywhere(Behaviour({Commodity.HEAT: 1}))),)
    ),
    "an actuator": lambda: ControlSpace(Category.UNCONSTRAINED),
    "unique ids for its actuators": lambda: ControlSpace(
        Category.UNCONSTRAINED, (BATTERY, BATTERY)
    ),
    "range of the leakage": lambda: ControlSpace(
        Category.BUFFER, (BATTERY,), leakage=FillLevelFunction((0, 10), (0,))
    ),
    "each actuator and no other": lambda: check_state(REFERENCE, State(modes={"other": "idle"})),
    "a fill level": lambda: check_state(REFERENCE, State(modes={"battery": "idle"})),
    "nest around": lambda: Uncertain(0, 2, 1, 3, 4),
    "positive duration": lambda: Profile(Commodity.HEAT, (Element(0, 1.0),)),
    "finite value": lambda: Profile(Commodity.HEAT, (Element(1, float("inf")),)),
}


@pytest.mark.parametrize("cause", INVALID)
def test_an_invalid_description_is_refused_with_its_cause(cause):
    with pytest.raises(ValueError, match=cause):
        INVALID[cause]()
