"""Where the boxes and the arrows of a small network go. Lengths are in inches, and y runs downwards."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from queuesim.basics.checks import Array
from queuesim.plots.networks.layers import columns_of, heights_of
from queuesim.results.chart import ChartLink

_GAP, _LANE, _LOOP = 0.85, 0.22, 0.3  # between columns, between passing routes, and above a box for its loop
_IN_A_THIN_ROW, _IN_A_ROW = 8, 14  # columns. A fold that cuts many routes is hard to follow.
_ALONG = np.linspace(0, 1, 25)[:, None]


class Stop(NamedTuple):
    """A route passes a column at this height, to the right (1) or to the left (-1)."""

    column: int
    height: float
    way: int = 1


class Diagram:
    """Routes run forwards between the boxes, and back in lanes above or below them. A long network snakes in rows."""

    def __init__(self, sizes: Mapping[str, float], links: Sequence[ChartLink], width: float) -> None:
        """`sizes` has the height of each box, with the nodes at which customers begin first."""
        self._sizes, self._width = sizes, width
        inner = [(link.source, link.target) for link in links if link.source and link.target]
        self._column: dict[Hashable, int] = {}
        self._column.update(columns_of(list(sizes), inner))
        self._loops = {source for source, target in inner if source == target}
        for link in links:
            if link.source is None:
                before = self._column[link.target] - 1
                self._column["in", link.kind] = min(self._column.get(("in", link.kind), before), before)
        self._chains = {link: self._chain(link) for link in links if not self._goes_back(link)}
        least = min(self._column.values())
        self._column = {item: number - least for item, number in self._column.items()}
        self._room = {item: self._room_for(item) for item in self._column}
        edges = list(dict.fromkeys(pair for chain in self._chains.values() for pair in pairwise(chain)))
        self._height = heights_of(self._column, edges, self._room)
        self._extent: dict[int, list[float]] = defaultdict(list)
        for item, number in self._column.items():
            self._extent[number] += [self._height[item] + side * self._room[item] / 2 for side in (-1, 1)]
        self._lanes = self._lay_lanes([link for link in links if self._goes_back(link) and link.source != link.target])
        self._fold()

    def centre(self, name: str) -> Array:
        """The middle of a node's box."""
        return self._point(self._stop(name), 0)

    def heading(self, name: str) -> int:
        """1 if routes pass through a node's box to the right, and -1 if to the left."""
        return self._heading(self._stop(name))

    def curve(self, link: ChartLink, shift: float) -> list[Array]:
        """The points of a route, in pieces. `shift` keeps it beside those of other classes."""
        if link.source is not None and link.source == link.target:
            top = self.centre(link.source) - [0, self._sizes[link.source] / 2]
            side, rise = np.array([0.2 + shift, 0]), np.array([0, _LOOP + shift])
            return [_bezier(top + side, top + 1.6 * side - rise, top - 1.6 * side - rise, top - side)]
        if self._goes_back(link):
            first, last = self._stop(link.source), self._stop(link.target)
            lane = self._lanes[link.source, link.target]
            stops = [first, *(Stop(n, lane, -1) for n in range(first.column, last.column - 1, -1)), last]
            stops[-1] = last._replace(
                height=last.height + math.copysign(self._sizes[str(link.target)] / 3, lane - last.height)
            )
        else:
            stops = [self._stop(item) for item in self._chains[link]]
        stops = [stop._replace(height=stop.height + shift * stop.way) for stop in stops]
        return [self._between(one, other, shift) for one, other in pairwise(stops)]

    def label_spots(self, link: ChartLink, pieces: list[Array]) -> Array:
        """The places for a route's label, from the best down. They are on a part that it shares with no other."""
        lane = self._lanes.get((link.source, link.target))
        if lane is not None and [(to, own) for (_, to), own in self._lanes.items()].count((link.target, lane)) == 1:
            return pieces[0][-1] + _ALONG[[12, 4, 20]] * (pieces[1][0] - pieces[0][-1])
        return pieces[0][[12, 15, 10, 17, 8] if link.source == link.target else [14, 12, 16, 10, 18, 8]]

    def _goes_back(self, link: ChartLink) -> bool:
        return bool(link.source and link.target) and self._column[link.target] <= self._column[link.source]

    def _chain(self, link: ChartLink) -> list[Hashable]:
        """The ends of a route, with a place in each column between. Routes to one node share those places."""
        source, target = link.source or ("in", link.kind), link.target or ("out", link.source)
        if link.target is None:
            self._column[target] = self._column[source] + 1
        passed = {("to", target, number): number for number in range(self._column[source] + 1, self._column[target])}
        self._column.update(passed.items())
        return [source, *passed, target]

    def _room_for(self, item: Hashable) -> float:
        if not isinstance(item, str):
            return _LANE
        return self._sizes[item] + _LANE + (2 * _LOOP if item in self._loops else 0)

    def _lay_lanes(self, links: Sequence[ChartLink]) -> dict[tuple[str | None, str | None], float]:
        """The height of the lane of each route that goes back. Routes to one node on one side share it."""
        groups: dict[tuple[str | None, int], list[str | None]] = defaultdict(list)
        for link in links:
            own = self._extent[self._column[link.source]]
            lean = self._height[link.source] - (min(own) + max(own)) / 2
            groups[link.target, 0 if abs(lean) < 0.2 else 1 if lean > 0 else -1].append(link.source)
        spans = {
            key: range(self._column[key[0]], max(self._column[source] for source in sources) + 1)
            for key, sources in groups.items()
        }
        lanes: dict[tuple[str | None, str | None], float] = {}
        for target, side in sorted(groups, key=lambda key: len(spans[key])):
            taken = [edge for number in spans[target, side] for edge in self._extent[number]]
            above, below = min(taken) - _LANE / 2, max(taken) + _LANE / 2
            is_above = side < 0 if side else self._height[target] - above < below - self._height[target] - 0.01
            lane = above if is_above else below
            for number in spans[target, side]:
                self._extent[number] += [lane - _LANE / 2, lane + _LANE / 2]
            lanes |= {(source, target): lane for source in groups[target, side]}
        return lanes

    def _fold(self) -> None:
        """Cut the columns into rows, and find the top of each row and the heights that it holds."""
        count = max(self._column.values()) + 1
        is_thin = max(map(len, self._extent.values())) <= 4
        self._per_row = math.ceil(count / math.ceil(count / (_IN_A_THIN_ROW if is_thin else _IN_A_ROW)))
        self._rows: list[tuple[float, float, float]] = []
        top = 0.0
        for first in range(0, count, self._per_row):
            edges = [edge for number in range(first, first + self._per_row) for edge in self._extent[number]]
            self._rows.append((top, min(edges), max(edges)))
            top += max(edges) - min(edges) + _LANE

    def _stop(self, item: Hashable) -> Stop:
        return Stop(self._column[item], self._height[item])

    def _heading(self, stop: Stop) -> int:
        """1 if a route runs to the right on the page here. Every other row is turned round."""
        return -stop.way if stop.column // self._per_row % 2 else stop.way

    def _point(self, stop: Stop, side: int) -> Array:
        """Where a route comes to its column (-1), or leaves it (1)."""
        row, place = divmod(stop.column, self._per_row)
        top, least, most = self._rows[row]
        place, depth = (self._per_row - 1 - place, most - stop.height) if row % 2 else (place, stop.height - least)
        return np.array([place * (self._width + _GAP) + side * self._heading(stop) * self._width / 2, top + depth])

    def _between(self, one: Stop, other: Stop, shift: float) -> Array:
        start, end = self._point(one, 1), self._point(other, -1)
        reach = _GAP / 2
        if self._heading(one) != self._heading(other):  # It turns round.
            reach = min(0.25 + 0.12 * abs(end[1] - start[1]), 0.8 * _GAP) + shift
        return _bezier(start, start + [reach * self._heading(one), 0], end - [reach * self._heading(other), 0], end)


def _bezier(a: Array, b: Array, c: Array, d: Array) -> Array:
    t = _ALONG
    return (1 - t) ** 3 * a + 3 * (1 - t) ** 2 * t * b + 3 * (1 - t) * t**2 * c + t**3 * d
