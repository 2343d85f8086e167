"""A network of stations as plain data, from which the general kernel is set up."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from queuesim.basics.checks import Array
from queuesim.inputs.breakdowns import Breakdowns
from queuesim.inputs.shifts import Shifts, most_servers

if TYPE_CHECKING:
    from queuesim.kernels.hooks.building import Hooks

Blocks = Iterator[Array]


class StationPlan(NamedTuple):
    """One station, with the rules of a network's node.

    Attributes:
        priorities: those that occur here, in order.
        balking: the chances by the number present, of which the last holds from there on.
        balking_draws, order_draws: uniform numbers for balking, and for a random order.
        failure_draws: the uptimes and the repairs.
        has_sizes: whether the use of its memory is measured.
    """

    name: str
    servers: float | Shifts = 1
    waiting_room: float = math.inf
    memory: float = math.inf
    discipline: str = "fifo"
    priorities: Sequence[int] = (0,)
    preemptive: bool = False
    push_out: bool = False
    blocks: bool = False
    balking: Sequence[float] = ()
    breakdowns: Breakdowns | None = None
    balking_draws: Blocks | None = None
    order_draws: Blocks | None = None
    failure_draws: tuple[Blocks, Blocks] | None = None
    has_sizes: bool = False

    @property
    def numbered_servers(self) -> int:
        """The number of servers that are told apart. A delay and a shared processor have none."""
        most = most_servers(self.servers)
        return 0 if math.isinf(most) or self.discipline == "sharing" else int(most)

    @property
    def is_staffed(self) -> bool:
        """Whether its servers go off duty or break down."""
        return isinstance(self.servers, Shifts) or self.breakdowns is not None


class TurnPlan(NamedTuple):
    """A choice among `steps`, where -1 leaves. The rule "chance" takes the first whose limit is above a draw."""

    rule: str = "chance"
    steps: Sequence[int] = (-1,)
    limits: Sequence[float] = ()
    draws: Blocks | None = None


class StepPlan(NamedTuple):
    """The visit of one class to one station. Where there are no draws, the customer's own value is taken.

    The service is `per_size` times the size, plus the draw. Steps may share their draws.
    """

    station: int
    kind: int = 0
    priority: int = 0
    then: TurnPlan = TurnPlan()
    services: Blocks | None = None
    sizes: Blocks | None = None
    patiences: Blocks | None = None
    per_size: float = 0.0
    ends_cycle: bool = False
    may_overtake: bool = False


class Blueprint(NamedTuple):
    """Stations, the steps at them, and the entry of each class. A model's `kernel` may return one.

    Attributes:
        classes: their names, if they are measured apart.
        closed: for each class, whether its jobs go round for ever.
        prefix: of the customers' columns with their own service, size and patience.
        of_a_cycle: the values of the customers' columns for a new cycle of a closed class, where they are not 0.
        routed: False for the one station of a `Model`, which has no measures apart from the model's.
        hooks: the user's, compiled.
    """

    stations: Sequence[StationPlan]
    steps: Sequence[StepPlan]
    entries: Sequence[TurnPlan]
    classes: Sequence[str] = ()
    closed: Sequence[bool] = ()
    prefix: str = ""
    of_a_cycle: Mapping[str, float] = {}
    routed: bool = True
    hooks: Hooks | None = None
