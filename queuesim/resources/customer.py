"""A customer on its way through a system."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any


class Customer:
    """One customer. Hooks may read its attributes, and add their own.

    `arrival`, `size` and `service` (the work that it needs) are set when it arrives. `start`, `departure`
    and `server` are set as they happen. Each further input that the model draws is an attribute too, such as
    `kind` (the number of its class) or `draw` (a uniform number for routing). `pauses` has the time and the work
    left at each interruption of its service, and at each resumption.
    """

    start = departure = math.nan
    server = -1
    gone = False
    pauses: tuple[tuple[float, float], ...] = ()

    def __init__(self, arrival: float, size: float, service: float) -> None:
        self.arrival = arrival
        self.size = size
        self.service = service

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...
        def __setattr__(self, name: str, value: Any) -> None: ...

    def __repr__(self) -> str:
        return f"Customer(arrival={self.arrival:g}, size={self.size:g}, service={self.service:g})"
