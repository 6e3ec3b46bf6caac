"""Runs the optimiser off the event loop whenever the engine's schedule is outdated."""

import asyncio
import logging
from collections.abc import Callable

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant

from ..core.engine import Engine
from ..core.planner.problem import Problem
from ..core.planner.solver import SolverError, solve
from ..storage import SiteStore
from .feeds import Feeds

_LOGGER = logging.getLogger(__name__)


class Planner:
    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        store: SiteStore,
        engine: Engine,
        wake: Callable[[], None],
    ) -> None:
        self._hass = hass
        self._entry = entry
        self._engine = engine
        self._wake = wake
        self.feeds = Feeds(hass, store, engine.planning.outlook)
        self._fetching: asyncio.Task[None] | None = None
        self._solving: asyncio.Task[None] | None = None
        self._failing = False

    def look_ahead(self, now_s: float) -> None:
        entry = self._entry
        if (self._fetching is None or self._fetching.done()) and self.feeds.is_due(
            now_s, entry.data
        ):
            refresh = self.feeds.async_refresh(now_s, entry.data)
            self._fetching = entry.async_create_background_task(self._hass, refresh, "prices")
        if (self._solving is None or self._solving.done()) and (
            problem := self._engine.next_problem(now_s)
        ):
            self._solving = entry.async_create_task(self._hass, self._async_solve(problem), "plan")

    async def async_catch_up(self, now_s: float) -> None:
        """Return once the schedule and the prospects reflect the present settings."""
        for _ in range(2):
            if self._solving:
                await asyncio.wait([self._solving])
            self._engine.guide(now_s)
            self.look_ahead(now_s)
        if self._solving:
            await asyncio.wait([self._solving])
        self._engine.guide(now_s)

    async def _async_solve(self, problem: Problem) -> None:
        try:
            schedule = await self._hass.async_add_executor_job(solve, problem)
        except SolverError as error:
            if not self._failing:
                _LOGGER.warning("Planning failed, so cars with a plan charge at once: %s", error)
            self._failing, self._engine.planning.schedule = True, None
        else:
            self._failing = False
            self._engine.planning.adopt(schedule)
        self._wake()
