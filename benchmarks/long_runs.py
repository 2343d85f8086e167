"""What only fresh processes and long runs show: start-up, memory, drift, and the gain from a second core."""

from __future__ import annotations

import subprocess
import sys
import time

from queuesim.results.table import Table

SETUP = """
import resource, queuesim as qs, queuesim_models as models
model = models.ProcessorSharingServer(
    qs.Poisson(rate=0.8), size=qs.Exponential(mean=1), service=qs.Linear(per_size=1), memory=10
)
"""
LONG_RUN = """
result, exact = model.simulate(customers={customers}, seed=1), model.exact()
names = "loss_probability", "mean_memory_used", "mean_sojourn", "utilization"
errors = [(result[name].mean - exact[name]) / result[name].stderr for name in names]
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024, max(map(abs, errors)))
"""
LATTICE = """
tenths = qs.Deterministic(0.1)
tight = models.BufferLimitedLossSystem(qs.Renewal(gap=tenths), size=tenths, service=qs.Deterministic(0.3), memory=0.3)
print(tight.simulate(customers=10**9).counts["lost"])
"""


def fresh(code: str) -> tuple[float, str]:
    """The wall time and the output of a new process."""
    began = time.monotonic()
    done = subprocess.run([sys.executable, "-c", SETUP + code], check=True, capture_output=True, text=True)
    return time.monotonic() - began, done.stdout.strip()


def main() -> None:
    for customers, engine in ((10_000, "auto"), (1_000_000, "compiled")):
        seconds = min(fresh(f"model.simulate(customers={customers}, engine={engine!r})")[0] for _ in range(3))
        print(f"A new process that runs {customers:,} customers with engine={engine!r}: {seconds:.2f} s")
    rows = []
    for power in (7, 8, 9):
        megabytes, error = fresh(LONG_RUN.format(customers=10**power))[1].split()
        rows.append(
            {"customers": f"1e{power}", "peak MB": int(megabytes), "worst error / stderr": round(float(error), 1)}
        )
    print(Table(rows))
    print(f"Lost of 1e9 customers who each fit exactly, with gaps and sizes of 0.1: {fresh(LATTICE)[1]}")
    one, two = (fresh(f"qs.sweep(model, memory=range(4, 28), customers=2e7, seed=1, jobs={n})")[0] for n in (1, 2))
    print(f"A sweep of 24 points: {one:.0f} s on one core, {two:.0f} s on two, a gain of {one / two:.2f}")


if __name__ == "__main__":
    main()
