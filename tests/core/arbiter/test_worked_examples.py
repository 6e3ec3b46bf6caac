"""The design's worked examples, with the corridor at 200 to 600 W of export."""

from dataclasses import replace

from custom_components.energy_arbiter.core.arbiter.arbiter import Arbiter, Rules
from custom_components.energy_arbiter.core.config import Corridor
from custom_components.energy_arbiter.core.terms.offer import Delays, Offer
from custom_components.energy_arbiter.core.terms.priority import Tranche
from custom_components.energy_arbiter.core.terms.room import Supply

LOW, MEDIUM, HIGH = 3, 5, 7
DELAYS = Delays(on_s=3, off_s=3)


def running(name, power_w, *, up=0, down=0, priority=LOW, up_priority=None, smallest=230):
    """A device that can go `up` and `down` by at least `smallest`."""
    tranches = (Tranche(power_w, priority), Tranche(power_w + up, up_priority or priority))
    return Offer(
        id=name,
        power_w=power_w,
        levels_w=(power_w - down, power_w + up),
        smallest_change_w=smallest,
        tranches=tranches if up else tranches[:1],
        delays=DELAYS,
    )


def stepped(name, power_w):
    levels_w = tuple(power_w + 230 * step for step in range(-2, 5))
    return Offer(
        id=name, power_w=power_w, levels_w=levels_w, tranches=(Tranche(levels_w[-1], LOW),)
    )


def off(name):
    return replace(running(name, 1300, up=2400), power_w=0)


class Site:
    """Devices that take exactly what they are granted."""

    def __init__(self, surplus_w, *offers):
        self.offers = offers
        self.sun_w = surplus_w + sum(self.powers)
        self.arbiter = Arbiter()

    @property
    def powers(self):
        return [offer.power_w for offer in self.offers]

    @property
    def surplus_w(self):
        return self.sun_w - sum(self.powers)

    def cycle(self, count=1):
        for _ in range(count):
            grants, self.clearing = self.arbiter.arbitrate(
                self.offers, Supply(self.sun_w), {}, Rules(Corridor(200, 600)), 1
            )
            for offer in self.offers:
                offer.power_w = grants[offer.id].power_w
        self.reasons = [grants[offer.id].reason.code for offer in self.offers]
        return self.powers


def test_first_only():
    site = Site(2000, off("A"), off("B"))
    site.cycle()
    assert site.reasons == ["on_delay", "queued"]
    assert site.cycle(20)[1] == 0


def test_make_room():
    site = Site(1000, running("A", 2000, up=1700, down=700), off("B"))
    for _ in range(3):
        assert site.cycle() == [2400, 0]
        assert site.reasons[1] == "on_delay"
    assert site.cycle() == [1400, 1400]


def test_make_room_resets_when_the_surplus_goes():
    site = Site(1000, running("A", 2000, up=1700, down=700), off("B"))
    site.cycle(3)
    site.sun_w -= 1000
    site.cycle()
    assert site.reasons[1] == "waiting_for_sun"
    site.sun_w += 1000
    assert site.cycle(3)[1] == 0
    assert site.cycle()[1] >= 1300


def test_low_yields():
    site = Site(200, running("low", 2000, down=700), running("high", 1000, up=700, priority=HIGH))
    assert site.cycle() == [1300, 1000]
    assert site.cycle() == [1300, 1700]


def test_two_of_three():
    site = Site(3000, off("A"), off("B"), off("C"))
    counts = [sum(power_w > 0 for power_w in site.cycle()) for _ in range(30)]
    assert list(dict.fromkeys(counts)) == [0, 1, 2]


def test_fill_then_start():
    site = Site(3000, off("A"), off("B"), off("C"), running("D", 1000, up=2700))
    assert site.cycle() == [0, 0, 0, 3700]
    assert site.cycle(3)[1:3] == [0, 0]
    assert site.powers[0] >= 1300
    assert 200 <= site.surplus_w <= 600


def test_to_the_corridor():
    site = Site(
        1000, running("A", 1000, up=3000, smallest=1), running("B", 2000, up=3000, smallest=1)
    )
    assert site.cycle() == [1400, 2000]


def test_one_two():
    site = Site(
        1500, running("A", 1000, up=800), running("B", 2000, up=800), running("C", 3000, up=230)
    )
    assert (site.cycle(), site.surplus_w) == ([1800, 2230, 3000], 470)


def test_spill():
    site = Site(
        1500,
        running("A", 1000, up=230),
        running("B", 2000, up=500, priority=MEDIUM),
        running("C", 3000, up=1000),
    )
    assert (site.cycle(), site.surplus_w) == ([1230, 2500, 3230], 540)
    assert site.clearing.price == LOW


def test_reduce_in_turn():
    site = Site(
        -1000,
        running("A", 1000, down=800),
        running("B", 2000, down=800),
        running("C", 3000, down=230),
    )
    assert (site.cycle(), site.surplus_w) == ([770, 1200, 2770], 260)


def test_one_can_do_it():
    site = Site(
        -1000,
        running("A", 1000, down=230),
        running("B", 2000, down=500, priority=MEDIUM),
        running("C", 3000, down=2000),
    )
    assert site.cycle() == [1000, 2000, 1800]


def test_switch_off():
    site = Site(-2000, running("A", 1300, priority=MEDIUM), running("B", 1300))
    site.cycle(3)
    assert site.reasons == ["off_delay", "off_delay"]
    assert site.cycle() == [1300, 0]
    assert (site.cycle(), site.surplus_w) == ([0, 0], 600)


def test_high_takes_from_low():
    site = Site(
        400,
        running("A", 1000, up=230, down=230),
        running("B", 1000, up=230, down=230, priority=HIGH, up_priority=MEDIUM),
        running("C", 1000, up=230, down=230, priority=HIGH),
    )
    assert site.cycle() == [770, 1000, 1000]
    assert site.cycle() == [770, 1000, 1230]


def test_equalise():
    site = Site(400, stepped("A", 2000), stepped("B", 1500))
    assert site.cycle() == [1770, 1500]
    assert {tuple(site.cycle()) for _ in range(10)} == {(1770, 1730)}


def test_not_from_oneself():
    site = Site(
        400, running("B", 2000, up=230, down=230, up_priority=MEDIUM), running("C", 1500, down=230)
    )
    assert site.cycle(2) == [2230, 1270]


def test_start_budget():
    def site_with(minimum_w):
        waiting = replace(running("B", minimum_w), power_w=0)
        return Site(
            500,
            running("A", 3000, down=2000),
            waiting,
            running("C", 2000, down=1000, priority=MEDIUM),
        )

    site = site_with(1300)
    site.cycle()
    assert site.reasons[1] == "on_delay"
    assert site.cycle(3) == [2000, 1300, 2000]
    assert site_with(2300).cycle(4) == [1000, 2300, 2000]
    assert site_with(2301).cycle(4) == [3000, 0, 2000]


def test_others_are_lowered_during_an_off_delay():
    site = Site(-500, running("A", 3000, down=1700, priority=HIGH), running("B", 1300))
    assert site.cycle() == [2300, 1300]
    assert site.reasons[1] == "off_delay"
