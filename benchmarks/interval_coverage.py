"""How often the 95% intervals hold the true value, over many seeds. An argument selects systems by name."""

from __future__ import annotations

import math
import re
import sys
import warnings
from typing import Any

import joblib

import queuesim as qs
from queuesim.results.table import Table
from queuesim_models import MultiServerQueue, ProcessorSharingServer

SEEDS = 1000
FEWER_SEEDS = {
    "M/M/1, load 0.9, to 5%": 400,
    "M/M/1, load 0.9, 100,000 customers": 250,
    "M/M/1, load 0.9, 30,000 customers": 400,
}
EXPONENTIAL = qs.Exponential(mean=1)
HYPER = qs.HyperExponential(probabilities=[0.9, 0.1], means=[0.5, 5.5])
HALF, BUSY = (MultiServerQueue(qs.Poisson(rate=load), service=EXPONENTIAL) for load in (0.5, 0.9))
LOSSY = ProcessorSharingServer(qs.Poisson(rate=0.8), size=EXPONENTIAL, service=qs.Linear(per_size=1), memory=44)
CASES: list[tuple[str, qs.Model, dict[str, Any], list[str]]] = [
    ("M/M/1, load 0.5", HALF, {"customers": 200_000}, ["mean_sojourn", "prob_in_system[0]", "sojourn_quantile[0.9]"]),
    ("M/M/1, load 0.9", BUSY, {"customers": 1_000_000}, ["mean_sojourn", "prob_in_system[0]", "sojourn_quantile[0.9]"]),
    ("sharing, loss 0.00097", LOSSY, {"customers": 1_000_000}, ["loss_probability", "lost_size_fraction"]),
    ("M/H2/1, load 0.7", HALF.replace(arrivals__rate=0.7, service=HYPER), {"customers": 200_000}, ["mean_wait"]),
    ("M/M/1, load 0.9, default length", BUSY, {}, ["mean_sojourn"]),
    ("M/M/1, load 0.9, to 5%", BUSY, {"precision": {"mean_sojourn": 0.05}}, ["mean_sojourn"]),
    ("M/M/1, load 0.9, 100,000 customers", BUSY, {"customers": 100_000}, ["mean_sojourn"]),
    ("M/M/1, load 0.9, 30,000 customers", BUSY, {"customers": 30_000}, ["mean_sojourn"]),
]


def one_run(model: qs.Model, options: dict[str, Any], measures: list[str], seed: int) -> tuple[list[qs.Estimate], bool]:
    warnings.simplefilter("ignore", qs.SimulationWarning)
    result = model.simulate(seed=seed, engine="compiled", **options)
    return [result[name] for name in measures], bool(result.warnings)


def main() -> bool:
    rows, honest = [], True
    for name, model, options, measures in CASES:
        if not re.search("|".join(sys.argv[1:]), name):
            continue
        exact, seeds = model.exact(), FEWER_SEEDS.get(name, SEEDS)
        runs = joblib.Parallel(-1)(joblib.delayed(one_run)(model, options, measures, seed) for seed in range(seeds))
        for place, measure in enumerate(measures):
            # The sojourn of M/M/1 is exponential, which gives its quantile.
            truth = exact[measure] if measure in exact else exact["mean_sojourn"] * math.log(10)
            covered = sum(estimates[place].low <= truth <= estimates[place].high for estimates, _ in runs) / seeds
            warned = sum(warning for _, warning in runs) / seeds
            rows.append({"system": name, "measure": measure, "covered": f"{covered:.1%}", "warned": f"{warned:.1%}"})
            print(*rows[-1].values(), sep=" | ", file=sys.stderr)
            honest &= 0.92 <= covered <= 0.98 or warned > 0.1
    print(Table(rows))
    return honest


if __name__ == "__main__":
    sys.exit(not main())
