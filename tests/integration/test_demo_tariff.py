"""The demo's prices give its battery and its inverter something to show."""

import pytest

from simulator.battery import Battery
from simulator.demo.tariff import ENTITY_ID, FEE_PER_KWH, SpotPrices
from simulator.forms import limit_form
from simulator.inverter import Inverter

from .home import restless
from .roof import PV, SWITCH
from .test_battery_trading import BUY, SELL


@pytest.mark.long
async def test_a_purchase_a_hold_a_sale_and_a_curtailment_come_within_two_hours(home):
    spot = SpotPrices()
    home.hass.states.async_set(
        ENTITY_ID, 0.1, {"unit_of_measurement": "EUR/kWh", **spot.extra_state_attributes}
    )
    sources = {"price_entities": [ENTITY_ID], "feed_in_entities": [ENTITY_ID]}
    house = await home.start(
        pv=lambda s: 7000 if s % 600 < 400 else 200,
        load=restless(500),
        batteries=[Battery(percent=62)],
        inverter=Inverter(kind="power", limit_w=10_000),
        options={"prices": sources | {"fee_per_kwh": FEE_PER_KWH}},
    )
    await home.change("Roof", PV | limit_form(house.inverter))
    await home.call("switch.turn_on", entity_id=[BUY, SELL, SWITCH])
    seen = await home.trace(4200, lambda: (home.reason("battery"), home.reason("roof")))
    codes = {code for pair in seen for code in pair}
    assert codes >= {"charging_for_later", "saving_for_later", "selling", "curtailed"}
    assert not home.issues
