"""Runs a device's commissioning test as its owner would."""


async def press(home, name):
    await home.call("button.press", entity_id=f"button.{name}_commissioning_test")


async def wait(home, name, each_second=None):
    for _ in range(300):
        if home.state(f"sensor.{name}_test_result") != "running":
            break
        await home.run(5, each_second)
    state = home.hass.states.get(f"sensor.{name}_test_result")
    return state.state, "\n".join(state.attributes["report"]), state.attributes["findings"]


async def run_test(home, name, each_second=None):
    await home.run(15)
    await press(home, name)
    return await wait(home, name, each_second)


async def apply(home, name):
    await home.call("button.press", entity_id=f"button.{name}_apply_test_findings")
    await home.run(30)


def reverse(home, *entity_ids):
    for entity_id in entity_ids:
        home.lie(entity_id, factor=-1)
