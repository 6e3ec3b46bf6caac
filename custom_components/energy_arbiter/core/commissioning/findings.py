"""Turns what a test has measured into a report."""

from collections import Counter
from collections.abc import Sequence
from math import ceil, copysign
from typing import Any

from ..config import BatteryConfig, BatteryControl, ChargePointConfig, DeviceConfig, SiteConfig
from .report import FAULTS, Line, Report, Say, Saying
from .signs import Signs, weigh_signs, wins
from .subjects import Subject
from .trace import Change, agree
from .verdicts import MOVES, Attempt, Judge, phase_count

# A sensor that is polled shows a step sooner or later by chance, so the setting keeps a margin.
_REACTION_MARGIN = 1.5
# Of the largest change of a phase: above the first a phase is used, and below the second it is not.
_USED_SHARE, _UNUSED_SHARE = 0.6, 0.3


def conclude(subject: Subject[Any], attempts: Sequence[Attempt], *, has_sensor: bool) -> Report:
    config, site = subject.controller.config, subject.controller.site
    changes = [attempt.change for attempt in attempts if attempt.change]
    signs = weigh_signs(changes, config, has_sensor=has_sensor)
    judged = Judge(attempts, signs, config, site).verdicts(rest=subject.steps()[0])
    report = Report(lines=_one_line_each(judged))
    if not changes:
        return report
    report.lines.append((signs.saying,))
    if signs.saying.code in (Say.GRID_REVERSED, Say.SENSOR_REVERSED):
        report.reverses_grid, report.reverses_sensor = signs.grid < 0, signs.sensor < 0
    if report.reverses_grid and report.reverses_sensor:
        report.lines.append((Saying(Say.SENSOR_REVERSED),))
    if moves := [attempt for attempt, verdict in judged if verdict[0].code in MOVES]:
        _find_reaction(report, moves, config)
        worked = [attempt for attempt, verdict in judged if verdict[0].code is Say.WORKED]
        counted = {phase_count(a, signs, site) for a in worked if a.starts_a_car}
        _find_phases(report, _phases_named(moves, signs, config, site), counted, config, site)
    if isinstance(config, BatteryConfig):
        _find_battery_habits(report, [verdict[0].code for _, verdict in judged], config)
    return report


def _one_line_each(judged: Sequence[tuple[Attempt, Line]]) -> list[Line]:
    """Of a step that was tried twice, a fault counts. But too much, once, may be a kettle."""

    def weight(verdict: Line) -> int:
        code = verdict[0].code
        return 1 if code is Say.TOO_MUCH else 3 if code in FAULTS else 2 * (code is Say.WORKED)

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
    # A battery that makes up for the step on the same single phase leaves no trace at all.
    is_presumed = len(used) == site.phases and abs(even_w) > abs(whole_w) / 2
    return used if is_clear and is_whole and not is_presumed else None


def _phases_named(
    moves: Sequence[Attempt], signs: Signs, config: DeviceConfig, site: SiteConfig
) -> list[tuple[int, ...]]:
    """One set of phases, or one for each position of a phase switch, the smallest first."""
    is_wallbox = isinstance(config, ChargePointConfig)
    changes = [attempt.change for attempt in moves if attempt.change]
    # The stages of a load may be on different phases, so only the whole of it counts.
    largest_w = 0.0 if is_wallbox else max(abs(change.expected_w) for change in changes)
    telling = [c for c in changes if abs(c.expected_w) >= largest_w / 2 + 1 or not largest_w]
    votes = Counter(filter(None, (_phases_used(change, signs, site) for change in telling)))
    found = sorted((used for used, count in votes.items() if wins(count, 0)), key=len)
    is_unclear = len({len(used) for used in found}) < len(found)
    return [] if is_unclear or (len(found) > 1 and not is_wallbox) else found


def _find_phases(
    report: Report,
    found: Sequence[tuple[int, ...]],
    counted: set[int],
    config: DeviceConfig,
    site: SiteConfig,
) -> None:
    is_wallbox = isinstance(config, ChargePointConfig)
    counts = {len(used) for used in found} or counted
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
