"""A Home Assistant with no server, on a clock that jumps whenever there is nothing to do."""

import asyncio
import selectors
import tempfile
from collections.abc import Callable, Coroutine, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, tzinfo
from typing import Any
from unittest.mock import patch

from homeassistant import auth, bootstrap, loader
from homeassistant.config_entries import ConfigEntries
from homeassistant.core import CoreState, HomeAssistant
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util


class Clock:
    """As in a real home, the monotonic clock has nothing to do with the time of day."""

    def __init__(self, wall_s: float) -> None:
        self.steady_s = 1000.0
        self.offset_s = wall_s - self.steady_s

    def wall_s(self) -> float:
        return self.steady_s + self.offset_s

    def now(self, zone: tzinfo | None = None) -> datetime:
        return datetime.fromtimestamp(self.wall_s(), zone or dt_util.get_default_time_zone())

    @contextmanager
    def installed(self) -> Iterator[None]:
        readers: dict[str, Callable[..., object]] = {
            "time.monotonic": lambda: self.steady_s,
            "time.time": self.wall_s,
            "homeassistant.helpers.event.time_tracker_timestamp": self.wall_s,
            "homeassistant.util.dt.now": self.now,
            "homeassistant.util.dt.utcnow": lambda: self.now(UTC),
        }
        with ExitStack() as stack:
            for name, reader in readers.items():
                stack.enter_context(patch(name, reader))
            yield


class _JumpingSelector(selectors.DefaultSelector):
    def __init__(self, clock: Clock) -> None:
        super().__init__()
        self._clock = clock

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        # On loopback, what was sent has arrived by now.
        ready = super().select(0)
        if not ready and timeout:
            self._clock.steady_s += timeout
        return ready


class _Loop(asyncio.SelectorEventLoop):
    """With no threads, a seed always gives the same run."""

    def run_in_executor(self, executor: Any, func: Any, *args: Any) -> asyncio.Future[Any]:  # type: ignore[override]
        future = self.create_future()
        try:
            future.set_result(func(*args))
        except Exception as error:
            future.set_exception(error)
        return future


class Host:
    def __init__(self, wall_s: float) -> None:
        self.clock = Clock(wall_s)
        self._folder = tempfile.TemporaryDirectory()
        self._loop = _Loop(_JumpingSelector(self.clock))
        self.hass = self.run(self._async_start())

    def run[T](self, work: Coroutine[Any, Any, T]) -> T:
        with self.clock.installed():
            return self._loop.run_until_complete(work)

    async def _async_start(self) -> HomeAssistant:
        hass = HomeAssistant(self._folder.name)
        hass.config.skip_pip = True
        hass.config.latitude, hass.config.longitude = 50.0, 0.0
        loader.async_setup(hass)
        hass.config_entries = ConfigEntries(hass, {})
        await bootstrap.async_load_base_functionality(hass)
        hass.auth = await auth.auth_manager_from_config(hass, [], [])
        await async_setup_component(hass, "homeassistant", {})
        # With no start event, the web server never opens its port.
        hass.set_state(CoreState.running)
        return hass

    def close(self) -> None:
        self.run(self.hass.async_stop(force=True))
        self._loop.close()
        self._folder.cleanup()
