"""The SimPy side of a run: its system, which monitor reads what, and the checks on its books."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from queuesim.basics.description import is_built_in
from queuesim.basics.errors import InputError
from queuesim.basics.records import Columns
from queuesim.engines.interpreted import SimPyEngine
from queuesim.engines.returning import ReturningEngine, SourceEngine
from queuesim.engines.rows import Classes
from queuesim.engines.system import System
from queuesim.inputs.finite_source import FiniteSource
from queuesim.inputs.streams import Streams
from queuesim.monitors.monitor import Monitor, Ratio
from queuesim.monitors.sample import Sample, resource_share
from queuesim.monitors.standard import Abandonment, ByClass, ServerUse
from queuesim.simulation import books
from queuesim.simulation.accounts import Account, Accounts, server_use
from queuesim.simulation.ledger import Credit, Ledger, Ratios, stays_ledger
from queuesim.simulation.plan import Plan
from queuesim.simulation.usage import Usage

if TYPE_CHECKING:
    from queuesim.modelling.process_model import ProcessModel


class LiveRun:
    """Measures the whole stays in `stays`, and the resources in `accounts`."""

    def __init__(
        self,
        model: ProcessModel,
        plan: Plan,
        streams: Streams,
        inputs: Iterator[Columns],
        monitors: list[Monitor],
        credit: Credit,
        new_sample: Callable[[float], Sample],
    ) -> None:
        system = self.system = System(model, streams)
        system.env.driven = True
        wiring = system.wiring
        self._has_arrivals = model.arrivals is not None
        self._faults: list[str] = []
        self._is_users = not all(is_built_in(type(part)) for part in [model, getattr(model, "router", None) or model])
        self.usage = Usage(system, has_arrivals=self._has_arrivals, replicated=plan.replications > 1)
        of_station: list[Monitor] = []
        if wiring.station is not None:
            monitors, of_station = _split(monitors, system)
        self.classes = None
        if wiring.admission is None:
            monitors, self.classes = for_a_process(monitors)
        engine = SimPyEngine
        if isinstance(model.arrivals, FiniteSource):
            engine = SourceEngine
        elif model.arrivals is not None and model.arrivals.returning:
            engine = ReturningEngine
        self.engine = engine(
            system,
            inputs,
            self.classes,
            whole_fates=any(monitor.needs_whole_fates for monitor in [*monitors, *of_station]),
            last_time=plan.cap if plan.by_time else math.inf,
            last_number=math.inf if plan.by_time else plan.cap,
        )
        if isinstance(self.engine, SourceEngine) and isinstance(model.arrivals, FiniteSource):
            self.engine.start(model.arrivals, model._initial)
        if self._has_arrivals:
            self.stays = stays_ledger(monitors, plan, credit, new_sample(1))
        else:
            self.stays = Ledger([], credit, None, False)
        self.accounts = Accounts(
            model, system, self.classes, credit, partial(new_sample, resource_share(len(system.places))), plan
        )
        if wiring.station is not None:
            details = {name: dtype for name, dtype in self.engine.input_types.items() if name != "arrival"}
            if self.classes:
                details.pop("kind", None)
            self.accounts.of[wiring.station] = Account(wiring.station, self.accounts, of_station, details)
        self.read = self.engine.read

    @property
    def stopped_arrivals(self) -> bool:
        """Whether that was needed to see the counted customers out."""
        return self.engine.stopped_arrivals

    def settle(self) -> None:
        """Nothing is held back here: what ends late is credited at once."""

    def samples(self) -> dict[str, Sample]:
        """The samples for the quantiles, of the places that have had visits to sample."""
        return {name: own.sample for name, own in self._ledgers.items() if own.sample and own.block is not None}

    def visits(self) -> dict[str, Columns | None]:
        """The records of each place that has measures of its own, if they were kept."""
        return {name: own.records() for name, own in self._ledgers.items()}

    def first_departures(self) -> list[float]:
        """The times at which the first few visits to each place ended."""
        return [time for own in self._ledgers.values() for time in own.first_departures]

    @property
    def _ledgers(self) -> dict[str, Ledger]:
        return {place.name: account.ledger for place, account in self.accounts.of.items() if place.shown}

    def measure(self, of_stays: Ratios, begin: float, end: float, last: bool, cell: int) -> Ratios:
        """The resources' totals for the next stretch, and those of the whole that only the resources can tell."""
        accounts, wiring = self.accounts, self.system.wiring
        ratios = accounts.measure(begin, end, last, cell)
        self.usage.look(self.stays.block, accounts.of.values())
        if clash := ratios.keys() & of_stays.keys():
            raise InputError(f"{min(clash)} would have two meanings: a class and a resource must not share a name")
        if wiring.by_visits and "mean_in_queue" in of_stays:
            waiting = sum(account.queue_area for account in accounts.of.values())
            waiting -= accounts.waits_of_those_gone(begin, end)
            ratios["mean_in_queue"] = Ratio(max(waiting, 0.0), end - begin, per_time=True)
        if wiring.memory is not None and "mean_memory_used" in of_stays:
            ratios["mean_memory_used"] = Ratio(accounts.of[wiring.memory].area, end - begin, per_time=True)
        if self._is_users and not self._faults and self.stays.block is not None:
            self._faults = books.times_out_of_order(self.stays.block) or self._check_those_present()
        return ratios

    def finish(self, end: float) -> list[str]:
        """See the counted customers and visits out, and say what was found wrong."""
        self.stays.finish(self.engine.follow_up(self.accounts.forget), end, of_process=self.classes is not None)
        self.accounts.finish(end)
        staying = [customer for customer, _ in self.engine.stays.overdue]
        left_open = books.left_open(staying, self.accounts.of.values(), self.system.now)
        left_open = left_open or books.stuck(self.system, self.accounts.of.values(), end)
        return self._faults + books.miswiring(self.system) + left_open + self.usage.faults()

    def _check_those_present(self) -> list[str]:
        system, arrived = self.system, self.engine.arrived
        if system.wiring.admission is None:
            return books.unwatched_waits(system, arrived[-20:])
        return books.memory_adrift(system, arrived) if system.wiring.memory is None else []


def _split(monitors: list[Monitor], system: System) -> tuple[list[Monitor], list[Monitor]]:
    """A `Model`'s monitors for the whole stays, and those for the visits to its station."""
    station, has_process = system.station, system.wiring.admission is None
    of_stays: list[Monitor] = []
    of_station: list[Monitor] = []
    for monitor in monitors:
        if type(monitor) is ServerUse:
            of_station.append(server_use(station, each=monitor.each or getattr(station, "servers", 1) > 1))
        else:
            (of_station if monitor.of_station and has_process else of_stays).append(monitor)
    return of_stays, of_station


def for_a_process(monitors: list[Monitor]) -> tuple[list[Monitor], Classes]:
    """Any process may abandon, and may give its customers a class."""
    by_class = next((monitor for monitor in monitors if type(monitor) is ByClass), None)
    classes = Classes(by_class.names if isinstance(by_class, ByClass) else ())
    kept = [monitor for monitor in monitors if type(monitor) not in (ByClass, Abandonment)]
    return [*kept, Abandonment(), ByClass(classes.names, abandonment=True)], classes
