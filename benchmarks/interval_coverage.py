"""How often the 95% intervals miss the true value without a caution, and how often runs warn."""

from __future__ import annotations

import math
import re
import sys
import warnings

import click
import joblib
import numpy as np
from coverage_systems import SYSTEMS, System
from scipy import stats

import queuesim as qs
from queuesim.results.table import Row, Table

MOST_SILENT = 0.08
MOST_WARNED = 0.05  # on an easy system


def one_run(system: System, truths: dict[str, float], seed: int) -> tuple[list[bool], list[bool], bool]:
    """Which intervals missed, which of them were in doubt, and whether the run warned."""
    options = system.options | {"seed": seed, "engine": system.engine, "jobs": 1}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", qs.SimulationWarning)
        found = (
            qs.compare(system.model, system.against, **options) if system.against else system.model.simulate(**options)
        )
    missed = [not found[name].low <= truth <= found[name].high for name, truth in truths.items()]
    warned = any(warning.category is qs.SimulationWarning for warning in caught)
    return missed, [found[name].in_doubt for name in truths], warned


def too_many(count: int, runs: int, share: float) -> bool:
    """Whether this count shows, at the 1% level, that the true share is above `share`."""
    return bool(stats.binom.sf(count - 1, runs, share) < 0.01)


def measure(system: System, count: int, jobs: int) -> Row:
    truths, seeds = system.truths(), math.ceil(count * system.effort)
    runs = joblib.Parallel(jobs)(joblib.delayed(one_run)(system, truths, seed) for seed in range(seeds))
    missed, doubted, warned = map(np.array, zip(*runs))
    silent = missed & ~doubted
    worst = silent.sum(axis=0).max()
    fails = too_many(worst, seeds, MOST_SILENT) or (not system.hard and too_many(warned.sum(), seeds, MOST_WARNED))
    shares = {"missed": missed.mean(), "silently": silent.mean(), "worst": worst / seeds, "warned": warned.mean()}
    row = {"system": system.name, "kind": "hard" if system.hard else "easy", "runs": seeds, "measures": len(truths)}
    return row | {name: f"{share:.1%}" for name, share in shares.items()} | {"verdict": "FAILS" if fails else ""}


@click.command(help=__doc__)
@click.argument("names", nargs=-1)
@click.option("--runs", default=60, help="The number of runs of each system. The slowest get fewer.")
@click.option("--jobs", default=-1, help="The number of workers. By default, all cores.")
def main(names: tuple[str, ...], runs: int, jobs: int) -> None:
    rows = []
    for system in SYSTEMS:
        if re.search("|".join(names), system.name):
            rows.append(measure(system, runs, jobs))
            print(*rows[-1].values(), sep=" | ", file=sys.stderr)
    print(Table(rows))
    sys.exit(any(row["verdict"] for row in rows))


if __name__ == "__main__":
    main()
