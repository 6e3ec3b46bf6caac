"""One rule for every command: it goes out once waiting has lost as much energy as it costs.

A command costs more the sooner it is likely to be taken back, which the last hour tells.
"""

from ..terms.weather import Weather
from .moves import Kind, Move

_WRITE_WH = 0.1
# With this much unrest, a command lasts half as long as on a still day, and so costs double.
_DOUBLING_W_PER_S = 4.0
# The surplus may swing back within the first of these times, and the loss goes on for the second.
_SWING_S, _LOSS_S = 165.0, 60.0


def _haste(weather: Weather) -> float:
    return 1 + weather.unrest_w_per_s / _DOUBLING_W_PER_S


def write_price_wh(weather: Weather) -> float:
    return _WRITE_WH * _haste(weather)


def move_price_wh(move: Move, wear_wh: float) -> float:
    """Its wear, the sun that its pause lets go, and what it is expected to lose later."""
    cost_wh = wear_wh
    if move.kind is Kind.SWITCH:
        # Going up has the whole rise to gain, so only the way down pays towards a pause.
        paused_w = move.stakes.loss_w(move.others) - move.stakes.loss_w(move.span)
        pause_wh = 0.0 if move.rises else max(paused_w, 0.0) * move.offer.switch_s / 3600
        cost_wh = 2 * wear_wh + pause_wh / 2
    regret_wh = move.stakes.regret_w_per_s(move.span) * _SWING_S * _LOSS_S / 3600
    return cost_wh * _haste(move.stakes.weather) + regret_wh
