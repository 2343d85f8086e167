"""Splitting against importance sampling, and the time that `rare_event` takes. An argument selects systems by name.

The importance sampler is the classic one. It swaps the rate of the arrivals with that of the sizes until a busy
period's first loss. It knows only one server, with Poisson arrivals and a service that equals an exponential size.
"""

from __future__ import annotations

import math
import re
import sys
import time

import numba
import numpy as np

import queuesim as qs
from queuesim.results.table import Table
from queuesim_models import BufferLimitedServer, MultiServerQueue, ProcessorSharingServer

EXPONENTIAL = qs.Exponential(mean=1)
SAMPLED = 5e6  # divided by the memory, gives the busy periods


def with_memory(kind: type[qs.Model], load: float, memory: float) -> qs.Model:
    return kind(qs.Poisson(rate=load), size=EXPONENTIAL, service=qs.Linear(per_size=1), memory=memory)


def pool(load: float, servers: int, room: int, service: qs.Distribution = EXPONENTIAL) -> qs.Model:
    return MultiServerQueue(qs.Poisson(rate=load * servers), service=service, servers=servers, waiting_room=room)


CASES = {
    "FIFO, load 0.3, memory 36": with_memory(BufferLimitedServer, 0.3, 36),
    "FIFO, load 0.5, memory 45": with_memory(BufferLimitedServer, 0.5, 45),
    "FIFO, load 0.8, memory 100": with_memory(BufferLimitedServer, 0.8, 100),
    "sharing, load 0.6, memory 80": with_memory(ProcessorSharingServer, 0.6, 80),
    "sharing, load 0.9, memory 340": with_memory(ProcessorSharingServer, 0.9, 340),
    "M/M/1/170, load 0.9": pool(0.9, 1, 170),
    "M/E2/5/28, load 0.6": pool(0.6, 5, 28, qs.Erlang(phases=2, mean=1)),
    "M/M/100/30, load 0.7": pool(0.7, 100, 30),
}


@numba.njit
def swapped_losses(load: float, memory: float, sharing: bool, periods: int, rng: np.random.Generator) -> np.ndarray:
    """The weighted losses of each busy period."""
    losses, sizes, left = np.zeros(periods), np.zeros(10_000), np.zeros(10_000)
    for period in range(periods):
        first, last, used, ratio, swapped = 0, 0, 0.0, 0.0, True
        while True:
            size = rng.standard_exponential() / (load if swapped else 1.0)
            ratio += swapped * ((load - 1) * size - math.log(load))
            if used + size > memory:
                losses[period] += math.exp(ratio)
                swapped = False
            else:
                sizes[last], left[last], used, last = size, size, used + size, last + 1
            gap = rng.standard_exponential() / (1.0 if swapped else load)
            ratio += swapped * ((1 - load) * gap + math.log(load))
            while first < last and gap > 0:
                end = last if sharing else first + 1
                leaver = first + np.argmin(left[first:end])
                work = min(left[leaver], gap / (end - first))
                gap = gap - work * (end - first) if work == left[leaver] else 0.0
                for served in range(first, end):
                    left[served] -= work
                if left[leaver] <= 0:
                    used -= sizes[leaver]
                    sizes[leaver], left[leaver], first = sizes[first], left[first], first + 1
            if first == last:
                break
            if last == len(sizes):
                sizes[: last - first], left[: last - first] = sizes[first:].copy(), left[first:].copy()
                first, last = 0, last - first
    return losses


def sampled(model: qs.Model) -> dict[str, str]:
    """The estimate by importance sampling, and the share of it that comes from one busy period."""
    if math.isinf(model.memory):
        return {}
    load, rng = model.arrivals.rate, np.random.default_rng(1)
    swapped_losses(load, 1.0, False, 1, rng)
    periods, began = int(SAMPLED / model.memory), time.process_time()
    runs = swapped_losses(load, model.memory, model.shares_processor, periods, rng)
    loss = runs.mean() * (1 - load)  # A busy period has 1 / (1 - load) customers.
    return {
        "sampling": f"{loss:.3g} ± {1.96 * runs.std() / runs.mean() / runs.size**0.5:.0%}",
        "its seconds": f"{time.process_time() - began:.1f}",
        "its largest weight": f"{runs.max() / runs.sum():.1%}",
    }


def main() -> None:
    qs.rare_event(pool(0.5, 1, 10), precision=0.5, seed=1)  # compiles
    rows = []
    for name, model in CASES.items():
        if not re.search("|".join(sys.argv[1:]), name):
            continue
        try:
            exact = f"{model.exact()['loss_probability']:.3g}"
        except qs.NoExactSolution:
            exact = "none"
        began = time.process_time()
        found = qs.rare_event(model, precision=0.05, seed=1)
        row = {"system": name, "exact": exact, "splitting": f"{found.mean:.3g} ± {found.half_width / found.mean:.0%}"}
        rows.append(row | {"seconds": f"{time.process_time() - began:.1f}"} | sampled(model))
        print(*rows[-1].values(), sep=" | ", file=sys.stderr)
    print(Table(rows))


if __name__ == "__main__":
    main()
