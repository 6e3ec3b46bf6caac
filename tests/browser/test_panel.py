"""The panel and the card, on the demo's house."""

import re
from datetime import datetime, timedelta
from pathlib import Path

import pytest
import yaml
from playwright.async_api import expect

from simulator.demo.server import ZONE

from .conftest import one_at_a_time, running_demo
from .pages import HASS, PHONE, button, call, command, look, on_each_screen, state_becomes

pytestmark = one_at_a_time

MANUAL = (Path(__file__).parents[2] / "docs" / "panel.md").read_text()
CARD_EXAMPLE = yaml.safe_load(re.search(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)[1])
MARKUP = "<img src=x onerror=window.hacked=1>"


@pytest.fixture(scope="module")
def demo():
    with running_demo() as running:
        yield running


def device(page, name):
    return page.get_by_role("article", name=name)


async def go_to(page, view):
    tabs = page.locator("energy-arbiter-panel nav")
    await tabs.get_by_role("link", name=view, exact=True).click()


async def settings_of(page, name):
    await button(page, f"Settings of {name}").click()
    return page.get_by_role("dialog", name=name)


async def drag(page, handle, from_percent, to_percent):
    await handle.scroll_into_view_if_needed()
    box = await handle.bounding_box()
    start, end = (box["x"] + 16 + (box["width"] - 32) * n / 100 for n in (from_percent, to_percent))
    await page.mouse.move(start, box["y"] + 16)
    await page.mouse.down()
    await page.mouse.move(end, box["y"] + 16, steps=3)
    await page.mouse.up()


@pytest.mark.long
async def test_an_owner_starts_and_stops_a_car_and_reads_why(visit):
    page = await visit()
    garage = device(page, "Garage")
    await expect(page.locator(".prices")).to_contain_text(re.compile(r"€0\.\d+/kWh"))
    await expect(page.get_by_role("group", name="Fuses").get_by_role("meter")).to_have_count(3)

    await button(garage, "Instant").click()
    await expect(garage).to_contain_text(re.compile(r"1[01]\.\d\skW.*\d\smin\sleft", re.DOTALL))
    await button(garage, "Instant").focus()
    for _ in range(4):
        await page.keyboard.press("Shift+Tab")
    await page.keyboard.press("Enter")
    await expect(button(garage, "Off")).to_have_attribute("aria-pressed", "true")
    await state_becomes(page, "sensor.garage_status", "connected")

    await go_to(page, "History")
    stop = page.get_by_role("listitem").filter(has_text="Garage stopped").first
    await expect(stop).to_contain_text("Set to Off")
    await expect(page.get_by_role("region", name="Charging sessions")).to_contain_text("Estate")
    async with page.expect_download() as download:
        await button(page, "Download CSV").click()
    assert "Garage" in (await (await download.value).path()).read_text()
    await call(page, "energy_arbiter.set_mode", entity_id="select.garage_mode", mode="solar")


@pytest.mark.long
@on_each_screen
async def test_the_everyday_settings_are_changed_in_the_panel(visit, screen):
    page = await visit(**screen)
    await expect(device(page, "Carport")).to_contain_text("Hatchback")
    await look(page, "now")
    await drag(page, device(page, "Carport").get_by_role("slider", name="Limit"), 100, 85)
    await state_becomes(page, "number.hatchback_charge_limit", "85")

    sheet = await settings_of(page, "Carport")
    await sheet.get_by_label("Charge limit").select_option("100")
    await sheet.get_by_label("Maximum current").select_option("10")
    await sheet.get_by_label("Minimum current").select_option("12")
    await expect(sheet.get_by_role("alert")).to_contain_text("maximum of 10 A")
    await expect(sheet.get_by_label("Minimum current")).to_have_value("6")
    await sheet.get_by_label("Maximum current").select_option("16")
    await sheet.get_by_label("Cheap is below").fill("0,30")
    await page.keyboard.press("Enter")
    await state_becomes(page, "number.carport_cheap_below", "0.3")
    await sheet.get_by_label("Cheap is below").fill("12")
    await page.keyboard.press("Enter")
    await look(page, "charge-point")
    await button(sheet, "Use 0.12").click()
    await state_becomes(page, "number.carport_cheap_below", "0.12")
    for name, state in (("Guest", "guest"), ("Hatchback", "Hatchback")):
        await sheet.get_by_label("Vehicle").select_option(label=name)
        await state_becomes(page, "select.carport_vehicle", state)
    await button(sheet, "Close").click()
    await expect(button(page, "Settings of Carport")).to_be_focused()

    await page.get_by_role("group", name="Power flow").get_by_text("Battery").click()
    sheet = page.get_by_role("dialog", name="Battery")
    await drag(page, sheet.get_by_role("slider", name="Gets the sun first"), 0, 30)
    await drag(page, sheet.get_by_role("slider", name="Helps cars"), 100, 80)
    await state_becomes(page, "number.battery_first_up_to", "30")
    await state_becomes(page, "number.battery_supports_cars_above", "80")
    await look(page, "battery")
    for name, key in (("Gets the sun first", "Home"), ("Helps cars", "End")):
        await sheet.get_by_role("slider", name=name).press(key)
    await state_becomes(page, "number.battery_supports_cars_above", "100")
    for state in ("off", "on"):
        await sheet.get_by_role("switch", name="Sell to the grid").click()
        await state_becomes(page, "switch.battery_sell_to_the_grid", state)
    await page.keyboard.press("Escape")

    sheet = await settings_of(page, "Heat pump")
    await sheet.get_by_label("Daily maximum").select_option("7.5")
    await state_becomes(page, "number.heat_pump_daily_maximum", "7.5")
    await look(page, "load")
    await sheet.get_by_label("Daily maximum").select_option("24")


@on_each_screen
async def test_a_plan_is_previewed_and_keeps_its_day(visit, screen):
    page = await visit(timezone_id="America/New_York", **screen)
    await device(page, "Carport").get_by_role("link", name="Set a departure plan").click()
    card, day = page.get_by_role("region", name="Hatchback"), datetime.now(ZONE) + timedelta(days=3)
    await card.get_by_label("Target").fill("70,5")
    await card.get_by_label("Ready at").fill("06:45")
    await card.get_by_role("combobox", name="Day").select_option(f"{day:%Y-%m-%d}")
    preview = card.get_by_role("status", name="Preview")
    await expect(preview).to_contain_text(re.compile(rf"{day:%a},? 06:45.*at once.*€", re.DOTALL))
    await expect(card.get_by_role("slider", name="coming hours")).to_have_attribute(
        "aria-valuetext", re.compile("Price .*Sun .*Level of Battery")
    )
    await look(page, "plan-editor")
    await button(card, "Save").click()

    await button(card, re.compile(rf"71\s% by {day:%a},? 06:45")).click()
    await card.get_by_label("Target").fill("101")
    await expect(card.get_by_role("alert")).to_contain_text("from 1 to 100")
    await card.get_by_label("Target").fill("90")
    await button(card, "Save").click()
    saved = button(card, re.compile(rf"90\s% by {day:%a},? 06:45"))
    await expect(saved).to_be_focused()
    await expect(page.get_by_role("slider", name="The coming hours")).to_be_visible()
    await look(page, "plan")
    await saved.click()
    await button(card, "Clear plan").click()
    await expect(card).to_contain_text("Set a departure plan")


async def test_priorities_keep_the_focus_and_watching_is_a_switch(visit):
    page = await visit()
    ranks = page.get_by_role("group", name="Priorities").get_by_role("listitem")
    await call(page, "number.set_value", entity_id="number.garage_priority", value=5)
    await button(page, "Raise the priority of Garage").press("Enter")
    await expect(ranks.first).to_contain_text("Garage")
    await expect(button(page, "Raise the priority of Garage")).to_be_focused()
    for percent, first in ((40, r"Battery\s+up to 40"), (0, "Garage")):
        await call(page, "number.set_value", entity_id="number.battery_first_up_to", value=percent)
        await expect(ranks.first).to_contain_text(re.compile(first))

    await page.get_by_role("switch", name="Watch only").click()
    await state_becomes(page, "switch.home_watch_only", "on")
    await button(page, "Take control").click()
    await state_becomes(page, "switch.home_watch_only", "off")


@pytest.mark.long
@on_each_screen
async def test_the_history_answers_a_tap_and_the_keys_and_has_its_months(visit, screen):
    page = await visit(**screen)
    last_month = datetime.now(ZONE).replace(day=1, minute=0, second=0, microsecond=0) - timedelta(9)
    for name, total in (("consumption", 400), ("solar_consumption", 300)):
        about = {"statistic_id": f"sensor.home_{name}", "source": "recorder", "name": None}
        about |= {"has_sum": True, "mean_type": 0, "unit_class": "energy"}
        await command(
            page,
            "recorder/import_statistics",
            metadata=about | {"unit_of_measurement": "kWh"},
            stats=[{"start": last_month.isoformat(), "sum": total}],
        )
    await go_to(page, "History")
    chart, today = (
        page.get_by_role("slider", name="Power today"),
        page.locator("energy-arbiter-day"),
    )
    near_now = {"x": (await chart.bounding_box())["width"] - 20, "y": 100}
    await (chart.tap if screen is PHONE else chart.click)(position=near_now)
    await expect(
        today.locator(".noted").filter(has_text="Garage").locator("p").first
    ).to_be_visible()
    await look(page, "history")
    await chart.press("End")
    await chart.press("Home")
    await expect(chart).to_have_attribute("aria-valuenow", "0")
    await expect(chart).to_have_attribute("aria-valuetext", re.compile(r"Sun \d"))

    for part, words in (("Months", r"400\skWh.*75\s%"), ("Sessions", "All vehicles")):
        if screen is PHONE:
            await button(page, part).click()
        await expect(page.get_by_role("region", name=part)).to_contain_text(re.compile(words, re.S))
        await look(page, part.lower())


@pytest.mark.long
async def test_names_stay_text_and_the_card_has_its_options(visit):
    page = await visit()
    await device(page, "Garage").wait_for()
    tank, garage = [
        await page.evaluate(f"{HASS}.entities['select.{name}_mode'].device_id")
        for name in ("hot_water", "garage")
    ]
    await command(page, "config/device_registry/update", device_id=tank, name_by_user=MARKUP)
    await expect(page.get_by_role("heading", name=MARKUP)).to_be_visible()
    assert await page.evaluate("window.hacked") is None

    await command(page, "lovelace/dashboards/create", url_path="my-house", title="House")
    cards = [
        CARD_EXAMPLE | {"devices": [tank, garage]},
        CARD_EXAMPLE | {"devices": [garage], "show_flow": False, "show_plans": False},
    ]
    await command(
        page, "lovelace/config/save", url_path="my-house", config={"views": [{"cards": cards}]}
    )
    await page.goto("/my-house")
    full, bare = (page.locator("energy-arbiter-card").nth(n) for n in (0, 1))
    await expect(full.get_by_role("heading")).to_have_text(["Garage", MARKUP])
    await expect(full.get_by_role("link")).to_contain_text(re.compile(r"80\s% by"))
    await expect(full.get_by_role("group", name="Power flow")).to_be_visible()
    await expect(bare.get_by_role("heading")).to_have_text(["Garage"])
    await expect(bare.locator("a, .flow")).to_have_count(0)
    await button(full.get_by_role("article", name=MARKUP), "Off").click()
    await state_becomes(page, "select.hot_water_mode", "off")
    await call(page, "energy_arbiter.set_mode", entity_id="select.garage_mode", mode="off")
    await expect(bare.get_by_role("link")).to_contain_text("is possible")
    await call(page, "energy_arbiter.set_mode", entity_id="select.garage_mode", mode="solar")
    assert await page.evaluate("window.hacked") is None
    await command(page, "config/device_registry/update", device_id=tank, name_by_user=None)

    await page.goto("/my-house/0?edit=1")
    await button(page, "Edit").first.click()
    await expect(page.get_by_text("Show the power flow").first).to_be_visible()
    await look(page, "card-editor")


@pytest.mark.long
async def test_a_read_only_guest_can_only_look_in_each_language(visit):
    page = await visit()
    guest = await command(page, "config/auth/create", name="Guest", group_ids=["system-read-only"])
    login = {"user_id": guest["user"]["id"], "username": "guest", "password": "guest"}
    await command(page, "config/auth_provider/homeassistant/create", **login)
    await page.close()

    small = PHONE | {"viewport": {"width": 360, "height": 780}, "color_scheme": "dark"}
    for locale, off in (("nl-NL", "Uit"), ("fr-FR", "Arrêt"), ("de-DE", "Aus")):
        await page.close()
        page = await visit(user="guest", locale=locale, **small)
        await expect(button(device(page, "Garage"), off)).to_be_disabled()
        await expect(page.locator(".picture")).to_contain_text(re.compile(r"\d,\d\skW"))
        await look(page, locale)
    await expect(page.get_by_text("Du darfst zusehen, aber nichts ändern.")).to_be_visible()
    await button(page, "Einstellungen von Garage").click()
    await expect(page.get_by_role("dialog").locator(":enabled:not(option)")).to_have_count(1)
    refusal = await page.evaluate(
        f"data => {HASS}.callService('energy_arbiter', 'set_mode', data, undefined, false)"
        ".catch(error => error.message)",
        {"entity_id": "select.garage_mode", "mode": "instant"},
    )
    assert refusal == "Unauthorized"


async def test_a_tap_on_the_curve_gives_the_inverters_reason_too(visit):
    page = await visit()
    await device(page, "Roof").wait_for()
    # The recorder writes every five seconds.
    await page.wait_for_timeout(6000)
    await go_to(page, "History")
    await page.get_by_role("slider", name="Power today").press("End")
    notes = page.locator("energy-arbiter-chart .noted")
    await expect(notes.filter(has_text="Garage")).to_be_visible()
    inverters = notes.filter(has_text=re.compile("Left at its own limit|[Tt]hrottled"))
    await expect(inverters).to_be_visible()


async def test_a_price_in_cents_is_asked_about_when_a_tap_beside_the_settings_ends_it(visit):
    page = await visit(**PHONE)
    sheet = await settings_of(page, "Garage")
    await sheet.get_by_label("Cheap is below").fill("25")
    await page.touchscreen.tap(195, 20)
    await page.wait_for_timeout(500)
    await expect(page.get_by_text("Did you mean 0.25")).to_be_visible()


async def test_a_charge_points_own_plan_is_listed_beside_that_of_its_vehicle(visit):
    page = await visit()
    await device(page, "Garage").wait_for()
    garage = {"entity_id": "select.garage_plan"}
    plan = {"energy_kwh": 12, "time": "06:30", "weekdays": ["mon", "tue", "wed", "thu", "fri"]}
    await call(page, "energy_arbiter.set_plan", **garage, **plan)
    await go_to(page, "Plan")
    try:
        await expect(page.get_by_role("region", name="Estate")).to_be_visible()
        await expect(button(page, re.compile(r"12\skWh by"))).to_be_visible()
    finally:
        await call(page, "energy_arbiter.clear_plan", **garage)


async def test_the_limit_of_a_vehicle_that_is_not_plugged_in_is_in_the_panel(visit):
    page = await visit()
    await expect(device(page, "Carport")).to_contain_text("Hatchback")
    choice = {"entity_id": "select.carport_vehicle"}
    await call(page, "select.select_option", **choice, option="guest")
    try:
        await expect(device(page, "Carport")).not_to_contain_text("Hatchback")
        await go_to(page, "Plan")
        card = page.get_by_role("region", name="Hatchback")
        await expect(card.get_by_role("slider", name="Limit")).to_be_enabled()
    finally:
        await call(page, "select.select_option", **choice, option="Hatchback")
