"""Checks the books of a run. What does not add up means that the model is miswired, and is said, never clipped."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
import simpy

from queuesim.basics.clock import TIE
from queuesim.engines.system import System
from queuesim.monitors.block import Block
from queuesim.resources.customer import Customer
from queuesim.simulation.accounts import Account
from queuesim.simulation.totals import Totals

_FEW = 0.01  # the share of visits that may be left out without a word
_MANY = 1000  # With fewer visits, one may well wait for half of a run.


def times_out_of_order(block: Block) -> list[str]:
    """Records in which a customer starts before it arrives, or leaves before it starts."""
    slack = 8 * TIE * block.departure
    if np.any(block.start < block.arrival - slack) or np.any(block.dequeue < block.arrival - slack):
        return ["some customers start or leave before they arrive. Do not set customer.arrival, start or departure."]
    if np.any(block.departure < block.start - slack):
        return ["some customers leave before they start. Do not set customer.start or departure."]
    return []


def memory_adrift(system: System, held: Iterable[Customer]) -> list[str]:
    """On the direct path, memory that no customer present holds. The records alone would then miss it."""
    sizes = [customer.size for customer in held if customer._inside]
    used, expected = system.memory.used, math.fsum(sizes)
    if abs(used - expected) > 1e-9 * max(used, expected, system.memory._largest):
        return [
            f"the memory holds {used:.6g} while the customers present have sizes of {expected:.6g}, so "
            "mean_memory_used is wrong. Do not change customer.size after admit, and claim other memory in setup."
        ]
    return []


def unwatched_waits(system: System, customers: Sequence[Customer]) -> list[str]:
    """Customers who are waiting at a resource that the run does not know of."""
    for customer in customers:
        target = customer._process.target if customer._process else None
        for event in getattr(target, "_events", [target]):
            resource = getattr(event, "resource", None) or getattr(event, "station", None)
            asks = isinstance(event, simpy.Event) and resource is not None and not event.triggered
            if asks and not any(place.resource is resource for place in system.places):
                return [
                    f"customers wait at a {type(resource).__name__} that was not passed to system.add, "
                    "so mean_wait and mean_in_queue leave those waits out."
                ]
    return []


def left_asleep(time: float | None) -> list[str]:
    """A server that stood free at this time, though `choose_server` would have named it."""
    if time is None:
        return []
    return [
        f"at time {time:.6g} a server stood free beside a line, because choose_server had changed "
        "its mind and nobody woke it. Waits are too long: call system.station.dispatch() when it may serve again."
    ]


def miswiring(system: System) -> list[str]:
    """What the resources and the environment have found wrong."""
    faults = [*system.faults, *filter(None, (place.fault() for place in system.places))]
    faults += left_asleep(system.env.overslept)
    admission, station = system.wiring.admission, system.wiring.station
    if admission is not None and len(system.env.stations) > 1:
        apart = " Each has measures of its own, such as utilization[station 2]." if station else ""
        faults.append(
            f"the model has {len(system.env.stations)} stations, and utilization and mean_busy_servers describe only "
            f"the one that build returns.{apart} A process that visits each in turn is the clearer way to write this."
        )
    elif admission is not None and station is None and admission.others:
        faults.append(
            "the station also served jobs that are no customers, which utilization leaves out. "
            "Start such work from setup, and it is counted."
        )
    return faults


def never_left(count: int, closed: Sequence[str], now: float) -> list[str]:
    """The customers whom the run gave up on. The last shift is over at the stations that are `closed`."""
    if count and closed:
        return [
            f"{count:,} customers never leave, since the last shift at {closed[0]!r} has no servers. Service "
            "levels count them, but the mean wait and the other measures over customers leave them out. "
            "End the shifts with a server on duty."
        ]
    if count:
        return [
            f"{count:,} customers had still not left at time {now:.6g}, and may never leave. Means over customers "
            "leave them out. Look for a class that others always go before, a request that is never released, or an "
            "event that never comes."
        ]
    return []


def left_open(stays: Sequence[Customer], accounts: Iterable[Account], now: float) -> list[str]:
    """Stays and visits that had still not ended when the run gave up on them."""
    faults = never_left(len(stays), [account.place.name for account in accounts if _is_closed(account)], now)
    for account in accounts:
        name, visits = account.place.name, [visit for visit, _ in account.backlog.overdue]
        if any(visit.owner is not None and visit.owner.gone for visit in visits):
            faults.append(
                f"customers left without releasing or cancelling their request at {name}. "
                f"Ask in a with block, as in: with system[{name!r}].request() as turn:"
            )
        elif account.place.serves and account.place.shown and len(visits) > _FEW * account.ledger.arrived and not stays:
            faults.append(
                f"{len(visits):,} visits to {name} had not ended at time {now:.6g}, beside {account.ledger.arrived:,} "
                "that had. Means over its visits leave them out, so they may be too low."
            )
    return faults


def stuck(system: System, accounts: Iterable[Account], end: float) -> list[str]:
    """Requests of background processes that wait for good, in a run that went on to the time `end`."""
    is_over = math.isinf(system.env.peek())
    for account in accounts:
        if not account.place.serves or _is_closed(account):
            continue
        waiting = [v.arrival for v, _ in account.backlog.overdue if math.isnan(v.start) and v.owner is None]
        if waiting and (is_over or (min(waiting) < end / 2 and account.ledger.arrived >= _MANY)):
            return [
                f"a request at {account.place.name} has waited since time {min(waiting):.6g}, and may wait for ever. "
                "Look for a request that is never released, or for processes that each hold what another waits for."
            ]
    return []


def _is_closed(account: Account) -> bool:
    return bool(account.place.staff) and not account.place.resource._staff.most_to_come


def impossible_shares(totals: Totals) -> list[str]:
    """Shares below 0 or above 1. They stop being treated as shares, so that they are reported as they are."""
    weights = totals.weights.sum(axis=1)
    shares = totals.totals.sum(axis=1) / np.where(weights > 0, weights, np.nan)
    impossible = totals.fraction & (abs(shares - 0.5) > 0.5 + 1e-6)
    for rows in totals.families.values():
        impossible[rows] = False
    totals.fraction &= ~impossible
    wrong = {totals.names[row]: shares[row] for row in np.flatnonzero(impossible)}
    return [
        f"{name} is {value:.6g}, which no share can be. More were in service than there were servers, or a monitor's "
        "totals and weights do not match."
        for name, value in wrong.items()
    ]
