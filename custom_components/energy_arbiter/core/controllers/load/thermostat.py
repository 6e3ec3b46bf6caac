"""A heat pump, tank or air conditioner. We only boost its thermostat; it decides when to run."""

from collections.abc import Sequence
from math import ceil, inf, isclose
from typing import Any

from ...config import Buffer, Mode, SiteConfig, ThermostatConfig
from ...evidence.level import Level
from ...evidence.record import Record
from ...flex.messages import Cause
from ...moment import Moment
from ...readings import LoadReading, ThermostatReading
from ...reasons import Reason, Why
from ...stored import Stored
from ...terms.advice import Guidance
from ...terms.draw import Balance, Draw
from ...terms.offer import Delays, Grant, Offer
from ...terms.priority import IMPORT, SOLAR_BAND
from ..controller import Turn
from .compressor import Compressor
from .controller import Band, Load, Terms, Wishes
from .fill import CROSSING_S, KEPT_S, rising_priority
from .share import LIFTED
from .space import MIN_OFF, MIN_ON, OFF, load_space

# A compressor may take this long to answer a boost, and its power is kept free meanwhile.
_STARTING_S = 300.0
# A boost begins and ends after these times, or sooner once this much energy has been lost.
_DELAYS = Delays(on_s=300.0, off_s=600.0, wear_wh=40.0)
# One that was full is boosted again when it has lost this share.
_REST_SHARE = 1 / 3
# A usual tank starts this far below its target, and each kelvin costs a heat pump this much more.
_HYSTERESIS_K, _FALL_PER_K = 4.0, 0.02
# A room is kept within less, and so is taken to start within this share of its boost.
_HYSTERESIS_SHARE = 0.4
_LEAST_W = 50.0
# Its control space is sent anew when its usual power has changed by this share.
_NEWS_SHARE = 0.1
_EXPLAINED = (Why.AT_MAXIMUM, Why.MINIMUM_ON_TIME)
_IDLE = (Why.WAITING_FOR_SUN, Why.WAITING_FOR_PEAK, Why.OUTRANKED, Why.MINIMUM_OFF_TIME)


class Thermostat(Load[ThermostatConfig]):
    def __init__(self, config: ThermostatConfig, site: SiteConfig) -> None:
        super().__init__(config, site)
        # What is really sent, and what is decided. They differ on a site that only watches.
        self._boost, self._decided = Record[int](config.reaction_s), Record[int](config.reaction_s)
        self._boost.adopt(0)
        self._compressor, self._level = Compressor(), Level(KEPT_S)
        self._shown = ThermostatReading()
        self._is_full = self._has_shown = self._is_outranked = False
        self._boosted_at_s, self._lacks_since_s = -inf, inf
        self._described: tuple[object, float] = (None, 0.0)

    def configure(self, config: ThermostatConfig, site: SiteConfig) -> None:
        if config.steps_w != self.config.steps_w:
            # An owner who states another power wants what was learned forgotten.
            self._compressor = Compressor()
        super().configure(config, site)

    @property
    def records(self) -> Sequence[Record[Any]]:
        return self._boost, self.share.record

    @property
    def _borrowed(self) -> Wishes:
        return [*super()._borrowed, (self._boost, 0)]

    def _actuators(self, steps: int) -> Sequence[Record[Any]]:
        return (self._decided if self.site.watch_only else self._boost,)

    def start_afresh(self) -> None:
        """Whatever may still be owed is handed back first."""
        super().start_afresh()
        self._boost.want(0)
        self._decided.adopt(0)

    @property
    def step(self) -> int:
        return self._actuators(1)[0].wanted or 0

    @property
    def is_full(self) -> bool:
        return self._is_full

    @property
    def level_unit(self) -> str:
        return self._shown.unit

    @property
    def usual_w(self) -> float:
        return self._compressor.usual_w(self.config.steps_w[-1])

    @property
    def making_up_w(self) -> float:
        return inf

    @property
    def delays(self) -> Delays:
        delays = super().delays
        return delays if delays.wear_wh is None else _DELAYS

    @property
    def surplus_priority(self) -> int:
        """Its own thermostat keeps its owner's target, so being near that is no hurry."""
        if self.buffer is None or self.level is None or not self._has_comfort_limit:
            return self.config.priority
        return rising_priority(self.config.priority, self.buffer.share(self.level))

    @property
    def _has_comfort_limit(self) -> bool:
        return self.buffer is not None and self.buffer.comfort_level == self.config.comfort_level

    @property
    def band(self) -> Band | None:
        buffer, own = self.buffer, self._shown.own_level
        if buffer is None or own is None or not self.config.is_tank:
            return None
        span_k, stops_at = abs(buffer.span) / buffer.per_kelvin, buffer.share(own)
        hysteresis = min(_HYSTERESIS_K / span_k, _HYSTERESIS_SHARE * (1 - stops_at))
        return Band(
            starts_at=stops_at - hysteresis,
            stops_at=stops_at,
            restarts_below=1 - max(hysteresis, _REST_SHARE),
            comfort=0.0 if self._has_comfort_limit else None,
            efficiency_fall=min(_FALL_PER_K * span_k, 0.5),
        )

    def observe(self, now: Moment, reading: LoadReading | None, before: Balance) -> Draw:
        now_s, compressor = now.now_s, self._compressor
        self._reading = reading
        self.share.observe(now_s, reading)
        self._read_back(now, reading)
        # It may start at any moment, so the others make way for all that it draws.
        draw = Draw(circuit=self.config.circuit, footprint=self.footprint, disobeys=True)
        if not isinstance(reading, ThermostatReading):
            self.manager.lose_device(now.wall_s)
            self.daily.count(now, self.site.zone, None)
            self.drawn_w, draw.is_unseen = None, True
            draw.least_w, draw.most_w = compressor.power_w, max(compressor.power_w, self.usual_w)
            return draw
        self._shown, ran = reading, compressor.is_running
        is_boosted, was_known = bool(self._boost.wanted), compressor.is_known
        # What it has been told that it may take is kept free, if nothing says that it rests.
        may_run = is_boosted or self.share.told_w != LIFTED
        stated_w = self.config.steps_w[-1]
        compressor.observe(now, reading, stated_w, before, is_boosted=is_boosted, may_run=may_run)
        compressor.describe(draw, before)
        if was_known and compressor.is_known and compressor.is_running != ran:
            self._time_compressor(now_s)
        self.drawn_w = compressor.power_w
        self.daily.count(now, self.site.zone, float(compressor.is_running))
        self._observe_level(now_s, reading)
        self._book(now_s, draw, before)
        self._describe(now)
        return draw

    def _read_back(self, now: Moment, reading: LoadReading | None) -> None:
        """Only we can have set what shows as the boost, so only its end can be someone's hand."""
        record, shown = self._boost, reading.step if reading else None
        is_taken_over = isinstance(reading, ThermostatReading) and reading.is_taken_over
        record.show(now.now_s, shown)
        if record.wanted and (is_taken_over or (self._has_shown and shown == 0)):
            # The put-back leaves their target, but undoes what else the boost has changed.
            record.want(0)
            self._timers.note_hand(now.now_s)
            self.manager.yield_to_hand(now.wall_s)
        self._has_shown = bool(record.wanted and (shown or self._has_shown))

    def _time_compressor(self, now_s: float) -> None:
        """The minimum times are the compressor's, which starts and stops later than the boost."""
        if not self._compressor.is_running:
            self._timers.ends_s.pop(MIN_ON, None)
            self._timers.ends_s[MIN_OFF] = now_s + self.config.min_off_s
        else:
            self._timers.ends_s.pop(MIN_OFF, None)
            if self.step:
                self._timers.ends_s[MIN_ON] = now_s + self.config.min_on_s

    def _observe_level(self, now_s: float, reading: ThermostatReading) -> None:
        buffer = _buffer(self.config, reading)
        low, high = buffer.bounds if buffer else (0.0, 100.0)
        ends = (2 * low - high, 2 * high - low)
        self.level = self._level.observe(now_s, reading.fill_level, ends, CROSSING_S)
        # With no temperature it is boosted all the same, as it stops by itself.
        self.buffer = None if self.level is None else buffer
        if self.buffer is None or self.level is None:
            self._is_full = False
        else:
            self._is_full = self.buffer.share(self.level) >= 1 - _REST_SHARE * self._is_full
        known, known_w = self._described
        usual_w = self.usual_w
        if known != (self.config, self.buffer) or not isclose(
            usual_w, known_w, rel_tol=_NEWS_SHARE
        ):
            self._described = ((self.config, self.buffer), usual_w)
            self.space = load_space(self.config, (round(usual_w),), self.buffer)

    def _book(self, now_s: float, draw: Draw, before: Balance) -> None:
        """A boost is booked at what it draws, and a start needs only what it does not draw yet."""
        compressor, usual_w = self._compressor, self.usual_w
        drawn_w, is_starting = compressor.power_w, now_s - self._boosted_at_s < _STARTING_S
        if not self.step:
            # What the whole amperes of a car leave would start a boost that the car then ends.
            level_w = usual_w - drawn_w * (compressor.is_running and not self._is_outranked)
        elif compressor.is_running and not is_starting:
            level_w = drawn_w
        else:
            level_w = max(usual_w, drawn_w)
        self.steps_w = (max(level_w, _LEAST_W),)
        draw.booked_w = self._power_w(self.step)
        if not (self.step and (is_starting or self.site.watch_only)):
            draw.unused_w = draw.booked_w - drawn_w
        else:
            # What is only presumed to have started is not yet part of the meters' readings.
            draw.lingering_w = self._most_w + drawn_w * (not compressor.is_known)
        lacks = self.step and not compressor.is_running and before.shareable_w < usual_w
        self._lacks_since_s = min(self._lacks_since_s, now_s) if lacks else inf

    @property
    def _most_w(self) -> float:
        return self._compressor.most_w(self.config.steps_w[-1])

    def offer(self, now: Moment, balance: Balance, guidance: Guidance | None) -> Offer | None:
        """A start needs room on the fuses for the most that it may add."""
        offer, compressor = super().offer(now, balance, guidance), self._compressor
        if offer and not self.step:
            more_w = self._most_w - compressor.power_w * compressor.is_running
            # Coarse, as what each footprint uses is cached.
            factor = ceil(8 * more_w / offer.min_w) / 8
            booked = tuple(max(factor, 1.0) * amps for amps in offer.footprint.booked)
            offer.footprint = offer.footprint._replace(booked=booked)
        return offer

    @property
    def _hindrance(self) -> Cause | None:
        return None if self._shown.can_boost else Cause.NOTHING_TO_BOOST

    def _ordered_w(self, mode: str, power_w: float | None) -> float:
        return 0.0 if mode == OFF else inf

    def _terms(self, now: Moment) -> Terms:
        """Ending a boost does not switch the compressor off, so `off` need not wait for it."""
        terms, shown = super()._terms(now), self._shown
        if self.config.mode is Mode.OFF and not self.manager.order:
            self._idle_reason = Reason(Why.MODE_OFF)
        elif shown.is_off or not shown.can_boost:
            self._idle_reason = Reason(Why.THERMOSTAT_OFF if shown.is_off else Why.NOTHING_TO_BOOST)
        else:
            # At rest it costs nothing, so a short lack of sun is not worth two writes.
            rides_out = 0 <= now.now_s - self._lacks_since_s < _STARTING_S
            return terms._replace(can_stop=terms.can_stop and not rides_out)
        return terms._replace(levels_w=[])

    def _blind_w(self, now_s: float, offer: Offer, *, timed_out: bool) -> float:
        return 0.0 if timed_out else offer.power_w

    def _step_wishes(self, turn: Turn, grant: Grant | None) -> tuple[Wishes, bool]:
        record, step = self._actuators(1)[0], self.step
        self._is_outranked = SOLAR_BAND + self.surplus_priority < (turn.price or 0) < IMPORT
        if self._reading is not None:
            step = int(grant is not None and grant.power_w > 0)
        elif self.config.mode is Mode.OFF or self.config.id in turn.pressed or turn.balance.is_lost:
            step = 0
        # One that is out of reach is not asked again for a boost, which would only fail.
        is_worth_it = self._reading is not None or not step
        is_due = step != record.wanted or (is_worth_it and self._is_repeated(turn, record))
        is_open = is_due or (is_worth_it and not record.is_settled)
        return [(record, step)] * is_open, is_due

    def _is_repeated(self, turn: Turn, record: Record[int]) -> bool:
        """Its cloud would not take the quick repeats of a stop."""
        now_s = turn.now.now_s
        may_write = not record.wanted or self.pace.allows(now_s, self.config)
        return record.is_due(now_s) and may_write and not self.site.watch_only

    def _note_step(self, now_s: float, previous: int) -> None:
        super()._note_step(now_s, previous)
        if self.step > previous:
            self._boosted_at_s = now_s

    @property
    def _is_on(self) -> bool:
        return bool(self.step) or self._compressor.is_running

    def _reason(self, now: Moment, grant: Grant | None) -> Reason:
        reason, compressor = super()._reason(now, grant), self._compressor
        figures = {"power_w": compressor.power_w}
        if not self.step:
            is_own = compressor.is_running and reason.code in _IDLE
            return Reason(Why.RUNS_BY_ITSELF, figures) if is_own else reason
        if not compressor.is_running and reason.code in (*_EXPLAINED, Why.INSTANT):
            return Reason(Why.BOOSTED_AT_REST)
        return Reason(Why.BOOSTED, figures) if reason.code is Why.AT_MAXIMUM else reason

    def snapshot(self, now: Moment) -> dict[str, Any]:
        return super().snapshot(now) | {"compressor": self._compressor.snapshot()}

    def restore(self, now: Moment, stored: Stored) -> None:
        super().restore(now, stored)
        self._compressor.restore(stored.part("compressor"))


def _buffer(config: ThermostatConfig, reading: ThermostatReading) -> Buffer | None:
    """An owner who sets the target below the comfort limit, as for a holiday, means it."""
    own, sign = reading.own_level, -1 if reading.cools else 1
    full = reading.boost_level if config.full_level is None else config.full_level
    if own is None or full is None or sign * (full - own) <= 0 or reading.is_off:
        return None
    comfort = config.comfort_level
    if comfort is None or sign * (comfort - own) > 0:
        comfort = own
    return Buffer(comfort_level=comfort, full_level=full, unit=reading.unit)
