"""Spaces out the tries of something that keeps failing."""

from ...runtime.clock import steady_s

_FIRST_RETRY_S, _LONGEST_RETRY_S = 2.0, 60.0


class Backoff:
    def __init__(self) -> None:
        self.failures = 0
        self._failed_at_s = 0.0

    @property
    def is_due(self) -> bool:
        wait_s = min(_FIRST_RETRY_S * 2.0 ** min(self.failures - 1, 10), _LONGEST_RETRY_S)
        return not (self.failures and 0 <= steady_s() - self._failed_at_s < wait_s)

    def note_failure(self) -> None:
        self.failures, self._failed_at_s = self.failures + 1, steady_s()

    def reset(self) -> None:
        self.failures = 0
