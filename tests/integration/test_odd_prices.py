"""What the dialogs ask about a price."""

from simulator.battery import Battery
from simulator.forms import battery_forms


async def test_a_question_about_a_price_has_the_languages_decimal_mark(home):
    home.hass.config.language = "de"
    await home.start()
    step = await home.set_options(prices={"fixed_price": "32,5"})
    assert (step["step_id"], step["description_placeholders"]["prices"]) == ("odd_price", "32,5")


async def test_a_batterys_wear_that_was_typed_in_cents_is_asked_about(home):
    battery = Battery(id="battery")
    await home.build(batteries=[battery])
    await home.add_site()
    (form,) = battery_forms(battery, "measured")
    step = await home.dialog("battery", form | {"more": {"wear_per_kwh": "5"}})
    assert step["type"] != "create_entry", step["data"]["wear_per_kwh"]
