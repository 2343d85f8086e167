"""The lanes of a timeline by server. From the top they are the arrivals, the places of those who wait, and the servers.

Server s has the lane s. The places have lanes below 0, with the customer who has waited longest next to the servers.
"""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba

from queuesim.basics.checks import Array
from queuesim.plots.style import GREY, HEIGHT, RED, outline
from queuesim.plots.subject import end_of_wait, has

BAR = 0.7  # the thickness of a bar, in lanes
_PLACES = 10  # Where more than this many wait, the last place stands for all the rest.
_LANES_WITH_NUMBERS = 24


class _Bar(NamedTuple):
    lane: float
    begin: float
    end: float
    customer: int | None = None


def serves_one_at_a_time(records: Array, shown: Array) -> bool:
    """Whether the servers have numbers, and no two services on one of them overlap."""
    if not has(records, "server"):
        return False
    ordered = np.sort(_services_during(records, shown), order=["server", "start", "departure"])
    overlap = ordered["start"][1:] < ordered["departure"][:-1] * (1 - 1e-9)
    return not (overlap & (np.diff(ordered["server"]) == 0)).any()


def height(shown: Array) -> float:
    """The height of a figure, in inches, that has room for all the lanes."""
    lanes = shown["server"].max() + 2 + len({bar.lane for bar in _waiting_line(shown)})
    return float(np.clip(1.3 + 0.28 * lanes, 0.75 * HEIGHT, 1.6 * HEIGHT))


def draw_around_services(ax: Axes, records: Array, shown: Array, colours: Array) -> Array:
    """Add the waiting line, the idle servers, the arrivals and the numbers. Returns each customer's last lane."""
    line, services = _waiting_line(shown), _services_during(records, shown)
    places, servers = len({bar.lane for bar in line}), int((services if line else shown)["server"].max(initial=0)) + 1
    door = _lane(places + 1) - 0.3
    if line:
        pale = [to_rgba(GREY if bar.customer is None else colours[bar.customer], 0.42) for bar in line]
        _draw_bars(ax, line, facecolors=pale, label="waiting (pale)", **outline(len(shown)))
        ax.set_ylabel("server or place")
    if idle := _idle_while_others_wait(services, servers, line):
        _draw_bars(ax, idle, facecolors="none", edgecolors=RED, lw=0, hatch="////", label="unused while others wait")
    ax.plot(shown["arrival"], np.full(len(shown), door), "|", ms=10, color="0.3", gid="arrivals")
    _label_lanes(ax, door, places, servers)

    served = np.flatnonzero(~np.isnan(shown["start"])).tolist()
    serving = [_Bar(shown["server"][n], shown["start"][n], shown["departure"][n], n) for n in served]
    if places + servers <= _LANES_WITH_NUMBERS:
        _write_numbers(ax, line, "0.15")
        _write_numbers(ax, serving, "white")
    _count_batches(ax, shown["arrival"], door)
    last = {bar.customer: bar.lane for bar in sorted(line, key=lambda bar: bar.end) + serving}
    return np.array([last.get(number, door) for number in range(len(shown))])


def _lane(place: int) -> float:
    return -0.4 - place


def _services_during(records: Array, shown: Array) -> Array:
    """Every service that starts before the last of those shown has left, also those of later customers."""
    return records[records["start"] <= np.fmax(shown["arrival"], shown["departure"]).max()]


def _waiting_line(shown: Array) -> list[_Bar]:
    """A bar for each stretch of time in which one customer has one place."""
    arrivals, ends = shown["arrival"], end_of_wait(shown)
    waited = ends > arrivals
    lanes: dict[int, list[_Bar]] = {}
    for begin, end in itertools.pairwise(np.union1d(arrivals[waited], ends[waited]).tolist()):
        waiting = np.flatnonzero((arrivals <= begin) & (ends > begin))
        for place, number in enumerate(waiting[:_PLACES].tolist(), start=1):
            customer = None if place == _PLACES and len(waiting) > _PLACES else number
            bars = lanes.setdefault(place, [])
            goes_on = bars and (bars[-1].customer, bars[-1].end) == (customer, begin)
            bars.append(_Bar(_lane(place), bars.pop().begin if goes_on else begin, end, customer))
    return [bar for bars in lanes.values() for bar in bars]


def _idle_while_others_wait(services: Array, servers: int, line: list[_Bar]) -> list[_Bar]:
    """The stretches in which the first place is taken and a server serves nobody."""
    first_place = [bar for bar in line if bar.lane == _lane(1)]
    idle = []
    for server in range(servers):
        own = np.sort(services[services["server"] == server], order=["start", "departure"])
        free_from, free_until = np.append(-np.inf, own["departure"]), np.append(own["start"], np.inf)
        for bar in first_place:
            begins, ends = np.maximum(free_from, bar.begin), np.minimum(free_until, bar.end)
            lasting = ends - begins > 1e-9 * bar.end
            idle += [_Bar(server, begin, end) for begin, end in zip(begins[lasting], ends[lasting])]
    return idle


def _draw_bars(ax: Axes, bars: list[_Bar], **look: Any) -> None:
    corners = [
        [(begin, lane - BAR / 2), (end, lane - BAR / 2), (end, lane + BAR / 2), (begin, lane + BAR / 2)]
        for lane, begin, end, _ in bars
    ]
    ax.add_collection(PolyCollection(corners, **look))
    ax.autoscale_view()


def _label_lanes(ax: Axes, door: float, places: int, servers: int) -> None:
    labels = {door: "arrivals"}
    for place in range(1, places + 1):
        labels[_lane(place)] = f"place {place}" if place < _PLACES else f"place {place} on"
    for server in range(servers):
        labels[server] = f"server {server}"
    # Among many servers, a lane is thinner than its label.
    least_gap, kept = (servers - door) / _LANES_WITH_NUMBERS, [door]
    for lane in sorted(labels):
        if lane - kept[-1] >= least_gap:
            kept.append(lane)
    ax.set_yticks(kept, [labels[lane] for lane in kept])
    ax.grid(False, axis="y")


def _room_for_a_digit(ax: Axes) -> float:
    """The time that one digit covers."""
    return ax.dataLim.width * 0.085 / (ax.bbox.width / ax.figure.dpi)


def _write_numbers(ax: Axes, bars: list[_Bar], colour: str) -> None:
    """Each customer's number, in those of its bars that are wide enough."""
    digit = _room_for_a_digit(ax)
    for lane, begin, end, customer in bars:
        if customer is not None and end - begin >= digit * max(len(str(customer)), 1.5):
            ax.text((begin + end) / 2, lane, str(customer), color=colour, size=8, ha="center", va="center_baseline")


def _count_batches(ax: Axes, arrivals: Array, door: float) -> None:
    """Those who arrive together share one tick, so say how many they are."""
    times, counts = np.unique(arrivals, return_counts=True)
    room = np.diff(times, append=np.inf) >= 2 * _room_for_a_digit(ax)
    for time, count in zip(times[room & (counts > 1)], counts[room & (counts > 1)]):
        ax.annotate(f"×{count}", (time, door), (1.5, 0), textcoords="offset points", size=7, va="center")
