"""The main fuse and the circuits under it, phase by phase."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import floor, inf

from ..arbiter.board import Limit
from ..arbiter.clearing import CircuitNode
from ..config import CircuitConfig, SiteConfig
from ..metering.lag import MeterLag
from ..readings import PhaseSample
from ..reasons import Reason, Why
from .footprint import PHASES, Footprint, PerPhase
from .house_load import HouseLoad
from .peak_hold import PeakHold
from .phase_meter import PhaseMeter
from .usage import Consumer, Usage

type Uses = tuple[tuple[str, float], ...]


class Fuses:
    def __init__(self) -> None:
        self._meters: dict[str | None, PhaseMeter] = {}
        self._footprints: list[Footprint] = []
        self._unsure_until_s = -inf
        self._peaks: dict[str, PeakHold] = {}
        # The load on each phase of each circuit with a fuse, measured or else assumed.
        self.loads_a: dict[str | None, PerPhase] = {}
        self.assumed: set[str | None] = set()

    def configure(self, site: SiteConfig) -> None:
        self._site = site
        self.loads_a, self.assumed = {}, set()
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

    def restart(self, shown_by_s: float) -> None:
        """Forget the devices' past. Nothing rises until the meter has caught up with it."""
        self._meters.clear()
        self._unsure_until_s = max(self._unsure_until_s, shown_by_s)

    def is_overloaded(self, circuit: str | None) -> bool:
        """Whether this circuit, or one above it, carries more than its fuse."""
        return any(
            max(self.loads_a[key]) > self._circuits[key].limit_a
            for key in self._paths[circuit]
            if key in self.loads_a
        )

    def uses(self, circuit: str | None, footprint: Footprint) -> Uses:
        if (circuit, footprint) not in self._uses:
            if len(self._uses) > 10_000:
                self._uses.clear()
            uses = [
                (_key(key, phase), share)
                for key in self._paths[circuit]
                if self._circuits[key].limit_a < inf
                for phase, share in enumerate(footprint.booked)
                if share
            ]
            if footprint.unbalanced and self._site.imbalance_limit_a:
                uses += (
                    (f"imbalance/{p}", share) for p, share in enumerate(footprint.possible) if share
                )
            self._uses[circuit, footprint] = tuple(uses)
        return self._uses[circuit, footprint]

    def expected_capacities(self, house_w: float) -> dict[str, float]:
        """What each limit would leave the devices, with this much house load."""
        house_a = house_w / self._site.voltage_v
        capacities: dict[str, float] = {}
        for key, circuit in self._circuits.items():
            rest_a = circuit.other_load_a
            if key in self.assumed:
                rest_a = max(rest_a, house_a)
            elif key is None:
                rest_a = house_a / len(PHASES)
            if circuit.limit_a < inf:
                # Wallboxes go in whole amperes.
                capacities |= {
                    _key(key, phase): float(floor(circuit.limit_a - rest_a)) for phase in PHASES
                }
        if limit_a := self._site.imbalance_limit_a:
            capacities |= {f"imbalance/{phase}": limit_a for phase in PHASES}
        return capacities

    def limits(
        self,
        now_s: float,
        consumers: Sequence[Consumer],
        samples: Mapping[str | None, PhaseSample],
        house: HouseLoad,
        lag: MeterLag,
    ) -> tuple[dict[str, Limit], list[CircuitNode]]:
        # What was recorded of the devices is in amperes that no longer mean the same.
        if (footprints := [item.footprint for item in consumers]) != self._footprints:
            self._footprints = footprints
            self.restart(lag.shown_by_s(now_s))
        usage = {key: [Usage() for _ in PHASES] for key in self._circuits}
        for consumer in consumers:
            certain, possible, _, _ = consumer.footprint
            for key in self._paths[consumer.circuit]:
                read_at_s = samples[key].at_s if key in samples else now_s
                for phase in PHASES:
                    if possible[phase]:
                        usage[key][phase].add(consumer, certain[phase], possible[phase], read_at_s)

        limits: dict[str, Limit] = {}
        nodes = []
        self.loads_a, self.assumed = {}, set()
        for key in self._inside_out:
            circuit, ceiling_w = self._circuits[key], inf
            rest_a = self._rest_a(now_s, key, samples.get(key), usage[key], house, lag)
            if circuit.limit_a < inf:
                own = self._circuit_limits(now_s, key, rest_a, usage[key])
                limits |= own
                ceiling_w = (
                    sum(max(limit.capacity, 0.0) for limit in own.values()) * self._site.voltage_v
                )
                assumed_a = tuple(
                    rest + used.most for rest, used in zip(rest_a, usage[key], strict=True)
                )
                self.loads_a[key] = samples[key].currents_a if key in samples else assumed_a
                if circuit.metered:
                    read_at_s = samples[key].at_s if key in samples else now_s
                    self._keep_doubt_free(key, own.values(), read_at_s, house)
            if key is None and self._site.imbalance_limit_a:
                limits |= self._imbalance_limits(now_s, rest_a, consumers)
            nodes.append(CircuitNode(key, self._paths[key][1] if key else None, ceiling_w))
        return limits, nodes

    def _keep_doubt_free(
        self, key: str | None, by_phase: Iterable[Limit], read_at_s: float, house: HouseLoad
    ) -> None:
        """Devices are lowered for the load that is sure, and not raised into what may be."""
        for phase, limit in enumerate(by_phase):
            if read_at_s < self._unsure_until_s:
                limit.reserve = max(limit.capacity, 0.0)
                if self.loads_a[key][phase] <= self._circuits[key].limit_a:
                    limit.reason = Reason(Why.WAITING_FOR_METER)
            elif key in self.assumed:
                limit.reserve += (house.possible_w - house.sure_w) / self._site.voltage_v
            else:
                limit.unproven = self._meters[key].unproven_a(phase)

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
            meter = self._meters.get(key) or self._meters.setdefault(key, PhaseMeter())
            rest_a = meter.rest_a(now_s, sample, usage, circuit.limit_a, lag)
            if sample.at_s < self._unsure_until_s:
                meter.distrust()
            return rest_a
        self._meters.pop(key, None)
        if not circuit.metered:
            return tuple(circuit.other_load_a + used.unseen for used in usage)
        # The safe case: all of the house on this phase of this circuit, and none of the PV.
        self.assumed.add(key)
        return (max(house.sure_w / self._site.voltage_v, circuit.other_load_a),) * len(PHASES)

    def _circuit_limits(
        self, now_s: float, key: str | None, rest_a: PerPhase, usage: Sequence[Usage]
    ) -> dict[str, Limit]:
        circuit, limits = self._circuits[key], {}
        code = Why.FUSE_LIMIT_ASSUMED if key in self.assumed else Why.FUSE_LIMIT
        for phase in PHASES:
            figures: dict[str, float | str] = {"limit_a": circuit.limit_a, "circuit": circuit.name}
            reason, name = Reason(code, figures | {"phase": f"L{phase + 1}"}), _key(key, phase)
            reserve_a = self._below_peak(name, now_s, rest_a[phase])
            limits[name] = usage[phase].limit(reason, circuit.limit_a - rest_a[phase], reserve_a)
        return limits

    def _imbalance_limits(
        self, now_s: float, rest_a: PerPhase, consumers: Sequence[Consumer]
    ) -> dict[str, Limit]:
        """A device on another phase gives no credit, as it may stop at any moment."""
        limit_a, limits = self._site.imbalance_limit_a or inf, {}
        reason = Reason(Why.IMBALANCE_LIMIT, {"limit_a": limit_a})
        for phase in PHASES:
            usage, name = Usage(), f"imbalance/{phase}"
            for consumer in consumers:
                certain, possible, _, unbalanced = consumer.footprint
                if unbalanced and possible[phase]:
                    usage.add(consumer, certain[phase], possible[phase], now_s)
            lead_a = rest_a[phase] - min(rest_a)
            limits[name] = usage.limit(
                reason, limit_a - lead_a, self._below_peak(name, now_s, lead_a)
            )
        return limits

    def _below_peak(self, name: str, now_s: float, value: float) -> float:
        peak = self._peaks.get(name) or self._peaks.setdefault(name, PeakHold())
        return peak.below_peak(now_s, value)


def _key(circuit: str | None, phase: int) -> str:
    return f"fuse/{circuit or ''}/{phase}"
