"""What the Fix button of a plan leaves of the days to come."""

from simulator.forms import vehicle_form
from simulator.wallbox import Wallbox

from .home import fields_of, restless
from .test_fixes import press_fix  # noqa: F401


async def test_lowering_todays_target_leaves_that_of_the_other_days(home, press_fix):  # noqa: F811
    box, plan = Wallbox(id="a"), {"entity_id": "select.estate_plan"}
    await home.start(load=restless(300), wallboxes=[box])
    await home.add("vehicle", vehicle_form("Estate", box))
    days = ["mon", "tue", "wed", "thu", "fri"]
    await home.call("set_plan", percent=80, time="12:30", weekdays=days, **plan)
    await home.run(30)
    if "lower" in fields_of(await press_fix("plan_unreachable"))["way"].config["options"]:
        await press_fix("plan_unreachable", {"way": "lower"})
    box.plug(False)
    await home.run(5)
    home.set_clock(8 * 3600)
    await home.run(5)
    tomorrow = await home.call("get_plan", response=True, **plan)
    assert (tomorrow["deadline"][:10], tomorrow["percent"]) == ("2026-06-16", 80)
