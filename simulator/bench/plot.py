"""Draws a stretch of one day, for the product and the baseline, as SVG."""

from pathlib import Path

from ..days import Day
from ..rig import Rig
from .baseline import Baseline
from .control import Conditions, build_house
from .score import START_S

_FROM_S, _UNTIL_S, _EVERY_S = 10 * 3600, 14 * 3600, 10
_LEFT, _WIDTH, _HEIGHT, _TOP_W = 50, 820, 190, 15_000


def write_plot(day: Day, path: Path) -> None:
    parts = ['<rect width="100%" height="100%" fill="#fff"/>']
    for row, (title, kind) in enumerate((("Energy Arbiter", Rig), ("Baseline", Baseline))):
        controller = kind(build_house(day, "two_cars", Conditions()))
        house, surplus, cars = controller.house, [], []
        for now_s in range(START_S + 1, _UNTIL_S + 1):
            controller.step()
            if now_s >= _FROM_S and now_s % _EVERY_S == 0:
                surplus.append(_point(now_s, house.pv_w - house.load_w))
                cars.append(_point(now_s, house.cars_w))
        parts += [
            f'<g transform="translate({_LEFT} {30 + row * (_HEIGHT + 55)})">',
            f'<text y="-10" font-weight="bold">{title}: cars (blue), surplus (yellow)</text>',
            f'<polygon fill="#ffd873" points="{_WIDTH},{_HEIGHT} 0,{_HEIGHT}',
            f'{" ".join(surplus)}"/>',
            f'<polyline fill="none" stroke="#1565c0" points="{" ".join(cars)}"/>',
            *_axes(),
            "</g>",
        ]
    size = f'viewBox="0 0 {_WIDTH + 2 * _LEFT} {2 * _HEIGHT + 115}" style="font:12px sans-serif"'
    path.write_text(
        f'<svg xmlns="http://www.w3.org/2000/svg" {size}>\n' + "\n".join(parts) + "\n</svg>\n"
    )


def _point(at_s: float, power_w: float) -> str:
    x = _WIDTH * (at_s - _FROM_S) / (_UNTIL_S - _FROM_S)
    return f"{x:.1f},{_HEIGHT * (1 - max(power_w, 0) / _TOP_W):.0f}"


def _axes() -> list[str]:
    def label(point: str, text: str, style: str) -> str:
        return f'<text transform="translate({point})" {style}>{text}</text>'

    hours = range(_FROM_S, _UNTIL_S + 1, 3600)
    return [
        *(
            label(_point(_FROM_S, kw * 1000), f"{kw} kW", 'dx="-6" text-anchor="end"')
            for kw in (0, 5, 10)
        ),
        *(
            label(_point(at_s, 0), f"{at_s // 3600}:00", 'dy="16" text-anchor="middle"')
            for at_s in hours
        ),
    ]
