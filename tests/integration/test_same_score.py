"""The benchmark measures the engine alone. This shows that Home Assistant changes nothing."""

import pytest

from simulator.bench.control import SENSORS, build_house, play
from simulator.bench.score import END_S, START_S, Scorer
from simulator.days import generate_day
from simulator.forms import wallbox_form
from simulator.rig import Rig


@pytest.mark.long
@pytest.mark.parametrize("profile", ["ideal", "cloud"])
async def test_a_day_scores_the_same_through_home_assistant_as_through_the_engine(home, profile):
    day = generate_day(3)
    house = await home.start(build_house(day, "two_cars", SENSORS[profile]))
    twin = build_house(day, "two_cars", SENSORS[profile])
    # Ties between equals go by id, and ids made on a frozen clock come in any order.
    for box in twin.wallboxes:
        box.id = home.subentry(wallbox_form(box)["name"]).subentry_id
    expected = play(Rig(twin))
    scorer = Scorer(house)
    await home.run(END_S - START_S, scorer.count_second)
    writes = sum(len({at_s for at_s, _, _ in box.log}) for box in house.wallboxes)
    assert scorer.score(writes) == pytest.approx(expected)
