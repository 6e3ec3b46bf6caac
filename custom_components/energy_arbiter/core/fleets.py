"""Every kind of device. A new kind is a package in `controllers`, and a line here."""

from collections.abc import Mapping
from typing import Any

from .config import SiteConfig
from .controllers.battery.fleet import Batteries
from .controllers.charge_point.fleet import ChargePoints
from .controllers.controller import Controller, Turn
from .controllers.fleet import Acts, Fleet
from .controllers.inverter.fleet import Throttles
from .controllers.load.fleet import Loads
from .evidence.pace import share_write_counts
from .flex.messages import Cause
from .market.bidders import Bidders
from .moment import Moment
from .readings import Readings
from .stored import Stored
from .terms.advice import Advice
from .terms.draw import Balance, Draw
from .terms.offer import Offer
from .terms.room import Reserve


class Fleets:
    def __init__(self) -> None:
        self.charge_points = ChargePoints()
        self.bidders = Bidders()
        self._all: list[Fleet[Any]] = [
            self.charge_points,
            Batteries(),
            Loads(),
            Throttles(),
            self.bidders,
        ]
        self.controllers: Mapping[str, Controller[Any, Any]] = {}
        # Of the latest cycle.
        self.offers: list[Offer] = []

    def configure(self, site: SiteConfig) -> None:
        for fleet in self._all:
            fleet.configure(site)
        found = (entry for fleet in self._all for entry in fleet.controllers.items())
        self.controllers = dict(sorted(found, key=lambda entry: entry[0]))
        share_write_counts((c.config.write_group, c.pace) for c in self.controllers.values())

    def start_afresh(self) -> None:
        for fleet in self._all:
            fleet.start_afresh()

    def observe(
        self, now: Moment, readings: Readings, before: Balance, refusal: Cause | None
    ) -> dict[str, Draw]:
        draws: dict[str, Draw] = {}
        for fleet in self._all:
            draws.update(fleet.observe(now, readings, before, refusal))
        return draws

    def offer(self, now: Moment, balance: Balance, advice: Advice) -> list[Offer]:
        self.offers = [offer for fleet in self._all for offer in fleet.offer(now, balance, advice)]
        return self.offers

    def reserves(self, balance: Balance) -> list[Reserve]:
        return [reserve for fleet in self._all for reserve in fleet.reserves(balance)]

    def act(self, turn: Turn) -> Acts:
        """Decreases come first."""
        acts = Acts([], {}, [])
        for fleet in self._all:
            commands, outcomes, shares = fleet.act(turn)
            acts.commands.extend(commands)
            acts.outcomes.update(outcomes)
            acts.shares.extend(shares)
        acts.commands.sort(key=lambda command: not command.lowers)
        return acts

    @property
    def milestone(self) -> object:
        return [fleet.milestone for fleet in self._all]

    def snapshot(self, now: Moment) -> dict[str, Any]:
        state = {"devices": {key: item.snapshot(now) for key, item in self.controllers.items()}}
        for fleet in self._all:
            state |= fleet.snapshot(now)
        return state

    def restore(self, now: Moment, stored: Stored) -> None:
        for fleet in self._all:
            fleet.restore(now, stored)
