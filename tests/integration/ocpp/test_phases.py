"""Finding out a wallbox's phases, and never switching them under load."""

from simulator.ocpp.connector import Connector
from simulator.ocpp.habits import BRANDS
from simulator.wallbox import Wallbox

from .quirks import puts_its_watts_on_one_phase


def three_phases_without_a_profile(monkeypatch):
    apply = Connector.apply

    def own(self, clock_s):
        if not self.profiles:
            self.box.regulate(self.box.offered_a, 3)
        apply(self, clock_s)

    monkeypatch.setattr(Connector, "apply", own)


async def test_the_end_of_watching_does_not_switch_a_later_car_under_load(site, home, monkeypatch):
    three_phases_without_a_profile(monkeypatch)
    box, _ = await site.wallbox(box=Wallbox(id="a", can_switch=True))
    home.house.pv = 3000
    await home.set_mode("garage", "solar")
    await site.run(200)
    assert box.phases == 1
    await home.call("switch.turn_on", entity_id="switch.home_watch_only")
    await site.run(10)
    box.plug(False)
    await site.run(70)
    await home.set_mode("garage", "instant")
    box.plug(True)
    await site.run(60)
    assert (box.phases, box.drawn_a, box.switches_under_load) == (3, 16, 0)
    await home.call("switch.turn_off", entity_id="switch.home_watch_only")
    await site.run(60)
    assert box.switches_under_load == 0


async def test_one_that_connects_while_its_identity_is_confirmed_keeps_to_its_current(
    site, home, monkeypatch
):
    """It has one phase, shows that in its values, and turns watts into amperes on that one."""
    puts_its_watts_on_one_phase(monkeypatch)
    box = Wallbox(id="a", phases=1, max_a=32, plugged=False)
    await site.start(box)
    # This step shows the address to enter in the wallbox.
    step = await site.dialog(site.port_form({"identity": "box"}))
    site.connect(box, habits=BRANDS["huawei"])
    await site.run(20)
    await site.confirm(step)
    await home.set_number("number.garage_maximum_current", 10)
    await home.set_mode("garage", "instant")
    box.plug(True)
    peak_a = max(await site.run(90, lambda: box.drawn_a))
    assert (peak_a, home.subentry("Garage").data["phases"]) == (10, "1")


async def test_a_second_connector_that_is_added_by_its_identity_is_found_out(site, home):
    boxes = [Wallbox(id=name, can_switch=True, plugged=False) for name in "ab"]
    await site.start(*boxes)
    await site.confirm(await site.dialog(site.port_form({"identity": "box"})), name="Left")
    site.connect(*boxes)
    await site.run(20)
    second = site.port_form({"identity": "box", "connector": 2})
    await site.confirm(await site.dialog({"next_step_id": "ocpp_port"}, second), name="Right")
    await site.run(60)
    found = [home.subentry(name).data.get("phase_switch") for name in ("Left", "Right")]
    assert found == [True, True]
