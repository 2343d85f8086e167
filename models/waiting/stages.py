"""The delays of a patient customer at exponential servers, in order of arrival."""

from __future__ import annotations

import numpy as np

from queuesim import NoExactSolution
from queuesim.authoring import Array
from queuesim.numerics import MOST_LEVELS, Delays, TimeLaw, on_demand, solve_renewal, stages_law
from queuesim_models.waiting.queue import Queue


def delays_behind(queue: Queue, at_once: float, behind: Array) -> Delays:
    """`behind[j]` is the chance of finding every server busy and j waiting.

    The wait is then j + 1 stages, each until some server ends a service. The customer's own service is a geometric
    number of further stages, since each ends it with the chance 1 / servers.
    """
    servers, stages = int(queue.servers), np.append(at_once, behind)
    pace = servers / queue.service.mean

    def sojourn() -> TimeLaw:
        if (count := len(stages) + 60 * servers) > MOST_LEVELS:
            raise NoExactSolution(f"the sojourn has more than {MOST_LEVELS:,} stages. Use simulate().")
        return stages_law(solve_renewal(np.append(0, stages / servers), np.array([0, 1 - 1 / servers]), count), pace)

    return Delays(stages_law(stages, pace), on_demand(sojourn, queue.service.mean))
