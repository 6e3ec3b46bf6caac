"""Presents the devices to the limits."""

from collections.abc import Iterator, Mapping, Sequence
from math import inf
from typing import Any

from ..arbiter.offer import Offer
from ..loads.controller import Controller, Draw
from .footprint import ANY_PHASE
from .usage import Consumer


def consumers_of(
    controllers: Mapping[str, Controller[Any, Any]],
    draws: Mapping[str, Draw],
    offers: Sequence[Offer],
) -> Iterator[Consumer]:
    offered = {offer.id: offer for offer in offers}
    for key, draw in draws.items():
        offer, controller = offered.get(key), controllers.get(key)
        yield Consumer(
            controller.config.circuit if controller else None,
            offer.footprint if offer else controller.footprint if controller else ANY_PHASE,
            draw.least_w,
            draw.most_w,
            offer.power_w if offer else 0.0,
            draw.disobeys or offer is None,
            draw.lowered_at_s,
        )
    for key, controller in controllers.items():
        if key in draws:
            continue
        circuit, footprint = controller.config.circuit, controller.footprint
        if (relief_w := controller.relief_w) is not None:
            yield Consumer(circuit, footprint, -relief_w, -relief_w, 0, True, -inf)
        elif key not in offered:
            yield Consumer(
                circuit, footprint, 0, controller.unseen_w, 0, True, -inf, is_unseen=True
            )
