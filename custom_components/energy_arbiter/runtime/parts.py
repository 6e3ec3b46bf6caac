"""Keeps an optional part's failure from reaching a cycle or the set-up."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

_LOGGER = logging.getLogger(__name__)


class Parts:
    def __init__(self) -> None:
        # What went wrong, by the name of each part that fails now.
        self.failing: dict[str, str] = {}

    @contextmanager
    def isolated(self, name: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.note(name, error)
        else:
            self.note(name, None)

    def note(self, name: str, error: Exception | None) -> None:
        """An outage is logged once."""
        if error is None:
            self.failing.pop(name, None)
        elif name not in self.failing:
            self.failing[name] = repr(error)[:200]
            _LOGGER.error("The part '%s' failed; control goes on without it", name, exc_info=error)
