"""Turns the general kernel's sums into the measures that the monitors give a station under SimPy.

A property test holds the two to the same names and values.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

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


class StationMeasures:
    """For a blueprint, and the `times` of the service levels that were asked for."""

    def __init__(self, blueprint: Blueprint, times: Sequence[float]) -> None:
        self._stations, self._classes, self._times = blueprint.stations, blueprint.classes, times
        self._blocks = any(station.blocks for station in blueprint.stations)
        self._node = np.array([step.station for step in blueprint.steps])
        self._pair = self._node * len(self._classes) + [step.kind for step in blueprint.steps]
        counts = [0 if s.discipline == "sharing" else most_servers(s.servers) for s in self._stations]
        self._first_server = np.cumsum([0, *(0 if math.isinf(count) else int(count) for count in counts)]).tolist()

    def of_visits(self, tallies: Array) -> Ratios:
        """The measures over the visits that these tallies count."""
        ratios: Ratios = {}
        by_node, by_class = self._grouped(tallies)
        for number, station in enumerate(self._stations):
            name = station.name
            admitted, _, _, waited, blocked, size, _, lost_size, _, refused = by_node[number][:10]
            self._add_shared(ratios, by_node[number], name)
            ratios[f"wait_probability[{name}]"] = Ratio(waited, admitted, True)
            ratios[f"interrupt_probability[{name}]"] = Ratio(0.0, admitted + refused, True)
            if station.has_sizes:
                ratios[f"lost_size_fraction[{name}]"] = Ratio(lost_size, size, True)
            for kind, own in enumerate(self._classes):
                self._add_shared(ratios, by_class[number * len(self._classes) + kind], f"{name},{own}")
        return ratios

    def over_time(self, sums: OverTime, duration: float) -> Ratios:
        """The averages over the time of a stretch."""
        ratios: Ratios = {}
        by_node, by_class = self._grouped(np.column_stack([sums.steps["served"], sums.steps["area"]]))
        nodes = {name: column.tolist() for name, column in sums.nodes.items()}
        spent = np.ascontiguousarray(sums.levels.T)
        tops = (spent.shape[1] - np.argmax(spent[:, ::-1] > 0, axis=1)).clip(max=limits.REPORTED_LEVELS).tolist()
        idle, in_use = spent[:, 0].tolist(), spent[:, 1:].sum(axis=1).tolist()
        for number, station in enumerate(self._stations):
            name, periods = station.name, nodes["periods"][number]
            totals = {"throughput": by_node[number][0], "mean_in_system": nodes["area"][number]}
            totals["mean_in_queue"] = nodes["queue_area"][number]
            if station.has_sizes:
                totals["mean_memory_used"] = nodes["memory_area"][number]
            if self._blocks:
                totals["mean_blocked_servers"] = nodes["staying_area"][number]
            for measure, total in totals.items():
                ratios[f"{measure}[{name}]"] = Ratio(total, duration, False, False, True)
            for measure, ratio in self.of_servers(sums, number, duration).items():
                ratios[at_place(measure, name)] = ratio
            ratios[f"mean_busy_period[{name}]"] = Ratio(in_use[number], periods)
            ratios[f"mean_idle_period[{name}]"] = Ratio(idle[number], periods - nodes["opening"][number])
            ratios[f"prob_in_system[{name}][]"] = Ratio(spent[number, : tops[number]], duration, True, False, True)
            for kind, own in enumerate(self._classes):
                for measure, total in zip(
                    ("throughput", "mean_in_system"), by_class[number * len(self._classes) + kind]
                ):
                    ratios[f"{measure}[{name},{own}]"] = Ratio(total, duration, False, False, True)
        return ratios

    def of_servers(self, sums: OverTime, number: int, duration: float, each: bool = False) -> Ratios:
        """How one station's servers were used, under the plain names. With `each`, even a single one is listed."""
        station, busy = self._stations[number], float(sums.nodes["busy_area"][number])
        ratios = {"mean_busy_servers": Ratio(busy, duration, per_time=True)}
        if isinstance(station.servers, Shifts) or station.breakdowns:
            areas = (float(sums.nodes[name][number]) for name in ("duty_area", "overtime_area", "down_area"))
            parts = {"shifts": isinstance(station.servers, Shifts), "breakdowns": station.breakdowns is not None}
            return staff_measures(busy, next(areas), next(areas), next(areas), duration, **parts) | ratios
        if math.isinf(station.servers):
            return ratios
        ratios = {"utilization": Ratio(busy / station.servers, duration, True, per_time=True)} | ratios
        if _lists_each_server(station, each):
            own = sums.servers[self._first_server[number] : self._first_server[number + 1]]
            ratios["utilization[]"] = Ratio(own, duration, True, per_time=True)
        return ratios

    def _add_shared(self, ratios: Ratios, tally: list[float], whose: str) -> None:
        """The measures that a class at a node has too."""
        admitted, wait, sojourn, _, blocked, _, lost, _, gave_up, refused, *in_time = tally
        ratios[f"loss_probability[{whose}]"] = Ratio(lost + refused, admitted + refused, True)
        ratios[f"mean_sojourn[{whose}]"] = Ratio(sojourn, admitted)
        ratios[f"mean_wait[{whose}]"] = Ratio(wait, admitted)
        ratios[f"abandon_probability[{whose}]"] = Ratio(gave_up, admitted + refused, True)
        if self._blocks:
            ratios[f"mean_blocked[{whose}]"] = Ratio(blocked, admitted)
        for time, count in zip(self._times, in_time):
            ratios[with_number("service_level", time, whose)] = Ratio(count, admitted + refused, True)

    def _grouped(self, by_step: Array) -> tuple[list[list[float]], list[list[float]]]:
        """Rows by step, added up by node, and by node and class."""
        by_node = np.zeros((len(self._stations), by_step.shape[1]))
        by_class = np.zeros((len(self._stations) * len(self._classes), by_step.shape[1]))
        np.add.at(by_node, self._node, by_step)
        if self._classes:
            np.add.at(by_class, self._pair, by_step)
        return by_node.tolist(), by_class.tolist()


def _lists_each_server(station: StationPlan, even_one: bool) -> bool:
    servers = most_servers(station.servers)
    is_plain = not station.preemptive and station.discipline != "sharing"
    return is_plain and (servers > 1 or even_one) and servers <= limits.REPORTED_LEVELS
