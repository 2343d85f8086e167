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
    InputError,
    Model,
    Monitor,
    ServerPool,
    Stability,
    Streams,
    System,
)
from queuesim.authoring import (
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
    check_breakdowns,
    checks,
    draw_classes,
    length,
    lines,
    option,
)
from queuesim.numerics import OverTime
from queuesim_models.waiting.kernel import kernel_can_wait, kernel_for
from queuesim_models.waiting.stability import stability_of
from queuesim_models.waiting.steady_state import solve_steady_state
from queuesim_models.waiting.transient.choice import solver_over_time


class MultiServerQueue(Model):
    """Equal servers with one queue: G^X/G/n/m.

    This is the everyday queue of the textbooks, from M/M/1 to a call centre with shifts, priorities and callers who
    hang up. An arrival takes a free server if there is one, otherwise waits if there is room, and otherwise is lost.

    Args:
        arrivals: When customers come, singly or in batches.
        service: The law of a service. The default, None, takes the services from the classes or from a `Trace`.
        servers: The number of servers (n), or `Shifts` for a number that changes. The default is 1.
        waiting_room: The number of waiting places (m), not counting those in service. By default it is unlimited.
        patience: The law of the time for which a customer will wait before it abandons. By default nobody does, unless
            a class or a `Trace` gives a patience.
        balking: The chance that an arrival who finds k present leaves at once, and counts as lost. It is a function of
            k, or a list for k = 0, 1, ... whose last entry holds from there on. By default nobody balks.
        discipline: The order of service within each priority: "fifo" (the default), "lifo", "random" or "shortest".
        classes: `{name: CustomerClass(...)}`, for shares of the arrivals that have their own laws, priority and
            measures. By default all customers are alike.
        preemptive: Whether a more urgent class interrupts a service, which later resumes. By default it waits.
        push_out: Whether, with `preemptive`, an arrival who finds no room takes the place of a less urgent customer.
            By default the arrival is lost.
        breakdowns: How the servers fail and are repaired, as `Breakdowns`. By default they never fail.
        initial: The number of customers who are there at time 0. By default the system starts empty.

    Example:
        >>> import queuesim as qs
        >>> from queuesim_models import MultiServerQueue
        >>> model = MultiServerQueue(qs.Poisson(rate=2.4), service=qs.Exponential(mean=1), servers=3)
        >>> round(model.exact()["wait_probability"], 4)  # Erlang C
        0.6472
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

    # What happens to a customer

    def build(self, system: System) -> ServerPool:
        """Make the servers and their one line, which is ordered by priority and then by the discipline."""
        order = partial(self.priority_of, system=system) if self._has_own_order else self.discipline
        with_exits = self._impatient and "next_customer" not in system.hooks
        line = lines.line_for(order, self._priorities, system.streams, with_exits=with_exits)
        pool = PreemptivePool if self.preemptive else ServerPool
        return pool(
            system.env, self.servers, line=line, impatient=self._impatient, breakdowns=self._breakdowns, **system.hooks
        )

    def admit(self, customer: Customer, system: System) -> bool:
        """A customer comes in unless it balks, or finds no room and nobody less urgent to push out."""
        if self.balking is not None and customer.draw < balking_chance(self.balking, system.in_system):
            return False
        if self.waiting_room == math.inf or system.in_system < self._servers_now(system) + self.waiting_room:
            return True
        return self._push_out and system.station.push_out(customer.priority) is not None

    def priority_of(self, customer: Customer, system: System) -> float:
        """A hook that orders the line in place of `discipline`. The lowest goes first, and the earlier of equals.

        It is asked once, as the customer joins. The priorities of classes still come before it.
        """
        return 0.0

    # Theory

    def exact(self) -> Exact:
        """Give the long-run measures, by the best of the methods that apply.

        - M/M/n/m, also with patience, balking or a finite source: birth and death, as in Erlang B, C and A.
        - M^X/G/1/m: the chain embedded at the starts of service, and Pollaczek and Khinchine's equation.
        - G/M/n/m: the chain embedded at the arrivals.
        - M/D/n: Crommelin's random walk, and Franx's formula.
        - A finite source with one server and any service: Takács's formula.
        - Priorities, or the shortest first: the formulas of Cobham and of Phipps.
        - Exponential, Erlang and hyperexponential laws: the method of phases.

        Where none applies and everyone is served, only the flows are given, and the `notes` say why.

        Raises:
            NoExactSolution: If nothing is known exactly.
            UnstableSystem: If the queue grows without limit.
        """
        return solve_steady_state(self)

    def stability(self) -> Stability | None:
        """Give the load per server, which must be below 1 unless the room is limited or everyone may abandon."""
        return stability_of(self)

    def plain_discipline(self) -> str | None:
        # An order that is blind to lengths loses the same share as FIFO.
        return None if self._turns_away or self.classes or self.discipline == "shortest" else "fifo"

    def _over_time(self) -> OverTime:
        return solver_over_time(self)

    # Inputs and measures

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
                block["draw"][:initial] = 1.0  # Those who are there already do not balk.
                initial = 0
            if self._groups:
                draw_classes(block, self._groups, streams)
            if self.preemptive:
                block["pauses"] = np.empty(count, object)
                block["pauses"].fill(())
            yield block

    def fresh_inputs(self, customer: Customer, system: System) -> dict[str, float]:
        fresh = super().fresh_inputs(customer, system)
        kind = customer.kind if self.classes else 0
        for name, law in (("service", self.service_laws[kind]), ("patience", self._patiences[kind])):
            if isinstance(law, Distribution):
                fresh[name] = system.draw(law, f"further {name} of class {kind}")
        return fresh

    def monitors(self) -> list[Monitor]:
        monitors = [monitor for monitor in super().monitors() if not isinstance(monitor, ByClass)]
        if self._impatient:
            monitors.append(Abandonment())
        if self._class_names:
            monitors.append(ByClass(self._class_names, abandonment=self._impatient))
        return monitors

    def kernel(self, streams: Streams) -> Kernel | Blueprint | None:
        return kernel_for(self, streams)

    # What follows from the parameters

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
    def _turns_away(self) -> bool:
        return self._impatient or self.balking is not None

    @property
    def _has_own_order(self) -> bool:
        return type(self).priority_of is not MultiServerQueue.priority_of

    @property
    def _needs_watching(self) -> bool:
        return super()._needs_watching or self._breakdowns is not None or self._push_out

    @property
    def _kernel_can_wait(self) -> bool:
        return kernel_can_wait(self)
