"""Rigs with lesser sensors, and shorthands for the engine's tests."""

from dataclasses import replace

from custom_components.energy_arbiter.core.config import BatteryMode, Mode
from simulator.rig import Rig, default_config


class SlowPowerRig(Rig):
    """The wallboxes' power sensors report every `every_s`, or never if that is None."""

    def __init__(self, house, every_s, **settings):
        self.every_s, self._held = every_s, {}
        super().__init__(house, default_config(house, **settings))

    def _read_wallbox(self, box):
        reading = super()._read_wallbox(box)
        if self.every_s is None:
            return replace(reading, power_w=None)
        if box.id not in self._held or self.house.now_s - self._held[box.id].at_s >= self.every_s:
            self._held[box.id] = reading.power_w
        return replace(reading, power_w=self._held[box.id])


class SetpointlessRig(Rig):
    """The wallboxes do not say what they are set to."""

    def _read_wallbox(self, box):
        return replace(super()._read_wallbox(box), offered_a=None)


def rig_for(house, mode=Mode.SOLAR, control=None, **settings):
    rig = Rig(house, default_config(house, **settings))
    for box in house.wallboxes:
        rig.change(box.id, mode=mode)
    if control:
        rig.change("battery", control=control, modes=frozenset(BatteryMode))
    return rig


def peak_a(rig, seconds):
    peaks = []
    rig.run(seconds, lambda: peaks.append(max(rig.house.phases_a)))
    return round(max(peaks), 1)
