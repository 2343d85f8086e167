"""M/M/n where some customers overtake others: priorities with equal means, and last come first served.

While every server is busy, the line behaves like M/M/1 with a server that is n times as fast.
"""

from __future__ import annotations

import numpy as np

from queuesim.authoring import Array
from queuesim.numerics import Delays, TimeLaw, erlang_levels, exponential_delays, inverted, mixed
from queuesim_models.waiting.priorities import class_means
from queuesim_models.waiting.queue import Kind, Queue


def overtaken_delays(queue: Queue, waiting: float, ahead: float, overtaking: float) -> Delays:
    """The delays of a customer who has to wait with the chance `waiting`, and is never interrupted.

    It finds a geometric number who go before it, and its wait is one busy period for each of them, and one more.

    Args:
        queue: The M/M/n.
        waiting: The chance that the customer has to wait.
        ahead: The load per server of those who go first if they came earlier.
        overtaking: The same of those who go first even if they come later.
    """
    mean, pace = queue.service.mean, queue.servers / queue.service.mean
    if not overtaking:
        return exponential_delays(1 - waiting, waiting, pace * (1 - ahead), mean)

    def wait(s: Array) -> Array:
        roots = np.sqrt(s / pace + (1 - overtaking**0.5) ** 2) * np.sqrt(s / pace + (1 + overtaking**0.5) ** 2)
        period = 2 / (1 + overtaking + s / pace + roots)
        return (1 - ahead) * period / (1 - ahead * period)

    def sojourn(s: Array) -> Array:
        return (1 - waiting + waiting * wait(s)) / (1 + s * mean)

    typical = 1 / (pace * (1 - ahead) * (1 - overtaking))
    return Delays(inverted(wait, typical, 1 - waiting), inverted(sojourn, mean + waiting * typical))


def solve_priorities(queue: Queue, kinds: list[Kind], preemptive: bool) -> tuple[dict[str, float], dict[str, Delays]]:
    """The means and the laws of each class, and those of the whole that the priorities change.

    With pre-emption, the classes up to any priority form an M/M/n of their own, since they never notice the others.
    """
    rate, mean, servers = queue.arrivals.customer_rate, queue.service.mean, queue.servers
    measures: dict[str, float] = {}
    delays: dict[str, Delays] = {}
    mean_wait = wait_probability = 0.0
    for kind in kinds:
        above = queue.load / servers * sum(other.share for other in kinds if other.priority < kind.priority)
        own = queue.load / servers * sum(other.share for other in kinds if other.priority == kind.priority)
        up_to = above + own
        waiting = _erlang_c(up_to if preemptive else queue.load / servers, servers)
        wait = waiting * mean / (servers * (1 - above) * (1 - up_to))
        laws = Delays(missing=f"the law is not known for priorities with the discipline {queue.order!r}.")
        if queue.order == "fifo":
            laws = overtaken_delays(queue, waiting, up_to, above)
        elif queue.order == "lifo":
            laws = overtaken_delays(queue, waiting, above, up_to)
        sojourn = wait + mean
        if preemptive and above:
            sojourn = mean + _added_queue(above, own, servers) * mean / servers
            laws = laws._replace(sojourn=None, missing="the law of a sojourn with interruptions is not known.")
        measures |= class_means(kind, rate, wait, sojourn)
        delays[kind.name] = laws
        mean_wait += kind.share * wait
        wait_probability += kind.share * waiting
    each = list(delays.values())
    delays[""] = Delays(
        wait=_of_all(kinds, [own.wait for own in each]),
        sojourn=_of_all(kinds, [own.sojourn for own in each]),
        missing=max(own.missing for own in each),
    )
    return measures | {"mean_wait": mean_wait, "wait_probability": wait_probability}, delays


def _of_all(kinds: list[Kind], laws: list[TimeLaw | None]) -> TimeLaw | None:
    """The law for a customer of any class, if that of each class is known."""
    known = [law for law in laws if law]
    return mixed([kind.share for kind in kinds], known) if len(known) == len(kinds) else None


def _added_queue(above: float, own: float, servers: float) -> float:
    """By how much a class lengthens the mean queue, for each unit of its load per server.

    A very rare class is widened about its middle, so that the difference keeps its digits.
    """
    middle, width = above + own / 2, max(own, 1e-4 * above * (1 - above - own))

    def in_queue(load: float) -> float:
        return _erlang_c(load, servers) * load / (1 - load)

    return (in_queue(middle + width / 2) - in_queue(max(middle - width / 2, 0))) / width


def _erlang_c(load_per_server: float, servers: float) -> float:
    loss = erlang_levels(load_per_server * servers, servers)[-1]
    return loss / (1 - load_per_server * (1 - loss))
