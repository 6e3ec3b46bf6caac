"""How real wallboxes differ, as their users report it. The defaults follow the standard."""

from dataclasses import dataclass, field

ALL_MEASURANDS = (
    *("Power.Active.Import", "Energy.Active.Import.Register", "Current.Import", "Voltage"),
    *("Current.Offered", "Power.Offered", "SoC"),
)


@dataclass(frozen=True, kw_only=True)
class Habits:
    vendor: str = "Generic"
    model: str = "Box"
    protocols: tuple[str, ...] = ("ocpp1.6",)
    keys: dict[str, str] = field(default_factory=dict)
    read_only_keys: tuple[str, ...] = ()
    # Its limits
    unit: str = "A"
    # It takes no higher one, whatever it says.
    stack_level: int = 8
    kind: str | None = None
    refuses_tx_profiles: bool = False
    ignores_expiry: bool = False
    drops_profiles_offline: bool = False
    clock_ahead_s: float = 0.0
    # Its meter: what it accepts, what it sends of that, and what makes it reboot.
    accepts: tuple[str, ...] = ALL_MEASURANDS
    sends: tuple[str, ...] = ALL_MEASURANDS
    reboots_for: tuple[str, ...] = ()
    samples_only_when_asked: bool = False
    # In kilowatts, padded, for each phase with no total, and as numbers.
    is_sloppy: bool = False
    # Its transactions and its connection
    needs_start: bool = False
    start_tag: str | None = None
    sends_boot: bool = True
    sends_bad_json: bool = False
    breaks_on_availability: bool = False


BRANDS = {
    "standard": Habits(),
    "abb": Habits(vendor="ABB", model="Terra AC", stack_level=0, reboots_for=ALL_MEASURANDS[5:]),
    "alfen": Habits(
        vendor="Alfen BV",
        model="NG910",
        keys={"PlugAndChargeIdentifier": "ALFEN1"},
        needs_start=True,
        start_tag="ALFEN1",
    ),
    "autel": Habits(vendor="Autel", model="MaxiCharger", needs_start=True, protocols=()),
    "easee": Habits(
        vendor="Easee",
        model="Home",
        accepts=ALL_MEASURANDS[:3],
        needs_start=True,
        keys={"MeterValueSampleInterval": "30"},
        read_only_keys=("MeterValueSampleInterval",),
    ),
    "en_plus": Habits(vendor="EN+", sends=ALL_MEASURANDS[1:3], breaks_on_availability=True),
    "evbox": Habits(vendor="EV-BOX", model="Elvi", accepts=(), sends=()),
    "foxess": Habits(vendor="FoxESS", protocols=("ocpp2.0.1", "ocpp1.6"), stack_level=1),
    "go_e": Habits(vendor="go-e", model="Gemini", drops_profiles_offline=True),
    "grizzl_e": Habits(vendor="United Chargers", sends_bad_json=True, is_sloppy=True),
    "huawei": Habits(vendor="Huawei", unit="W", accepts=(*ALL_MEASURANDS[:4], "Power.Offered")),
    "syncev": Habits(vendor="SyncEV", samples_only_when_asked=True, clock_ahead_s=7200),
    "pulsar": Habits(
        vendor="Wall Box Chargers",
        model="PLP1",
        kind="Relative",
        stack_level=0,
        sends_boot=False,
        needs_start=True,
        sends=ALL_MEASURANDS[:4],
    ),
    "slow_clock": Habits(clock_ahead_s=-3600),
}
