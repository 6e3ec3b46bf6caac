"""The commissioning test on batteries behind their brands' integrations."""

import pytest

from simulator.appliance import Appliance
from simulator.forms import appliance_form, status_form, wallbox_form
from simulator.wallbox import Wallbox

from ..commissioning import run_test
from ..home import restless
from .brands.solaredge_multi import SolarEdgeMulti
from .brands.sungrow import Sungrow
from .brands.tesla import Tesla
from .cases import CASES

pytestmark = pytest.mark.long


async def test_a_battery_that_may_not_charge_from_the_grid_does_not_pass(home, rig):
    class NoGridCharging(Sungrow):
        def wish_w(self, surplus_w):
            return min(super().wish_w(surplus_w), self.house.pv_w)

    device, seen = await rig.add("sungrow", NoGridCharging()), []
    result, report, _ = await run_test(home, "battery", lambda: seen.append(device.battery.power_w))
    assert max(seen) <= 0, "precondition: it never charges"
    assert result == "problems"
    assert "Charging with 2.4 kW: did not work" in report


async def test_a_battery_that_only_stops_charging_has_not_discharged(home, rig):
    class NoFeedingIn(Sungrow):
        def wish_w(self, surplus_w):
            return max(super().wish_w(surplus_w), min(surplus_w, 0))

    device, seen = await rig.add("sungrow", NoFeedingIn(), pv=1500), []
    _, report, _ = await run_test(home, "battery", lambda: seen.append(device.battery.power_w))
    assert min(seen) >= 0, "precondition: it never discharges"
    assert "Discharging with 2.0 kW: worked" not in report, report


@pytest.mark.parametrize("poll_s", [10, 300])
async def test_a_sound_solaredge_multi_has_no_problems(home, rig, poll_s):
    await rig.add("solaredge multi", SolarEdgeMulti(poll_s=poll_s))
    result, report, _ = await run_test(home, "battery")
    assert result == "passed", report


async def test_a_sound_tesla_at_85_percent_has_no_problems(home, rig):
    device = Tesla()
    device.battery.percent = 85
    await rig.add("tesla fleet", device)
    result, report, _ = await run_test(home, "battery")
    assert result != "problems", report


@pytest.mark.parametrize(("percent", "ceiling"), [(99.3, 100), (79.3, 80)])
async def test_a_battery_that_gets_full_while_held_still_takes_sun(home, rig, percent, ceiling):
    class Capped(Sungrow):
        def wish_w(self, surplus_w):
            wish_w = super().wish_w(surplus_w)
            return min(wish_w, 0) if self.battery.percent >= ceiling else wish_w

    device = Capped()
    device.battery.percent = percent
    await rig.add("sungrow", device, pv=3600)
    _, report, findings = await run_test(home, "battery")
    assert findings == [], report


async def test_a_discharging_homewizard_is_not_said_to_be_near_full_charge(home, rig):
    await rig.add("homewizard")
    _, report, _ = await run_test(home, "battery")
    assert "near that power already" not in report, report


@pytest.mark.parametrize("what", ["rod", "garage"])
async def test_a_slowly_polled_battery_does_not_fail_another_device(home, rig, what):
    rod, box = Appliance(id="rod", stages_w=(2000,)), Wallbox(id="garage", phases=1)
    rig.device = device = CASES["solaredge multi"].make()
    device.follow = lambda: setattr(
        device.battery, "setpoint_w", device.wish_w(-home.house.load_w - rod.power_w - box.power_w)
    )
    await home.build(load=restless(600), appliances=[rod], wallboxes=[box])
    await device.install(home, enabled=True)
    await home.run(5)
    device.poll()
    await home.add_site()
    (source_id,) = rig.found
    await home.add(
        "battery", {"next_step_id": "preset"}, {"source_id": source_id}, {"allowed_modes": []}
    )
    await home.add("load", appliance_form(rod))
    await home.add("charge_point", wallbox_form(box), status_form(box))
    result, report, findings = await run_test(home, what)
    assert (result, findings) == ("passed", []), report


async def test_a_sound_tesla_between_two_percents_has_no_problems(home, rig):
    class Exact(Tesla):
        """The project's stand-in stops a whole percent above its reserve. This one stops at it."""

        def above(self, floor_percent, power_w):
            return super().above(floor_percent - 1, power_w)

    device = Exact()
    device.battery.percent = 50.9
    await rig.add("tesla fleet", device)
    result, report, _ = await run_test(home, "battery")
    assert result != "problems", report
