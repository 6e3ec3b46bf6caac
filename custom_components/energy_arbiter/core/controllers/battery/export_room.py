"""How much a battery may discharge without taking the export past a fuse or a limit."""

from collections.abc import Iterator
from math import inf

from ...config import SiteConfig
from ...terms.draw import Balance, Use
from .controller import Battery

_CLEAR_SHARE, _SUN_W = 0.96, 100.0


def export_room_w(
    battery: Battery, others_w: float, surplus_w: float, balance: Balance, site: SiteConfig
) -> float:
    """`others_w` is what other batteries give. Cars and loads may stop, so they make no room."""
    if balance.is_curtailed:
        return 0.0
    limit_w = inf if balance.feed_in_limit_w is None else balance.feed_in_limit_w
    if balance.pv_w is None or balance.pv_w > _SUN_W:
        # An inverter settles a little below its limit, and would give way to the sale unseen.
        limit_w = _CLEAR_SHARE * limit_w - _SUN_W
    rooms_w = [limit_w - surplus_w - others_w, most_sale_w(battery, site)]
    shares = battery.footprint.booked
    amps_per_watt, evenly = max(shares), 1 / (site.phases * site.voltage_v)
    taken_w = sum(d.most_w for d in balance.draws.values() if d.use is not Use.STORAGE)
    for key, limit_a in _fuses(battery.config.circuit, site):
        # Where the PV and the others hang is known only for the main fuse.
        beside_a = (others_w + (max(surplus_w, 0.0) if key is None else 0.0)) * evenly
        rooms_w.append((limit_a - beside_a) / amps_per_watt)
        if (sample := balance.phases.get(key)) and (sample.signed or battery.given_w):
            own_a = [a for a, share in zip(sample.currents_a, shares, strict=False) if share]
            out_a = max((-a if sample.signed else a for a in own_a), default=0.0)
            rooms_w.append((limit_a - out_a - taken_w * evenly) / amps_per_watt + battery.given_w)
    return min(rooms_w)


def most_sale_w(battery: Battery, site: SiteConfig) -> float:
    """With nothing else on its fuses."""
    limits_a = [limit_a for _, limit_a in _fuses(battery.config.circuit, site)]
    if site.imbalance_limit_a and battery.config.phases < site.phases:
        limits_a.append(site.imbalance_limit_a)
    return min(limits_a, default=inf) / max(battery.footprint.booked)


def _fuses(key: str | None, site: SiteConfig) -> Iterator[tuple[str | None, float]]:
    circuits = {item.id: item for item in site.circuits}
    while key is not None and (circuit := circuits.pop(key, None)):
        yield key, circuit.limit_a
        key = circuit.parent
    if site.main_fuse_a:
        yield None, site.main_fuse_a
