"""Home Assistant's permissions hold for the device that is named."""

import pytest
from homeassistant.auth.models import Group
from homeassistant.auth.permissions.models import PermissionLookup
from homeassistant.core import Context
from homeassistant.exceptions import Unauthorized
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import MockUser

from simulator.wallbox import Wallbox

ON_A_DEVICE = [
    ("set_mode", {"mode": "instant"}),
    ("allocate", {"power_w": 7000}),
    ("revoke_allocations", {}),
    ("set_plan", {"below_price": 1}),
    ("clear_plan", {}),
]
READING = [("get_control_space", {}), ("get_plan", {}), ("get_sessions", {})]
ON_THE_SITE = [
    ("set_grid_limit", {}),
    ("submit_bid", {"name": "a", "curve": [{"price": 1, "power_w": 1}]}),
    ("withdraw_bid", {"name": "a"}),
]


@pytest.fixture
async def site(home):
    await home.start(wallboxes=[Wallbox(id="a"), Wallbox(id="b")])
    await home.run(3)
    return home


async def user_with(hass, policy):
    await hass.auth.async_get_users()
    user = MockUser(groups=[Group(name="Some", policy={"entities": policy})]).add_to_hass(hass)
    user.perm_lookup = PermissionLookup(er.async_get(hass), dr.async_get(hass))
    return user


async def may(home, user, action, data):
    try:
        await home.hass.services.async_call(
            "energy_arbiter",
            action,
            data,
            blocking=True,
            context=Context(user_id=user.id),
            return_response=action.startswith("get_"),
        )
    except Unauthorized:
        return False
    return True


async def test_the_right_to_one_device_is_not_the_right_to_another_or_to_the_site(site):
    user = await user_with(site.hass, {"device_ids": {site.device_id("A"): True}})
    for action, data in ON_A_DEVICE + READING:
        for name, allowed in (("A", True), ("B", False)):
            entity = {"entity_id": f"sensor.{name.lower()}_power"}
            for target in (entity, {"device_id": site.device_id(name)}):
                assert await may(site, user, action, data | target) is allowed, (action, target)
    for action, data in [*ON_THE_SITE, ("get_sessions", {})]:
        assert not await may(site, user, action, data), action


async def test_an_area_is_no_key_to_the_devices_in_it(site):
    area = ar.async_get(site.hass).async_create("Garage")
    for name in "AB":
        dr.async_get(site.hass).async_update_device(site.device_id(name), area_id=area.id)
    user = await user_with(site.hass, {"device_ids": {site.device_id("A"): True}})
    for action, data in ON_A_DEVICE + READING:
        assert not await may(site, user, action, data | {"area_id": area.id}), action
    assert (site.state("select.a_mode"), site.state("select.b_mode")) == ("solar", "solar")


async def test_a_sensor_is_no_key_to_the_mode(site):
    user = await user_with(site.hass, {"entity_ids": {"sensor.a_power": True}})
    for action, data in ON_A_DEVICE:
        assert not await may(site, user, action, data | {"entity_id": "sensor.a_power"}), action


async def test_a_read_only_user_reads_all_and_changes_nothing(site, hass_read_only_user):
    car = {"entity_id": "select.a_mode"}
    calls = [(action, data | car) for action, data in ON_A_DEVICE + READING] + ON_THE_SITE
    allowed = [
        action for action, data in calls if await may(site, hass_read_only_user, action, data)
    ]
    assert allowed == [action for action, _ in READING]


async def test_the_csv_takes_the_right_to_read_all(site, hass_client):
    user = await user_with(site.hass, {"entity_ids": {"select.a_mode": True}})
    token = await site.hass.auth.async_create_refresh_token(user, "https://example.com/app")
    client = await hass_client(site.hass.auth.async_create_access_token(token))
    assert (await client.get("/api/energy_arbiter/sessions.csv")).status == 401
