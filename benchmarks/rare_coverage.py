"""How often the 95% intervals of `rare_event` hold the exact loss, over many seeds. An argument selects systems."""

from __future__ import annotations

import re
import statistics
import sys
import time

import queuesim as qs
from queuesim.results.table import Table
from queuesim_models import BufferLimitedServer, MultiServerQueue, ProcessorSharingServer

SEEDS = 100
PRECISION = 0.3  # This is so loose that most runs stop at the first look, where an interval is at its weakest.
EXPONENTIAL, EQUAL = qs.Exponential(mean=1), qs.Linear(per_size=1)
ERLANG = qs.Erlang(phases=2, mean=1)
CASES: dict[str, qs.Model] = {
    "FIFO, independent service, load 0.5, memory 36": BufferLimitedServer(
        qs.Poisson(rate=0.5), size=EXPONENTIAL, service=EXPONENTIAL, memory=36
    ),
    "sharing, service = size, load 0.6, memory 80": ProcessorSharingServer(
        qs.Poisson(rate=0.6), size=EXPONENTIAL, service=EQUAL, memory=80
    ),
    "E2/E2/4/24, load 0.7": MultiServerQueue(
        qs.Renewal(gap=qs.Erlang(phases=2, mean=1 / 2.8)), service=ERLANG, servers=4, waiting_room=24
    ),
    "M/M/10/50, load 0.8": MultiServerQueue(qs.Poisson(rate=8), service=EXPONENTIAL, servers=10, waiting_room=50),
    "M/D/1/55, load 0.9": MultiServerQueue(qs.Poisson(rate=0.9), service=qs.Deterministic(1), waiting_room=55),
}


def main() -> bool:
    rows, honest = [], True
    for name, model in CASES.items():
        if not re.search("|".join(sys.argv[1:]), name):
            continue
        truth, began = model.exact()["loss_probability"], time.process_time()
        found = [qs.rare_event(model, precision=PRECISION, seed=seed) for seed in range(SEEDS)]
        covered = sum(estimate.low <= truth <= estimate.high for estimate in found) / SEEDS
        ratios = [estimate.mean / truth for estimate in found]
        rows.append(
            {
                "system": name,
                "exact loss": f"{truth:.3g}",
                "covered": f"{covered:.0%}",
                "mean / exact": f"{statistics.mean(ratios):.3f} ± {statistics.stdev(ratios) / SEEDS**0.5:.3f}",
                "CPU seconds": f"{time.process_time() - began:.0f}",
            }
        )
        print(*rows[-1].values(), sep=" | ", file=sys.stderr)
        honest &= covered >= 0.9
    print(Table(rows))
    return honest


if __name__ == "__main__":
    sys.exit(not main())
