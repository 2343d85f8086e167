"""The base of models in which a router sends each arrival to one of several separate servers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from queuesim.basics.marks import marked
from queuesim.basics.records import Columns, length
from queuesim.engines.compiled import Kernel
from queuesim.engines.system import System
from queuesim.inputs.streams import Streams
from queuesim.inputs.supply import Supply
from queuesim.modelling.model import Model
from queuesim.modelling.one_station import compiled_hooks
from queuesim.resources.customer import Customer
from queuesim.resources.routers import Router
from queuesim.resources.separate import SeparateServers


class _WithRouter:
    """Every routed model has a `router`, which is a parameter of only some."""

    if TYPE_CHECKING:
        router: Router


class RoutedModel(Model, _WithRouter):
    """A subclass sets `router`, and `waiting_room` to 0 or `math.inf`."""

    _obeyed = (*Model._obeyed, "router")

    def customers(self, streams: Streams) -> Iterator[Columns]:
        for block in super().customers(streams):
            yield block | {"draw": streams["routing"].random(length(block))}

    def build(self, system: System) -> SeparateServers:
        return SeparateServers(system.env, int(self.servers), waiting_room=self.waiting_room, **system.hooks)

    def choose_server(self, customer: Customer, system: System) -> int | None:
        return self.router.choose(customer, system.station)

    def routing_kernel(self, supply: Supply | None = None, streams: Streams | None = None) -> Kernel | None:
        """The shared kernel, if it knows the router or the choice is a compiled hook."""
        from queuesim.kernels.separate import RULES, SeparateKernel

        chooser = self if marked(self) else self.router
        if not (marked(chooser) or type(chooser) in RULES) or self.waiting_room not in (0, math.inf):
            return None
        if math.isfinite(self.memory):
            return None
        hooks = compiled_hooks(chooser, self, streams or Streams(0), separate=True)
        return SeparateKernel(int(self.servers), self.router, self.waiting_room, supply, hooks)
