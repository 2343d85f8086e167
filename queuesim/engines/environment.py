"""The SimPy environment of a model's run."""

from __future__ import annotations

import math
import weakref
from collections import deque
from collections.abc import Callable
from heapq import heapify, heappop, heappush
from types import MethodType
from typing import TYPE_CHECKING, Any

import simpy
from simpy.events import NORMAL, EventPriority

from queuesim.basics import limits
from queuesim.basics.errors import InputError, LimitExceeded
from queuesim.engines.hints import explain
from queuesim.resources.customer import Customer
from queuesim.resources.host import Host
from queuesim.resources.timer import Timer

if TYPE_CHECKING:
    from queuesim.engines.gauges import Gauge

_new = object.__new__


class FedEnvironment(Host):
    """An environment that takes its arrivals from a list, which saves an event for each customer.

    Attributes:
        coming: the next arrivals, in order. `refill` is called for more, and says whether there were any.
        arrive, dispatch: bring in one customer of a batch, and start the services once the batch is whole.
        polled: the gauges to look at before the clock moves on.
        steps: the number of events and batches so far.
        overslept: the first time at which a free server turned out to have been left asleep.
        driven: whether an engine is in charge, so that nobody else may run the environment.
    """

    arrive: Callable[[Customer], object]
    dispatch: Callable[[], object]

    def __init__(self) -> None:
        super().__init__()
        self.coming: deque[Customer] = deque()
        self.refill: Callable[[], bool] = lambda: False
        self.polled: list[Gauge] = []
        self.steps = 0
        self.overslept: float | None = None
        self.driven = True
        self._next_purge = 1000
        if not TYPE_CHECKING:  # SimPy binds this for speed, but not in a subclass.
            self.event = MethodType(simpy.Event, self)

    def timeout(self, delay: Any = 0, value: Any = None) -> simpy.Timeout:
        """As in SimPy. The usual kind of delay takes a shorter way."""
        if type(delay) is not float or not delay >= 0:
            return simpy.Timeout(self, delay, value)
        event = _new(simpy.Timeout)
        event.env, event.callbacks, event._delay = self, [], delay
        event._ok, event._value = True, value
        heappush(self._queue, (self._now + delay, NORMAL, next(self._eid), event))
        return event

    def schedule(self, event: simpy.Event, priority: EventPriority = NORMAL, delay: Any = 0) -> None:
        """As in SimPy, but a numpy number cannot change the clock's type, and NaN cannot upset its order."""
        if delay and (type(delay) is not float or delay != delay):
            delay = _checked_delay(delay)
        heappush(self._queue, (self._now + delay, priority, next(self._eid), event))

    def run(self, until: Any = None) -> Any:
        if self.driven:
            raise InputError("simulate() runs the environment, so leave out env.run(), and give simulate(until=...)")
        return super().run(until)

    def advance(self, until: float, steps: int) -> float:
        """Handle all that happens before `until`, or stop between two instants after about this many `steps`.

        A batch comes in after all other events of its instant. Returns the time before which everything is done.
        """
        events, coming, polled, choosy = self._queue, self.coming, self.polled, self.choosy
        arrival = coming[0].arrival if coming or self.refill() else math.inf
        left, endless = steps, -limits.EVENTS_AT_ONE_INSTANT - 4 * len(events)
        try:
            while True:
                if events and (time := events[0][0]) <= arrival:
                    is_event = True
                else:
                    time, is_event = arrival, False
                if time != self._now:
                    if polled:
                        for gauge in polled:
                            gauge.poll()
                    if time >= until or left <= 0:
                        return min(time, until)
                    self._now = time
                    if choosy and not is_event:
                        self._look_for_sleepers()
                elif left < endless:
                    raise LimitExceeded(
                        f"over {limits.EVENTS_AT_ONE_INSTANT:,} events happened at one instant, so the run would never "
                        "end. Look for a loop in which no time passes, such as one around timeout(0)."
                    )
                left -= 1
                if is_event:
                    event = heappop(events)[3]
                    callbacks, event.callbacks = event.callbacks, None  # type: ignore[assignment]
                    if not callbacks and type(event) is Timer:
                        continue  # It was cancelled.
                    for callback in callbacks:
                        callback(event)
                    if not event._ok and not hasattr(event, "_defused"):
                        raise _original(event._value)
                else:
                    arrive, dispatch = self.arrive, self.dispatch
                    while coming and coming[0].arrival == time:
                        arrive(coming.popleft())
                        endless -= 10
                    dispatch()
                    arrival = coming[0].arrival if coming or self.refill() else math.inf
                if choosy:
                    for pool in choosy:
                        pool.ask_again()
        except Exception as error:
            explain(error, self)
            raise
        finally:
            self.steps += steps - left

    def bring_in(self, customer: Customer) -> None:
        """Let a customer arrive now, on its own. Call it from an event's callback, and not from a process."""
        customer.arrival = self._now
        self.arrive(customer)
        self.dispatch()

    def _look_for_sleepers(self) -> None:
        if self.overslept is None and any(pool.overslept() for pool in self.choosy):
            self.overslept = self._now

    def purge(self) -> None:
        """Drop the timeouts that nobody waits for or could wait for, such as a long patience that was not needed."""
        if len(self._queue) < self._next_purge:
            return
        idle = [(entry[:3], weakref.ref(entry[3])) for entry in self._queue if _is_idle(entry[3])]
        self._queue[:] = [entry for entry in self._queue if not _is_idle(entry[3])]
        self._queue += [(*key, event) for key, reference in idle if (event := reference()) is not None]
        heapify(self._queue)
        self._next_purge = 2 * len(self._queue) + 1000


def _is_idle(event: simpy.Event) -> bool:
    return not event.callbacks and type(event) in (simpy.Timeout, Timer)


def _checked_delay(delay: Any) -> float:
    if type(delay) is int:
        return delay
    number = float(delay.item() if hasattr(delay, "item") else delay)
    if math.isnan(number):
        raise InputError("the delay of a timeout must be a number, not NaN")
    return number


def _original(error: BaseException) -> BaseException:
    """The exception as it was raised. SimPy makes a copy for each process that it passes through."""
    while type(cause := error.__cause__) is type(error) and cause is not None and cause.args == error.args:
        if cause.__traceback__ is None:
            break
        error = cause
    return error
