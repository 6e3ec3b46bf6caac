"""Chargers that Home Assistant reaches on the home network."""

from .model import Mend, Preset, Ref, Settings, action, phase_currents

GO_E = Preset(
    domain="goecharger_api2",
    brand="go-e",
    # The code, as the text in `car_value` changes with the language.
    status=Ref("sensor", "car"),
    settings={
        "current_entity": Ref("number", "amp"),
        "enable_entity": Ref("select", "frc"),
        # Neutral (0) would leave the decision to the charger's own modes.
        "on_option": "2",
        "off_option": "1",
        "power_entity": Ref("sensor", "nrg_11"),
        "phase_current_entities": phase_currents("nrg_4", "nrg_5", "nrg_6"),
        "unplugged_states": ["1"],
        "connected_states": ["3", "4"],
        "charging_states": ["2"],
        "unavailable_states": ["0", "5"],
        "reaction_s": 60,
        "min_write_interval_s": 30,
    },
    phase_switch={
        "phase_entity": Ref("select", "psm"),
        "one_phase_option": "1",
        "three_phase_option": "2",
    },
)

# Its entities report with each answer, and its connectivity sensor never sees it go.
_KEBA_SILENCE: Settings = {"silent_after_s": 180}

KEBA = Preset(
    domain="keba",
    brand="KEBA",
    # The plug tells whether a car is there, and the power whether it charges.
    status=Ref("binary_sensor", "plug_state", r"keba_wallbox_(?P<serial>.*)_plug_state"),
    settings={
        "power_entity": Ref(
            "sensor", "charging_power", r"keba_wallbox_(?P<serial>.*)_charging_power"
        ),
        "current_action": action("keba.set_current", current="{{ current_a }}"),
        "start_action": action("keba.enable"),
        "stop_action": action("keba.disable"),
        "unplugged_states": ["off"],
        "connected_states": ["on"],
        "charging_states": [],
        "step_a": 0.1,
        "reaction_s": 30,
        "min_write_interval_s": 10,
        **_KEBA_SILENCE,
    },
    mends=(Mend({}, _KEBA_SILENCE),),
)

PEBLAR = Preset(
    domain="peblar",
    brand="Peblar",
    status=Ref("sensor", "cp_state"),
    settings={
        "current_entity": Ref("number", "charge_current_limit"),
        "enable_entity": Ref("switch", "charge"),
        "power_entity": Ref("sensor", "power_total", r".+_power_total"),
        "phase_current_entities": phase_currents(
            "current_phase_1", "current_phase_2", "current_phase_3"
        ),
        "unplugged_states": ["no_ev_connected"],
        "connected_states": ["suspended"],
        "charging_states": ["charging"],
        "unavailable_states": ["error", "fault", "invalid"],
        "reaction_s": 30,
        "min_write_interval_s": 10,
    },
    phase_switch={
        "phase_entity": Ref("switch", "force_single_phase"),
        "one_phase_option": "on",
        "three_phase_option": "off",
    },
)

NRGKICK = Preset(
    domain="nrgkick",
    brand="NRGkick",
    status=Ref("sensor", "status"),
    settings={
        "current_entity": Ref("number", "current_set"),
        "enable_entity": Ref("switch", "charging_enabled"),
        "power_entity": Ref("sensor", "total_active_power"),
        "phase_current_entities": phase_currents("l1_current", "l2_current", "l3_current"),
        "unplugged_states": ["standby"],
        "connected_states": ["connected", "wakeup"],
        "charging_states": ["charging"],
        "unavailable_states": ["error"],
        "step_a": 0.1,
        "reaction_s": 60,
        "min_write_interval_s": 30,
    },
    phase_switch={
        "phase_entity": Ref("number", "phase_count"),
        "one_phase_option": "1",
        "three_phase_option": "3",
    },
)
