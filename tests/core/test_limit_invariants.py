"""No command takes a phase or a circuit over its limit, whatever is asked for."""

from dataclasses import replace

from hypothesis import given, settings
from hypothesis import strategies as st

from custom_components.energy_arbiter.core.config import CircuitConfig, Mode
from custom_components.energy_arbiter.core.flex.messages import Allocation, Instruction
from simulator.house import House, Meter
from simulator.rig import Rig, default_config
from simulator.wallbox import Wallbox

CAR = st.fixed_dictionaries(
    {
        "phases": st.sampled_from([1, 3]),
        "wiring": st.permutations([0, 1, 2]).map(tuple),
        "circuit": st.sampled_from([None, "outer", "inner"]),
        "priority": st.integers(4, 6),
        "mode": st.sampled_from(Mode),
    }
)
FUSE = st.integers(8, 40)


@settings(max_examples=60)
@given(
    st.lists(CAR, min_size=2, max_size=5),
    st.tuples(FUSE, FUSE, FUSE),
    st.tuples(*[st.integers(0, 1800)] * 3),
    st.integers(0, 20_000),
    st.booleans(),
)
def test_limits_hold_for_every_mode_allocation_and_bid(
    cars, fuses_a, phase_load_w, pv_w, per_phase
):
    boxes = [
        Wallbox(id=f"car{n}", phases=c["phases"], wiring=c["wiring"], max_a=32)
        for n, c in enumerate(cars)
    ]
    house = House(
        pv=pv_w, phase_load_w=phase_load_w, wallboxes=boxes, meter=Meter(per_phase=per_phase)
    )
    main_a, outer_a, inner_a = fuses_a
    circuits = (
        CircuitConfig(id="outer", limit_a=outer_a),
        CircuitConfig(id="inner", parent="outer", limit_a=inner_a),
    )
    config = default_config(house, main_fuse_a=main_a, circuits=circuits)
    devices = tuple(
        replace(d, max_current_a=32, **c) for d, c in zip(config.devices, cars, strict=True)
    )
    rig = Rig(house, replace(config, devices=devices))

    def check():
        for limit_a, members in (
            (inner_a, {"inner"}),
            (outer_a, {"inner", "outer"}),
            (main_a, {"inner", "outer", None}),
        ):
            for phase in range(3):
                cars_a = sum(
                    max(box.offered_a, box.drawn_a)
                    for box, car in zip(boxes, cars, strict=True)
                    if car["circuit"] in members and phase in box.wiring[: box.phases]
                )
                rest_a = (phase_load_w[phase] - pv_w / 3) / 230 if None in members else 0
                assert not cars_a or cars_a + rest_a <= limit_a + 1e-3

    rig.run(60, check)
    manager = rig.engine.fleets.controllers["car1"].manager
    manager.allocate(
        Allocation(**manager.header(60), instructions=(Instruction(60, "charge"),), emergency=True)
    )
    rig.engine.fleets.bidders.submit(60, "greedy", [(25, 2000)], 50)
    rig.run(120, check)
