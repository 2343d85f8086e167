"""The side of a run that the general kernel does: it stands where `LiveRun` does under SimPy."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from queuesim.basics.records import Columns
from queuesim.engines.blueprint import Blueprint
from queuesim.engines.rows import Classes
from queuesim.kernels.events import merge_events
from queuesim.kernels.network.machine import Machine
from queuesim.kernels.network.reader import StretchReader
from queuesim.kernels.network.sums import Sums
from queuesim.monitors.monitor import Monitor, Ratio
from queuesim.monitors.sample import Sample, resource_share
from queuesim.monitors.standard import Occupancy, ServerUse
from queuesim.simulation import books
from queuesim.simulation.ledger import Credit, Ratios, stays_ledger
from queuesim.simulation.live import for_a_process
from queuesim.simulation.plan import Plan
from queuesim.simulation.station_measures import StationMeasures


class GeneralRun:
    """The whole stays go past the monitors as records. The stations' measures come from the kernel's own sums."""

    def __init__(
        self,
        blueprint: Blueprint,
        plan: Plan,
        inputs: Iterator[Columns],
        monitors: list[Monitor],
        credit: Credit,
        new_sample: Callable[[float], Sample],
    ) -> None:
        self._blueprint, self._credit, self._keep = blueprint, credit, plan.records and blueprint.routed
        self.classes: Classes | None = None
        self._replaced = {type(monitor) for monitor in monitors} & {ServerUse, Occupancy}  # by the kernel's sums
        if blueprint.routed:
            monitors, self.classes = for_a_process(monitors)
        else:
            monitors = [monitor for monitor in monitors if type(monitor) not in self._replaced]
        measured = blueprint.stations if blueprint.routed else []
        self.stays = stays_ledger(monitors, plan, credit, new_sample(1), merge_events)
        self._samples = {s.name: new_sample(resource_share(len(measured))) for s in measured}
        for sample in self._samples.values():
            sample.classes = blueprint.classes
        machine = self._machine = Machine(blueprint)
        machine.update(by_class=bool(blueprint.classes))
        times = plan.asked.times if blueprint.routed else ()
        self._sums = Sums(machine, times, list(self._samples.values()), self._keep)
        self._reader = StretchReader(blueprint, machine, self._sums, inputs)
        self._measures = StationMeasures(blueprint, plan.asked.times)
        self.read = self._reader.read

    @property
    def stopped_arrivals(self) -> bool:
        """Whether that was needed to see the counted customers out."""
        return self._reader.stopped_arrivals

    def measure(self, of_stays: Ratios, begin: float, end: float, last: bool, cell: int) -> Ratios:
        """The stations' totals for the next stretch, and those of the whole that only they can tell."""
        sums = self._sums.take_over_time(end)
        tallies, ratios = self._sums.take_tallies(), {}
        if self._blueprint.routed:
            ratios = self._measures.over_time(sums, end - begin) | self._measures.of_visits(tallies)
        else:
            if ServerUse in self._replaced:
                ratios |= self._measures.of_servers(sums, 0, end - begin)
            if Occupancy in self._replaced:
                own = self._measures.occupancy(sums, end - begin)
                ratios |= {name.replace("[station]", ""): ratio for name, ratio in own.items()}
        if "mean_in_queue" in of_stays:
            ratios["mean_in_queue"] = Ratio(sums.nodes["queue_area"].sum(), end - begin, per_time=True)
        return ratios

    def settle(self) -> None:
        """Credit the visits that ended late to the cells in which they began."""
        for cell, tallies in self._sums.late.items():
            if cell >= 0 and self._blueprint.routed:
                self._credit(cell, self._measures.of_visits(tallies))
        self._sums.late.clear()

    def finish(self, end: float) -> list[str]:
        """See the counted customers out, and say what was found wrong."""
        self.stays.finish(self._reader.follow_up(), end, of_process=self._blueprint.routed)
        self._sums.take_tallies()
        if self._blueprint.routed:
            for cell, counts in self._sums.unended().items():
                self._credit(cell, self._measures.of_unended(counts))
        to_come = self._machine.tables["nodes"]["most_to_come"]
        closed = [station.name for station, most in zip(self._blueprint.stations, to_come) if not most]
        never_left = books.never_left(self._reader.staying, closed, float(self._machine.m["clock"]))
        return never_left + books.left_asleep(self._machine.overslept)

    def samples(self) -> dict[str, Sample]:
        """Each station's sample for the quantiles."""
        self._sums.pass_on_samples()
        return self._samples

    def visits(self) -> dict[str, Columns | None]:
        """Each station's records, if they were kept."""
        if not self._keep:
            return dict.fromkeys(self._samples)
        records = self._sums.visits()
        records = records[np.lexsort((records["customer"], records["arrival"]))]
        found: dict[str, Columns | None] = {}
        for number, station in enumerate(self._blueprint.stations):
            own = records[records["node"] == number]
            names = ["arrival", "start", "departure", "outcome", "customer", "service", "server", "finish", "kind"]
            found[station.name] = {name: own[name] for name in ([*names, "size"] if station.has_sizes else names)}
        return found
