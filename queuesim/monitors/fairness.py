"""Fairness: the discrimination frequency, and slowdown."""

from __future__ import annotations

from typing import Any

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.clock import TIE
from queuesim.basics.errors import InputError, NoExactSolution
from queuesim.inputs.service import Linear
from queuesim.monitors.block import Block, Customers
from queuesim.monitors.monitor import Monitor, Ratio
from queuesim.monitors.ranges import count_at_least, places_in


class DiscriminationFrequency(Monitor):
    """Counts overtakes and large jobs (Neumann and Baumann, Definition 2.1), and measures slowdown.

    Among served customers, j overtakes i if it arrives no earlier and leaves no later. It is a large job for
    i if it leaves during i's stay, and had at least i's whole service still to go when i arrived.

    That residual service is at least s_i exactly when s_j >= s_i, and j leaves no sooner than a job of
    length s_i that began at i's arrival would. Both counts are therefore ranges in the order of departure,
    filtered by one value, apart from interrupted jobs. Each pair is counted in the block in which j leaves.
    """

    of_station = needs_whole_fates = True

    def start(self, model: Any) -> None:
        self._shared = getattr(model, "shares_processor", False)
        self._unbounded = hasattr(model, "service_laws") and _slowdown_is_infinite(model)

    def observe(self, block: Block) -> dict[str, Ratio]:
        if "service" not in block.columns:
            raise InputError(
                "DiscriminationFrequency compares the customers of one station by their service, and the whole stays "
                "of a network or a process have none. In a process, give it to system.add(name, station, monitors=)."
            )
        overtakes, large = (
            counts.sum() for counts in self.suffered(block.involved.served, block.cutoff, block.is_compiled)
        )
        served = block.served
        working = served.where(served.service > 0)
        slowdown = (working.sojourn / working.service).sum()
        return {
            "overtakes": Ratio(overtakes, len(served)),
            "large_jobs": Ratio(large, len(served)),
            "discrimination_frequency": Ratio(overtakes + large, len(served)),
            "mean_slowdown": Ratio(slowdown, len(working), unbounded=self._unbounded),
        }

    def suffered(self, everyone: Customers, cutoff: float, compiled: bool = False) -> tuple[Array, Array]:
        """Each customer's overtakes and large jobs, from those who leave before `cutoff`.

        :meta private:
        """
        arrival, departure, service = everyone.arrival, everyone.departure, everyone.service
        leaves = departure < cutoff
        order = np.argsort(departure, kind="stable")[: np.count_nonzero(leaves)]
        times, slack = departure[order], TIE * departure
        last = places_in(times, departure + slack, compiled, after_equals=True)

        first = places_in(times, arrival - slack, compiled)
        overtakes = count_at_least(arrival[order], first, last, arrival, compiled) - leaves

        soonest = departure if self._shared else arrival + service
        after_arrival = np.nextafter(arrival + slack, np.inf)
        first = places_in(times, np.maximum(np.minimum(soonest, departure) - slack, after_arrival), compiled)
        large = count_at_least(service[order], first, last, service, compiled) - (leaves & (departure >= after_arrival))
        for job in np.flatnonzero(leaves & everyone.pauses.astype(bool)) if "pauses" in everyone.columns else ():
            # A job that was interrupted may have had less left than its departure suggests.
            knots = [(everyone.start[job], service[job]), *everyone.pauses[job], (departure[job], 0.0)]
            later = slice(*np.searchsorted(arrival, [knots[0][0], knots[-2][0]], side="right"))
            place = np.searchsorted(times, departure[job])
            counted = (first[later] <= place) & (place < last[later]) & (service[later] <= service[job])
            left = np.interp(arrival[later], *np.transpose(knots))
            large[later] -= counted & (left < service[later] - slack[later])
        return overtakes, large


def _slowdown_is_infinite(model: Any) -> bool:
    """E[1 / service] is infinite if the density does not vanish at 0, and any waiting is then divided by it."""
    if model.shares_processor or model.waiting_room == 0 or model.servers == np.inf:
        return False
    laws = [model.size if isinstance(law, Linear) and not law.plus.mean else law for law in model.service_laws]
    for law in laws:
        try:
            zero, near, nearer = law.cdf(np.array([0, 1e-4, 1e-6]) * law.mean)
        except (AttributeError, NoExactSolution):
            continue
        if nearer > zero and (nearer - zero) / (near - zero) > 0.0099:
            return True
    return False
