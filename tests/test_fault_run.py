"""A lying house through Home Assistant and the real drivers, with all ten invariants checked."""

import logging
import random

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from custom_components.energy_arbiter.core.limits.fuses import Fuses
from custom_components.energy_arbiter.runtime.guard import Guard
from simulator.faults.catalogue import catalogue
from simulator.faults.run import DOINGS, Run, play
from simulator.faults.scene import Scene

KINDS = list(catalogue(Scene(1).house, random.Random(0)))


@pytest.mark.parametrize("seed", [1, pytest.param(10, marks=pytest.mark.long)])
def test_a_seed_of_the_benchmarks_run(seed, socket_enabled):
    result = play(seed, seconds=2400, mean_gap_s=40)
    assert result.violations == []
    assert len(result.faults) >= 20


class LyingHouse(RuleBasedStateMachine):
    run = None

    @initialize(seed=st.integers(1, 9), modes=st.lists(st.booleans(), min_size=5, max_size=5))
    def start(self, seed, modes):
        logging.disable(logging.CRITICAL)
        self.run = run = Run(seed)
        for device_id, is_instant in zip(run.diary.modes, modes, strict=True):
            run.host.run(run.async_choose_mode(device_id, "instant" if is_instant else "solar"))
        self.wait(80)

    @rule(kind=st.sampled_from(KINDS) | st.just("oven"), seconds=st.sampled_from([5, 90, 400]))
    def something_breaks(self, kind, seconds):
        self.run.break_something(kind, seconds)
        self.wait(1)

    @rule(doing=st.sampled_from(DOINGS))
    def something_is_done(self, doing):
        self.run.host.run(self.run.async_do(doing))
        self.wait(1)

    @rule(seconds=st.sampled_from([3, 20, 100]))
    def wait(self, seconds):
        self.run.host.run(self.run.async_wait(seconds))

    @invariant()
    def nothing_is_violated(self):
        assert self.run is None or self.run.watch.violations == []

    def teardown(self):
        if self.run:
            self.run.close()
        logging.disable(logging.NOTSET)


TestLyingHouse = LyingHouse.TestCase
TestLyingHouse.settings = settings(max_examples=10, stateful_step_count=30)


def violations_with(*doings):
    run = Run(1)
    for device_id in run.diary.modes:
        run.host.run(run.async_choose_mode(device_id, "instant"))
    run.host.run(run.async_wait(120))
    for doing in doings:
        run.host.run(doing(run))
    run.close()
    return " ".join(run.watch.violations)


def test_the_watch_notices_a_product_that_ignores_the_fuses(monkeypatch):
    monkeypatch.setattr(Fuses, "uses", lambda *_: ())
    found = violations_with()
    assert all(words in found for words in ("of the garage over", "is over the main fuse"))


def test_the_watch_notices_a_product_without_a_guard(monkeypatch):
    monkeypatch.setattr(Guard, "start", lambda _: lambda: None)
    found = violations_with(
        lambda run: run.async_fail_engine(150),
        lambda run: run.async_choose_mode("c", "off"),
        lambda run: run.async_wait(120),
    )
    assert all(words in found for words in ("c runs in mode off", "engine is not reported"))
