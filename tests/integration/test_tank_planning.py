"""A tank is heated in cheap hours, and left to its thermostat when they are all the same."""

from datetime import datetime

import pytest

from simulator.appliance import Appliance
from simulator.heat_pump import HeatPump

from .heat import start, writes
from .home import restless
from .tariffs import BERLIN, set_time, use_quarters

EVENING = datetime(2026, 1, 15, 18, tzinfo=BERLIN)
CHEAP_SOON = [0.4, 0.1, 0.1, *[0.4] * 200]


@pytest.mark.long
async def test_a_heat_pump_is_boosted_for_the_cheap_quarters(home):
    await set_time(home, EVENING)
    pump = HeatPump(temperature_c=48)
    await start(home, pump, {})
    await use_quarters(home, CHEAP_SOON)
    seen = await home.trace(2900, lambda: (pump.target_c, home.reason("pump")))
    boosted_s = [at_s for at_s, (target_c, _) in enumerate(seen) if target_c == 60]
    assert (boosted_s[0], boosted_s[-1]) == pytest.approx((900, 2700), abs=15)
    assert (seen[1500][1], len(writes(home)), pump.starts) == ("filling_while_cheap", 2, 1)


async def test_a_rod_fills_its_tank_while_it_is_cheap_unless_it_shaves_peaks(home):
    await set_time(home, EVENING)
    rod = Appliance(id="rod", temperature_c=50)
    await home.start(appliances=[rod], load=restless(300))
    await use_quarters(home, CHEAP_SOON[1:])
    await home.run(10)
    assert (rod.power_w, home.reason("rod")) == (2000, "filling_while_cheap")
    await home.set_mode("rod", "peak_shaving")
    await home.run(10)
    assert rod.power_w == 0


@pytest.mark.parametrize("temperature_c", [44.9, 49.5])
@pytest.mark.parametrize("prices", [None, [0.3] * 200])
async def test_at_one_price_a_tank_is_left_to_its_thermostat(home, prices, temperature_c):
    await set_time(home, EVENING)
    pump = HeatPump(temperature_c=temperature_c, capacity_wh_per_k=50, leak_w_per_k=0.3)
    await start(home, pump, {"buffer": {"comfort_level": 42}})
    if prices:
        await use_quarters(home, prices)
    await home.run(400)
    assert (writes(home), pump.starts) == ([], temperature_c < 45)
