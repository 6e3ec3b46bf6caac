"""What a boost owes a thermostat: the control that we wrote, and whatever changed with it."""

from collections.abc import Mapping
from typing import Any

from homeassistant.const import STATE_OFF
from homeassistant.core import HomeAssistant

from ..driver import Saved
from .hand import Claims, async_track_calls
from .loans import Loan, Loans, is_found, is_ours
from .thermostat import COOL, HEAT, MODE, PRESET, SCHEDULED, TARGETS, Shown, ThermostatEntity
from .write import refusal

CONTROLS = (*TARGETS, PRESET, MODE)
SIGNS = {HEAT: 1, COOL: -1}
# An integration that converts a target rounds it by up to this. One press on a device is more.
_ROUNDING_K = 0.3


class BoostDebt:
    def __init__(self, hass: HomeAssistant, entity: ThermostatEntity, loans: Loans) -> None:
        self._entity, self._loans, self._claims = entity, loans, Claims()
        self.close = async_track_calls(hass, entity.entity_id, self._hear)

    def _hear(self, action: str, data: Mapping[str, Any]) -> None:
        setting = shown.setting if (shown := self._entity.shown()) else {}
        asked = self._entity.asked_by(action, data)
        # A later choice may undo an earlier one, as turning it on does.
        for name in CONTROLS if asked.keys() - TARGETS or action in ("turn_on", "toggle") else ():
            self._claims.drop(name)
        for name, value in asked.items():
            self._claims.note(name, value, setting.get(name))

    def _asked(self) -> dict[str, Any]:
        shown = self._entity.shown()
        return self._claims.pending(shown.setting) if shown else {}

    def shown(self) -> Shown | None:
        return self._entity.shown(self._asked())

    def look(self, saved: Saved) -> Shown:
        """Bring the debt up to date, or raise."""
        saved |= self.follow(saved)
        return self.shown() or self._entity.present()

    def _showing(self, saved: Saved, shown: Shown) -> dict[str, Any]:
        """What shows of each control that has a loan. None is one that is hidden for now."""
        if shown.is_off:
            # It may resume the boost when it is turned on, and a write may turn it on.
            return {name: None for name in CONTROLS if name in saved}
        showing = {name: shown.setting.get(name) for name in CONTROLS if name in saved}
        preset = shown.setting.get(PRESET)
        for way in showing.keys() & TARGETS:
            loan, value = saved[way], showing[way]
            is_other = preset != loan.get("before", {}).get(PRESET, preset)
            is_other &= not (PRESET in saved and is_ours(saved[PRESET], preset))
            # Another preset has a target of its own.
            if is_other and not (is_ours(loan, value) or is_found(loan, value)):
                showing[way] = None
        return showing

    def is_hidden(self, saved: Saved, shown: Shown, name: str) -> bool:
        """It is still boosted out of sight, which another boost would make us forget."""
        is_out = name in saved and not saved[name].get("is_returned")
        return is_out and self._showing(saved, shown)[name] is None

    def follow(self, saved: Saved) -> Saved:
        """The loans that this reading changes."""
        if not saved.keys() & CONTROLS or (shown := self.shown()) is None:
            return {}
        loans, asked = {}, self._asked()
        for name, value in self._showing(saved, shown).items():
            if value is None:
                loans[name] = saved[name]
            elif name in asked:
                loans[name] = self._loans.claimed(name, saved[name], value)
            else:
                loans[name] = self._loans.followed(name, saved[name], value)
        for name, loan in list(loans.items()):
            for other in loan.get("before", {}).keys() - loans.keys() - asked.keys():
                if self._came_along(name, saved[name], loan, other, shown):
                    found, value = loan["before"][other], shown.setting[other]
                    loans[other] = Loan(found=found, ours=[value], is_seen=True, came_along=True)
        return {name: loan for name, loan in loans.items() if loan != saved.get(name)}

    def _came_along(self, name: str, earlier: Loan, loan: Loan, other: str, shown: Shown) -> bool:
        """Whether our write to one control has changed another, which may show a poll later."""
        found, value = loan["before"][other], shown.setting.get(other)
        if value in (None, found, STATE_OFF) or loan.get("is_theirs") or shown.is_off:
            return False
        if loan.get("is_seen") and not earlier.get("is_seen"):
            return shown.has_range or not {name, other} <= {*TARGETS}
        if self._loans.age_s(name) >= self._loans.reaction_s or (
            loan.get("is_seen") and loan.get("is_returned")
        ):
            return False
        if name in TARGETS:
            return other == MODE and (found, value) == (SCHEDULED, name)
        return other in TARGETS and bool(loan.get("is_seen")) and SIGNS[other] * (value - found) > 0

    def paid(self, saved: Saved) -> list[str]:
        """Once someone has chosen a setting of their own, what came with ours is theirs too."""
        if not saved.keys() & CONTROLS or (shown := self.shown()) is None:
            return []
        is_theirs = self.is_taken_over(saved, shown)
        return [
            name
            for name, value in self._showing(saved, shown).items()
            if self._loans.is_over(name, saved[name], value)
            or (is_theirs and name not in TARGETS and not self.is_written(saved, name))
        ]

    @staticmethod
    def is_written(saved: Saved, name: str) -> bool:
        return name in saved and not saved[name].get("came_along")

    def _boosting(self, saved: Saved, shown: Shown) -> str | None:
        """The control that we have written and not put back, if it shows."""
        showing = (name for name, value in self._showing(saved, shown).items() if value is not None)
        written = (name for name in showing if self.is_written(saved, name))
        return next((name for name in written if not saved[name].get("is_returned")), None)

    def is_taken_over(self, saved: Saved, shown: Shown) -> bool:
        name = self._boosting(saved, shown)
        return name is not None and bool(saved[name].get("is_theirs"))

    def own(self, saved: Saved, shown: Shown, name: str) -> Any:
        """Its owner's value of a control."""
        is_lent = self._showing(saved, shown).get(name) is not None
        return saved[name]["found"] if is_lent else shown.setting.get(name)

    def ours(self, saved: Saved, shown: Shown, name: str) -> Any:
        """What a control shows because of us, or None."""
        value = self._showing(saved, shown).get(name)
        return value if value is not None and is_ours(saved[name], value) else None

    def step(self, saved: Saved, shown: Shown) -> int | None:
        if (name := self._boosting(saved, shown)) is None:
            return int(any(self.ours(saved, shown, item) is not None for item in CONTROLS))
        if self.ours(saved, shown, name) is not None:
            return 1
        may_return = (
            saved[name].get("has_flipped") and self._loans.age_s(name) < self._loans.reaction_s
        )
        return None if may_return else 0

    def lent(self, saved: Saved, shown: Shown, name: str, value: Any) -> Saved:
        """What has to be on disk before this is written."""
        restorable = shown.setting.keys() - shown.unlisted
        before = {key: self.own(saved, shown, key) for key in sorted(restorable)}
        self._claims.drop(name)
        loan = self._loans.lent(saved, name, before[name], value, _ROUNDING_K)
        return {name: {**loan, "before": before}}

    async def async_set(self, changes: Mapping[str, Any]) -> None:
        shown = self.shown() or self._entity.present()
        # What shows next is our doing, or else what was asked of the other controls.
        for name in changes:
            self._claims.drop(name)
        await self._entity.async_set(changes, shown)

    async def async_put_back(self, saved: Saved) -> None:
        saved |= self.follow(saved)
        if _is_settled(saved):
            return
        showing = {n: v for n, v in self._showing(saved, self.look(saved)).items() if v is not None}
        due = [n for n, value in showing.items() if self._loans.needs_write(n, saved[n], value)]
        if any(name not in TARGETS and self.is_written(saved, name) for name in due):
            # A named mode usually takes its target back with it.
            due = [name for name in due if name not in TARGETS]
            showing = {name: value for name, value in showing.items() if name not in TARGETS}
        if due:
            await self.async_set({name: saved[name]["found"] for name in due})
        for name in showing:
            self._loans.note_returned(saved, name, was_written=name in due)

    def is_back(self, saved: Saved) -> bool:
        """Raises if that cannot be told until it is in the mode of the boost again."""
        saved |= self.follow(saved)
        if _is_settled(saved):
            return True
        showing = self._showing(saved, self.look(saved))
        if any(value is None and not saved[n].get("is_back") for n, value in showing.items()):
            raise refusal("thermostat_off", entity=self._entity.entity_id)
        return not any(is_ours(saved[name], value) for name, value in showing.items())


def _is_settled(saved: Saved) -> bool:
    return all(saved[name].get("is_back") for name in CONTROLS if name in saved)
