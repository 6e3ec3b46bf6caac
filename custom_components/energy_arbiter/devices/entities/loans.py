"""Tells our own value of a setting from someone else's, which is then owed instead.

A loan is the part of a debt that concerns one control. It stays until the control has shown for a
while that it is no longer ours: a cloud reads back late, and may go back to an old value between.
"""

from collections.abc import Mapping
from typing import Any, TypedDict

from ...runtime.clock import steady_s
from ..driver import Saved

# An old value may come back for this long after a write, and the truth may take the second time.
FLIP_S, UNDER_WAY_S = 90.0, 900.0
_KEPT_VALUES = 4


class Loan(TypedDict, total=False):
    found: Any
    # What we have written, the latest last.
    ours: list[Any]
    # A number this near to one of ours is that one, rounded by the device.
    tolerance: float
    is_seen: bool
    # It was seen, and then the found value showed again at once.
    has_flipped: bool
    # We have put it back, and it has since shown something other than ours.
    is_returned: bool
    is_back: bool
    # The device's other controls as they were, which our write may change too.
    before: Mapping[str, Any]
    # Someone else has set the value that is now the found one.
    is_theirs: bool
    # It is such a change, and was not written itself.
    came_along: bool


def is_ours(loan: Loan, shown: Any, latest: int = _KEPT_VALUES) -> bool:
    if not isinstance(shown, float):
        return bool(shown != loan["found"] and shown in loan["ours"][-latest:])
    off = min(abs(shown - value) for value in loan["ours"][-latest:])
    return bool(off <= loan.get("tolerance", 0.0) and off < abs(shown - loan["found"]))


def is_found(loan: Loan, shown: Any) -> bool:
    found = loan["found"]
    return bool(abs(shown - found) < 1e-3 if isinstance(shown, float) else shown == found)


def taken_over(loan: Loan, value: Any) -> Loan:
    return {**loan, "found": value, "is_theirs": True, "has_flipped": False}


class Loans:
    """Reads and advances a debt's loans. When they were written is not stored."""

    def __init__(self, reaction_s: float) -> None:
        self.reaction_s = reaction_s
        self._built_at_s = steady_s()
        self._written_at_s: dict[str, float] = {}

    def age_s(self, name: str) -> float:
        return steady_s() - self._written_at_s.get(name, self._built_at_s)

    def lent(self, saved: Saved, name: str, found: Any, value: Any, tolerance: float = 0.0) -> Loan:
        """The loan as it has to be on disk before this value is written."""
        earlier = [item for item in saved.get(name, {}).get("ours", ()) if item != value]
        self._written_at_s[name] = steady_s()
        return Loan(found=found, ours=[*earlier, value][-_KEPT_VALUES:], tolerance=tolerance)

    def followed(self, name: str, loan: Loan, shown: Any) -> Loan:
        """The loan after this reading."""
        is_out = not loan.get("is_returned")
        loan = loan if is_out else {**loan, "is_back": not is_ours(loan, shown)}
        if is_ours(loan, shown):
            return loan | {"is_seen": True} if is_ours(loan, shown, 1) else loan
        if is_found(loan, shown):
            is_new = self.age_s(name) < FLIP_S and not loan.get("is_theirs")
            flips = is_out and loan.get("is_seen") and is_new
            return loan | {"is_seen": False, "has_flipped": True} if flips else loan
        is_awaited = is_out and not loan.get("is_seen") and self.age_s(name) < UNDER_WAY_S
        if is_awaited and isinstance(shown, float) and _is_most_of_the_way(loan, shown):
            # The device goes no further than this, whatever range it states.
            return {**loan, "ours": [*loan["ours"], shown][-_KEPT_VALUES:], "is_seen": True}
        return taken_over(loan, shown)

    def claimed(self, name: str, loan: Loan, value: Any) -> Loan:
        """Someone has asked for this. Should it never arrive, ours is still to be replaced."""
        self._written_at_s[name] = steady_s() - FLIP_S
        loan = taken_over(loan, value)
        return self.followed(name, loan, value)

    def needs_write(self, name: str, loan: Loan, shown: Any) -> bool:
        """Whether putting it back takes a write now."""
        if not loan.get("is_returned"):
            return is_ours(loan, shown) or not (loan.get("is_seen") or loan.get("is_theirs"))
        # A little less than the engine waits, so that its repeat does go out.
        is_overdue = name not in self._written_at_s or self.age_s(name) >= 0.9 * self.reaction_s
        return is_ours(loan, shown) and is_overdue

    def note_returned(self, saved: Saved, name: str, *, was_written: bool) -> None:
        if was_written:
            self._written_at_s[name] = steady_s()
        if name in saved:
            saved[name] = saved[name] | {"is_returned": True}

    def is_over(self, name: str, loan: Loan, shown: Any) -> bool:
        """An integration may show a write that has never arrived, until its next poll."""
        is_back = loan.get("is_back") if shown is None else not is_ours(loan, shown)
        return bool(is_back) and self.age_s(name) >= (
            FLIP_S if loan.get("came_along") else UNDER_WAY_S
        )


def _is_most_of_the_way(loan: Loan, shown: float) -> bool:
    way = loan["ours"][-1] - loan["found"]
    beyond = 2 * loan.get("tolerance", 0.0) / abs(way or 1)
    return bool(way and 0.5 <= (shown - loan["found"]) / way < 1 + beyond)
