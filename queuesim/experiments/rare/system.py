"""What a model is, as far as its losses go."""

from __future__ import annotations

import math
from typing import NamedTuple

from queuesim.basics.description import is_built_in
from queuesim.basics.errors import InputError, NoReliableEstimate, UnstableSystem
from queuesim.engines.particle import FIFO, POOL, SHARING
from queuesim.experiments.arguments import parameters_in_use
from queuesim.inputs.arrivals import RenewalProcess
from queuesim.inputs.discrete import Deterministic
from queuesim.inputs.distribution import Distribution
from queuesim.inputs.service import Linear
from queuesim.inputs.shifts import Shifts
from queuesim.modelling.model import Model
from queuesim.modelling.process_model import ProcessModel
from queuesim.resources.memory import SLACK
from queuesim.results.report import listed

MEASURES = ("loss_probability", "lost_size_fraction")
_COVERED = {"arrivals", "service", "size", "memory", "servers", "waiting_room", "initial"}
_BLIND_ORDERS = ("fifo", "lifo", "random")  # They lose the same share, since none looks at the lengths.


class LossSystem(NamedTuple):
    """A service lasts `per_size` * size + `plus`. `limit` is the memory, or in a pool the number of places."""

    kind: int
    gap: Distribution
    batch: Distribution
    size: Distribution
    plus: Distribution
    per_size: float
    servers: float
    limit: float

    @property
    def load(self) -> float:
        """The offered load for each server."""
        return self.batch.mean * (self.per_size * self.size.mean + self.plus.mean) / self.gap.mean / self.servers

    @property
    def never_loses(self) -> bool:
        """Whether there is room even if the largest batches of the longest customers follow at the least gaps."""
        batch, size, gap = self.batch.support[1], self.size.support[1], self.gap.support[0]
        if math.isinf(self.limit) or size == 0:
            return True
        longest = self.plus.support[1] + (self.per_size * size if self.per_size else 0)
        if math.isinf(batch + longest) or batch * size > self.limit * SLACK:
            return False
        if math.ceil(batch / self.servers) * longest <= gap * SLACK:
            return gap > 0  # Each batch has left before the next comes.
        return self.kind == POOL and gap > 0 and batch * math.ceil(longest / gap / SLACK) <= self.servers


def measures_of(model: ProcessModel) -> tuple[str, ...]:
    """Those of the `MEASURES` that the model has. The lost size needs customers who have one."""
    size = getattr(model, "size", None)
    return MEASURES if getattr(size, "mean", 0) else ("loss_probability",)


def read_system(model: ProcessModel) -> LossSystem:
    """The system that a model is. If it is anything more, the error says what."""
    name = type(model).__name__
    if not isinstance(model, Model):
        raise NoReliableEstimate(
            f"rare_event covers only one station, and {name} is a network or a process of its own. Use simulate()."
        )
    if changed := model.changes_since("plain_discipline"):
        raise NoReliableEstimate(f"{name} overrides {', '.join(changed)}, which rare_event would ignore.")
    discipline = model.plain_discipline()
    if discipline not in ("fifo", "sharing", None):
        raise InputError(f'plain_discipline must return "fifo", "sharing" or None, not {discipline!r}')
    if discipline is None or model._needs_watching:
        raise NoReliableEstimate(
            f"rare_event does not cover {_what_is_not_plain(model)}. It needs a station whose only rule is a limit on "
            "memory or places."
        )
    if model._altered_input:
        raise NoReliableEstimate(f"{model._altered_input}, so its parent's law may not describe it.")
    arrivals = model.arrivals
    if not isinstance(arrivals, RenewalProcess):
        raise NoReliableEstimate(
            f"rare_event needs Poisson, Renewal or Slotted arrivals, not {type(arrivals).__name__}."
        )
    if reason := model.instability():
        raise UnstableSystem(reason)

    places, one = model.servers + model.waiting_room, Deterministic(1)
    if math.isinf(model.memory) and math.isinf(places):
        return LossSystem(POOL, arrivals.gap, arrivals.batch, one, one, 0.0, model.servers, math.inf)
    if type(model.service) is Linear:
        per_size, plus = model.service.per_size, model.service.plus
    elif isinstance(model.service, Distribution):
        per_size, plus = 0.0, model.service
    else:
        raise NoReliableEstimate("rare_event needs a service that is a distribution or Linear, not another function.")
    if math.isinf(model.memory) and discipline == "fifo" and not per_size:
        return LossSystem(POOL, arrivals.gap, arrivals.batch, one, plus, 0.0, model.servers, places)
    if model.servers != 1 or math.isfinite(places) or model.size is None:
        raise NoReliableEstimate(
            "rare_event covers a limited memory, sharing, or a service that depends on the size, only for one server "
            "with unlimited places."
        )
    kind = FIFO if discipline == "fifo" else SHARING
    return LossSystem(kind, arrivals.gap, arrivals.batch, model.size, plus, per_size, 1, model.memory)


def _what_is_not_plain(model: Model) -> str:
    """The features that keep a station from being a plain one, by the names of their parameters or methods."""
    name = type(model).__name__
    features = [parameter for parameter in parameters_in_use(model) if parameter not in _COVERED | {"discipline"}]
    if (order := getattr(model, "discipline", "fifo")) not in _BLIND_ORDERS:
        features.append(f"discipline={order!r}")
    if isinstance(model.servers, Shifts):
        features.append("shifts")
    if model._traced("patience") is not None:
        features.append("a trace's patience")
    if not features and not is_built_in(type(model)):
        features = [f"its own {method}" for method in model.changes_since(Model) if method not in _COVERED]
    return f"this {name} with {listed(features)}" if features else f"{name}, whose plain_discipline() is None"
