"""Every number and duration is taken as it is meant, or refused with its limits."""

import pytest
from homeassistant.exceptions import ServiceValidationError

from simulator.appliance import Appliance
from simulator.battery import Battery
from simulator.wallbox import Wallbox

CAR = {"entity_id": "select.a_mode"}
NO_NUMBERS = ["nan", "inf", 10**400, "many"]
ODD = [*NO_NUMBERS, -1e308, 1e308]
ODD_DURATIONS = [-1, "nan", 1e308, {"days": 999_999_999}, {"days": 1e30}, "soon"]
ODD_MOMENTS = ["0001-01-01 00:00", "9999-12-31 23:59", "2027-06-15 18:00", "never"]
BID = {"name": "a", "curve": [{"price": 1, "power_w": 1}]}
REFUSED = [
    ("set_grid_limit", {}, "power_w", [*ODD, -1]),
    ("set_grid_limit", {"power_w": 1}, "duration", [*ODD_DURATIONS, 0]),
    ("submit_bid", BID, "expires_in", [*ODD_DURATIONS, 0]),
    ("allocate", CAR, "power_w", ODD),
    ("allocate", CAR | {"power_w": 5000}, "duration", ODD_DURATIONS),
    ("allocate", CAR | {"power_w": 5000}, "start_time", ODD_MOMENTS),
    ("set_plan", CAR | {"time": "07:00"}, "percent", [*ODD, 0, -1]),
    ("set_plan", CAR | {"time": "07:00"}, "energy_kwh", [*ODD, 0, -1]),
    ("set_plan", CAR | {"energy_kwh": 1}, "time", ["25:00", "99999999999:00", "soon"]),
    ("set_plan", CAR, "below_price", ODD),
    ("set_plan", CAR | {"energy_kwh": 1}, "deadline", ODD_MOMENTS),
    ("submit_bid", {"name": "a"}, "curve", [[{"price": 1, "power_w": odd}] for odd in ODD]),
    ("submit_bid", {"name": "a"}, "curve", [[{"price": odd, "power_w": 1}] for odd in NO_NUMBERS]),
    ("allocate", CAR, "instructions", [[{"power_w": odd}] for odd in ODD]),
    ("get_sessions", {"response": True}, "limit", [*ODD, 0, -1]),
    ("get_sessions", {"response": True}, "start", ODD_MOMENTS[:2]),
    ("datetime.set_value", {"entity_id": "datetime.rod_finish_by"}, "datetime", ODD_MOMENTS[1:3]),
]


async def test_odd_values_are_refused_in_words_and_change_nothing(home):
    box, forms = Wallbox(id="a"), {"rod": {"run_once": {"run_min": 5}}}
    await home.start(
        wallboxes=[box], batteries=[Battery()], appliances=[Appliance(id="rod")], forms=forms
    )
    await home.run(3)
    numbers = [item for item in home.hass.states.async_entity_ids("number") if ".sim_" not in item]
    assert len(numbers) >= 8
    by_entity = [("number.set_value", {"entity_id": item}, "value", ["nan"]) for item in numbers]
    for action, data, field, values in REFUSED + by_entity:
        for value in values:
            with pytest.raises(ServiceValidationError) as refusal:
                await home.call(action, **data, **{field: value})
            assert refusal.value.translation_domain == "energy_arbiter", (action, field, value)
    await home.restart()
    await home.set_mode("a", "instant")
    await home.run(30)
    assert (box.drawn_a, home.issues) == (16, [])


@pytest.mark.parametrize("mode", ["charge", "discharge"])
async def test_an_allocation_of_zero_watts_is_zero_watts(home, mode):
    battery = Battery()
    await home.start(load=500, batteries=[battery], control="setpoint")
    await home.run(10)
    assert (await home.allocate("Battery", running_mode=mode, power_w=0))["status"] == "accepted"
    await home.run(10)
    assert battery.power_w == 0


async def test_a_grid_limit_of_zero_watts_is_a_limit(home):
    box = Wallbox(id="a")
    await home.start(wallboxes=[box])
    await home.call("set_grid_limit", power_w=0)
    await home.set_mode("a", "instant")
    await home.run(30)
    assert (box.energy_wh, home.reason("a")) == (0, "grid_operator_limit")


async def test_a_dialog_refuses_what_is_not_a_number(home):
    await home.start()
    assert (await home.set_options(main_fuse_a="nan"))["errors"] == {"base": "number_range"}
