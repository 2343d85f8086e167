"""The SimPy engine for runs in which customers come because others have left."""

from __future__ import annotations

import itertools
import math
from bisect import bisect_left
from collections.abc import Iterator
from typing import Any

from queuesim.basics import limits
from queuesim.engines.interpreted import ARRIVAL, SimPyEngine
from queuesim.engines.rows import make_customers
from queuesim.engines.stretch import Stretch
from queuesim.inputs.finite_source import FiniteSource
from queuesim.resources.customer import Customer
from queuesim.resources.timer import Timer

_AT_A_TIME = 256  # events between two looks at the number of customers


class ReturningEngine(SimPyEngine):
    """Who comes next is not known in advance, so each customer is numbered and held as it arrives."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._let_in, self._env.arrive = self._env.arrive, self._arrive
        self._latest_step = 0  # at which someone came

    @property
    def arrived(self) -> list[Customer]:
        return self.held

    def read(self, most: int, before: float, cell: int) -> Stretch:
        env, held = self._env, self.held
        most, steps = self._stretch_limits(most)
        last_step, reached = env.steps + steps, env.advance(before, 0)
        while len(held) <= most and reached < before and env.steps < last_step:
            reached = env.advance(before, _AT_A_TIME)
        if math.isinf(before):
            limits.check_cycling(env.steps - self._latest_step, self._system.in_system, env.now)
        count = min(most, bisect_left(held, reached, key=ARRIVAL))
        end = min(held[count].arrival if count < len(held) else math.inf, reached)
        return self._hand_over(count, env.now if math.isinf(end) else end, math.isinf(end), cell)

    def _arrive(self, customer: Customer) -> None:
        customer._number = self._made
        self._made, self._latest_step = self._made + 1, self._env.steps
        self.held.append(customer)
        self._let_in(customer)

    def _all_came(self) -> bool:
        return self._made >= self._last_number

    def _fetch(self) -> bool:
        block = next(self._blocks, None)
        if block is not None:
            self._env.coming += make_customers(block)
            limits.check_held(max(len(self.held) + len(self.stays.overdue), self._system.in_system))
        return block is not None


class SourceEngine(ReturningEngine):
    """Runs a `FiniteSource`. The blocks are only a stock of customers, who get their times as they come."""

    def start(self, source: FiniteSource, present: int) -> None:
        """Begin with this many of the population present, and the rest away."""
        self._idle = self._system.streams.values("idle", source.idle)
        blocks = itertools.chain([next(self._blocks)], self._blocks)  # The first tells the types of the columns.
        self._stock: Iterator[Customer] = itertools.chain.from_iterable(map(make_customers, blocks))
        if admission := self._system.wiring.admission:
            admission.also_on_departure(self._go_away)
        for number in range(source.population):
            self._come_at(0.0 if number < present else next(self._idle))

    def _fetch(self) -> bool:
        return False

    def _come_at(self, time: float) -> None:
        Timer(self._env).set(time, self._come)

    def _come(self, timer: Timer) -> None:
        if customer := next(self._stock, None):
            self._env.bring_in(customer)
            if customer.gone:
                self._go_away(customer)
            elif customer._process:
                customer._process.callbacks.append(lambda _: self._go_away(customer))

    def _go_away(self, customer: Customer) -> None:
        self._come_at(self._system.now + next(self._idle))
