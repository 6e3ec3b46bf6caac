"""One connector: its profiles, its transaction and its meter, on a simulated wallbox and car."""

from datetime import datetime
from typing import Any

from ..wallbox import Wallbox
from .habits import Habits

type Json = dict[str, Any]


class Connector:
    def __init__(self, number: int, box: Wallbox, habits: Habits) -> None:
        self.number, self.box, self._habits = number, box, habits
        self.profiles: dict[int, Json] = {}
        self.transaction_id: int | None = None
        # On its own clock, while a transaction runs.
        self.started_at_s: float | None = None
        self.is_finishing = self.is_faulted = False
        self.told_status = ""
        # Each default profile is written to its flash.
        self.flash_writes = 0

    @property
    def status(self) -> str:
        if self.is_faulted:
            return "Faulted"
        if not self.box.plugged:
            return "Available"
        if self.started_at_s is None:
            return "Finishing" if self.is_finishing else "Preparing"
        if self.box.drawn_a:
            return "Charging"
        return "SuspendedEV" if self.box.enabled else "SuspendedEVSE"

    def take(self, profile: Json) -> bool:
        habits, purpose = self._habits, profile["chargingProfilePurpose"]
        if purpose == "TxProfile" and (
            habits.refuses_tx_profiles
            or self.transaction_id is None
            or profile.get("transactionId", self.transaction_id) != self.transaction_id
        ):
            return False
        if (
            profile["stackLevel"] > habits.stack_level
            or profile["chargingSchedule"]["chargingRateUnit"] != habits.unit
            or habits.kind not in (None, profile["chargingProfileKind"])
        ):
            return False
        if not self.box.ignores_commands:
            place = (purpose, profile["stackLevel"])
            kept = self.profiles.items()
            self.profiles = {
                key: p for key, p in kept if (p["chargingProfilePurpose"], p["stackLevel"]) != place
            }
            self.profiles[profile["chargingProfileId"]] = profile
            self.flash_writes += purpose != "TxProfile"
        return True

    def end_transaction(self) -> None:
        self.transaction_id = self.started_at_s = None
        kept = self.profiles.items()
        self.profiles = {k: p for k, p in kept if p["chargingProfilePurpose"] != "TxProfile"}

    def _is_valid(self, profile: Json, clock_s: float) -> bool:
        """A relative profile counts from the start of the transaction."""
        schedule, start_s = profile["chargingSchedule"], self.started_at_s or clock_s
        if profile["chargingProfileKind"] == "Absolute":
            start_s = datetime.fromisoformat(schedule["startSchedule"]).timestamp()
        lasts = self._habits.ignores_expiry or "duration" not in schedule
        return start_s <= clock_s and (lasts or clock_s < start_s + schedule["duration"])

    def apply(self, clock_s: float) -> None:
        box, valid = self.box, [p for p in self.profiles.values() if self._is_valid(p, clock_s)]
        limit_a, phases = box.max_a, 3
        if valid:
            first = max(
                valid, key=lambda p: (p["chargingProfilePurpose"] == "TxProfile", p["stackLevel"])
            )
            period = first["chargingSchedule"]["chargingSchedulePeriod"][0]
            phases = period.get("numberPhases", 3)
            limit_a = period["limit"] / (1 if self._habits.unit == "A" else box.voltage_v * phases)
        is_on = self.started_at_s is not None and limit_a >= 6 and not self.is_faulted
        box.regulate(min(limit_a, box.max_a) * is_on, phases if valid else box.phases)

    def samples(self, measurands: list[str]) -> list[Json]:
        box, is_sloppy = self.box, self._habits.is_sloppy
        phases = ("L1", "L2", "L3")[: 3 if box.can_switch else box.phases]
        by_phase = list(zip(phases, box.currents_a, strict=False))
        powers: list[tuple[float, str, str | None]] = [(box.power_w, "W", None)]
        if is_sloppy:
            powers = [(amps * box.voltage_v / 1000, "kW", f"{phase}-N") for phase, amps in by_phase]
        found: dict[str, list[tuple[float, str, str | None]]] = {
            "Power.Active.Import": powers,
            "Energy.Active.Import.Register": [(box.energy_wh, "Wh", None)],
            "Current.Import": [(amps, "A", phase) for phase, amps in by_phase],
            "Voltage": [(box.voltage_v, "V", f"{phase}-N") for phase in phases],
            "Current.Offered": [(box.offered_a, "A", None)],
            "Power.Offered": [(box.offered_a * box.voltage_v * box.phases, "W", None)],
        }
        return [
            {
                "measurand": name,
                "value": round(value, 3) if is_sloppy else f"{value:.1f}",
                "unit": unit,
            }
            | ({"phase": phase} if phase else {})
            for name in measurands
            if name in self._habits.sends
            for value, unit, phase in found.get(name, ())
        ] + [{"measurand": " Current.Import ", "value": "", "phase": "N"}] * is_sloppy
