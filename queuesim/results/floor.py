"""What records alone do not say about the stations of a run, as plain data. An animation is made from both."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from queuesim.basics.checks import Array
from queuesim.results.storage import STORED


@dataclass(eq=False)
class FloorStation:
    """One place at which customers wait or are served.

    Attributes:
        name: Its name in `Result.visits`, or "" for a model's one station, whose visits are `Result.records`.
        form: "pool" for servers with one line, "separate" for a line each, "shared" for a shared processor, "stock"
            for a container, store or memory, and "level" for a `TimeAverage`.
        servers: The greatest number of servers, or the capacity of a stock.
        room: The number of waiting places, in each line.
        memory: The room for the sizes of all who are there.
        steps: The `time` and `value` of each change of its "level", of the number "on_duty" and of the number "down",
            as far as it has these. The capacity of a SimPy resource counts as the number on duty.
        interrupts: Whether a service there can be paused.
        pauses: The `customer` and `arrival` of each visit that was paused, with the times of the `stop` and of the
            `resumption`. It is None on the compiled engine, which does not keep them.
    """

    name: str
    form: str
    servers: float
    room: float = math.inf
    memory: float = math.inf
    steps: dict[str, Array] = field(default_factory=dict)
    interrupts: bool = False
    pauses: Array | None = None

    @property
    def is_stock(self) -> bool:
        """Whether it has a level and no servers."""
        return self.form in ("stock", "level")


@dataclass(eq=False)
class Floor:
    """The `stations` of a run and the names of its `classes`. Its records tell all that happened until the `end`."""

    stations: list[FloorStation]
    classes: list[str]
    end: float


STORED.update(Floor=Floor, FloorStation=FloorStation)
