"""All loads. They have nothing to settle among themselves."""

from ...config import LoadConfig
from ..fleet import Fleet
from .controller import Load


class Loads(Fleet[Load]):
    config_type, controller_type = LoadConfig, Load
