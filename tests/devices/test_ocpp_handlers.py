"""Whatever a wallbox sends, it gets one valid answer, and what is kept of it makes sense."""

import asyncio
import json
from math import isfinite

from hypothesis import given, settings
from hypothesis import strategies as st
from ocpp.messages import MessageType, get_validator

from custom_components.energy_arbiter.devices.ocpp.brands import Brand
from custom_components.energy_arbiter.devices.ocpp.connector import Status
from custom_components.energy_arbiter.devices.ocpp.link import OcppLink
from custom_components.energy_arbiter.devices.ocpp.station import MAX_CONNECTORS, Station

JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(), max_size=80),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=8), inner, max_size=3)
    ),
    max_leaves=5,
)


def fields(**likely):
    return st.fixed_dictionaries(
        {},
        optional={
            k: st.integers(0, 3).flatmap(lambda n, v=v: v if n else JUNK) for k, v in likely.items()
        },
    )


STAMP = st.datetimes().map(lambda at: at.isoformat()) | st.just("0001-01-01T00:00:00+23:00")
SAMPLE = fields(
    measurand=st.sampled_from(Brand().measurands),
    value=st.floats().map(str),
    unit=st.sampled_from(["W", "kW", "A", "V"]),
    phase=st.sampled_from(["L1", "L2-N", "L3-L1", "N"]),
)
PAYLOAD = fields(
    connectorId=st.integers(0, 2),
    status=st.sampled_from([status.value for status in Status]),
    idTag=st.text(max_size=30),
    transactionId=st.integers(0, 3),
    timestamp=STAMP,
    chargePointVendor=st.text(),
    meterValue=st.lists(
        fields(timestamp=STAMP, sampledValue=st.lists(SAMPLE, max_size=4)), max_size=2
    ),
    self=JUNK,
)
ACTIONS = st.sampled_from(
    [
        *("BootNotification", "Heartbeat", "StatusNotification", "MeterValues", "Authorize"),
        *("StartTransaction", "StopTransaction", "DataTransfer", "SecurityEventNotification"),
    ]
)


class FarEnd:
    """The socket and the central system, as a station sees them."""

    def __init__(self):
        self.sent, self.last_id = [], 0

    async def send_str(self, frame):
        self.sent.append(json.loads(frame))

    def allows(self, identity, connector, tag):
        return len(tag) % 2 == 0

    def new_transaction_id(self):
        self.last_id += 1
        return self.last_id

    def note_change(self):
        pass


@settings(max_examples=150)
@given(st.lists(st.tuples(ACTIONS, PAYLOAD | JUNK), max_size=8))
def test_each_call_gets_a_valid_result_and_leaves_a_sound_state(messages):
    far = FarEnd()
    station = Station("box", far)

    async def talk():
        link = OcppLink(station, far)
        for number, (action, payload) in enumerate(messages):
            await link.async_take(json.dumps([2, str(number), action, payload]))

    loop = asyncio.new_event_loop()
    loop.run_until_complete(talk())
    loop.close()
    assert [frame[:2] for frame in far.sent] == [[3, str(n)] for n in range(len(messages))]
    for (action, _), frame in zip(messages, far.sent, strict=True):
        get_validator(MessageType.CallResult, action, "1.6").validate(frame[2])
    assert all(0 < number <= MAX_CONNECTORS for number in station.connectors)
    assert all(
        text.isprintable() and len(text) <= 64 for text in (station.vendor, *station.seen_tags)
    )
    for item in station.connectors.values():
        power_w, currents_a, voltages_v, *offered = item.measured
        numbers = [n for n in (power_w, *currents_a, *voltages_v, *offered) if n is not None]
        assert all(isfinite(n) and n >= 0 for n in numbers)
    assert isfinite(station.clock.now_s)
