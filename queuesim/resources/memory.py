"""A store of limited capacity, claimed all or nothing."""

from __future__ import annotations

import math
from collections import deque
from types import TracebackType
from typing import Any, Self, overload

import simpy

from queuesim.basics import checks
from queuesim.basics.errors import InputError
from queuesim.basics.outcome import ABANDONED, SERVED
from queuesim.resources.host import Host
from queuesim.resources.logs import TimeLog, VisitLog, VisitRecord

#: A size fits if the total is at most the capacity times this, so that rounding does not decide.
SLACK = 1 + 2.0**-48


class Memory:
    """Room for `capacity` units, taken all or nothing.

    A `claim` never waits: it succeeds, or fails. A `request` waits its turn, and needs an environment, so make the
    memory as `Memory(env, capacity)` for that.

    Rounding does not decide, so three claims of 0.1 fit in 0.3. The level carries its own rounding error
    along, and does not drift.

    Args:
        env: The SimPy environment. A memory that is only claimed needs none, as in `Memory(10)`.
        capacity: All the room, which by default is unlimited.
    """

    @overload
    def __init__(self, capacity: float = ..., *, env: simpy.Environment | None = ...) -> None: ...
    @overload
    def __init__(self, env: simpy.Environment, capacity: float = math.inf) -> None: ...

    def __init__(self, *given: Any, **named: Any) -> None:
        if given and isinstance(given[0], simpy.Environment):
            given, named = given[1:], {"env": given[0], **named}
        self._set_up(*given, **named)

    def _set_up(self, capacity: float = math.inf, *, env: simpy.Environment | None = None) -> None:
        self.env = env
        self.queue: deque[MemoryRequest] = deque()
        self._used = self._error = self._largest = 0.0
        self._levels: TimeLog | None = None  # The logs are set once a run watches the memory.
        self._capacities: TimeLog | None = None
        self._log: VisitLog | None = None
        self.capacity = capacity

    @property
    def capacity(self) -> float:
        """All the room. It may be changed, and those who hold room keep it."""
        return self._capacity

    @capacity.setter
    def capacity(self, capacity: float) -> None:
        self._capacity = checks.number("capacity", capacity, unlimited=True)
        self._limit = self._capacity * SLACK
        if self._capacities and self.env:
            self._capacities.note(self.env.now, self._capacity)
        self._grant()

    @property
    def used(self) -> float:
        """The room that is taken."""
        return self._used

    @used.setter
    def used(self, used: float) -> None:
        self._used = self._error = 0.0
        if not self.claim(used):
            raise InputError(f"used cannot be {used:g}, since the capacity is {self._capacity:g}")
        self._grant()

    @property
    def free(self) -> float:
        """The room that is left."""
        return max(self.capacity - self.used, 0.0)

    def fits(self, size: float) -> bool:
        """Whether a claim of `size` would succeed."""
        return self._used + size <= self._limit

    def claim(self, size: float) -> bool:
        """Take `size` units if they fit, even ahead of waiting requests, and say whether they did."""
        if not 0 <= size <= self._largest:
            self._largest = checks.number("size", size)
        if self._used + size > self._limit:
            return False
        self._used, self._error = add_exactly(self._used, self._error, size)
        if self._levels and self.env:
            self._levels.note(self.env.now, self._used)
        return True

    def request(self, size: float) -> MemoryRequest:
        """An event that fires once `size` units are taken. Requests are granted in order."""
        if self.env is None:
            raise InputError("to be waited for, a Memory needs its environment: make it as Memory(env, capacity)")
        if checks.number("size", size) > self._limit:
            raise InputError(f"size is {size:g} and the capacity {self._capacity:g}, so this request could never fit")
        request = MemoryRequest(self, self.env, size)
        self.queue.append(request)
        self._grant()
        return request

    def release(self, size: float | MemoryRequest) -> None:
        """Give back `size` units, or all that a request took."""
        if isinstance(size, MemoryRequest):
            return size.release()
        # The level is exact to about 1e-32 of the largest claim, which bounds how far it can be from 0.
        used = self._used
        if not 0 <= size <= used * (1 + 1e-9) and checks.number("size", size) > used + 1e-20 * self._largest:
            raise InputError(f"size is {size:g}, but only {used:g} is claimed")
        self._used, self._error = add_exactly(used, self._error, -size)
        if self._levels and self.env:
            self._levels.note(self.env.now, self._used)
        if self.queue:
            self._grant()

    def _grant(self) -> None:
        while self.queue and self.claim(self.queue[0].size):
            self.queue.popleft().grant()


class MemoryRequest(simpy.Event):
    """A wait for room, which `Memory.request` returns. It is a SimPy event that fires once the room is taken.

    At the end of a `with` block it gives the room back, or stops waiting.

    Attributes:
        memory: The memory that was asked.
        size: The room that was asked for.
    """

    def __init__(self, memory: Memory, env: simpy.Environment, size: float) -> None:
        super().__init__(env)
        self.memory, self.size = memory, size
        self._open = True
        self._record = env.open_visit(env.acting_customer()) if isinstance(env, Host) else VisitRecord(env.now, None)
        if memory._log is not None:
            memory._log.rows.append(self._record)

    def grant(self) -> None:
        """The memory says that the room is taken. As at a SimPy container, that ends the visit.

        :meta private:
        """
        if self.memory._log is not None:
            self._record.begin(self.env.now)
            self._record.end(self.env.now, SERVED)
        self.succeed()

    def cancel(self) -> None:
        """Stop waiting. Once the room is taken, this does nothing."""
        if self._open and not self.triggered:
            self._open = False
            self.memory.queue.remove(self)
            if self.memory._log is not None:
                self._record.end(self.env.now, ABANDONED)
            self.memory._grant()

    def release(self) -> None:
        """Give the room back, or stop waiting for it. A second call does nothing."""
        self.cancel()
        if self._open:
            self._open = False
            self.memory.release(self.size)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        if kind is not GeneratorExit:  # which only says that the run is over
            self.release()


def add_exactly(total: float, error: float, term: float) -> tuple[float, float]:
    """Add to a sum that is kept as a rounded `total` and the `error` of that rounding (Knuth's two-sum)."""
    rough = total + term
    added = rough - total
    error += (total - (rough - added)) + (term - added)
    total = rough + error
    return total, error - (total - rough)
