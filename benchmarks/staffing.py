"""How long a plan takes for a day of 48 half-hours with up to 200 agents: `python benchmarks/staffing.py`."""

import time

import numpy as np

import queuesim as qs
from queuesim_models import MultiServerQueue

HALF_HOUR, CALL = 1800, 180

if __name__ == "__main__":
    periods = np.arange(48)
    erlangs = 15 + 177 * np.sin(np.pi * (periods + 0.5) / 48) ** 2
    arrivals = qs.VaryingPoisson(starts=HALF_HOUR * periods, rates=erlangs / CALL)
    once = MultiServerQueue(arrivals, service=qs.Exponential(mean=CALL))
    days = {
        "one day": once,
        "repeating": once.replace(arrivals__period=48 * HALF_HOUR),
        "with patience": once.replace(patience=qs.Exponential(mean=CALL)),
        "lognormal, by simulation": once.replace(service=qs.LogNormal(mean=CALL, std=CALL)),
    }
    for name, model in days.items():
        began = time.process_time()
        plan = qs.plan_shifts(model, at_least={"service_level[20]": 0.8}, hour=3600, seed=1, jobs=1)
        seconds = time.process_time() - began
        print(f"{name}: {seconds:.0f} s of CPU, {plan.value.most} agents at most, {plan.server_hours:g} hours")
        print(f"  {plan.notes[1]}", flush=True)
