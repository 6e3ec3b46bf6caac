"""All that we send, checked by an OCPP implementation that is not ours: npm's `ocpp-rpc`."""

import asyncio
import json
import shutil
import subprocess
from pathlib import Path

import pytest
from homeassistant.util import dt as dt_util

from simulator.wallbox import Wallbox

FOLDER = Path(__file__).parent / "strict"
PASSWORD = "0123456789abcdef"

pytestmark = pytest.mark.skipif(
    not (shutil.which("node") and (FOLDER / "node_modules").is_dir()),
    reason="needs Node.js and ocpp-rpc, which scripts/test installs",
)


class StrictWallbox:
    def __init__(self, site, vendor, keys):
        settings = {"boot": {"chargePointVendor": vendor, "chargePointModel": "M"}, "keys": keys}
        command = ["node", FOLDER / "wallbox.js", site.url("")[:-1], PASSWORD, json.dumps(settings)]
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self.site, self.calls, self.violations = site, [], []

    async def send(self, action, **payload):
        print(json.dumps([action, payload]), file=self.process.stdin, flush=True)
        line = await asyncio.to_thread(self.process.stdout.readline)
        answer, calls, violations = json.loads(line)
        self.calls += calls
        self.violations += violations
        return answer

    async def run(self, seconds):
        for _ in range(seconds):
            await self.site.run(1)
            # Each round trip lets one of our calls be answered.
            for _ in range(3):
                await self.send("Heartbeat")

    async def tell(self, status):
        await self.send("StatusNotification", connectorId=1, errorCode="NoError", status=status)

    def close(self):
        self.process.kill()
        self.process.communicate()


@pytest.mark.parametrize(
    ("vendor", "keys"),
    [
        ("Alfen", {"ConnectorSwitch3to1PhaseSupported": "true", "ChargeProfileMaxStackLevel": "9"}),
        ("Huawei", {"NumberOfConnectors": "1"}),
        ("Wallbox", {}),
    ],
)
async def test_every_call_and_answer_is_valid(site, home, request, vendor, keys):
    await site.start(Wallbox(id="a", plugged=False))
    waiting = await site.dialog(site.port_form(password=PASSWORD))
    box = StrictWallbox(site, vendor, keys)
    request.addfinalizer(box.close)
    await box.tell("Unavailable")
    await box.run(20)
    await site.confirm(await site.found(waiting))
    await box.run(5)
    await home.set_number("number.garage_maximum_current", 13)
    await home.set_mode("garage", "instant")
    await box.tell("Preparing")
    await box.run(15)
    now = dt_util.utcnow().isoformat()
    await box.send("Authorize", idTag="CARD")
    start = await box.send(
        "StartTransaction", connectorId=1, idTag="CARD", meterStart=0, timestamp=now
    )
    await box.tell("Charging")
    values = [{"timestamp": now, "sampledValue": [{"value": "1"}]}]
    await box.send("MeterValues", connectorId=1, meterValue=values)
    await box.run(40)
    await home.set_mode("garage", "off")
    await box.run(5)
    stop = {"transactionId": start["transactionId"], "meterStop": 1, "timestamp": now}
    answers = [
        await box.send("StopTransaction", idTag="CARD", **stop),
        await box.send("DataTransfer", vendorId="x"),
        await box.send("FirmwareStatusNotification", status="Idle"),
        await box.send("DiagnosticsStatusNotification", status="Idle"),
        await box.send("SecurityEventNotification", type="x", timestamp=now),
    ]
    home.hass.config_entries.async_remove_subentry(home.entry, home.subentry("Garage").subentry_id)
    await box.run(4)
    assert (box.violations, None in answers) == ([], False)
    assert {action for action, _ in box.calls} == {
        *("GetConfiguration", "ChangeConfiguration", "TriggerMessage", "ChangeAvailability"),
        *("SetChargingProfile", "ClearChargingProfile", "RemoteStartTransaction"),
    }
    profiles = [call["csChargingProfiles"] for _, call in box.calls if "csChargingProfiles" in call]
    assert {item["chargingProfilePurpose"] for item in profiles} == {
        "TxDefaultProfile",
        "TxProfile",
    }
    await box.send("Authorize", idTag="x" * 21)
    assert len(box.violations) == 1, "strict mode is not on"
