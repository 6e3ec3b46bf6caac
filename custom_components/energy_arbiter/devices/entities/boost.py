"""Boosts a thermostat by its target or by a named mode, and gives its owner's setting back."""

from collections.abc import Awaitable, Callable, Mapping
from math import inf
from typing import Any, NamedTuple

from homeassistant.const import STATE_OFF
from homeassistant.core import HomeAssistant
from homeassistant.util.unit_conversion import TemperatureConverter

from ...core.config import ThermostatConfig
from ...core.readings import ThermostatReading
from ...runtime.clock import steady_s
from ..driver import Complaint, Saved
from .hand import async_track_calls
from .loans import UNDER_WAY_S, Loan, Loans, is_ours
from .read import Reader, read_level
from .thermostat import (
    CELSIUS,
    CLIMATE,
    COOL,
    HEAT,
    MODE,
    PRESET,
    SCHEDULED,
    TARGETS,
    Shown,
    ThermostatEntity,
    boost_control,
)
from .write import refusal

THERMOSTAT = "thermostat_entity"
CONTROLS = (*TARGETS, PRESET, MODE)
_SIGNS = {HEAT: 1, COOL: -1}
# A boost has to go this far beyond its owner's target, and a device rounds by up to the second.
_LEAST_BOOST_K, _ROUNDING_K = 0.45, 0.6
# The ends of a range stay this far apart.
_GAP_K = 1.0
# The way in which it last worked, and the target that its boost mode has, are kept this long.
_REMEMBERED_S = 86400.0


class _Claim(NamedTuple):
    """A target that someone has asked for, and what showed then."""

    celsius: float
    shown: float | None
    at_s: float


class Boost:
    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any], loans: Loans) -> None:
        self._hass, self._data, self._loans = hass, data, loans
        self._entity = ThermostatEntity(hass, data[THERMOSTAT])
        self._unit: str = data.get("level_unit") or self._entity.unit
        self._mode: str | None = data.get("boost_mode")
        self._boost_c = None
        if self._mode is None:
            self._boost_c = TemperatureConverter.convert(
                data["boost_temperature"], self._unit, CELSIUS
            )
        self._reaction_s = data.get("reaction_s", ThermostatConfig(id="").reaction_s)
        self._claims: dict[str, _Claim] = {}
        self._way, self._way_at_s = HEAT, -inf
        self._mode_target_c, self._mode_target_at_s = 0.0, -inf
        self.complaint: Complaint | None = None
        self.close = async_track_calls(hass, data[THERMOSTAT], "set_temperature", self._hear)

    def _hear(self, data: Mapping[str, Any]) -> None:
        """A slow cloud shows someone's new target late, and one that equals ours never."""
        setting = shown.setting if (shown := self._entity.shown()) else {}
        for way, celsius in self._entity.targets_in(data).items():
            self._claims[way] = _Claim(celsius, setting.get(way), steady_s())

    def _claimed_c(self, way: str, shown: Shown) -> float | None:
        claim = self._claims.get(way)
        if claim and (
            shown.setting.get(way) != claim.shown or steady_s() - claim.at_s > UNDER_WAY_S
        ):
            del self._claims[way]
            return None
        return claim.celsius if claim else None

    def _main(self, saved: Saved) -> Loan | None:
        return next((saved[n] for n in CONTROLS if _is_written(saved.get(n))), None)

    def _shows(self, saved: Saved, shown: Shown, name: str) -> Any:
        """One that is off may show the target of another mode."""
        value = shown.setting.get(name)
        is_doubtful = not shown.ways and name in TARGETS and value is not None
        return None if is_doubtful and not is_ours(saved[name], value) else value

    def _open(self, saved: Saved, shown: Shown) -> dict[str, Any]:
        """What shows of each control that has a loan, or None."""
        return {name: self._shows(saved, shown, name) for name in CONTROLS if name in saved}

    def follow(self, saved: Saved) -> Saved:
        """The loans that this reading changes."""
        if (shown := self._entity.shown()) is None:
            return {}
        loans = {}
        for name, value in self._open(saved, shown).items():
            loan = saved[name] if value is None else self._loans.followed(name, saved[name], value)
            if (claimed_c := self._claimed_c(name, shown)) is not None:
                loan = self._loans.claimed(name, loan, claimed_c)
            loans[name] = loan
        for name, loan in list(loans.items()):
            loans |= self._side_effects(saved[name], loan, name, shown, loans)
        return {name: loan for name, loan in loans.items() if loan != saved.get(name)}

    def _side_effects(
        self, earlier: Loan, loan: Loan, name: str, shown: Shown, loans: Saved
    ) -> dict[str, Loan]:
        """What changes together with our write is our doing, and so is leaving the schedule."""
        is_first_sight = loan.get("is_seen") and not earlier.get("is_seen")
        effects = {}
        for other, found in loan.get("before", {}).items():
            value = shown.setting.get(other)
            if other in loans or value in (None, found, STATE_OFF):
                continue
            is_ours_too = is_first_sight and (shown.has_range or not {name, other} <= {*TARGETS})
            if other == MODE and self._entity.entity_id.startswith(CLIMATE):
                is_open = not (loan.get("is_seen") and earlier.get("is_back"))
                is_ours_too = is_open and found == SCHEDULED and value in (*TARGETS, "heat_cool")
            if is_ours_too:
                effects[other] = Loan(found=found, ours=[value], is_seen=True, came_along=True)
        return effects

    def paid(self, saved: Saved) -> list[str]:
        """Once someone has chosen a setting of their own, what came with ours is theirs too."""
        if (shown := self._entity.shown()) is None:
            return []
        showing, main = self._open(saved, shown), self._main(saved)
        is_theirs = main is not None and not main.get("before") and not main.get("is_returned")
        return [
            name
            for name, value in showing.items()
            if self._loans.is_over(name, saved[name], value)
            or (is_theirs and name in (PRESET, MODE) and not _is_written(saved[name]))
        ]

    def _choose_way(self, saved: Saved, shown: Shown) -> str:
        """One that may heat and cool is boosted in the way that it last worked in."""
        now_s = steady_s()
        lent = [way for way in shown.ways if _is_written(saved.get(way))]
        if known := shown.ways[0] if len(shown.ways) == 1 else next(iter(lent), shown.working):
            self._way, self._way_at_s = known, now_s
        elif now_s - self._way_at_s > _REMEMBERED_S and {*TARGETS} <= shown.setting.keys():
            middle_c = sum(shown.setting[way] for way in TARGETS) / 2
            if shown.has_range and shown.level_c is not None:
                self._way = HEAT if shown.level_c <= middle_c else COOL
            else:
                self._way = HEAT if self._boost_c is None or self._boost_c > middle_c else COOL
        return self._way

    def _own(self, saved: Saved, shown: Shown, name: str) -> Any:
        """Its owner's value of a control."""
        if name in saved:
            return saved[name]["found"]
        main, claimed_c = self._main(saved), self._claimed_c(name, shown)
        if claimed_c is not None:
            return claimed_c
        is_hidden = self._mode and main and not main.get("is_returned")
        before = main.get("before", {}) if main and is_hidden else {}
        return before.get(name, shown.setting.get(name))

    def _target_c(self, saved: Saved, shown: Shown, way: str) -> float | None:
        """Of a boost. A named mode's is known once it has been seen."""
        if self._boost_c is None:
            target_c, main = shown.setting.get(way), self._main(saved)
            if (
                main
                and main.get("is_seen")
                and target_c not in (None, self._own(saved, shown, way))
            ):
                is_in_force = is_ours(
                    main, shown.setting.get(boost_control(self._entity.entity_id))
                )
                if is_in_force and target_c is not None:
                    self._mode_target_c, self._mode_target_at_s = target_c, steady_s()
            return (
                self._mode_target_c if steady_s() - self._mode_target_at_s < _REMEMBERED_S else None
            )
        lowest_c, highest_c = shown.lowest_c, shown.highest_c
        if shown.has_range and way == HEAT:
            highest_c = min(highest_c, self._own(saved, shown, COOL) - _GAP_K)
        elif shown.has_range:
            lowest_c = max(lowest_c, self._own(saved, shown, HEAT) + _GAP_K)
        return min(max(self._entity.on_step(self._boost_c), lowest_c), highest_c)

    def _change(self, saved: Saved, shown: Shown) -> tuple[str, Any] | None:
        """The control and the value of a boost, if there is one that its owner's setting allows."""
        way = self._choose_way(saved, shown)
        own_c, target_c = self._own(saved, shown, way), self._target_c(saved, shown, way)
        beyond_k = None if own_c is None or target_c is None else _SIGNS[way] * (target_c - own_c)
        if shown.is_off:
            return None
        if self._mode is None:
            return (way, target_c) if beyond_k is not None and beyond_k >= _LEAST_BOOST_K else None
        name = boost_control(self._entity.entity_id)
        is_open = self._own(saved, shown, name) not in (None, self._mode)
        return (name, self._mode) if is_open and (beyond_k or 0.0) >= 0 else None

    def read(self, saved: Saved) -> ThermostatReading | None:
        if (shown := self._entity.shown()) is None:
            return None
        reader, can_boost = Reader(self._hass), self._change(saved, shown) is not None
        level = self._in_unit(shown.level_c)
        if "level_entity" in self._data:
            level = read_level(self._hass, reader, self._data["level_entity"], self._unit)
        reading = ThermostatReading(
            step=self._step(saved, shown),
            power_w=reader.power(self._data),
            fill_level=level,
            unit=self._unit,
            own_level=self._in_unit(self._own(saved, shown, self._way)),
            boost_level=self._in_unit(self._reached_c(saved, shown)),
            cools=self._way == COOL,
            is_off=shown.is_off,
            can_boost=can_boost,
            is_active=shown.working is not None if shown.tells_work else None,
        )
        self.complaint = reader.complaint
        return reading

    def _reached_c(self, saved: Saved, shown: Shown) -> float | None:
        """The device may have taken less than the boost asks."""
        loan, target_c = saved.get(self._way), shown.setting.get(self._way)
        is_boosted = loan and _is_written(loan) and is_ours(loan, target_c)
        return target_c if is_boosted else self._target_c(saved, shown, self._way)

    def _in_unit(self, celsius: float | None) -> float | None:
        if celsius is None:
            return None
        return round(TemperatureConverter.convert(celsius, CELSIUS, self._unit), 2)

    def _step(self, saved: Saved, shown: Shown) -> int | None:
        showing = self._open(saved, shown)
        ours = [name for name, value in showing.items() if is_ours(saved[name], value)]
        for name in showing:
            loan = saved[name]
            if _is_written(loan) and not loan.get("is_returned") and showing[name] is not None:
                may_return = loan.get("has_flipped") and self._loans.age_s(name) < self._reaction_s
                return 1 if name in ours else None if may_return else 0
        return int(bool(ours))

    async def async_begin(self, saved: Saved, owe: Callable[[Saved], Awaitable[None]]) -> None:
        saved |= self.follow(saved)
        shown = self._entity.present()
        if (change := self._change(saved, shown)) is None:
            return
        name, value = change
        before = {key: self._own(saved, shown, key) for key in shown.setting}
        loan = self._loans.lent(saved, name, before[name], value, _ROUNDING_K)
        await owe({name: loan | {"before": before}})
        # The disk has taken its time, in which its owner may have set another target.
        saved |= self.follow(saved)
        if self._change(saved, self._entity.present()) == change:
            self._claims.pop(name, None)
            await self._entity.async_set({name: value})

    async def async_end(self, saved: Saved) -> None:
        saved |= self.follow(saved)
        if _is_settled(saved):
            return
        showing = self._open(saved, self._entity.present())
        showing = {name: value for name, value in showing.items() if value is not None}
        due = [n for n, value in showing.items() if self._loans.needs_write(n, saved[n], value)]
        if any(n not in TARGETS and _is_written(saved[n]) for n in due):
            # A named mode usually takes its target back with it.
            due = [name for name in due if name not in TARGETS]
            showing = {name: value for name, value in showing.items() if name not in TARGETS}
        if due:
            await self._entity.async_set({name: saved[name]["found"] for name in due})
        for name in showing:
            self._loans.note_returned(saved, name, was_written=name in due)

    def is_back(self, saved: Saved) -> bool:
        """Raises if that cannot be told until someone turns it on."""
        saved |= self.follow(saved)
        if _is_settled(saved):
            return True
        showing = self._open(saved, self._entity.present())
        if any(value is None and not saved[n].get("is_back") for n, value in showing.items()):
            raise refusal("thermostat_off", entity=self._entity.entity_id)
        return not any(is_ours(saved[name], value) for name, value in showing.items())


def _is_written(loan: Loan | None) -> bool:
    return loan is not None and not loan.get("came_along")


def _is_settled(saved: Saved) -> bool:
    return all(saved[name].get("is_back") for name in CONTROLS if name in saved)
