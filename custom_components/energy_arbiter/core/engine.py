"""The pipeline's one entry point: readings in, a decision out."""

from typing import Any

from .arbiter.arbiter import Arbiter
from .config import SiteConfig
from .controllers.controller import Turn
from .controllers.fleet import Acts
from .decision import Decision
from .evidence.meters import Meters
from .fleets import Fleets
from .flex.messages import Cause, Message
from .ledger.ledger import Ledger
from .limits.limits import Limits
from .market.supply import Supplier
from .moment import Moment
from .planner.planning import Planning
from .readings import Readings
from .stored import Stored
from .terms.draw import Balance
from .terms.room import Room


class Engine:
    def __init__(self, config: SiteConfig) -> None:
        self.fleets = Fleets()
        self.limits = Limits()
        self.planning = Planning(self.fleets, self.limits)
        self.ledger = Ledger()
        self._meters = Meters()
        self._supplier = Supplier()
        self._arbiter = Arbiter()
        self._now: Moment | None = None
        self._balance = Balance()
        self.configure(config)

    def configure(self, config: SiteConfig) -> None:
        """Apply new settings. What is running and what was learned stays."""
        self.config = config
        # The owner's settings by id. A controller's may be narrower.
        self.settings: dict[str, Any] = {item.id: item for item in config.devices}
        self.settings |= {item.id: item for item in config.vehicles}
        self.fleets.configure(config)
        self.limits.configure(config)
        self.ledger.configure(config)

    def knows(self, key: str) -> bool:
        """Whether this is one of its devices, vehicles, circuits or inverters."""
        return key in self.settings or any(
            item.id == key
            for items in (self.config.circuits, self.config.inverters)
            for item in items
        )

    def cycle(self, now_s: float, readings: Readings) -> Decision:
        """`now_s` is best monotonic, with the time of day in `readings.wall_s`."""
        site, now = self.config, self._advance(now_s, readings.wall_s)
        draws = self.fleets.observe(now, readings, self._balance, self.refusal)
        balance = self._balance = self._meters.weigh(now_s, readings, draws, site)
        advice = self.planning.advise(now, site, balance)
        offers = self.fleets.offer(now, balance, advice)
        room = self.limits.measure(now, readings, balance, offers, self._meters.grid.lag)
        stall = self._supplier.gather(now_s, balance, room, self.fleets.reserves(balance), site)
        grants, price = self._arbiter.award(now, balance, stall, site.corridor)
        turn = Turn(now, balance, advice, grants, room.pressed, price, stall.sun_w, room.operator_w)
        acts = self.fleets.act(turn)
        self.ledger.count(turn, acts.outcomes)
        return _decision(turn, room, acts)

    def _advance(self, now_s: float, wall_s: float | None) -> Moment:
        wall_s, before = now_s if wall_s is None else wall_s, self._now
        if before and now_s < before.now_s:
            # The caller's clock is not monotonic, so no reading's age means anything now.
            self._meters, before = Meters(), None
            self.start_afresh()
        self._now = before.followed_by(now_s, wall_s) if before else Moment(now_s, wall_s - now_s)
        return self._now

    @property
    def refusal(self) -> Cause | None:
        """Why no allocation can be carried out now."""
        if self.config.watch_only:
            return Cause.WATCH_ONLY
        return Cause.METER_LOST if self._balance.is_lost else None

    def note_result(self, device_id: str, number: int | None = None, *, succeeded: bool) -> None:
        """Hear from a driver whether a command went through; without a number, the latest."""
        if self._now and (controller := self.fleets.controllers.get(device_id)):
            number = controller.pace.number if number is None else number
            controller.hear(self._now.now_s, number, succeeded=succeeded)

    def start_afresh(self) -> None:
        """Something else has been in charge of the devices."""
        self.fleets.start_afresh()

    def take_messages(self) -> list[Message]:
        """What the resource managers have sent since the last call."""
        messages: list[Message] = []
        for controller in self.fleets.controllers.values():
            messages += controller.manager.outbox
            controller.manager.outbox.clear()
        return messages

    @property
    def milestone(self) -> object:
        """Changes whenever there is something new that a crash must not lose."""
        return self.fleets.milestone, self.limits.milestone, self.planning.milestone

    def snapshot(self, now: Moment) -> dict[str, Any]:
        """The counters and timers that have to survive a restart, as JSON."""
        return (
            self.fleets.snapshot(now)
            | self._meters.snapshot(now)
            | self.planning.snapshot(now)
            | self.limits.snapshot(now)
            | self._arbiter.switching.snapshot()
            | {"ledger": self.ledger.snapshot()}
        )

    def restore(self, now: Moment, stored: Stored) -> None:
        self.fleets.restore(now, stored)
        self._meters.restore(now, stored)
        self.planning.restore(now, stored)
        self.limits.restore(now, stored)
        self._arbiter.switching.restore(stored)
        self.ledger.restore(stored.part("ledger"))


def _decision(turn: Turn, room: Room, acts: Acts) -> Decision:
    balance = turn.balance
    return Decision(
        at_s=turn.now.now_s,
        wall_s=turn.now.wall_s,
        commands=acts.commands,
        devices=acts.outcomes,
        shares=acts.shares,
        grid_w=balance.grid_w,
        inverters_w={key: sample.value for key, sample in balance.inverters.items()},
        pv_w=balance.pv_w,
        house_w=balance.house_w,
        surplus_w=balance.surplus_w,
        price=turn.price,
        phase_loads_a=room.loads_a,
        assumed_circuits=room.assumed,
        grid_limit_w=room.operator_w,
        month_peak_w=room.month_peak_w,
        meter_problem=balance.problem,
        meter_lost=balance.is_lost,
        stuck_inverters=balance.stuck - balance.regulated_w.keys(),
        planning_error=turn.advice.error,
    )
