"""A hybrid on Modbus is added once, as battery, inverter and grid meter."""

import pytest

from simulator.battery import Battery
from simulator.demo.bus import modbus_forms
from simulator.modbus.hybrids import SungrowSh
from simulator.modbus.sunspec import SolarEdge, SunSpecHybrid, SunSpecMeter

from .modbus_site import Site
from .sockets import ticking


@pytest.mark.parametrize("dialog", ["site", "battery", "inverter"])
async def test_one_dialog_adds_all_three_parts(home, socket_enabled, dialog):
    async with Site(home) as site:
        house = await home.build(pv=6500, load=800, batteries=[battery := Battery()])
        forms = modbus_forms("sungrow_sh", "tcp", await site.serve(SungrowSh(house, battery)), 1)
        hold = {"allowed_modes": ["hold"]}
        if dialog == "site":
            steps = home.site_dialog(*forms, {}, {"next_step_id": "confirm_all"}, hold)
            home.entry = (await ticking(home, steps))["result"]
        else:
            await home.add_site(main_fuse_a=35)
            rest = {
                "battery": [{"use_meter": True, "control": "modes"}, {}],
                "inverter": [{"use_meter": True, "add_battery": True}, {}, hold],
            }
            await ticking(home, home.dialog(dialog, *forms, *rest[dialog]))
            assert home.entry.data["main_fuse_a"] == 35
        await site.run(20)

        parts = {part.subentry_type: part for part in home.entry.subentries.values()}
        assert (len(home.entry.subentries), home.entry.data["profile"]) == (2, "sungrow_sh")
        assert "grid_entity" not in home.entry.data
        assert parts["battery"].data["inverter"] == parts["inverter"].subentry_id
        assert parts["battery"].data["capacity_kwh"] == 10
        assert "hold" in (await home.control_space("Battery"))["reachable_modes"]
        names = ("home_grid", "home_pv", "home_house", "battery")
        powers_w = [home.number(f"sensor.{name}_power") for name in names]
        assert powers_w == pytest.approx([-700, 6500, 800, 5000], abs=20)
        assert (len(site.servers[0].active_connections), home.issues) == (1, [])
        for kind in parts:
            again = await ticking(home, home.dialog(kind, *forms))
            assert again["errors"] == {"base": "entity_taken"}


@pytest.mark.parametrize("dialog", ["site", "battery"])
async def test_a_fronius_brings_its_grid_meter_from_unit_200(home, socket_enabled, dialog):
    async with Site(home) as site:
        house = await home.build(pv=6500, load=800, batteries=[battery := Battery()])
        port = await site.serve(SunSpecHybrid(house, battery), {200: SunSpecMeter(house)})
        forms = modbus_forms("sunspec", "tcp", port, 1)
        if dialog == "site":
            steps = home.site_dialog(*forms, {}, {"next_step_id": "confirm_all"}, {})
            home.entry = (await ticking(home, steps))["result"]
        else:
            await home.add_site()
            await ticking(home, home.dialog(dialog, *forms, {"use_meter": True}, {}))
        await site.run(20)

        parts = (home.entry, *home.entry.subentries.values())
        assert [part.data["unit_id"] for part in parts] == [200, 1, 1]
        powers_w = [home.number(f"sensor.{name}_power") for name in ("home_grid", "battery")]
        assert powers_w == pytest.approx([-700, 5000], abs=20)
        again = await ticking(home, home.site_dialog(*forms))
        assert again["errors"] == {"base": "entity_taken"}


@pytest.mark.parametrize("meter", ["absent", "silent", "added", "free"])
async def test_a_fronius_offers_only_a_meter_that_answers_and_is_free(home, socket_enabled, meter):
    async with Site(home) as site:
        house = await home.build(batteries=[battery := Battery()])
        unit = SunSpecMeter(house)
        unit.silent = meter == "silent"
        beside = {} if meter == "absent" else {200: unit}
        port = await site.serve(SunSpecHybrid(house, battery), beside)
        await (site.metered_by("sunspec", port) if meter == "added" else home.add_site())
        step = await ticking(home, home.dialog("battery", *modbus_forms("sunspec", "tcp", port, 1)))
        assert step["step_id"] == "live"
        assert ("use_meter" in step["data_schema"].schema) == (meter == "free")


@pytest.mark.parametrize(("label", "is_offered"), [("Production", False), ("Export+Import", True)])
async def test_only_a_meter_at_the_grid_is_offered(home, socket_enabled, label, is_offered):
    async with Site(home) as site:
        await site.start()
        forms = modbus_forms("sunspec", "tcp", await site.serve(SolarEdge((label, 900))), 1)
        step = await ticking(home, home.dialog("inverter", *forms))
        assert step["step_id"] == "live"
        assert ("use_meter" in step["data_schema"].schema) == is_offered
