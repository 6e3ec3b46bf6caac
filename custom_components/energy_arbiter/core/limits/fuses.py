"""The main fuse and the circuits under it, phase by phase."""

from collections.abc import Iterator, Mapping, Sequence
from math import floor, inf
from typing import NamedTuple

from ..config import CircuitConfig, SiteConfig
from ..evidence.lag import MeterLag
from ..readings import PerPhase, PhaseSample, Sample
from ..reasons import Reason, Why
from ..terms.footprint import Footprint
from ..terms.offer import Uses
from ..terms.room import CircuitNode, Limit
from .house_load import HouseLoad
from .imbalance import imbalance_key, imbalance_limits, imbalance_uses
from .peak_hold import PeakHolds
from .phase_meter import PhaseMeter, is_dead
from .usage import Consumer, Usage


class Protection(NamedTuple):
    limits: dict[str, Limit]
    nodes: list[CircuitNode]
    # The load on each phase of each circuit with a fuse, measured or else assumed.
    loads_a: dict[str | None, PerPhase]
    assumed: set[str | None]
    # The devices behind a fuse that carries too much.
    pressed: set[str]


class Fuses:
    def __init__(self) -> None:
        self._meters: dict[str | None, list[PhaseMeter]] = {}
        # The readings of circuits that missed what their devices did.
        self._stuck_a: dict[str | None, tuple[int, float]] = {}
        self._grouping: object = None
        self._unsure_until_s = -inf
        self._peaks = PeakHolds()
        self._assumed: set[str | None] = set()

    def configure(self, site: SiteConfig) -> None:
        self._site = site
        main = CircuitConfig(id="", name=site.name, limit_a=site.main_fuse_a or inf, metered=True)
        self._circuits: dict[str | None, CircuitConfig] = {None: main}
        self._circuits |= {circuit.id: circuit for circuit in site.circuits}
        self._paths = {key: list(self._path(key)) for key in self._circuits}
        self._inside_out = sorted(self._circuits, key=lambda key: (-len(self._paths[key]), key))
        self._uses: dict[tuple[str | None, Footprint], Uses] = {}

    def _path(self, key: str | None) -> Iterator[str | None]:
        seen = set()
        while key is not None and key not in seen:
            seen.add(key)
            yield key
            key = self._circuits[key].parent
        yield None

    def _conductors(self, key: str | None) -> range:
        return range(1 if self._circuits[key].is_one_phase else self._site.phases)

    def _shares(self, key: str | None, shares: PerPhase) -> PerPhase:
        return (max(shares),) if self._circuits[key].is_one_phase else shares

    def uses(self, circuit: str | None, footprint: Footprint) -> Uses:
        if (circuit, footprint) not in self._uses:
            if len(self._uses) > 10_000:
                self._uses.clear()
            uses = tuple(
                (_key(key, phase), share)
                for key in self._paths[circuit]
                if self._circuits[key].limit_a < inf
                for phase, share in enumerate(self._shares(key, footprint.booked))
                if share
            )
            uses += imbalance_uses(footprint) if self._site.imbalance_limit_a else ()
            self._uses[circuit, footprint] = uses
        return self._uses[circuit, footprint]

    def expected_capacities(self, house_w: float) -> dict[str, float]:
        """What each limit would leave the devices, with this much house load."""
        house_a, site = house_w / self._site.voltage_v, self._site
        capacities: dict[str, float] = {}
        for key, circuit in self._circuits.items():
            rest_a = circuit.other_load_a
            if key in self._assumed:
                rest_a = max(rest_a, house_a)
            elif key is None:
                rest_a = house_a / site.phases
            if circuit.limit_a < inf:
                # Wallboxes go in whole amperes.
                room_a = float(floor(circuit.limit_a - rest_a))
                capacities |= {_key(key, phase): room_a for phase in self._conductors(key)}
        if limit_a := site.imbalance_limit_a:
            capacities |= {imbalance_key(phase): limit_a for phase in range(site.phases)}
        return capacities

    def protect(
        self,
        now_s: float,
        consumers: Sequence[Consumer],
        samples: Mapping[str | None, PhaseSample],
        house: HouseLoad,
        lag: MeterLag,
    ) -> Protection:
        self._restart_if_regrouped(consumers, lag.shown_by_s(now_s))
        samples = {key: sample for key, sample in samples.items() if self._is_usable(key, sample)}
        usage = self._usage(now_s, consumers, samples)
        found = Protection({}, [], {}, set(), set())
        self._assumed = found.assumed
        for key in self._inside_out:
            circuit, sample, ceiling_w = self._circuits[key], samples.get(key), inf
            rest_a = self._rest_a(now_s, key, sample, usage[key], house, lag)
            if circuit.limit_a < inf:
                assumed_a = (
                    rest + used.most for rest, used in zip(rest_a, usage[key], strict=True)
                )
                loads_a = sample.currents_a[: len(rest_a)] if sample else tuple(assumed_a)
                own = self._circuit_limits(now_s, key, rest_a, usage[key])
                self._keep_doubt_free(
                    key, own, usage[key], loads_a, sample.at_s if sample else now_s, house
                )
                found.limits.update((_key(key, phase), limit) for phase, limit in enumerate(own))
                found.loads_a[key] = loads_a
                ceiling_w = sum(max(limit.capacity, 0.0) for limit in own) * self._site.voltage_v
                ceiling_w *= self._site.phases / len(own)
            if key is None and (limit_a := self._site.imbalance_limit_a):
                shown_a = min((meter.shown_a for meter in self._meters.get(None, ())), default=None)
                found.limits.update(
                    imbalance_limits(now_s, limit_a, rest_a, shown_a, consumers, self._peaks)
                )
            found.nodes.append(CircuitNode(key, self._paths[key][1] if key else None, ceiling_w))
        found.pressed.update(self._pressed(consumers, found.loads_a))
        return found

    def _restart_if_regrouped(self, consumers: Sequence[Consumer], shown_by_s: float) -> None:
        """What was recorded of the devices is in amperes that no longer mean the same."""
        grouping = [
            (i.footprint[:3], i.draw.is_accounted) for i in consumers if not i.draw.is_unseen
        ]
        if grouping != self._grouping:
            self._grouping = grouping
            self._meters.clear()
            # Nothing rises until the meter has caught up with what they did before.
            self._unsure_until_s = max(self._unsure_until_s, shown_by_s)

    def _is_usable(self, key: str | None, sample: PhaseSample) -> bool:
        if key not in self._circuits or len(sample.currents_a) < len(self._conductors(key)):
            return False
        if (stuck := self._stuck_a.get(key)) and sample.currents_a[stuck[0]] != stuck[1]:
            del self._stuck_a[key]
        return key not in self._stuck_a

    def _usage(
        self, now_s: float, consumers: Sequence[Consumer], samples: Mapping[str | None, PhaseSample]
    ) -> dict[str | None, list[Usage]]:
        usage = {key: [Usage() for _ in self._conductors(key)] for key in self._circuits}
        for consumer in consumers:
            for key in self._paths[consumer.draw.circuit]:
                read_at_s = samples[key].at_s if key in samples else now_s
                certain, possible, *_ = consumer.footprint
                if self._circuits[key].is_one_phase:
                    certain = possible = (max(possible),)
                for phase, used in enumerate(usage[key]):
                    if possible[phase]:
                        used.add(consumer, certain[phase], possible[phase], read_at_s)
        return usage

    def _pressed(
        self, consumers: Sequence[Consumer], loads_a: Mapping[str | None, PerPhase]
    ) -> Iterator[str]:
        overloaded = {
            _key(key, phase)
            for key, by_phase in loads_a.items()
            for phase, amps in enumerate(by_phase)
            if amps > self._circuits[key].limit_a
        }
        for item in consumers if overloaded else ():
            if any(key in overloaded for key, _ in self.uses(item.draw.circuit, item.footprint)):
                yield item.id

    def _keep_doubt_free(
        self,
        key: str | None,
        limits: Sequence[Limit],
        usage: Sequence[Usage],
        loads_a: PerPhase,
        read_at_s: float,
        house: HouseLoad,
    ) -> None:
        """Devices are lowered for the load that is sure, and not raised into what may be."""
        circuit = self._circuits[key]
        for phase, limit in enumerate(limits):
            if not circuit.metered:
                limit.reserve += usage[phase].unmetered_doubt
            elif read_at_s < self._unsure_until_s:
                limit.reserve = max(limit.capacity, 0.0)
                if loads_a[phase] <= circuit.limit_a:
                    limit.reason = Reason(Why.WAITING_FOR_METER)
            elif key in self._assumed:
                limit.reserve += (house.possible_w - house.sure_w) / self._site.voltage_v
            else:
                limit.unproven = self._meters[key][phase].unproven_a

    def _rest_a(
        self,
        now_s: float,
        key: str | None,
        sample: PhaseSample | None,
        usage: Sequence[Usage],
        house: HouseLoad,
        lag: MeterLag,
    ) -> PerPhase:
        circuit = self._circuits[key]
        if sample:
            if len(self._meters.get(key, ())) != len(usage):
                self._meters[key] = [PhaseMeter() for _ in usage]
            for phase, meter in enumerate(self._meters[key]):
                amps = sample.currents_a[phase]
                meter.update(now_s, Sample(amps, sample.at_s), usage[phase], circuit.limit_a, lag)
                if sample.at_s < self._unsure_until_s:
                    meter.distrust()
            if (stuck := self._stuck_phase(now_s, key, usage)) is not None:
                self._stuck_a[key] = (stuck, sample.currents_a[stuck])
            return tuple(meter.rest_a for meter in self._meters[key])
        self._meters.pop(key, None)
        if not circuit.metered:
            return tuple(circuit.other_load_a + used.unmetered for used in usage)
        # The safe case: all of the house on this phase of this circuit, and none of the PV.
        self._assumed.add(key)
        house_a = max(house.sure_w / self._site.voltage_v, circuit.other_load_a)
        # On the main fuse, a battery that charges by itself takes only what the sun gives.
        return tuple(house_a + (used.unmetered if key else 0.0) for used in usage)

    def _stuck_phase(self, now_s: float, key: str | None, usage: Sequence[Usage]) -> int | None:
        meters, stale_after_s = self._meters[key], self._site.stale_after_s
        moved_at_s = max(meter.same_since_s for meter in meters)
        for phase, meter in enumerate(meters):
            # A car that nothing measures may use only the phases that have moved.
            is_excused = usage[phase].presumed and moved_at_s > meter.same_since_s
            if is_dead(now_s, meter, meters, stale_after_s, is_main=key is None) and not is_excused:
                return phase
        return None

    def _circuit_limits(
        self, now_s: float, key: str | None, rest_a: PerPhase, usage: Sequence[Usage]
    ) -> list[Limit]:
        circuit, limits = self._circuits[key], []
        code = Why.FUSE_LIMIT_ASSUMED if key in self._assumed else Why.FUSE_LIMIT
        for phase, used in enumerate(usage):
            figures: dict[str, float | str] = {
                "limit_a": circuit.limit_a,
                "circuit": circuit.name,
                "phase": f"L{phase + 1}",
            }
            reserve_a = self._peaks.below_peak(_key(key, phase), now_s, rest_a[phase])
            limits.append(
                used.limit(Reason(code, figures), circuit.limit_a - rest_a[phase], reserve_a)
            )
        return limits


def _key(circuit: str | None, phase: int) -> str:
    return f"fuse/{circuit or ''}/{phase}"
