"""A one-station model as data, for the general kernel."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from queuesim.basics.marks import CannotCompile, marked
from queuesim.engines.blueprint import Blueprint, StationPlan, StepPlan, TurnPlan
from queuesim.engines.compiled import Kernel
from queuesim.inputs.streams import Streams

if TYPE_CHECKING:
    from queuesim.kernels.hooks.building import Hooks
    from queuesim.modelling.model import Model
    from queuesim.modelling.process_model import ProcessModel

#: The hooks of a pool of servers that may be marked with `compiled`.
POOL_HOOKS: tuple[str, ...] = ("admit", "service_time", "choose_server")


def general_kernel(
    model: Model, streams: Streams, class_priorities: Sequence[int] = (), **options: Any
) -> Kernel | Blueprint | None:
    """The kernel for a model's station with these `StationPlan` options, and with its compiled hooks."""
    if model.servers == math.inf and marked(model):
        raise CannotCompile(f"the hooks of {type(model).__name__} cannot be compiled with unlimited servers")
    if model.servers == math.inf:
        return None  # Its servers would have no numbers.
    priorities = list(class_priorities) or [0] * max(len(model._class_names), 1)
    limits = {"servers": model.servers, "waiting_room": model.waiting_room, "memory": model.memory}
    station = StationPlan("station", priorities=sorted(set(priorities)), **limits | options)
    blueprint = Blueprint(
        stations=[station],
        steps=[StepPlan(0, kind, priority) for kind, priority in enumerate(priorities)],
        entries=[TurnPlan(steps=[kind]) for kind in range(len(priorities))],
        routed=False,
        hooks=compiled_hooks(model, model, streams),
    )
    if model._needs_watching or station.preemptive:
        return blueprint
    from queuesim.kernels.network.station import StationKernel

    return StationKernel(blueprint)


def compiled_hooks(
    owner: object,
    model: ProcessModel,
    streams: Streams,
    also: Sequence[str] = (),
    without: Sequence[str] = (),
    **setting: Any,
) -> Hooks | None:
    """The marked hooks of a model or of its router, if there are any.

    Customers `also` have these attributes in the kernel, and are `without` those.
    """
    if not (names := marked(owner)):
        return None
    from queuesim.kernels.hooks.building import Hooks, Setting

    columns = frozenset([*next(model.customers(Streams(0))), "start", "server", *also]) - set(without)
    return Hooks(owner, names, Setting(columns, **setting), streams["hooks"])
