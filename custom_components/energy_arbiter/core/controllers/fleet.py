"""All devices of one kind, which is all that the engine knows of that kind."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, NamedTuple

from ..config import DeviceConfig, SiteConfig
from ..decision import Command, Outcome, Share
from ..flex.messages import Cause
from ..moment import Moment
from ..readings import Readings
from ..reasons import Reason, Why
from ..stored import Stored
from ..terms.advice import Advice
from ..terms.draw import Balance, Draw
from ..terms.offer import Offer
from ..terms.room import Reserve
from .controller import Controller, Turn

_ORDERED = (Why.ALLOCATED, Why.SELF_REGULATING, Why.BATTERY_FIRST)


class Acts(NamedTuple):
    commands: list[Command]
    outcomes: dict[str, Outcome]
    shares: list[Share]


class Fleet[ControllerT: Controller[Any, Any]]:
    config_type: ClassVar[type[DeviceConfig] | tuple[()]] = ()
    controller_type: ClassVar[type[Any]]

    def __init__(self) -> None:
        self.controllers: dict[str, ControllerT] = {}

    def configure(self, site: SiteConfig) -> None:
        """What is running and what was learned stays."""
        self.site = site
        known, self.controllers = self.controllers, {}
        own = (device for device in site.devices if isinstance(device, self.config_type))
        for device in map(self._narrowed, sorted(own, key=lambda device: device.id)):
            controller, kind = known.get(device.id), self._type_for(device)
            if controller is None or type(controller) is not kind:
                controller = kind(device, site)
            controller.configure(device, site)
            self.controllers[device.id] = controller

    def _type_for(self, config: Any) -> type[ControllerT]:
        return self.controller_type

    def _narrowed(self, config: Any) -> Any:
        return config

    def start_afresh(self) -> None:
        for item in self.controllers.values():
            item.start_afresh()

    def observe(
        self, now: Moment, readings: Readings, before: Balance, refusal: Cause | None
    ) -> Mapping[str, Draw]:
        draws = {}
        for key, item in self.controllers.items():
            draws[key] = item.observe(now, readings.devices.get(key), before)
            if item.manager.has_trial and item.is_overridden:
                item.manager.end_trial()
            item.manager.advance(now, refusal or (Cause.DEVICE_FAILED if item.is_failing else None))
        return draws

    def offer(self, now: Moment, balance: Balance, advice: Advice) -> Iterable[Offer]:
        return [
            offer
            for key, item in self.controllers.items()
            if (offer := item.offer(now, balance, advice.guidance.get(key)))
        ]

    def reserves(self, balance: Balance) -> Iterable[Reserve]:
        return ()

    def act(self, turn: Turn) -> Acts:
        acts = Acts([], {}, [])
        for key, item in self.controllers.items():
            grant = turn.grants.get(key)
            command = item.act(turn, grant)
            if command and (command.hands_back or not self.site.watch_only):
                acts.commands.append(command)
            outcome = acts.outcomes[key] = item.outcome(turn, grant)
            if item.manager.is_on_trial and outcome.reason.code in _ORDERED:
                outcome.reason = Reason(Why.TESTING)
        return acts

    @property
    def milestone(self) -> object:
        return [item.milestone for item in self.controllers.values()]

    def snapshot(self, now: Moment) -> dict[str, Any]:
        """The parts that it keeps beside those of its devices."""
        return {}

    def restore(self, now: Moment, stored: Stored) -> None:
        devices = stored.part("devices")
        for key, item in self.controllers.items():
            item.restore(now, devices.part(key))
