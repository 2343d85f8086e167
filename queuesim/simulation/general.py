"""The side of a run that the general kernel does: it stands where `LiveRun` does under SimPy."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.records import Columns
from queuesim.engines.blueprint import Blueprint
from queuesim.engines.rows import Classes
from queuesim.kernels.events import merge_events
from queuesim.kernels.network.machine import Machine
from queuesim.kernels.network.reader import StretchReader
from queuesim.kernels.network.sums import OverTime, Sums
from queuesim.monitors.monitor import Monitor, Ratio
from queuesim.monitors.sample import Sample, resource_share
from queuesim.monitors.standard import Occupancy, ServerUse
from queuesim.simulation import books
from queuesim.simulation.ledger import Credit, Ratios, stays_ledger
from queuesim.simulation.live import for_a_process
from queuesim.simulation.plan import Plan
from queuesim.simulation.station_measures import StationMeasures


class GeneralRun:
    """The whole stays go past the `monitors` as records. The stations' measures come from the kernel's own sums."""

    classes: Classes | None = None

    def __init__(
        self,
        blueprint: Blueprint,
        plan: Plan,
        inputs: Iterator[Columns],
        monitors: list[Monitor],
        credit: Credit,
        new_sample: Callable[[float], Sample],
    ) -> None:
        self._blueprint, self._plan, self._credit = blueprint, plan, credit
        self._samples: dict[str, Sample] = {}
        self.stays = stays_ledger(self._for_the_stays(monitors), plan, credit, new_sample(1), merge_events)
        self._machine = Machine(blueprint)
        self._machine.update(by_class=bool(blueprint.classes))
        self._sums = self._new_sums(new_sample)
        self._reader = StretchReader(blueprint, self._machine, self._sums, inputs)
        self._measures = StationMeasures(blueprint, plan.asked.times)
        self.read = self._reader.read

    @property
    def stopped_arrivals(self) -> bool:
        """Whether that was needed to see the counted customers out."""
        return self._reader.stopped_arrivals

    def measure(self, of_stays: Ratios, begin: float, end: float, last: bool, cell: int) -> Ratios:
        """The stations' totals for the next stretch, and those of the whole that only they can tell."""
        sums = self._sums.take_over_time(end)
        ratios = self._of_stations(sums, self._sums.take_tallies(), end - begin)
        if "mean_in_queue" in of_stays:
            ratios["mean_in_queue"] = Ratio(sums.nodes["queue_area"].sum(), end - begin, per_time=True)
        return ratios

    def settle(self) -> None:
        """Credit the visits that ended late to the cells in which they began."""
        self._sums.late.clear()

    def finish(self, end: float) -> list[str]:
        """See the counted customers out, and say what was found wrong."""
        self.stays.finish(self._reader.follow_up(), end, of_process=self.classes is not None)
        self._sums.take_tallies()
        to_come = self._machine.tables["nodes"]["most_to_come"]
        closed = [station.name for station, most in zip(self._blueprint.stations, to_come) if not most]
        never_left = books.never_left(self._reader.staying, closed, float(self._machine.m["clock"]))
        return never_left + books.left_asleep(self._machine.overslept)

    def samples(self) -> dict[str, Sample]:
        """The sample for the quantiles of each station that has measures of its own."""
        self._sums.pass_on_samples()
        return self._samples

    def visits(self) -> dict[str, Columns | None]:
        """The records of each such station, or None if they were not kept."""
        return dict.fromkeys(self._samples)

    def _for_the_stays(self, monitors: list[Monitor]) -> list[Monitor]:
        raise NotImplementedError

    def _new_sums(self, new_sample: Callable[[float], Sample]) -> Sums:
        raise NotImplementedError

    def _of_stations(self, sums: OverTime, tallies: Array, duration: float) -> Ratios:
        raise NotImplementedError


class StationRun(GeneralRun):
    """A `Model`'s one station. Its measures are those of the whole, and the kernel's sums replace two monitors."""

    def _for_the_stays(self, monitors: list[Monitor]) -> list[Monitor]:
        self._replaced = {type(monitor) for monitor in monitors} & {ServerUse, Occupancy}
        return [monitor for monitor in monitors if type(monitor) not in self._replaced]

    def _new_sums(self, new_sample: Callable[[float], Sample]) -> Sums:
        return Sums(self._machine, times=(), samples=(), keep=False)

    def _of_stations(self, sums: OverTime, tallies: Array, duration: float) -> Ratios:
        ratios: Ratios = {}
        if ServerUse in self._replaced:
            ratios |= self._measures.of_servers(sums, 0, duration)
        if Occupancy in self._replaced:
            own = self._measures.occupancy(sums, duration)
            ratios |= {name.replace("[station]", ""): ratio for name, ratio in own.items()}
        return ratios


class NetworkRun(GeneralRun):
    """Stations with routes between them. Each has its own measures, sample and records."""

    def settle(self) -> None:
        for cell, tallies in self._sums.late.items():
            if cell >= 0:
                self._credit(cell, self._measures.of_visits(tallies))
        super().settle()

    def finish(self, end: float) -> list[str]:
        faults = super().finish(end)
        for cell, counts in self._sums.unended().items():
            self._credit(cell, self._measures.of_unended(counts))
        return faults

    def visits(self) -> dict[str, Columns | None]:
        found = super().visits()
        if not self._plan.records:
            return found
        records = self._sums.visits()
        records = records[np.lexsort((records["customer"], records["arrival"]))]
        for number, station in enumerate(self._blueprint.stations):
            own = records[records["node"] == number]
            names = ["arrival", "start", "departure", "outcome", "customer", "service", "server", "finish", "kind"]
            found[station.name] = {name: own[name] for name in ([*names, "size"] if station.has_sizes else names)}
        return found

    def _for_the_stays(self, monitors: list[Monitor]) -> list[Monitor]:
        monitors, self.classes = for_a_process(monitors)
        return monitors

    def _new_sums(self, new_sample: Callable[[float], Sample]) -> Sums:
        stations = self._blueprint.stations
        for station in stations:
            sample = self._samples[station.name] = new_sample(resource_share(len(stations)))
            sample.classes = self._blueprint.classes
        return Sums(self._machine, self._plan.asked.times, list(self._samples.values()), self._plan.records)

    def _of_stations(self, sums: OverTime, tallies: Array, duration: float) -> Ratios:
        return self._measures.over_time(sums, duration) | self._measures.of_visits(tallies)
