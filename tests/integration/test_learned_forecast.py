"""A PV forecast is corrected by what the roof really makes."""

import pytest

from custom_components.energy_arbiter.panel.ahead import outlook_view

from .home import restless


@pytest.mark.long
async def test_a_roof_that_makes_half_its_forecast_lowers_the_hours_to_come(home):
    home.set_clock(43 * 60)
    watts = {f"2026-06-15T{hour:02}:00:00+02:00": 4000 for hour in range(8, 19)}
    home.hass.states.async_set("sensor.forecast", 40, {"watts": watts})
    prices = {"fixed_price": 0.3, "forecast_entities": ["sensor.forecast"]}
    await home.start(pv=restless(2000), load=300, options={"prices": prices})

    def shown_w():
        site = home.entry.runtime_data
        return outlook_view(site)[8]["pv_w"]

    await home.run(5)
    assert shown_w() == 4000
    await home.run(1030)
    assert 2000 < shown_w() < 3000
