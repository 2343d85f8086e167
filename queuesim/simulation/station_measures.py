"""Turns the general kernel's sums into the measures that the monitors give a station under SimPy.

A property test holds the two to the same names and values. Each measure is made for all stations at once, since
there may be hundreds.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import repeat
from typing import TYPE_CHECKING, Any

import numpy as np

from queuesim.basics import limits
from queuesim.basics.checks import Array
from queuesim.basics.names import at_place, with_number
from queuesim.engines.blueprint import Blueprint, StationPlan
from queuesim.inputs.shifts import Shifts, most_servers
from queuesim.monitors.monitor import Ratio
from queuesim.monitors.staffing import staff_measures
from queuesim.simulation.ledger import Ratios

if TYPE_CHECKING:
    from queuesim.kernels.network.sums import OverTime

_as_ratio = partial(tuple.__new__, Ratio)


class _Places:
    """Some stations, or the classes at them: their `names`, and their `rows` in a table of all."""

    def __init__(self, names: Sequence[str], chosen: Iterable[bool] = ()) -> None:
        self.rows = np.flatnonzero(list(chosen) or [True] * len(names))
        self._names = [names[row] for row in self.rows.tolist()]
        self._measures: dict[str, list[str]] = {}

    def ratios(self, measure: str, totals: Any, weights: Array | float, fraction: bool = False) -> Ratios:
        """One measure for each of these places. One weight for all is a duration."""
        if measure not in self._measures:
            self._measures[measure] = [at_place(measure, name) for name in self._names]
        per_time = not isinstance(weights, np.ndarray)
        own = totals[self.rows].tolist() if isinstance(totals, np.ndarray) else totals
        each = weights[self.rows].tolist() if isinstance(weights, np.ndarray) else repeat(weights)
        fields = zip(own, each, repeat(fraction), repeat(False), repeat(per_time))
        return dict(zip(self._measures[measure], map(_as_ratio, fields)))


class StationMeasures:
    """For a blueprint, and the `times` of the service levels that were asked for."""

    def __init__(self, blueprint: Blueprint, times: Sequence[float]) -> None:
        stations = self._stations = blueprint.stations
        names, self._times = [station.name for station in stations], times
        self._blocks = any(station.blocks for station in stations)
        self._node = np.array([step.station for step in blueprint.steps])
        self._pair = self._node * len(blueprint.classes) + [step.kind for step in blueprint.steps]
        self._servers = np.array([most_servers(station.servers) for station in stations], float)
        numbered = [station.numbered_servers for station in stations]
        self._first_server = np.cumsum([0, *numbered], dtype=int).tolist()
        self._all = _Places(names)
        self._pairs = _Places([f"{name},{kind}" for name in names for kind in blueprint.classes])
        self._sized = _Places(names, (station.has_sizes for station in stations))
        simple = [not station.is_staffed and not _lists_each_server(station) for station in stations]
        self._simple = _Places(names, np.isfinite(self._servers) & simple)
        self._others = [number for number, is_simple in enumerate(simple) if not is_simple]

    def of_visits(self, tallies: Array) -> Ratios:
        """The measures over the visits that these tallies count."""
        by_node, by_class = self._grouped(tallies)
        admitted, _, _, waited, _, size, _, lost_size, _, refused = by_node[:10]
        ratios = self._of_visits(self._all, by_node)
        ratios |= self._all.ratios("wait_probability", waited, admitted, True)
        ratios |= self._all.ratios("interrupt_probability", 0 * waited, admitted + refused, True)
        ratios |= self._sized.ratios("lost_size_fraction", lost_size, size, True)
        return ratios | self._of_visits(self._pairs, by_class)

    def of_unended(self, counts: Array) -> Ratios:
        """Visits that never end count in the service levels alone."""
        by_node, by_class = self._grouped(counts)
        return self._service_levels(self._all, *by_node) | self._service_levels(self._pairs, *by_class)

    def over_time(self, sums: OverTime, duration: float) -> Ratios:
        """The averages over the time of a stretch."""
        (served, _), (served_by_class, area_by_class) = self._grouped(np.column_stack(list(sums.steps.values())))
        nodes, each = sums.nodes, self._all.ratios
        ratios = each("throughput", served, duration)
        ratios |= each("mean_in_system", nodes["area"], duration)
        ratios |= each("mean_in_queue", nodes["queue_area"], duration)
        ratios |= self._simple.ratios("utilization", nodes["busy_area"] / self._servers, duration, True)
        for number in self._others:
            name = self._stations[number].name
            ratios |= {at_place(key, name): own for key, own in self.of_servers(sums, number, duration).items()}
        ratios |= each("mean_busy_servers", nodes["busy_area"], duration)
        ratios |= self._sized.ratios("mean_memory_used", nodes["memory_area"], duration)
        if self._blocks:
            ratios |= each("mean_blocked_servers", nodes["staying_area"], duration)
        ratios |= self.occupancy(sums, duration)
        ratios |= self._pairs.ratios("throughput", served_by_class, duration)
        return ratios | self._pairs.ratios("mean_in_system", area_by_class, duration)

    def occupancy(self, sums: OverTime, duration: float) -> Ratios:
        """The busy and idle periods of each station, and the distribution of the number there."""
        nodes, each, spent = sums.nodes, self._all.ratios, np.ascontiguousarray(sums.levels.T)
        ratios = each("mean_busy_period", spent[:, 1:].sum(axis=1), nodes["periods"])
        ratios |= each("mean_idle_period", spent[:, 0], nodes["periods"] - nodes["opening"])
        tops = (spent.shape[1] - np.argmax(spent[:, ::-1] > 0, axis=1)).clip(max=limits.REPORTED_LEVELS).tolist()
        return ratios | each("prob_in_system[]", [own[:top].copy() for own, top in zip(spent, tops)], duration, True)

    def of_servers(self, sums: OverTime, number: int, duration: float) -> Ratios:
        """How the servers were used at a station that has a limited number, under the plain names."""
        station, busy = self._stations[number], float(sums.nodes["busy_area"][number])
        ratios = {"mean_busy_servers": Ratio(busy, duration, per_time=True)}
        if station.is_staffed:
            duty, overtime, down = (float(sums.nodes[f"{name}_area"][number]) for name in ("duty", "overtime", "down"))
            parts = {"shifts": isinstance(station.servers, Shifts), "breakdowns": station.breakdowns is not None}
            return staff_measures(busy, duty, overtime, down, duration, **parts) | ratios
        ratios = {"utilization": Ratio(busy / self._servers[number], duration, True, per_time=True)} | ratios
        if _lists_each_server(station):
            own = sums.servers[self._first_server[number] : self._first_server[number + 1]]
            ratios["utilization[]"] = Ratio(own, duration, True, per_time=True)
        return ratios

    def _of_visits(self, places: _Places, tallies: Array) -> Ratios:
        """The measures that a class at a node has too."""
        admitted, wait, sojourn, _, blocked, _, lost, _, gave_up, refused, *in_time = tallies
        ratios = places.ratios("loss_probability", lost + refused, admitted + refused, True)
        ratios |= places.ratios("mean_sojourn", sojourn, admitted)
        ratios |= places.ratios("mean_wait", wait, admitted)
        ratios |= places.ratios("abandon_probability", gave_up, admitted + refused, True)
        if self._blocks:
            ratios |= places.ratios("mean_blocked", blocked, admitted)
        return ratios | self._service_levels(places, admitted + refused, *in_time)

    def _service_levels(self, places: _Places, arrivals: Array, *in_time: Array) -> Ratios:
        ratios: Ratios = {}
        for time, count in zip(self._times, in_time):
            ratios |= places.ratios(with_number("service_level", time), count, arrivals, True)
        return ratios

    def _grouped(self, by_step: Array) -> tuple[Array, Array]:
        """The columns of a table by step, added up by node, and by node and class."""
        by_node = np.zeros((len(self._stations), by_step.shape[1]))
        by_class = np.zeros((len(self._pairs.rows), by_step.shape[1]))
        np.add.at(by_node, self._node, by_step)
        if len(by_class):
            np.add.at(by_class, self._pair, by_step)
        return by_node.T, by_class.T


def _lists_each_server(station: StationPlan) -> bool:
    return not station.preemptive and 1 < station.numbered_servers <= limits.REPORTED_LEVELS
