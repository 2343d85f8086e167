"""Stops a run as soon as its backlog is clearly heading past the limit on the customers held."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from queuesim.basics import limits
from queuesim.basics.errors import LimitExceeded
from queuesim.basics.records import Columns, at_most, length
from queuesim.engines.interpreted import BLOCK

if TYPE_CHECKING:
    from queuesim.modelling.process_model import ProcessModel
    from queuesim.simulation.plan import Plan
    from queuesim.simulation.run import Run

LEAST_IF_UNSTABLE = 5_000  # the backlog from which a forecast is made, for a model that is known to be unstable
LEAST_IF_UNKNOWN = 20_000  # and for one whose stability is not known
_PARTS = 8


class OverloadWatch:
    """Follows the backlog of a run, and extends its growth so far to the run's end.

    A queue that may drain or level off is left to meet the limit itself. That is so under a load that changes, in a
    model that is known to be stable, and wherever customers can be seen to be turned away or to give up.
    """

    def __init__(self, model: ProcessModel, plan: Plan, run: Run) -> None:
        self._model, self._plan, self._run = model, plan, run
        self._fed = 0
        self._positions: list[float] = [0.0]
        self._backlogs = [0]

    def feed(self, blocks: Iterator[Columns]) -> Iterator[Columns]:
        """Pass the arrivals on to SimPy and look in between, since it may run far ahead of what is measured."""
        for block in at_most(blocks, BLOCK):
            if self._fed:
                self.look()
            self._fed += length(block)
            yield block

    def look(self) -> None:
        """Note the backlog each time that the run is 5% longer, and raise `LimitExceeded` if the run cannot fit."""
        live = self._run.live
        arrived = self._fed - len(live.system.env.coming) if live else self._run.customers
        position = (live.system.now if live else self._run.time) if self._plan.by_time else arrived
        if position > 1.05 * self._positions[-1]:
            self._positions.append(position)
            self._backlogs.append(backlog := self._backlog())
            if backlog >= LEAST_IF_UNSTABLE and len(self._positions) > 3:
                self._forecast(backlog, arrived)

    def _forecast(self, backlog: int, arrived: int) -> None:
        unstable, sure = self._model.instability(), self._sure_growth(arrived)
        share = backlog / arrived if arrived else 0.0
        if not unstable and (
            backlog < LEAST_IF_UNKNOWN or sure < 0.85 * backlog or self._may_level_off(backlog, share)
        ):
            return
        end = self._plan.length if unstable else self._plan.cap  # Only the second goes on for a precision.
        stretched = end / self._positions[-1]
        if self._run.live:  # Arrivals go on while the counted customers leave, up to as many again.
            stretched /= 1 - min(share, 0.5)
        if sure * stretched > limits.CUSTOMERS_HELD:
            raise LimitExceeded(
                f"the queue is overloaded: its backlog has grown steadily to {backlog:,}. At that rate the run would "
                f"have to hold about {backlog * stretched:.2g} at once, and the limit is {limits.CUSTOMERS_HELD:,} "
                "customers. Lower the load, limit the waiting room, or shorten the run. If the queue is meant to "
                "level off later, raise queuesim.authoring.limits.CUSTOMERS_HELD."
            )

    def _backlog(self) -> int:
        """The number that the run has to remember just now."""
        live = self._run.live
        if live is None:
            return self._run.stays.counts["present"]
        if not self._fed:
            return live.system.in_queue
        if live.system.wiring.admission is None:
            return live.system.in_system
        held = live.engine.held  # Without a process, all who came after an unfinished customer are held.
        finished = next((place for place, customer in enumerate(held) if not customer.gone), len(held))
        return len(held) - len(live.system.env.coming) - finished

    def _sure_growth(self, arrived: int) -> float:
        """The growth since the start, less five standard errors, as judged from equal parts of the run."""
        edges = np.linspace(0, self._positions[-1], _PARTS + 1)
        rises = np.diff(np.interp(edges, self._positions, self._backlogs))
        variance = max(_PARTS * rises.var(ddof=1), arrived)  # So few parts can be alike by chance.
        return float(rises.sum() - 5 * math.sqrt(variance))

    def _may_level_off(self, backlog: int, share: float) -> bool:
        """Whether anything suggests that the growth so far will not last."""
        model, counts, live = self._model, self._run.stays.counts, self._run.live
        if not model._stationary or model.known_stability() or _has_a_brake(model):
            return True
        filling = share > 0.8 and not (live and 2 * live.system.in_queue > backlog)  # Few have left, yet few wait.
        return filling or counts["lost"] + counts["abandoned"] > 0


def _has_a_brake(model: ProcessModel) -> bool:
    """Whether a parameter keeps the queue from growing without end."""
    rooms = [getattr(model, name, None) for name in ("waiting_room", "memory")]
    limited = any(isinstance(room, int | float) and math.isfinite(room) for room in rooms)
    limited |= model.arrivals is not None and model.arrivals.returning
    return limited or any(getattr(model, name, None) is not None for name in ("patience", "balking"))
