"""The SimPy engine, which defines what every model does."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from queuesim.basics import limits
from queuesim.basics.clock import EARLY
from queuesim.basics.errors import InputError
from queuesim.basics.records import Columns, at_most
from queuesim.engines.follow_up import GRACE, FollowUp
from queuesim.engines.rows import Backlog, Classes, make_customers, stay_columns, whole_stay_columns
from queuesim.engines.stretch import Extract, Stretch
from queuesim.engines.system import System
from queuesim.resources.customer import Customer

BLOCK = 1024  # customers that are made at a time
STRETCH = 4096  # customers that are measured at a time
STEPS = 32_768  # events after which a stretch ends in any case
LEAD = 8192  # customers by which a process may run ahead, for the stays of a stretch to end
POLLED_STEPS = 20_000  # events for which every gauge is polled

ARRIVAL = attrgetter("arrival")


class SimPyEngine:
    """Runs a system up to `last_time` or `last_number` customers, and hands over their records.

    It runs ahead of the stretch that it hands over, for those stays to end. On the direct path, and with
    `whole_fates`, it always waits for them. Otherwise its lead is limited, and the rest are unfinished for now.
    """

    def __init__(
        self,
        system: System,
        blocks: Iterable[Columns],
        classes: Classes | None,
        *,
        whole_fates: bool,
        last_time: float,
        last_number: float,
    ) -> None:
        self._system, self._env, self._classes = system, system.env, classes
        self._direct = system.wiring.admission is not None
        self._whole_fates = whole_fates or self._direct
        self._last_time, self._last_number = last_time, last_number
        self._blocks = at_most(self._noting_columns(blocks), BLOCK)
        self._made = 0
        self._latest = 0.0
        self.held: list[Customer] = []  # made, and not yet handed over
        self.input_types: dict[str, Any] = {"arrival": float}
        self.stays: Backlog[Customer] = Backlog(self._columns)
        grace = GRACE["direct" if self._direct else "process"]
        self._follow_up = FollowUp(self._env, last_time, self._all_came, grace)
        self._env.refill = self._fetch
        self._fetch()

    def read(self, most: int, before: float, cell: int) -> Stretch:
        """The next stretch: up to `most` customers, who arrive `before` a time."""
        held = self.held
        most, steps = self._stretch_limits(most)
        while len(held) <= most and not (held and held[-1].arrival >= before) and self._fetch():
            pass
        count = min(most, bisect_left(held, before, key=ARRIVAL))
        end, last = min(held[count].arrival if count < len(held) else math.inf, before), False
        if math.isinf(end):
            end, last = self._run_out(steps)
        else:
            end = self._env.advance(end, steps)
        if count and held[count - 1].arrival > end:
            count = bisect_left(held, end, key=ARRIVAL)
        return self._hand_over(count, end, last, cell)

    @property
    def arrived(self) -> list[Customer]:
        """Those who have come, and were not yet handed over."""
        return self.held[: max(len(self.held) - len(self._env.coming), 0)]

    @property
    def stopped_arrivals(self) -> bool:
        """Whether that was needed to see the counted customers out."""
        return self._follow_up.stopped_arrivals

    def follow_up(self, forget: Callable[[], None]) -> Extract:
        """The run is over, but go on until its customers have left. `forget` drops the logs of what comes after."""
        self._follow_up.begin()
        for customer, _ in self.stays.overdue:
            while not self._follow_up.wait_for(customer, self._env.steps + STEPS):
                self.held.clear()
                self._tidy()
                forget()
        return self.stays.extract([], -1, self._system.now)

    def _stretch_limits(self, most: int) -> tuple[int, int]:
        """The most customers and events. Each stretch looks at every place, and at all who are waiting."""
        places = self._system.places
        backlog = max(self._system.in_system, sum(place.waiting() for place in places))
        return min(most, STRETCH + backlog), STEPS + 8 * backlog + 512 * len(places)

    def _hand_over(self, count: int, end: float, last: bool, cell: int) -> Stretch:
        customers = self.held[:count]
        self._run_ahead(customers)
        del self.held[:count]
        self._tidy()
        return Stretch(self.stays.extract(customers, cell, max(end, self._system.now)), count, end, last)

    def _run_out(self, steps: int) -> tuple[float, bool]:
        """No more customers will come. Gives the time reached, and whether everybody has come and gone."""
        env = self._env
        if env.coming and (reached := env.advance(math.nextafter(self._latest, math.inf), steps)) <= self._latest:
            return reached, False
        last_step, left = env.steps + steps, [*(customer for customer, _ in self.stays.overdue), *self.held]
        for customer in left:
            if not self._follow_up.wait_for(customer, last_step):
                return env.now, False
        # One who is stranded has no departure to end the run, and may have come to that station after the last one.
        is_stranded = any(not customer.gone and self._follow_up.is_stranded(customer) for customer in left)
        return max(self._latest, env.now / EARLY) if is_stranded else self._latest, True

    def _run_ahead(self, customers: Sequence[Customer]) -> None:
        last_step = math.inf if self._whole_fates else self._env.steps + STEPS
        for customer in customers:
            if not customer.gone:
                too_far = not self._whole_fates and len(self.held) > len(customers) + LEAD
                if too_far or not self._follow_up.wait_for(customer, last_step):
                    return
                if self._direct and not customer.gone and not self._follow_up.is_stranded(customer):
                    raise self._never_leave()

    def _all_came(self) -> bool:
        coming = self._env.coming
        return not coming or self._made - len(coming) >= self._last_number

    def _never_leave(self) -> InputError:
        stuck = sum(
            not customer.gone and customer.arrival < self._last_time and number < self._last_number
            for number, customer in enumerate(self.held, self._made - len(self.held))
        )
        return InputError(
            f"{stuck:,} customers never leave: check that choose_server names a server in the end, that something "
            "calls system.station.dispatch() then, and that the last station calls system.leave"
        )

    def _fetch(self) -> bool:
        """Make the next block of customers, and say whether there was one."""
        block = next(self._blocks, None)
        if block is None:
            return False
        customers = make_customers(block)
        if self._system.wiring.by_visits:
            for number, customer in enumerate(customers, self._made):
                customer._number = number
        self._made += len(customers)
        self._latest = customers[-1].arrival
        self._env.coming += customers
        self.held += customers
        limits.check_held(max(len(self.held) + len(self.stays.overdue), self._system.in_system))
        return True

    def _tidy(self) -> None:
        env = self._env
        env.purge()
        if env.steps > POLLED_STEPS:
            env.polled[:] = [gauge for gauge in env.polled if gauge.needs_polling]

    def _noting_columns(self, blocks: Iterable[Columns]) -> Iterator[Columns]:
        for block in blocks:
            self.input_types = {name: column.dtype for name, column in block.items()}
            yield block

    def _columns(self, customers: Sequence[Customer]) -> Columns:
        types = self.input_types | {"start": float, "departure": float}
        if hasattr(self._system, "station"):
            types["server"] = np.int64
        if self._system.wiring.by_visits:
            return whole_stay_columns(customers, types, self._classes)
        return stay_columns(customers, types)
