"""A connector that is no charge point is the wallbox's own business."""

from simulator.ocpp.habits import Habits
from simulator.wallbox import Wallbox


async def test_known_tags_of_one_connector_do_not_lock_another_that_was_not_added(site, home):
    boxes = [Wallbox(id=name) for name in "ab"]
    await site.start(*boxes)
    step = await site.dialog(site.port_form({"identity": "box"}))
    await site.confirm(step, vehicles={"known_tags_only": True})
    station = site.connect(*boxes, habits=Habits(needs_start=True))
    await site.run(30)
    answers = []
    start = {"connectorId": 2, "idTag": "GUEST", "meterStart": 0, "timestamp": station._stamp()}
    station._send("StartTransaction", start, answers.append)
    await site.run(2)
    assert answers[0]["idTagInfo"]["status"] == "Accepted"
