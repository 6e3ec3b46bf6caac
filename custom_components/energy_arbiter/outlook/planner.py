"""Runs the optimiser off the event loop whenever the engine's schedule is outdated."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.helpers.importlib import async_import_module
from homeassistant.requirements import RequirementsNotFound, async_process_requirements

from ..const import DOMAIN, SOLVER_REQUIREMENT
from ..core.engine import Engine
from ..core.planner.problem import Problem, Schedule, SolverError
from ..devices.driver import Complaint
from ..runtime.clock import moment
from ..runtime.storage import SiteStore
from .feeds import Feeds

_LOGGER = logging.getLogger(__name__)

_SOLVER_MODULE = f"{Problem.__module__.rpartition('.')[0]}.solver"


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
        self._parts = store.parts
        self._engine = engine
        self._wake = wake
        self._feeds = Feeds(hass, store, engine.planning.outlook)
        self._solve: Callable[[Problem], Schedule] | None = None
        self._no_solver: dict[str, Complaint] = {}
        self._trying = asyncio.Lock()
        self._fetching: asyncio.Task[None] | None = None
        self._solving: asyncio.Task[None] | None = None

    @property
    def complaints(self) -> dict[str, Complaint]:
        return self._feeds.complaints | self._no_solver

    def start(self) -> None:
        self._solving = self._entry.async_create_task(self._hass, self._async_load(), "solver")

    async def _async_load(self) -> None:
        """Not in the manifest: there, a system that it is not built for would fail the set-up."""
        hass = self._hass
        if not hass.config.skip_pip:
            try:
                await async_process_requirements(hass, DOMAIN, [SOLVER_REQUIREMENT], False)
            except RequirementsNotFound as error:
                _LOGGER.warning("The solver could not be installed: %s", error)
        try:
            await hass.async_add_import_executor_job(__import__, "highspy")
            self._solve = (await async_import_module(hass, _SOLVER_MODULE)).solve
        except Exception as error:
            _LOGGER.warning("Without its solver, nothing is planned: %r", error)
            self._no_solver = {"solver": Complaint("no_solver", {"cause": repr(error)[:200]})}

    def look_ahead(self) -> None:
        entry, now = self._entry, moment(self._hass)
        if (self._fetching is None or self._fetching.done()) and self._feeds.is_due(
            now, entry.data
        ):
            self._fetching = entry.async_create_background_task(
                self._hass, self._async_fetch(), "prices"
            )
        if self._solve is None or (self._solving and not self._solving.done()):
            return
        if problem := self._engine.planning.next_problem(now, self._engine.config):
            work = self._async_solve(self._solve, problem)
            self._solving = entry.async_create_task(self._hass, work, "plan")

    async def _async_fetch(self) -> None:
        with self._parts.isolated("prices and forecasts"):
            await self._feeds.async_refresh(moment(self._hass), self._entry.data)

    async def async_catch_up(self) -> None:
        """Return once the schedule and the prospects reflect the present settings."""
        for is_last in (False, False, True):
            if self._solving:
                await asyncio.wait([self._solving])
            with self._parts.isolated("planner"):
                self._engine.planning.guide(moment(self._hass), self._engine.config)
                if not is_last:
                    self.look_ahead()

    async def async_try(self, problem: Problem) -> Schedule | None:
        """Solve for a preview, one at a time. None without a solver, or without a solution."""
        if self._solve is None:
            return None
        async with self._trying:
            with suppress(SolverError):
                return await self._hass.async_add_executor_job(self._solve, problem)
        return None

    async def _async_solve(self, solve: Callable[[Problem], Schedule], problem: Problem) -> None:
        planning = self._engine.planning
        with self._parts.isolated("solver"):
            try:
                planning.adopt(await self._hass.async_add_executor_job(solve, problem))
            except Exception:
                # Cars with a plan then charge at once.
                planning.schedule = None
                raise
        self._wake()
