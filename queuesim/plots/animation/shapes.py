"""Shapes and text that matplotlib draws in one call, which is many times faster than an artist for each."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.collections import PathCollection
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextPath, text_to_path

from queuesim.plots.style import plain


class Shapes:
    """Dots, boxes and letters in the order of drawing, and the `texts` that were written. Lengths are in inches."""

    def __init__(self) -> None:
        self._rows: list[tuple[Path, Any, Any, float]] = []
        self.texts: list[str] = []

    def add(self, path: Path, at: Any, size: Any, fill: Any, edge: Any = "none", line: float = 0.0) -> None:
        """A path, scaled to this size and moved to this point."""
        self._rows.append((Path(path.vertices * size + at, path.codes), fill, edge, line))

    def box(self, one: Any, other: Any, fill: Any, edge: Any = "none", line: float = 0.0) -> None:
        """A box with round corners, between two opposite corners."""
        (left, top), (right, bottom) = np.minimum(one, other), np.maximum(one, other)
        r = min(0.06, (right - left) / 4, (bottom - top) / 4)
        points = [(left + r, top), (right - r, top), (right, top), (right, top + r), (right, bottom - r)]
        points += [(right, bottom), (right - r, bottom), (left + r, bottom), (left, bottom), (left, bottom - r)]
        points += [(left, top + r), (left, top), (left + r, top), (left + r, top)]
        codes = [Path.MOVETO, *[Path.LINETO, Path.CURVE3, Path.CURVE3] * 4, Path.CLOSEPOLY]
        self._rows.append((Path(points, codes), fill, edge, line))

    def text(self, at: Any, text: str, size: float, colour: Any, align: float = 0, *, bold: bool = False) -> float:
        """Write at a point, which is the text's left end (0), middle (0.5) or right end (1). It gives the width."""
        font = FontProperties(weight="bold" if bold else "normal", size=100)
        letters = [_letter(letter, font) for letter in text]
        edges = np.cumsum([0, *(width for _, width in letters)])
        drawn = [(path, edge) for (path, _), edge in zip(letters, edges) if path is not None]
        if drawn:
            points = np.concatenate([np.add(path.vertices, [edge - align * edges[-1], -0.36]) for path, edge in drawn])
            outline = Path(points, np.concatenate([path.codes for path, _ in drawn]))
            self.add(outline, at, [size / 72, -size / 72], colour)
        self.texts.append(text)
        return float(edges[-1] * size / 72)

    def pour(self, collection: PathCollection) -> None:
        """Make these the shapes of a collection."""
        paths, fills, edges, lines = zip(*self._rows)
        collection.set_paths(paths)
        collection.set(facecolor=fills, edgecolor=edges, linewidth=lines)


def width_of(text: str, size: float, *, bold: bool = False) -> float:
    """The inches that a text takes up."""
    return Shapes().text((0, 0), text, size, "black", bold=bold)


@lru_cache(maxsize=1024)
def _letter(letter: str, font: FontProperties) -> tuple[Path | None, float]:
    """The outline of a letter of size 1, and how far on the next one begins."""
    wider, bare = (text_to_path.get_text_width_height_descent(text, font, False)[0] for text in (f"|{letter}|", "||"))
    outline = None if letter.isspace() else TextPath((0, 0), plain(letter), 1, font, usetex=False)
    return outline, (wider - bare) / 100
