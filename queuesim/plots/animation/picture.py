"""Draws the frames. What never changes is drawn once, and all the rest is one collection of shapes."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.path import Path

from queuesim.basics.checks import Array
from queuesim.basics.outcome import ABANDONED, INTERRUPTED, LOST, SERVED
from queuesim.plots.animation.booth import EDGE, PITCH, Booth, Spot
from queuesim.plots.animation.clock import Clock
from queuesim.plots.animation.layout import Layout
from queuesim.plots.animation.motion import Dot, Frame
from queuesim.plots.animation.scene import Scene
from queuesim.plots.animation.shapes import Shapes, width_of
from queuesim.plots.animation.stations import State
from queuesim.plots.networks.canvas import INK, PAPER, clipped
from queuesim.plots.style import BLUE, GREEN, PALETTE

_MARGIN, _HEADER, _KEY = 0.15, 0.45, 0.24  # inches
_DPI, _LEAST_PIXELS, _MOST_PIXELS = 100, 800, 1800
_GREY, _FAINT = "0.6", "0.8"
_CIRCLE, _SQUARE = Path.circle(radius=0.5), Path.unit_rectangle()
_CROSS = Path([(-0.35, -0.35), (0.35, 0.35), (-0.35, 0.35), (0.35, -0.35)], [Path.MOVETO, Path.LINETO] * 2)
_DOT = 0.8  # of its pitch


class _Backdrop(Artist):
    """Pixels that are copied to the canvas as they are."""

    def __init__(self, pixels: Array) -> None:
        super().__init__()
        self._pixels = np.ascontiguousarray(pixels[::-1])
        self.set_zorder(-1)

    def draw(self, renderer: Any) -> None:
        renderer.draw_image(renderer.new_gc(), 0, 0, self._pixels)


class Picture:
    """A `figure` that is unknown to pyplot, so that a notebook does not show it. `show` sets it to a frame."""

    def __init__(self, scene: Scene, layout: Layout, clock: Clock) -> None:
        self._scene, self._layout, self._clock = scene, layout, clock
        spare = max(4.6 - (layout.high[0] - layout.low[0]), 0) / 2
        self._left, self._right = layout.low[0] - spare, layout.high[0] + spare
        self._top = layout.low[1] - _HEADER / 2 - 0.08
        self._ways = [word for word, total in scene.tally(scene.until).items() if total]
        still = Shapes()
        for booth in layout.booths.values():
            self._draw_booth(still, booth)
        if layout.lobby is not None:
            still.box(*layout.lobby, "white", _FAINT, 0.9)
        bottom = self._draw_key(still, layout.high[1] + 0.25)

        side = _MARGIN + (0.25 if layout.arrows else 0)  # for the words "in" and "out"
        low, high = np.array([self._left - side, layout.low[1] - _HEADER - 0.1]), np.array([self._right + side, bottom])
        dpi = int(np.clip(_DPI * (longest := (high - low).max()), _LEAST_PIXELS, _MOST_PIXELS) / longest + 1e-9)
        size = (2 * np.ceil((high - low) * dpi / 2) + 0.01) / dpi  # A video needs even numbers of pixels.
        self.figure = Figure(tuple(size), dpi, facecolor="white")
        self.figure.set_layout_engine("none")
        ax = self.figure.add_axes((0, 0, 1, 1), xlim=(low[0], low[0] + size[0]), ylim=(low[1] + size[1], low[1]))
        ax.set_axis_off()
        if layout.arrows:
            layout.arrows.draw(ax, 1.0)
        self._shapes = PathCollection([], transform=ax.transData, capstyle="round", snap=False)
        still.pour(self._shapes)
        self.figure.add_artist(self._shapes).set_zorder(1)
        canvas = FigureCanvasAgg(self.figure)
        canvas.draw()
        self.figure.add_artist(_Backdrop(np.array(canvas.buffer_rgba())))
        ax.set_visible(False)
        FigureCanvasBase(self.figure)  # This one draws only when a frame is saved, and not also when it is set.

    def show(self, frame: Frame) -> Shapes:
        """Put a frame into the figure, and give its shapes."""
        shapes, (time, stations, _), layout = Shapes(), frame.moment, self._layout
        shapes.text((self._left, self._top), f"time {self._clock.reading(time)}", 11, "black", bold=True)
        tally = self._scene.tally(time)
        shapes.text((self._right, self._top), " · ".join(f"{tally[w]:,} {w}" for w in self._ways), 8.5, INK, 1)
        for name, booth in layout.booths.items():
            self._draw_numbers(shapes, booth, stations[name], time)
        if layout.lobby is not None:
            where = (
                f"elsewhere ({layout.left_out:,} more stations are not shown)"
                if layout.left_out
                else "between resources"
            )
            number = sum(dot.station is None and dot.outcome is None for dot in frame.dots)
            shapes.text(layout.lobby[0] + [EDGE, 0.14], f"{number:,} {where}", 8, INK)
        seen = [dot for dot in frame.dots if dot.spot.pitch or dot.ahead]
        places = defaultdict(list)
        for dot in seen:
            places[dot.who].append(dot.place)
        for own in places.values():
            if len(own) > 1:  # It is at two resources at once.
                shapes.add(Path(own), 0, 1, "none", _GREY, 0.9)
        for dot in seen:
            self._draw_dot(shapes, dot)
        for spot, number in frame.left_out:
            half = np.array([width_of(f"+{number:,}", 7.5, bold=True) / 2 + 0.01, 0.07])
            shapes.box(spot[:2] - half, spot[:2] + half, "white")
            shapes.text(spot[:2], f"+{number:,}", 7.5, "black", 0.5, bold=True)
        shapes.pour(self._shapes)
        return shapes

    @property
    def colours(self) -> list[Any]:
        """Those that a frame can have, apart from white, greys and blends."""
        return list(dict.fromkeys([BLUE, GREEN, *PALETTE[: len(self._scene.classes)]]))

    def _colour(self, who: int, kind: int) -> str:
        if 0 <= kind < len(PALETTE) - 1:
            return PALETTE[kind]
        return PALETTE[-1] if self._scene.classes or (who < 0 and self._scene.has_arrivals) else BLUE

    def _draw_dot(self, shapes: Shapes, dot: Dot) -> None:
        size = _DOT * (dot.spot.pitch or PITCH)
        ink = _mark(shapes, dot.place, size, self._colour(dot.who, dot.kind), dot.state, dot.outcome)
        if ink and dot.who >= 0 and size > 0.17:
            shapes.text(dot.place, f"{dot.who % 100:0{min(len(str(dot.who)), 2)}}", 6.5, ink, 0.5, bold=True)

    def _draw_booth(self, shapes: Shapes, booth: Booth) -> None:
        corner = booth.centre - [booth.width / 2, booth.height / 2]
        shapes.box(corner, corner + [booth.width, booth.height], PAPER, INK, 0.9)
        room = booth.width - 2 * EDGE - width_of(booth.staffing(0) + "   ", 7.5)
        size = min(9.0, 9 * room / width_of(booth.title, 9, bold=True))
        shapes.text(corner + [EDGE, 0.15], booth.title, size, "black", bold=True)
        for line in range(booth.lines):
            shapes.box(*booth.track(line), "white")
        if booth.is_open and booth.seats:
            shapes.box(*booth.room(), "white", _GREY, 0.8)
        for number in range(0 if booth.is_open else booth.seats):
            x, y, pitch = booth.seat(number)
            shapes.box(*_corners(booth.seat(number)), "white", _GREY, 3 * pitch)
            if booth.shows_numbers:
                shapes.text((x + 0.2 * booth.heading, y), str(number), 7, INK, 0.5)
        if booth.has_gauge:
            left, length = booth.gauge()
            shapes.box(left - [0, 0.045], left + [length, 0.045], "white", _GREY, 0.6)
        if not self._layout.arrows and len(self._layout.booths) == 1:
            for start in (booth.door(-1) - [0.5, 0], booth.door(1) + [0.05, 0]):
                shapes.add(Path([(0, 0), (0.4, 0)]), start, 1, "none", INK, 1.1)
                shapes.add(Path([(0.45, 0), (0.35, 0.035), (0.35, -0.035)]), start, 1, INK)

    def _draw_numbers(self, shapes: Shapes, booth: Booth, spells: Array, time: float) -> None:
        right = booth.centre[0] + booth.width / 2 - EDGE
        shapes.text((right, booth.centre[1] - booth.height / 2 + 0.15), booth.staffing(time), 7.5, INK, 1)
        for at, caption in booth.captions(spells, time):
            shapes.text(at, caption, min(8.5, 122 * (booth.width - EDGE) / max(len(caption), 1)), "black", 0.5)
        for number in booth.closed_seats(spells, time):
            shapes.box(*_corners(booth.seat(number)), _FAINT)
        if booth.has_gauge:
            (left, length), (share, words) = booth.gauge(), booth.reading(time)
            shapes.add(_SQUARE, left - [0, 0.04], [share * length, 0.08], GREEN)
            shapes.text((right, left[1]), words, min(7.5, 120 * (right - left[0] - length) / len(words)), "black", 1)

    def _draw_key(self, shapes: Shapes, top: float) -> float:
        """Name the colours and marks that appear, say what the records leave open, and give the bottom edge."""
        scene, spells = self._scene, np.concatenate([booth.station.spells for booth in self._layout.booths.values()])
        named = scene.classes[: len(PALETTE) - 1]
        keys: list[tuple[str, str, State, int | None]]
        keys = [(clipped(name), colour, State.WAITING, None) for name, colour in zip(named, PALETTE)]
        is_grey = (spells["who"] < 0) & scene.has_arrivals
        if scene.classes and ((spells["kind"] < 0) | (spells["kind"] >= len(named)))[~is_grey].any():
            keys.append(("others", PALETTE[-1], State.WAITING, None))
        if (is_grey & (spells["until"] > spells["since"])).any():
            keys.append(("background process", PALETTE[-1], State.WAITING, None))
        plain = INK if scene.classes else BLUE
        keys += [(s.name.lower(), plain, s, None) for s in (State.PAUSED, State.BLOCKED) if s in spells["state"]]
        outcomes = scene.leaving(-math.inf, scene.until)["outcome"]
        if LOST in outcomes:
            keys.append(("lost", plain, State.WAITING, LOST))
        if ways := [word for word, way in (("gave up", ABANDONED), ("interrupted", INTERRUPTED)) if way in outcomes]:
            keys.append((" or ".join(ways), plain, State.WAITING, ABANDONED))
        x, y = self._left, top
        for word, colour, state, outcome in keys:
            if x + 0.2 + width_of(word, 8) > self._right:
                x, y = self._left, y + _KEY
            _mark(shapes, (x + 0.07, y), 0.14, colour, state, outcome)
            x += 0.4 + shapes.text((x + 0.2, y), word, 8, INK)
        y += _KEY * bool(keys)
        if State.STARTED in spells["state"]:
            note = '"Started" is in service or paused. Only engine="simpy" records which.'
            shapes.text((self._left, y), note, 8, INK)
            y += _KEY
        return y - 0.05


def _corners(seat: Spot) -> tuple[Array, Array]:
    return np.subtract(seat[:2], 0.46 * seat.pitch), np.add(seat[:2], 0.46 * seat.pitch)


def _mark(shapes: Shapes, at: Any, size: float, colour: str, state: State, outcome: int | None) -> str | None:
    """Draw a customer, and give the colour of the number on it. One who has left is pale, or a cross if unserved."""
    if outcome == SERVED:
        shapes.add(_CIRCLE, at, size, tuple(0.65 + 0.35 * np.array(to_rgb(colour))))
    elif outcome is not None:
        if outcome != LOST:
            shapes.add(_CIRCLE, at, size, "white", colour, 1.0)
        shapes.add(
            _CROSS, at, size if outcome == LOST else 0.65 * size, "none", colour, 2.2 if outcome == LOST else 1.2
        )
    elif state == State.PAUSED:
        shapes.add(_CIRCLE, at, 0.92 * size, "white", colour, 1.5)
        return "black"
    elif state == State.BLOCKED:
        shapes.add(_SQUARE, np.subtract(at, size / 2), size, colour, "black", 11 * size)
    else:
        shapes.add(_CIRCLE, at, size, colour)
    return "white" if outcome is None else None
