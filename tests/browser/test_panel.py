import re
from pathlib import Path

import pytest
import yaml
from playwright.async_api import expect

pytestmark = pytest.mark.xdist_group("browser")

HASS = "document.querySelector('home-assistant').hass"
MANUAL = (Path(__file__).parents[2] / "docs" / "panel.md").read_text()
CARD_EXAMPLE = yaml.safe_load(re.search(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)[1])
MARKUP = "<img src=x onerror=window.hacked=1>"


async def command(page, kind, **data):
    return await page.evaluate(f"message => {HASS}.callWS(message)", {"type": kind} | data)


async def state_becomes(page, entity_id, state):
    await page.wait_for_function(
        f"([id, state]) => {HASS}.states[id].state === state", arg=[entity_id, state]
    )


def device(page, name):
    return page.get_by_role("article", name=name)


def button(parent, name):
    return parent.get_by_role("button", name=name, exact=True)


@pytest.mark.long
async def test_an_owner_starts_and_stops_a_car_and_reads_why(visit):
    page = await visit()
    garage = device(page, "Garage")
    await expect(page.locator(".now")).to_contain_text(re.compile(r"\d\.\d\skW"))
    await expect(page.get_by_role("region", name="Fuses").get_by_role("meter")).to_have_count(3)
    await expect(page.get_by_role("img", name=re.compile("Price: .€0.10 . €0.85"))).to_be_visible()
    await expect(page.get_by_role("img", name="PV forecast")).to_be_visible()

    await button(garage, "Instant").click()
    await state_becomes(page, "sensor.garage_status", "charging")
    await expect(garage).to_contain_text(re.compile(r"1[01]\.\d\skW"))

    await button(garage, "Instant").focus()
    for _ in range(4):
        await page.keyboard.press("Shift+Tab")
    await page.keyboard.press("Enter")
    await expect(button(garage, "Off")).to_have_attribute("aria-pressed", "true")
    await state_becomes(page, "sensor.garage_status", "connected")
    stop = page.get_by_role("listitem").filter(has_text="Garage stopped").first
    await expect(stop).to_contain_text(re.compile("off", re.IGNORECASE))
    await expect(page.get_by_role("region", name="Charging sessions")).to_contain_text("Estate")
    async with page.expect_download() as download:
        await button(page, "Download CSV").click()
    assert "Garage" in (await (await download.value).path()).read_text()
    await button(garage, "Solar").click()


async def test_an_owner_plans_reorders_and_takes_control(visit):
    page = await visit(timezone_id="America/New_York")
    carport = device(page, "Carport")
    await button(carport, "Set a departure plan").click()
    await carport.get_by_label("Target in %").fill("70")
    await carport.get_by_label("Ready at").fill("06:45")
    await button(carport, "Tue").click()
    await button(carport, "Save plan").click()
    plan = carport.get_by_role("button", name=re.compile(r"70\s% by Tue,? 0?6:45"))
    await plan.click()
    await button(carport, "Clear plan").click()
    await expect(button(carport, "Set a departure plan")).to_be_visible()

    ranks = page.get_by_role("region", name="Priorities").get_by_role("listitem")
    await button(page, "Lower the priority of Carport").click()
    await expect(ranks.first).to_contain_text("Garage")
    await state_becomes(page, "number.carport_priority", "4")

    watch_only = await page.evaluate(
        f"Object.keys({HASS}.states).find(id => id.endsWith('_watch_only'))"
    )
    await page.evaluate(
        f"id => {HASS}.callService('switch', 'turn_on', {{entity_id: id}})", watch_only
    )
    await button(page, "Take control").click()
    await state_becomes(page, watch_only, "off")


@pytest.mark.long
async def test_names_stay_text_in_the_panel_and_the_card(visit):
    page = await visit()
    tank = await page.evaluate(f"{HASS}.entities['select.hot_water_mode'].device_id")
    await command(page, "config/device_registry/update", device_id=tank, name_by_user=MARKUP)
    await expect(page.get_by_role("heading", name=MARKUP)).to_be_visible()
    assert await page.evaluate("window.hacked") is None

    await command(page, "lovelace/dashboards/create", url_path="my-house", title="House")
    card = CARD_EXAMPLE | {"devices": [tank]}
    await command(
        page, "lovelace/config/save", url_path="my-house", config={"views": [{"cards": [card]}]}
    )
    await page.goto(page.url.replace("energy-arbiter", "my-house"))
    shown = page.locator("energy-arbiter-card")
    await expect(shown.get_by_role("heading")).to_have_text([MARKUP])
    await button(shown, "Off").click()
    await state_becomes(page, "select.hot_water_mode", "off")
    assert await page.evaluate("window.hacked") is None


@pytest.mark.long
async def test_a_read_only_guest_on_a_german_phone_can_only_look(visit):
    page = await visit()
    guest = await command(page, "config/auth/create", name="Guest", group_ids=["system-read-only"])
    login = {"user_id": guest["user"]["id"], "username": "guest", "password": "guest"}
    await command(page, "config/auth_provider/homeassistant/create", **login)
    await page.close()

    phone = {"viewport": {"width": 360, "height": 780}, "locale": "de-DE", "color_scheme": "dark"}
    page = await visit("guest", **phone)
    await expect(page.get_by_text("Du darfst zusehen, aber nichts ändern.")).to_be_visible()
    await expect(button(device(page, "Garage"), "Sofort")).to_be_disabled()
    await expect(page.locator("energy-arbiter-panel main .columns button:enabled")).to_have_text(
        ["CSV herunterladen"]
    )
    main = page.locator("energy-arbiter-panel main")
    assert await main.evaluate("main => main.scrollWidth") <= 360
    call = {"domain": "energy_arbiter", "service": "set_mode"}
    call["service_data"] = {"entity_id": "select.garage_mode", "mode": "instant"}
    refusal = await page.evaluate(
        f"call => {HASS}.callWS(call).catch(error => error.message)",
        {"type": "call_service"} | call,
    )
    assert refusal == "Unauthorized"
