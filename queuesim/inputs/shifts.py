"""A number of servers that changes over time."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from queuesim.basics import checks, limits
from queuesim.basics.checks import Numbers
from queuesim.basics.description import Description
from queuesim.basics.errors import InputError

_PERIODS_OF_GRACE = 20  # in which a process may still cancel a service that cannot end


class Shifts(Description):
    """A number of servers that changes over time. Give it as a model's `servers`.

    At a change only the difference comes or goes, and idle servers go first.

    Args:
        starts: The times at which the shifts begin, in increasing order. The first is 0.
        servers: The number on duty from each start on.
        period: The time after which the pattern repeats. Without one, the last number holds for ever.
        at_end: What happens if busy servers have to go. With "finish", every service goes on, and the first servers to
            finish leave; until then they work overtime. With "resume", the least urgent and latest customers go back
            to the front of the line, and keep their progress. With "restart" they go back too, but their services
            begin again, with the same length.

    Example:
        >>> Shifts(starts=[0, 8, 16], servers=[1, 4, 2], period=24).at(33)
        4
    """

    starts: Numbers
    servers: Numbers
    period: float = math.inf
    at_end: str = "finish"

    def check(self) -> None:
        self.starts, counts = checks.values("starts", self.starts), checks.values("servers", self.servers)
        self.period = checks.number("period", self.period, unlimited=True)
        self.at_end = checks.choice("at_end", self.at_end, ("finish", "resume", "restart"))
        checks.steps(self.starts, len(counts), "numbers of servers", self.period)
        if (counts % 1).any() or counts.max() > limits.SERVERS:
            raise InputError(f"servers must be whole numbers up to {limits.SERVERS:,}, but are {counts.tolist()}")
        if not counts.any():
            raise InputError("servers must not all be 0: nobody would ever serve")
        self.servers = counts.astype(np.int64)
        self.servers.flags.writeable = False

    @property
    def most(self) -> int:
        """The greatest number on duty."""
        return int(self.servers.max())

    @property
    def stationary(self) -> bool:
        """Whether the pattern repeats or never changes, so that a long run has averages that mean something."""
        return math.isfinite(self.period) or bool(self.servers.min() == self.servers.max())

    @property
    def mean(self) -> float:
        """The mean number on duty in the long run."""
        return float(self.servers[-1]) if math.isinf(self.period) else self.server_time(self.period) / self.period

    def most_from(self, change: int) -> int:
        """The greatest number on duty once this many changes have been made.

        :meta private:
        """
        return self.most if math.isfinite(self.period) else int(self.servers[change:].max())

    def at(self, time: float) -> int:
        """The number on duty at this time."""
        return int(self.servers[np.searchsorted(self.starts, checks.number("time", time) % self.period, "right") - 1])

    def server_time(self, until: float) -> float:
        """The time on duty of all servers together, from 0 to `until`."""
        cycles, rest = divmod(checks.number("until", until), self.period)
        spans = np.diff(np.minimum(self.starts, rest), append=rest)
        if cycles:
            spans += cycles * np.diff(self.starts, append=self.period)
        return float(self.servers @ spans)

    @cached_property
    def longest_service(self) -> float:
        """The longest service that can ever end. Only restarts limit it, to the longest time with someone on duty."""
        if self.at_end != "restart" or math.isinf(self.period) or self.servers.all():
            return math.inf
        spans = list(zip(np.diff(self.starts, append=self.period).tolist(), self.servers.tolist()))
        stretches = itertools.groupby(spans + spans, key=lambda span: span[1] > 0)  # One may cross the period's end.
        return max(math.fsum(length for length, _ in stretch) for staffed, stretch in stretches if staffed)

    def check_service(self, service: float, since_start: float) -> None:
        """Stop a run in which a service, first started this long ago, would begin again for ever.

        :meta private:
        """
        if since_start >= _PERIODS_OF_GRACE * self.period and service > self.longest_service:
            raise InputError(
                f'with at_end="restart" a service of {service:g} can never end, since the shifts have someone on duty '
                f'for at most {self.longest_service:g} at a stretch. Use at_end="resume" or "finish", or longer shifts.'
            )

    def changes(self) -> Iterator[tuple[float, int]]:
        """Each start after time 0, with the number on duty from then on."""
        pattern = list(zip(self.starts.tolist(), self.servers.tolist()))
        yield from pattern[1:]
        if math.isfinite(self.period):
            for cycle in itertools.count(1):
                yield from ((cycle * self.period + start, count) for start, count in pattern)


def as_servers(name: str, servers: object) -> float | Shifts:
    """A number of servers, or `Shifts`."""
    if isinstance(servers, list | tuple | dict):
        raise InputError(f"{name} must be a number, or Shifts(starts=..., servers=...) if it changes, not {servers!r}")
    return servers if isinstance(servers, Shifts) else checks.server_count(name, servers)


def most_servers(servers: float | Shifts) -> float:
    """The greatest number on duty."""
    return servers.most if isinstance(servers, Shifts) else servers
