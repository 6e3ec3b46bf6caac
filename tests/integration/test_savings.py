"""What was saved, the solar share, and the loads' energy."""

import pytest

from simulator.appliance import Appliance
from simulator.battery import Battery
from simulator.wallbox import Wallbox

from .home import restless

PRICES = {"prices": {"fixed_price": 0.3, "feed_in_price": 0.1}}
# Totals are shown once they are on disk, at the end of each quarter hour.
QUARTER_S = 900


async def test_a_car_on_sun_saves_the_difference_of_the_prices(home):
    box = Wallbox(id="a")
    await home.start(pv=restless(12_000), load=300, wallboxes=[box], options=PRICES)
    await home.run(QUARTER_S)
    charged_kwh = home.number("sensor.a_energy")
    assert charged_kwh > 2.4
    assert home.number("sensor.home_savings") == pytest.approx(0.2 * charged_kwh, abs=0.03)
    assert home.number("sensor.home_solar_share") == 100
    savings = home.hass.states.get("sensor.home_savings").attributes
    assert (savings["state_class"], savings["device_class"]) == ("total", "monetary")
    assert savings["compared_with"].startswith("The same house with its batteries left to")


async def test_a_battery_that_is_left_alone_saves_nothing_and_its_content_counts_as_sun(home):
    await home.start(
        pv=lambda s: 6000 * (s % 200 < 100),
        load=restless(2000),
        batteries=[Battery()],
        options=PRICES,
    )
    await home.run(QUARTER_S)
    assert home.state("sensor.home_savings") == "0.0"
    assert home.number("sensor.home_solar_share") >= 97


async def test_a_purchase_costs_first_and_pays_when_it_is_used(home):
    home.set_clock(8 * 3600)
    battery = Battery(percent=5, capacity_wh=1000)
    prices = {"prices": {"fixed_price": 0.6, "time_of_use": "20:00-20:15 0.1"}}
    await home.start(load=restless(4000), batteries=[battery], options=prices)
    await home.call("switch.turn_on", entity_id="switch.battery_charge_from_the_grid")
    await home.run(QUARTER_S)
    assert home.number("sensor.home_savings") == pytest.approx(-0.1, abs=0.015)
    await home.run(QUARTER_S)
    # 0.9 kWh of it come back, less 0.05 of wear for each.
    assert home.number("sensor.home_savings") == pytest.approx(0.9 * 0.55 - 0.1, abs=0.03)
    assert home.number("sensor.home_solar_share") <= 1


async def test_a_load_counts_its_energy_for_the_dashboard_and_no_crash_lowers_it(
    home, hass_storage
):
    rod = Appliance(id="rod", stages_w=(3000,))
    await home.start(pv=1650, load=restless(300), appliances=[rod])
    await home.set_mode("rod", "instant")
    await home.run(QUARTER_S + 130)
    state = home.hass.states.get("sensor.rod_energy")
    assert (state.state, state.attributes["state_class"]) == ("0.7", "total_increasing")
    assert (state.attributes["device_class"], state.attributes["unit_of_measurement"]) == (
        "energy",
        "kWh",
    )
    assert home.number("sensor.home_solar_share") == 50
    assert home.state("sensor.home_savings") == "unknown"
    await home.crash(hass_storage)
    await home.run(150)
    assert home.state("sensor.rod_energy") == "0.7"
    await home.set_mode("rod", "off")
    await home.run(20)
    assert home.state("sensor.rod_energy") == "0.8"
