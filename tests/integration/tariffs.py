"""Stand-ins for the sources of prices and forecasts, and a way through their dialog."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from homeassistant.core import SupportsResponse
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.common import MockConfigEntry

BERLIN = ZoneInfo("Europe/Berlin")
NOON = datetime(2026, 6, 15, 12, tzinfo=BERLIN)
PRICES = [0.25, -0.05, 0.4, 0.1]


def series(make, minutes=60, start=NOON, prices=PRICES):
    times = [
        (start.astimezone(UTC) + timedelta(minutes=minutes * n)).astimezone(BERLIN)
        for n in range(len(prices) + 1)
    ]
    return [make(times[n], times[n + 1], price) for n, price in enumerate(prices)]


def unit(text):
    return {"unit_of_measurement": text}


def outlook(home):
    return home.entry.runtime_data.engine.planning.outlook


def slots(home, direction="import"):
    found = getattr(outlook(home), f"{direction}_prices").slots
    return [((slot.end_s - slot.start_s) / 60, round(slot.per_kwh, 6)) for slot in found]


async def save(home, **settings):
    step = await home.set_options(prices=settings)
    await home.run(2)
    return step


async def reply(home, step, choice):
    options = home.hass.config_entries.options
    step = await options.async_configure(step["flow_id"], {"next_step_id": choice})
    await home.run(2)
    return step


async def use(home, attributes, **settings):
    await home.start()
    home.hass.states.async_set("sensor.price", "1", attributes)
    return await save(home, price_entities=["sensor.price"], **settings)


async def set_time(home, local):
    await home.hass.config.async_set_time_zone("Europe/Berlin")
    home.set_clock(local.timestamp() - dt_util.utcnow().timestamp())


async def use_quarters(home, prices):
    """Import prices for the quarter hours from this one on."""
    now = dt_util.now().replace(second=0, microsecond=0)
    start = now.replace(minute=now.minute // 15 * 15)
    listed = series(
        lambda *slot: dict(zip(("start", "end", "value"), slot, strict=True)), 15, start, prices
    )
    home.hass.states.async_set("sensor.price", "1", {"raw_today": listed} | unit("EUR/kWh"))
    await save(home, price_entities=["sensor.price"])


def register(home, domain, unique_id, action=None, answer=None, *, owner="", options=None):
    """A sensor of another integration. Those with the same owner share a config entry."""
    entry_id = f"{domain}_{owner}"
    if not (entry := home.hass.config_entries.async_get_entry(entry_id)):
        entry = MockConfigEntry(domain=domain, entry_id=entry_id, options=options)
        entry.add_to_hass(home.hass)
    entity = er.async_get(home.hass).async_get_or_create(
        "sensor", domain, unique_id, config_entry=entry
    )
    calls = []

    async def handle(call):
        calls.append(call.data)
        return answer(call.data)

    if action:
        home.hass.services.async_register(
            domain, action, handle, supports_response=SupportsResponse.ONLY
        )
    return entity.entity_id, calls
