"""Where the stations stand, and the ways between them. Lengths are in inches, and y runs downwards."""

from __future__ import annotations

import math

import numpy as np

from queuesim.basics.checks import Array
from queuesim.plots.animation.booth import EDGE, PITCH, Booth, Spot
from queuesim.plots.animation.scene import Scene
from queuesim.plots.networks.arrows import Arrows, is_small
from queuesim.plots.networks.canvas import clipped

_WIDE, _NARROW, _GAP = 5.4, 1.85, 0.35
_MOST_STATIONS = 20
_WAY = 0.55  # the length of the ways in and out


class Layout:
    """A network stands as in its plot. Other stations stand in rows, in the order in which customers reach them.

    Attributes:
        booths: The box of each station that is shown. Of very many, these are the most visited.
        arrows: The routes, if it is a network that is small enough to draw them.
        lobby: The corners of the strip for customers who are at none of the booths, if there ever are any.
        low, high: The corners of the whole.
    """

    def __init__(self, scene: Scene, needs_lobby: bool) -> None:
        by_visits = sorted(scene.stations, key=lambda name: -len(scene.stations[name].visits))
        names = [name for name in _in_order(scene) if name in by_visits[:_MOST_STATIONS]]
        self.left_out = len(scene.stations) - len(names)
        width = _WIDE if len(names) == 1 and not scene.chart else _NARROW if scene.chart else _NARROW + 0.25
        self.booths = {name: Booth(scene.stations[name], clipped(name or scene.name), width) for name in names}
        self.arrows: Arrows | None = None
        if scene.chart and not self.left_out and is_small(scene.chart):
            self.arrows = Arrows(scene.chart, {name: booth.height for name, booth in self.booths.items()}, width)
            for name, booth in self.booths.items():
                booth.centre, booth.heading = self.arrows.diagram.centre(name), self.arrows.diagram.heading(name)
            points = self.arrows.extent()
        else:
            points = self._in_rows(width)
        self.low, self.high = points.min(axis=0), points.max(axis=0)
        self.lobby: tuple[Array, Array] | None = None
        if needs_lobby or self.left_out:
            inset = 0 if self.arrows else _WAY
            top = self.high[1] + 0.2
            self.lobby = np.array([self.low[0] + inset, top]), np.array([self.high[0] - inset, top + 0.56])
            self.high[1] = top + 0.56

    def _in_rows(self, width: float) -> Array:
        booths = list(self.booths.values())
        per_row = math.ceil(len(booths) / math.ceil(len(booths) / (3 if len(booths) in (5, 6, 9) else 4)))
        top = 0.0
        for first in range(0, len(booths), per_row):
            row = booths[first : first + per_row]
            height = max(booth.height for booth in row)
            for place, booth in enumerate(row):
                booth.centre = np.array([place * (width + _GAP) + width / 2, top + height / 2])
            top += height + 0.25
        return np.array([[-_WAY, 0], [per_row * (width + _GAP) - _GAP + _WAY, top - 0.25]])

    @property
    def lobby_places(self) -> int:
        """The number who can be seen in the lobby, with room left to count the others."""
        return 0 if self.lobby is None else int((self.lobby[1][0] - self.lobby[0][0] - 2 * EDGE) / PITCH) - 2

    def in_lobby(self, place: int) -> Spot:
        """The spot of a place in the lobby. All beyond the last are counted at one spot."""
        assert self.lobby is not None
        is_seen = place < self.lobby_places
        along = place + 0.5 if is_seen else self.lobby_places + 1
        return Spot(self.lobby[0][0] + EDGE + along * PITCH, self.lobby[1][1] - 0.18, PITCH * is_seen)

    def way(self, source: str | None, target: str | None, kind: str) -> list[Array]:
        """The points on the way from one station to another, where None is the outside."""
        if self.arrows and (route := self.arrows.route(source, target, kind)) is not None:
            return [*route]
        points = []
        if source in self.booths:
            booth = self.booths[str(source)]
            points += [booth.door(1), booth.door(1) + [booth.heading * (_WAY if target is None else 0.1), 0]]
        if target in self.booths:
            booth = self.booths[str(target)]
            points += [booth.door(-1) - [booth.heading * (_WAY if source is None else 0.1), 0], booth.door(-1)]
        return points


def _in_order(scene: Scene) -> list[str]:
    """The stations by how many others a customer has reached before them, and then those that no customer visits."""
    reached: dict[int, dict[str, float]] = {who: {} for who in scene.stays["who"][scene.stays["since"] >= scene.start]}
    for name, station in scene.stations.items():
        for who, since in station.visits[["who", "since"]].tolist():
            reached.get(who, {}).setdefault(name, since)

    def rank(name: str) -> tuple[int, float]:
        before = [sum(time < own[name] for time in own.values()) for own in reached.values() if name in own]
        if before:
            return 0, float(np.mean(before))
        station = scene.stations[name]
        # A worker may wait at a store from the start, so a store is reached when its level first changes.
        times = station.facts.steps["level"]["time"][1:] if station.facts.is_stock else station.visits["since"]
        return 1, times.min(initial=math.inf)

    return sorted(scene.stations, key=rank)
