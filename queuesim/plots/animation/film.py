"""An animation, and the files that it is saved as."""

from __future__ import annotations

import io
import os
import subprocess
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.animation import AbstractMovieWriter, FFMpegWriter, FuncAnimation
from matplotlib.colors import to_rgb
from PIL import Image

from queuesim.basics import checks
from queuesim.basics.errors import InputError
from queuesim.basics.progress import progress
from queuesim.plots.animation import player
from queuesim.plots.animation.clock import Clock
from queuesim.plots.animation.layout import Layout
from queuesim.plots.animation.motion import GLIDE, Motion
from queuesim.plots.animation.picture import Picture
from queuesim.plots.animation.scene import Scene
from queuesim.plots.animation.stretch import choose, written
from queuesim.plots.networks.canvas import PAPER
from queuesim.results.result import Result
from queuesim.results.storage import write_atomically

_INTERVAL = 60  # milliseconds. A GIF counts in tens.
_MOST_SECONDS = 120


class Animation:
    """Customers moving through the stations, as `Result.animate` returns it.

    It plays as the last line of a notebook's cell, and `save` writes it to a file. The frames are drawn when they are
    first needed.

    Attributes:
        start: The simulated time at which the stretch begins.
        until: The simulated time at which it ends.
        times: The simulated time of every frame, as on its clock. The last is held, so that all glides can end.
    """

    def __init__(
        self, result: Result, *, start: float | None, until: float | None, customers: int | None, seconds: float
    ) -> None:
        if checks.number("seconds", seconds, positive=True) > _MOST_SECONDS:
            raise InputError(f"seconds is the playing time, and can be at most {_MOST_SECONDS}, but is {seconds:g}")
        stretch = choose(result, start, until, customers)
        self.start, self.until, self._title = stretch.start, stretch.until, result.title
        self._clock = Clock(stretch, max(round(1000 * seconds / _INTERVAL) - GLIDE, 2))
        self.times: list[float] = self._clock.times + self._clock.times[-1:] * GLIDE
        self._scene = Scene(stretch)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the animation to a file, and make its folder if need be.

        Args:
            path: The name of the file. It ends in ".gif", in ".html" for a page with play controls, or in ".mp4",
                which needs the program ffmpeg.
        """
        if not isinstance(path, str | os.PathLike):
            raise InputError(f'path must be the name of a file, such as "queue.gif", not {path!r}')
        target = Path(os.path.expanduser(path))
        writers: dict[str, Callable[[Path], None]] = {".gif": self._gif, ".html": self._html, ".mp4": self._mp4}
        if target.suffix.lower() not in writers:
            raise InputError(f"an animation is saved as .gif, .html or .mp4, so its path cannot be {str(path)!r}")
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            writers[target.suffix.lower()](target)
        except OSError as error:
            raise InputError(f"cannot write {target}: {error.strerror}") from None

    def __repr__(self) -> str:
        return (
            f"<Animation of the time from {written(self.start)} to {written(self.until)}, in "
            f'{len(self.times) * _INTERVAL / 1000:.3g} seconds. It plays in a notebook, or use .save("queue.gif")>'
        )

    def _repr_html_(self) -> str:
        return player.player(self._frames, _INTERVAL, self._title)

    def _gif(self, path: Path) -> None:
        first, *rest = self._frames
        first.save(path, "gif", save_all=True, append_images=rest, duration=_INTERVAL, loop=0)

    def _html(self, path: Path) -> None:
        write_atomically(path, player.page(self._repr_html_(), self._title))

    def _mp4(self, path: Path) -> None:
        if not FFMpegWriter.isAvailable():
            raise InputError(
                f"saving {path.name} needs the program ffmpeg, which was not found. Install it, or save "
                f"{path.stem}.gif or {path.stem}.html, which need nothing more."
            )
        path.touch()  # This fails with a plain reason, where ffmpeg would give pages.
        try:
            self._record(FFMpegWriter(1000 / _INTERVAL, "h264"), path.absolute())  # type: ignore[arg-type]
        except subprocess.CalledProcessError as error:
            raise InputError(
                f"ffmpeg could not write {path}, so try a .gif or .html. It said: {error.stderr}"
            ) from None

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self._scene, any(len(self._scene.at(time).elsewhere) for time in self.times))

    @cached_property
    def _picture(self) -> Picture:
        return Picture(self._scene, self._layout, self._clock)

    @cached_property
    def _frames(self) -> list[Image.Image]:
        writer = _InMemory(self._picture.colours)
        self._record(writer, Path())
        return writer.frames

    def _record(self, writer: AbstractMovieWriter, path: Path) -> None:
        picture, total = self._picture, len(self.times)
        motion = Motion(self._scene, self._layout, self.times)
        show: Any = picture.show
        film = FuncAnimation(picture.figure, show, motion.__iter__, list, save_count=total, cache_frame_data=False)
        with progress("Drawing") as update, matplotlib.rc_context({"savefig.bbox": None}):
            film.save(
                path,
                writer,
                dpi=picture.figure.dpi,
                savefig_kwargs={"facecolor": "white"},
                progress_callback=lambda done, _: update((done + 1) / total, f"{done + 1} of {total} frames"),
            )


class _InMemory(AbstractMovieWriter):
    """Keeps the frames as images that share one small palette, so that they do not flicker and pack well."""

    def __init__(self, colours: list[Any]) -> None:
        super().__init__()
        self.frames: list[Image.Image] = []
        shades = [np.full(3, grey) for grey in (0, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.88, 1)] + [np.array(to_rgb(PAPER))]
        shades += [1 - share * (1 - np.array(to_rgb(colour))) for colour in colours for share in (1, 0.7, 0.35)]
        self._palette = Image.new("P", (1, 1))
        self._palette.putpalette((255 * np.array(shades)).round().astype(np.uint8).tobytes())

    def setup(self, fig: Any, outfile: Any, dpi: float | None = None) -> None:
        self.fig, self.dpi = fig, dpi or fig.dpi

    def grab_frame(self, **options: Any) -> None:
        pixels = io.BytesIO()
        self.fig.savefig(pixels, format="rgba", dpi=self.dpi, **options)
        image = Image.frombytes("RGB", self.frame_size, pixels.getvalue(), "raw", "RGBX")
        self.frames.append(image.quantize(palette=self._palette, dither=Image.Dither.NONE))

    def finish(self) -> None:
        """There is no file to close."""
