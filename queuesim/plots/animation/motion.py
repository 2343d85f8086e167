"""The dots of each frame. Their numbers and states are those of the scene, and only their glides are made up."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.outcome import SERVED
from queuesim.plots.animation.booth import PITCH, Spot
from queuesim.plots.animation.layout import Layout
from queuesim.plots.animation.scene import Moment, Scene
from queuesim.plots.animation.stations import State

GLIDE = 6  # frames
_MOST_MOVES = 8  # in a frame, on average. More would be a blur, so that nobody glides.


@dataclass
class Dot:
    """A customer at one station, or in the lobby if the `station` is None. One who has left has an `outcome`.

    It is drawn at `place`, and is on its way to its `spot` through the points `ahead`, one for each frame.
    """

    who: int
    kind: int
    state: State
    station: str | None
    spot: Spot
    place: Array = field(default_factory=lambda: np.zeros(2))
    ahead: list[Array] = field(default_factory=list)
    outcome: int | None = None


class Frame(NamedTuple):
    """The `dots` at a `moment`, and the number `left_out` at each spot where there is no more room."""

    moment: Moment
    dots: list[Dot]
    left_out: list[tuple[Spot, int]]


class Motion:
    """Makes one frame after another, and remembers where each dot was."""

    def __init__(self, scene: Scene, layout: Layout, times: Sequence[float]) -> None:
        self._scene, self._layout, self._times = scene, layout, times
        moves = sum(len(station.visits) for station in scene.stations.values())
        self._glides = moves <= _MOST_MOVES * len(times)
        self._lobby: dict[int, int] = {}

    def __iter__(self) -> Generator[Frame, None, None]:
        before: list[Dot] = []
        gone: list[Dot] = []
        for earlier, time in pairwise([self._times[0], *self._times]):
            frame = self._at_rest(self._scene.at(time))
            gone = [dot for dot in gone if dot.ahead]
            if self._glides and (before or time > earlier):
                gone += self._set_off(before, frame.dots, earlier, time)
            for dot in [*frame.dots, *gone]:
                dot.place = dot.ahead.pop(0) if dot.ahead else np.array(dot.spot[:2])
            before = frame.dots
            yield frame._replace(dots=[*gone, *frame.dots])

    def _at_rest(self, moment: Moment) -> Frame:
        dots, left_out, layout = [], [], self._layout
        for name, booth in layout.booths.items():
            spots, more = booth.arrange(moment.stations[name])
            rows = moment.stations[name][list(spots)][["who", "kind", "state"]].tolist()
            dots += [Dot(who, kind, State(state), name, at) for (who, kind, state), at in zip(rows, spots.values())]
            left_out += more
        if layout.lobby is not None:
            others = [spells for name, spells in moment.stations.items() if name not in layout.booths]
            kinds = dict(row for rows in [moment.elsewhere, *others] for row in rows[["who", "kind"]].tolist())
            self._lobby = {who: at for who, at in self._lobby.items() if who in kinds and at < layout.lobby_places}
            taken = set(self._lobby.values())
            free = (place for place in count() if place not in taken)
            self._lobby |= {who: next(free) for who in kinds if who not in self._lobby}
            dots += [Dot(who, kinds[who], State.WAITING, None, layout.in_lobby(self._lobby[who])) for who in kinds]
            if unseen := sum(place >= layout.lobby_places for place in self._lobby.values()):
                left_out.append((layout.in_lobby(layout.lobby_places), unseen))
        return Frame(moment, dots, left_out)

    def _set_off(self, before: list[Dot], dots: list[Dot], earlier: float, time: float) -> list[Dot]:
        """Start each dot that has moved on its way, and give a dot to each customer who has just left."""
        reached, were = self._scene.reached(earlier, time), defaultdict(list)
        for dot in before:
            were[dot.who].append(dot)
        for dot in dots:
            dot.ahead = self._way_to(dot, were[dot.who], reached.get(dot.who, []))
        leaving = self._scene.leaving(earlier, time)[["who", "kind", "outcome"]].tolist()
        gone = [self._gone(who, kind, outcome, were[who], reached.get(who, [])) for who, kind, outcome in leaving]
        return [dot for dot in gone if dot.ahead]

    def _way_to(self, dot: Dot, olds: list[Dot], stops: list[str]) -> list[Array]:
        """The glide of a dot, given its customer's dots in the last frame and the stations that it has reached."""
        here = [old for old in olds if old.station == dot.station]
        if dot.station in stops:
            stops = stops[: len(stops) - stops[::-1].index(dot.station)]
        elif here:
            if same := [old for old in here if old.spot == dot.spot]:
                return list(same[0].ahead)
            stops = []
        if not dot.spot.pitch and not stops:
            return []
        old = (here or olds)[-1] if olds else None
        return _glide([*self._trail(old, stops, dot.kind), np.array(dot.spot[:2])])

    def _gone(self, who: int, kind: int, outcome: int, olds: list[Dot], stops: list[str]) -> Dot:
        """One who was served takes the way out, and any other drops from where it was."""
        old = olds[-1] if olds else None
        points = self._trail(old, stops, kind, leaves=outcome == SERVED)
        ahead = _glide(points) if len(points) > 1 else []
        if points and outcome != SERVED:
            ahead += [points[-1] + [0, 0.07 * step] for step in range(1, GLIDE + 1)]
        pitch = old.spot.pitch if old and old.spot.pitch and outcome == SERVED else PITCH
        return Dot(who, kind, State.WAITING, None, Spot(0, 0, pitch), ahead=ahead, outcome=outcome)

    def _trail(self, old: Dot | None, stops: list[str], kind: int, *, leaves: bool = False) -> list[Array]:
        """The points from where a dot was, by way of these stations, and out if it `leaves`."""
        name = self._scene.classes[kind] if kind >= 0 else ""
        points = [old.place] if old else []
        path: list[str | None] = [*stops, *([None] if leaves else [])]
        if not old or old.station is not None:
            path.insert(0, old.station if old else None)
        for source, target in pairwise(path):
            points += self._layout.way(source, target, name)
        return points


def _glide(points: list[Array]) -> list[Array]:
    """A point for each frame of a glide along these, which slows down as it ends. A short one takes fewer frames."""
    path = np.array(points)
    along = np.append(0, np.cumsum(np.hypot(*np.diff(path, axis=0).T)))
    frames = GLIDE if along[-1] > 0.8 else GLIDE // 2
    shares = 1 - (1 - np.arange(1, frames + 1) / frames) ** 1.5
    return [*np.column_stack([np.interp(shares * along[-1], along, path[:, axis]) for axis in (0, 1)])]
