"""All loads. Those that can be told a share of the grid operator's limit divide it here."""

from typing import Any

from ...config import LoadConfig, ThermostatConfig
from ..controller import Turn
from ..fleet import Acts, Fleet
from .controller import Load
from .dimmer import Dimmer
from .share import divide
from .switched import SwitchedLoad
from .thermostat import Thermostat


class Loads(Fleet[Load[Any]]):
    config_type = LoadConfig

    def _type_for(self, config: LoadConfig) -> type[Load[Any]]:
        if isinstance(config, ThermostatConfig):
            return Thermostat
        return Dimmer if config.is_variable else SwitchedLoad

    def act(self, turn: Turn) -> Acts:
        takers = {key: load for key, load in self.controllers.items() if load.config.takes_share}
        portions = divide(turn, {key: load.usual_w for key, load in takers.items()})
        for key, load in takers.items():
            load.share.portion = portions.get(key)
        return super().act(turn)
