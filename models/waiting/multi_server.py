"""G^X/G/n/m, with the everyday features: impatience, balking, classes, priorities and other orders."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from queuesim import (
    Breakdowns,
    Customer,
    CustomerClass,
    Distribution,
    Exact,
    FiniteSource,
    InputError,
    Model,
    Monitor,
    NoExactSolution,
    Renewal,
    ServerPool,
    Shifts,
    Stability,
    Streams,
    System,
)
from queuesim.authoring import (
    ALWAYS_STABLE,
    POOL_HOOKS,
    Abandonment,
    Blueprint,
    ByClass,
    Columns,
    Kernel,
    Law,
    PreemptivePool,
    as_balking,
    as_classes,
    as_distribution,
    balking_chance,
    capacity_for,
    check_breakdowns,
    checks,
    draw_classes,
    failure_draws,
    general_kernel,
    length,
    lines,
    marked,
    option,
)
from queuesim.numerics import OverTime
from queuesim_models.waiting.classes import solve_classes
from queuesim_models.waiting.exact import solve_queue
from queuesim_models.waiting.queue import Kind, Queue
from queuesim_models.waiting.transient.choice import follow


class MultiServerQueue(Model):
    """Equal servers with one queue: G^X/G/n/m.

    Args:
        arrivals: when customers come, singly or in batches.
        service: the law of a service.
        servers: their number (n), or `Shifts`.
        waiting_room: the number of waiting places (m), not counting those in service.
        patience: the law of the time for which a customer will wait before it abandons.
        balking: the chance that an arrival who finds n present leaves at once and counts as lost. It is a
            function of n, or a list for n = 0, 1, ... whose last entry holds from there on.
        discipline: "fifo", "lifo", "random" or "shortest", within each priority.
        classes: `{name: CustomerClass(...)}`, for shares of the arrivals with their own laws and measures.
        preemptive: whether a more urgent class interrupts a service, which later resumes.
        push_out: with `preemptive`, whether an arrival who finds no room takes the place of a less urgent customer.
        breakdowns: how the servers fail, as `Breakdowns`.
        initial: the number of customers who are there at time 0.
    """

    service: Law = None
    servers: Any = 1
    waiting_room: float = math.inf
    patience: Law = None
    balking: Callable[[int], float] | Sequence[float] | None = None
    discipline: str = "fifo"
    classes: Mapping[str, CustomerClass] | None = None
    preemptive: bool = False
    push_out: bool = False
    breakdowns: Breakdowns | None = None
    initial: int = 0
    _tables = ("classes",)
    _yielded = ("push_out", "breakdowns", "initial")
    _kernel_hooks = (*POOL_HOOKS, "priority_of")
    _takes_shifts = _solves_sources = True

    def check(self) -> None:
        if self.classes is not None:
            self.classes = as_classes(self.classes)
        super().check()
        if self.patience is not None:
            self.patience = as_distribution("patience", self.patience)
        self.balking = as_balking(self.balking)
        self.discipline = checks.choice("discipline", self.discipline, lines.DISCIPLINES)
        if checks.flag("preemptive", self.preemptive) and len(self._priorities) < 2:
            raise InputError("preemptive needs classes with different priorities")
        self._push_out = checks.flag("push_out", option(self, "push_out", False))
        if self._push_out and not (self.preemptive and math.isfinite(self.waiting_room)):
            raise InputError("push_out needs preemptive=True and a limited waiting_room")
        given = self.breakdowns
        self._breakdowns = given if isinstance(given, Breakdowns) else option(self, "breakdowns", None)
        check_breakdowns(self._breakdowns, self.servers)

    @property
    def _needs_watching(self) -> bool:
        return super()._needs_watching or self._breakdowns is not None or self._push_out

    @property
    def _groups(self) -> list[CustomerClass]:
        return list(self.classes.values()) if self.classes else []

    @property
    def _priorities(self) -> set[int]:
        return {group.priority for group in self._groups} or {0}

    @property
    def _patiences(self) -> list[Distribution | None]:
        return [group.patience or self.patience for group in self._groups] or [self.patience]

    @property
    def _impatient(self) -> bool:
        return any(self._patiences) or self._traced("patience") is not None

    @property
    def service_laws(self) -> list[Any]:
        return [group.service or self.service for group in self._groups] or [self.service]

    @property
    def interrupts_service(self) -> bool:
        return self.preemptive

    @property
    def offered_load(self) -> float:
        if not all(isinstance(law, Distribution) for law in self.service_laws):
            return math.nan if any(group.service for group in self._groups) else super().offered_load
        shares = [group.share for group in self._groups] or [1.0]
        return self.arrivals.customer_rate * sum(share * law.mean for share, law in zip(shares, self.service_laws))

    def customers(self, streams: Streams) -> Iterator[Columns]:
        initial = self._initial
        for block in super().customers(streams):
            count = length(block)
            if self.patience:
                block["patience"] = streams.draw("patience", self.patience, count)
            elif self._impatient:
                block.setdefault("patience", np.full(count, np.inf))
            if self.balking is not None:
                block["draw"] = streams["balking"].random(count)
                block["draw"][:initial], initial = 1.0, 0  # Those who are there already do not balk.
            if self._groups:
                draw_classes(block, self._groups, streams)
            if self.preemptive:
                block["pauses"] = np.empty(count, object)
                block["pauses"].fill(())
            yield block

    def fresh_inputs(self, customer: Customer, system: System) -> dict[str, float]:
        fresh, kind = super().fresh_inputs(customer, system), customer.kind if self.classes else 0
        for name, law in (("service", self.service_laws[kind]), ("patience", self._patiences[kind])):
            if isinstance(law, Distribution):
                fresh[name] = system.draw(law, f"further {name} of class {kind}")
        return fresh

    def admit(self, customer: Customer, system: System) -> bool:
        if self.balking is not None and customer.draw < self._balks(system.in_system):
            return False
        if self.waiting_room == math.inf or system.in_system < self._servers_now(system) + self.waiting_room:
            return True
        return self._push_out and system.station.push_out(customer.priority) is not None

    def _balks(self, present: int) -> float:
        return balking_chance(self.balking, present)

    def priority_of(self, customer: Customer, system: System) -> float:
        """A hook that orders the line in place of `discipline`. The lowest goes first, and the earlier of equals.

        It is asked once, as the customer joins. The priorities of classes still come before it.
        """
        return 0.0

    @property
    def _has_own_order(self) -> bool:
        return type(self).priority_of is not MultiServerQueue.priority_of

    def build(self, system: System) -> ServerPool:
        order = partial(self.priority_of, system=system) if self._has_own_order else self.discipline
        with_exits = self._impatient and "next_customer" not in system.hooks
        line = lines.line_for(order, self._priorities, system.streams, with_exits=with_exits)
        pool = PreemptivePool if self.preemptive else ServerPool
        return pool(
            system.env, self.servers, line=line, impatient=self._impatient, breakdowns=self._breakdowns, **system.hooks
        )

    def monitors(self) -> list[Monitor]:
        monitors = [monitor for monitor in super().monitors() if not isinstance(monitor, ByClass)]
        if self._impatient:
            monitors.append(Abandonment())
        if self._class_names:
            monitors.append(ByClass(self._class_names, abandonment=self._impatient))
        return monitors

    @property
    def _turns_away(self) -> bool:
        return self._impatient or self.balking is not None

    @property
    def _is_first_come(self) -> bool:
        """Whether all who find room wait their turn, in order of arrival."""
        return self.discipline == "fifo" and len(self._priorities) == 1 and not self._turns_away

    @property
    def _kernel_can_wait(self) -> bool:
        is_ordinary = not (self._needs_watching or self.preemptive or marked(self) or callable(self.balking))
        return is_ordinary and not self._is_first_come and not self._ignored_by_kernel

    def kernel(self, streams: Streams) -> Kernel | Blueprint | None:
        if self._is_first_come and not (self._needs_watching or marked(self)):
            from queuesim.kernels import pool_kernel

            return pool_kernel(self.servers, self.waiting_room, self.memory)
        if callable(self.balking) or (self._push_out and marked(self, ["admit"])):
            return None
        return general_kernel(
            self,
            streams,
            [group.priority for group in self._groups],
            discipline="shortest" if self._has_own_order else self.discipline,
            preemptive=self.preemptive,
            push_out=self._push_out,
            balking=self.balking or (),
            breakdowns=self._breakdowns,
            order_draws=streams.uniforms("order") if self.discipline == "random" else None,
            failure_draws=failure_draws(self._breakdowns, streams, 1) if self._breakdowns else None,
        )

    def plain_discipline(self) -> str | None:
        # An order that is blind to lengths loses the same share as FIFO.
        return None if self._turns_away or self.classes or self.discipline == "shortest" else "fifo"

    def stability(self) -> Stability | None:
        if math.isfinite(self.waiting_room) or all(self._patiences):
            return ALWAYS_STABLE
        if self._impatient or callable(self.balking):
            return self._overload_by_the_patient()
        limit = 1 + 1e-9 * (self.is_clockwork and not self.classes and not self.balking)
        joining = 1 - self.balking[-1] if self.balking and 1 not in self.balking else not self.balking
        load = joining * self.offered_load
        capacity = capacity_for(load, self.servers, self._breakdowns, self._residual if self._needs_watching else 0.0)
        name = "the load per server at hand" if self._needs_watching else "the load per server"
        return None if capacity is None else Stability(load / capacity, limit, name)

    def _overload_by_the_patient(self) -> Stability | None:
        """Classes that never leave unserved can overload the servers alone. A lower load of theirs settles nothing."""
        if not self.classes or self.balking is not None or self._traced("patience") is not None:
            return None
        groups = zip(self._groups, self.service_laws, self._patiences)
        load = self.arrivals.customer_rate * sum(group.share * law.mean for group, law, leaves in groups if not leaves)
        capacity = capacity_for(load, self.servers, self._breakdowns)
        if not capacity or load <= capacity:
            return None
        return Stability(load / capacity, 1.0, "the load per server of the classes that never abandon")

    @property
    def _residual(self) -> float:
        try:
            return max(law.moment(2) / law.mean for law in self.service_laws if law.mean)
        except (NoExactSolution, ValueError):
            return math.inf

    def _over_time(self) -> OverTime:
        return follow(self)

    def exact(self) -> Exact:
        if isinstance(self.servers, Shifts) or self._push_out:
            raise NoExactSolution("shifts and push_out have no steady-state solver. Use simulate().")
        traced_service = not all(isinstance(law, Distribution) for law in self.service_laws)
        traced_patience = self._traced("patience") is not None and not all(self._patiences)
        if traced_service or traced_patience or (self.classes and self._traced("class_names")):
            raise NoExactSolution("the customers are drawn from a trace, which has no law to solve. Use simulate().")
        if not self.classes:
            return solve_queue(self._queue)
        kinds = [
            Kind(name, group.share, group.priority, group.service or self.service, group.patience or self.patience)
            for name, group in self.classes.items()
            if group.share
        ]
        return solve_classes(self._queue, kinds, self.preemptive)

    @property
    def _queue(self) -> Queue:
        """All that the solvers ask about, apart from the classes."""
        if isinstance(source := self.arrivals, FiniteSource):
            places = self.servers + self.waiting_room
            queue = Queue(Renewal(gap=source.idle), self.service, self.servers, places, population=source.population)
        else:
            queue = Queue.of(self)
        return queue._replace(
            patience=self.patience,
            balking=self._balks if callable(self.balking) else self.balking,
            order=self.discipline,
            breakdowns=self._breakdowns,
            initial=self._initial,
        )
