"""Fills the kernel's fixed tables from a blueprint."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from queuesim.basics.checks import Array
from queuesim.engines.blueprint import Blocks, Blueprint, StationPlan, TurnPlan
from queuesim.inputs.shifts import Shifts, most_servers
from queuesim.kernels.network import tables
from queuesim.resources.memory import SLACK

_ENDLESS = 2**60  # the number of a delay's servers


class Layout:
    """The `tables` that keep their size through a run, by their names in the machine.

    Attributes:
        sources: for each stock, its blocks, and the most values that one event can take.
    """

    def __init__(self, blueprint: Blueprint) -> None:
        self.sources: list[tuple[Blocks, int]] = []
        self._stocks: dict[int, int] = {}
        self._servers: list[int] = []  # the node of each
        self._words: list[int] = []
        self._balking: list[float] = []
        self._shifts: list[tuple[float, int, int]] = []
        self._options: list[tuple[float, int]] = []
        self._lines, self._has_hooks = 0, blueprint.hooks is not None
        nodes = np.zeros(len(blueprint.stations), tables.NODE)
        blocks = any(station.blocks for station in blueprint.stations)
        for number, station in enumerate(blueprint.stations):
            _fill(nodes[number], self._node(number, station, blocks) | self._staff(number, station))
        steps = self._steps(blueprint, nodes)
        servers = np.zeros(len(self._servers) + 1, tables.SERVER)
        servers["job"], servers["node"][:-1] = -1, self._servers
        step_of = np.full((len(blueprint.entries), len(nodes)), -1)
        for number, step in reversed(list(enumerate(blueprint.steps))):
            step_of[step.kind, step.station] = number
        self.tables: dict[str, Array] = {
            "nodes": nodes,
            "steps": steps,
            "step_of": step_of,
            "servers": servers,
            "options": np.array(self._options, tables.OPTION),
            "free_bits": np.array(self._words, np.uint64),
            "lines": np.zeros(self._lines, tables.LINE),
            "stocks": np.zeros(len(self.sources), tables.STOCK),
            "balking": np.array(self._balking, float),
            "shifts": np.array(self._shifts, tables.SHIFT),
            "searched": np.zeros(len(nodes), np.int64),
        }

    def _node(self, number: int, station: StationPlan, network_blocks: bool) -> dict[str, Any]:
        first_line, self._lines = self._lines, self._lines + len(station.priorities) + 1
        first_balking = len(self._balking)
        self._balking += station.balking
        has_limit = math.isfinite(station.waiting_room + most_servers(station.servers))
        return {
            "number": number,
            "emptied": -math.inf,
            "alarm": math.inf,
            "room": station.waiting_room,
            "capacity": station.memory,
            "limit": station.memory * SLACK,
            "can_fill": has_limit or math.isfinite(station.memory),
            "blocks": station.blocks,
            "discipline": tables.DISCIPLINES[station.discipline],
            "preemptive": station.preemptive,
            "pushes_out": station.push_out,
            "first_line": first_line,
            "line_count": len(station.priorities),
            "pile": self._lines - 1,  # the heap of those in service
            "first_balking": first_balking,
            "balking_count": len(station.balking),
            "balking_stock": self._stock(station.balking_draws),
            "order_stock": self._stock(station.order_draws, 2 * station.numbered_servers + 8),
            "detailed": network_blocks or station.is_staffed or station.has_sizes,
        }

    def _staff(self, number: int, station: StationPlan) -> dict[str, Any]:
        count, shares = station.numbered_servers, station.discipline == "sharing"
        there = 1 if shares else count or _ENDLESS
        shifts = station.servers if isinstance(station.servers, Shifts) else None
        uptimes, repairs = station.failure_draws or (None, None)
        wears = station.breakdowns is not None and station.breakdowns.when == "busy"
        ranked = count > 1 and (station.preemptive or (shifts is not None and shifts.at_end != "finish"))
        # A lone server that nothing interrupts or asks about needs no record.
        is_alone = count == 1 and not (station.preemptive or station.is_staffed or self._has_hooks)
        fields = dict.fromkeys(("attending", "on_duty", "most_to_come", "most_busy"), there) | {
            "free": 0 if shares else there,
            "first_server": len(self._servers),
            "server_count": 0 if is_alone else count,
            "first_word": len(self._words),
            "uptime_stock": self._stock(uptimes, count + 1),
            "repair_stock": self._stock(repairs),
            "wears": wears,
            "ranked": ranked,
            "has_parts": wears or ranked,
            "first_shift": len(self._shifts),
        }
        self._servers += [number] * count
        self._words += [2 ** min(count - first, 64) - 1 for first in range(0, count, 64)]
        if shifts is None:
            return fields
        self._shifts += zip(shifts.starts, shifts.servers, map(shifts.most_from, range(len(shifts.starts))))
        return fields | {
            "shift_count": len(shifts.starts),
            "period": shifts.period,
            "at_end": tables.AT_END[shifts.at_end],
        }

    def _steps(self, blueprint: Blueprint, nodes: Array) -> Array:
        """A row for each step, and then one for the entry of each class."""
        steps = np.zeros(len(blueprint.steps) + len(blueprint.entries), tables.STEP)
        for own, step in zip(steps, blueprint.steps):
            priorities = list(blueprint.stations[step.station].priorities)
            rank = priorities.index(step.priority) if len(priorities) > 1 else 0
            fields = {
                "node": step.station,
                "kind": step.kind,
                "priority": step.priority,
                "line": nodes["first_line"][step.station] + rank,
                "per_size": step.per_size,
                "service_stock": self._stock(step.services),
                "size_stock": self._stock(step.sizes),
                "patience_stock": self._stock(step.patiences),
                "ends_cycle": step.ends_cycle,
                "may_overtake": step.may_overtake,
                "is_closed": bool(blueprint.closed) and blueprint.closed[step.kind],
            }
            _fill(own, fields | self._turn(step.then))
        for kind, (own, entry) in enumerate(zip(steps[len(blueprint.steps) :], blueprint.entries)):
            is_closed = bool(blueprint.closed) and blueprint.closed[kind]
            _fill(own, self._turn(entry) | {"closing_step": entry.steps[0] if is_closed else -1})
        return steps

    def _turn(self, turn: TurnPlan) -> dict[str, Any]:
        first = len(self._options)
        self._options += zip([*turn.limits, *[math.inf] * len(turn.steps)], turn.steps)
        stock = self._stock(turn.draws)
        return {
            "rule": tables.RULES[turn.rule],
            "first_option": first,
            "option_count": len(turn.steps),
            "turn_stock": stock,
        }

    def _stock(self, blocks: Blocks | None, most_at_once: int = 2) -> int:
        if blocks is None:
            return -1
        if id(blocks) not in self._stocks:
            self._stocks[id(blocks)] = len(self.sources)
            self.sources.append((blocks, most_at_once))
        return self._stocks[id(blocks)]


def _fill(record: Any, fields: dict[str, Any]) -> None:
    for name, value in fields.items():
        record[name] = value
