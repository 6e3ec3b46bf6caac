"""Turns what a test has measured into a report."""

from collections import Counter
from collections.abc import Sequence
from math import ceil, copysign
from typing import Any, NamedTuple

from ..config import BatteryConfig, BatteryControl, ChargePointConfig, DeviceConfig, SiteConfig
from ..reasons import Reason
from .report import FAULTS, Line, Report, Say, Saying
from .signs import Signs, weigh_signs, wins
from .subjects import Step, Subject
from .trace import ANY_MOVE_W, Change, agree

# A sensor that is polled shows a step sooner or later by chance, so the setting keeps a margin.
_REACTION_MARGIN = 1.5
# Of the largest change of a phase: above the first a phase is used, and below the second it is not.
_USED_SHARE, _UNUSED_SHARE = 0.6, 0.3


class Attempt(NamedTuple):
    step: Step
    change: Change | None = None
    # Why it was not tried.
    excuse: Saying | Reason | None = None
    was_refused: bool = False


def conclude(subject: Subject[Any], attempts: Sequence[Attempt]) -> Report:
    config, site = subject.controller.config, subject.controller.site
    changes = [attempt.change for attempt in attempts if attempt.change]
    signs = weigh_signs(
        changes, flows_both_ways=subject.flows_both_ways, knows_pv=bool(site.inverters)
    )
    judged = _judge_all(attempts, subject.steps()[0], signs, config, site)
    report = Report(lines=_one_line_each(judged))
    if not changes:
        return report
    report.lines.append((signs.saying,))
    if signs.saying.code in (Say.GRID_REVERSED, Say.SENSOR_REVERSED):
        report.reverses_grid, report.reverses_sensor = signs.grid < 0, signs.sensor < 0
        report.lines += [(Saying(Say.SENSOR_REVERSED),)] * (signs.grid < 0 and signs.sensor < 0)
    moves = [
        attempt
        for attempt, verdict in judged
        if attempt.change and verdict[0].code in (Say.WORKED, Say.OPPOSITE, Say.SAME_PHASES)
    ]
    if moves:
        _find_reaction(report, moves, config)
        _find_phases(report, moves, signs, config, site)
    if isinstance(config, BatteryConfig):
        _find_battery_habits(report, [verdict[0].code for _, verdict in judged], config)
    return report


def _judge_all(
    attempts: Sequence[Attempt], rest: Step, signs: Signs, config: DeviceConfig, site: SiteConfig
) -> list[tuple[Attempt, Line]]:
    """A way back from a step that did nothing proves nothing, and is left out."""
    judged: list[tuple[Attempt, Line]] = []
    for attempt in attempts:
        verdict = _judge(attempt, signs, config, site)
        is_way_back = attempt.step == rest
        has_moved = any(v[0].code in (Say.WORKED, Say.OPPOSITE) for _, v in judged[-1:])
        is_silent = verdict[0].code in (Say.NO_EFFECT, Say.UNCLEAR)
        if not (is_way_back and is_silent and judged and not has_moved and not _runs(attempt)):
            judged.append((attempt, verdict))
    return judged


def _runs(attempt: Attempt) -> bool:
    """A car or a load that draws although it is told to rest."""
    is_stop = attempt.step.name.code in (Say.PAUSE, Say.OFF)
    return bool(is_stop and attempt.change and abs(attempt.change.after.own_w or 0) > ANY_MOVE_W)


def _judge(attempt: Attempt, signs: Signs, config: DeviceConfig, site: SiteConfig) -> Line:
    step, change = attempt.step, attempt.change
    if attempt.excuse:
        return Saying(Say.NOT_TRIED), attempt.excuse
    if change is None:
        return (Saying(Say.REFUSED),)
    moved_w = signs.moved_w(change)
    figures = {"power_w": abs(moved_w), "took_s": change.took_s}
    if abs(moved_w) < change.least_w:
        return (Saying(_why_still(step, change, signs)),)
    # A battery that evens out the meter follows every kettle, and the house then makes up for it.
    needs_witness = isinstance(config, BatteryConfig) and signs.saying.code is not Say.GRID_BLIND
    if needs_witness and abs(change.rest_w(signs.grid)) < change.least_w:
        return (Saying(Say.UNCLEAR),)
    if step.name.code is Say.HOLD and not change.expected_w:
        return (Saying(Say.WORKED, figures) if moved_w > 0 else Saying(Say.HOLD_BLOCKS_SUN),)
    if moved_w * change.expected_w < 0:
        return (
            Saying(Say.OPPOSITE if signs.saying.code is not Say.SIGNS_UNKNOWN else Say.UNCLEAR),
        )
    is_switch = step.name.code in (Say.ONE_PHASE, Say.THREE_PHASES)
    if is_switch and (_phase_count(step, moved_w, site) == 1) != (step.position == 1):
        return (Saying(Say.SAME_PHASES),)
    return (Saying(Say.WORKED, figures),)


def _why_still(step: Step, change: Change, signs: Signs) -> Say:
    own_w = signs.sensor * (change.after.own_w or 0.0)
    if step.name.code is Say.HOLD and not change.expected_w and change.after.pv_w > own_w > 0:
        return Say.HOLD_TAKES_SUN
    is_start = step.current_a and step.power_w == change.expected_w
    return Say.CAR_TOOK_NOTHING if is_start and abs(own_w) < change.least_w else Say.NO_EFFECT


def _one_line_each(judged: Sequence[tuple[Attempt, Line]]) -> list[Line]:
    """Of a step that was tried twice, a fault counts, and else what has worked."""

    def weight(verdict: Line) -> int:
        return 2 if verdict[0].code in FAULTS else int(verdict[0].code is Say.WORKED)

    lines: dict[object, Line] = {}
    for attempt, verdict in judged:
        key = attempt.step.name.code, attempt.step.power_w
        if key not in lines or weight(verdict) > weight(lines[key][1:]):
            lines[key] = (attempt.step.name, *verdict)
    return list(lines.values())


def _find_reaction(report: Report, moves: Sequence[Attempt], config: DeviceConfig) -> None:
    """A setting that is longer than needed does little harm, so it is only ever raised."""
    took_s = max(attempt.change.took_s for attempt in moves if attempt.change)
    report.lines.append((Saying(Say.REACTION, {"took_s": took_s, "set_s": config.reaction_s}),))
    if (needed_s := ceil(_REACTION_MARGIN * took_s / 5) * 5) > config.reaction_s:
        report.reaction_s = needed_s


def _phase_count(step: Step, moved_w: float, site: SiteConfig) -> int:
    return min(max(round(abs(moved_w) / (step.current_a * site.voltage_v)), 1), site.phases)


def _phases_used(change: Change, signs: Signs, site: SiteConfig) -> tuple[int, ...] | None:
    """The sun and the other devices are taken to be spread evenly. The sum has to bear that out."""
    before, after = change.before, change.after
    if not len(before.phases_a) == len(after.phases_a) == site.phases:
        return None
    even_w = (after.pv_w - after.others_w) - (before.pv_w - before.others_w)
    whole_w = signs.moved_w(change)
    moved_w = [
        copysign(1, whole_w)
        * (signs.grid * (new_a - old_a) * site.voltage_v + even_w / site.phases)
        for old_a, new_a in zip(before.phases_a, after.phases_a, strict=True)
    ]
    shares = [watts / max(*moved_w, 1.0) for watts in moved_w]
    used = tuple(phase for phase, share in enumerate(shares) if share >= _USED_SHARE)
    is_clear = all(share >= _USED_SHARE or abs(share) <= _UNUSED_SHARE for share in shares)
    is_whole = agree(abs(whole_w), sum(moved_w[phase] for phase in used))
    return used if is_clear and is_whole else None


def _find_phases(
    report: Report, moves: Sequence[Attempt], signs: Signs, config: DeviceConfig, site: SiteConfig
) -> None:
    is_wallbox = isinstance(config, ChargePointConfig)
    changes = [attempt.change for attempt in moves if attempt.change]
    # The stages of a load may be on different phases, so only the whole of it counts.
    largest_w = 0.0 if is_wallbox else max(abs(change.expected_w) for change in changes)
    telling = [c for c in changes if abs(c.expected_w) >= largest_w / 2 + 1 or not largest_w]
    votes = Counter(filter(None, (_phases_used(change, signs, site) for change in telling)))
    found = sorted((used for used, count in votes.items() if wins(count, 0)), key=len)
    if len({len(used) for used in found}) < len(found) or (len(found) > 1 and not is_wallbox):
        found = []
    counts = {len(used) for used in found} or {
        _phase_count(a.step, signs.moved_w(a.change), site)
        for a in moves
        if a.change and a.step.current_a and a.step.power_w == a.change.expected_w
    }
    for used in found:
        names = ", ".join(f"L{phase + 1}" for phase in used)
        report.lines.append((Saying(Say.PHASES_NAMED, {"phases": names}),))
    if counts and not found:
        report.lines.append((Saying(Say.PHASES_COUNTED, {"count": max(counts)}),))
    if not counts:
        report.lines.append((Saying(Say.PHASES_UNKNOWN),))
        return
    # A car may use fewer phases than its wallbox has.
    stated = min(config.phases, site.phases)
    if max(counts) > stated or (max(counts) < stated and not is_wallbox):
        report.phases = max(counts)
    is_miswired = False
    if found and len(used := found[0]) < site.phases:
        is_miswired = config.wiring is not None and {*config.wiring[: len(used)]} != {*used}
        if len(used) == 1 and (is_miswired or config.wiring is None):
            report.first_phase = used[0]
    if is_miswired or report.phases:
        report.lines.append((Saying(Say.WIRING_DIFFERS),))


def _find_battery_habits(report: Report, verdicts: Sequence[object], config: BatteryConfig) -> None:
    if config.control is BatteryControl.SETPOINT:
        report.reverses_setpoint = wins(verdicts.count(Say.OPPOSITE), len(verdicts))
    elif Say.HOLD_BLOCKS_SUN in verdicts and config.hold_takes_sun:
        report.hold_takes_sun = False
