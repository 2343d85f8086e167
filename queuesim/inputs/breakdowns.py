"""Servers that fail and are repaired."""

from __future__ import annotations

import math
from collections.abc import Iterator

from queuesim.basics import checks
from queuesim.basics.checks import Array
from queuesim.basics.description import Description
from queuesim.basics.errors import InputError
from queuesim.inputs.conversion import as_distribution
from queuesim.inputs.distribution import Law
from queuesim.inputs.shifts import Shifts, most_servers
from queuesim.inputs.streams import Streams


class Breakdowns(Description):
    """Servers that fail and are repaired, each on its own. All of them begin new.

    A customer whose server fails goes back to the front of the line, and resumes on the first server that is free.

    Args:
        uptime: The distribution of the time for which a server works before it fails.
        repair: The distribution of the time for which it is then down.
        when: Whether the uptime passes "always", or only while the server is "busy".
    """

    uptime: Law
    repair: Law
    when: str = "always"

    def check(self) -> None:
        self.uptime, self.repair = as_distribution("uptime", self.uptime), as_distribution("repair", self.repair)
        checks.number("the mean uptime", self.uptime.mean, positive=True)
        checks.number("the mean repair", self.repair.mean)
        self.when = checks.choice("when", self.when, ("always", "busy"))

    @property
    def availability(self) -> float:
        """The share of its time for which a server that never lacks work is up."""
        return self.uptime.mean / (self.uptime.mean + self.repair.mean)


def check_breakdowns(breakdowns: object, servers: float | Shifts) -> None:
    """Insist on None, or on `Breakdowns` for a limited number of servers."""
    if breakdowns is None:
        return
    if not isinstance(breakdowns, Breakdowns):
        raise InputError(f"breakdowns must be like Breakdowns(uptime=..., repair=...), not {breakdowns!r}")
    if math.isinf(most_servers(servers)):
        raise InputError("breakdowns need a limited number of servers, but servers is infinite")


def failure_draws(breakdowns: Breakdowns, streams: Streams, station: int) -> tuple[Iterator[Array], Iterator[Array]]:
    """Blocks of the uptimes and of the repairs at the station with this number."""
    uptimes = streams.blocks(f"uptime at station {station}", breakdowns.uptime)
    return uptimes, streams.blocks(f"repair at station {station}", breakdowns.repair)
