"""A progress bar with a count and the time left. It appears once work is long, in a terminal or a notebook only."""

from __future__ import annotations

import contextlib
import html
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Protocol

DELAY = 1.5  # seconds of work before a bar appears
_REDRAW = 0.2
_LONG_STEP = 3.0  # seconds on one step, after which the count of the work inside it shows too
_Draw = Callable[[float, str], None]
_Display = Callable[[str], contextlib.AbstractContextManager[_Draw]]


class Update(Protocol):
    """Reports the share of the work that is done, and a count such as "3 of 40 points"."""

    def __call__(self, share: float, count: str = "") -> None: ...


class Pace:
    """Forecasts the end of some work from the shares that were done at known times."""

    def __init__(self, now: float) -> None:
        self._began = now
        self._first: tuple[float, float] | None = None
        self._share, self._end = 0.0, math.nan

    def note(self, share: float, now: float) -> None:
        """The time before the first report is left out, since it may hold imports and compiling."""
        if self._first is None or share < self._first[0]:
            self._first, self._end = (share, now), math.nan
        elif share > self._first[0] and share != self._share:
            first_share, first_time = self._first
            self._end = now + (1 - share) * (now - first_time) / (share - first_share)
        self._share = share

    def in_words(self, now: float) -> str:
        """Such as "about 40 s left". Before the pace is known, or once the forecast has passed, the time so far."""
        return f"about {_span(self._end - now)} left" if self._end > now else f"{_span(now - self._began)} so far"


def _span(seconds: float) -> str:
    if seconds < 90:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:,.1f} h"


class _Bar:
    """The state of the one bar that shows."""

    def __init__(self, label: str, display: _Display | None, delay: float, stack: contextlib.ExitStack) -> None:
        self._label, self._display, self._stack = label, display, stack
        self._next_draw = time.monotonic() + delay
        self._draw: _Draw | None = None
        self._share, self._count, self._pace = 0.0, "", Pace(time.monotonic())
        self._step_began = time.monotonic()

    def update(self, share: float, count: str = "") -> None:
        if self._display:
            if count != self._count:
                self._step_began = time.monotonic()
            self._share, self._count = min(max(share, 0.0), 1.0), count
            self._pace.note(self._share, time.monotonic())
            self.redraw()

    def redraw(self, share: float = 0.0, count: str = "") -> None:
        """Work inside the bar's own reports here, which keeps the clock running. In a long step, its count shows."""
        now = time.monotonic()
        if self._display and now >= self._next_draw:
            self._draw = self._draw or self._stack.enter_context(self._display(self._label))
            words = f"{self._count or format(self._share, '.0%')}, {self._pace.in_words(now)}"
            inside = f" ({count})" if count and now - self._step_began >= _LONG_STEP else ""
            self._draw(self._share, words + inside)
            self._next_draw = now + _REDRAW


_outermost: ContextVar[_Bar | None] = ContextVar("progress bar", default=None)


@contextlib.contextmanager
def progress(label: str, *, show: bool = True, expected_seconds: float = 0.0) -> Iterator[Update]:
    """Gives a function to call with the share of the work that is done. Only the outermost bar shows."""
    if outer := _outermost.get():
        yield outer.redraw
        return
    with contextlib.ExitStack() as stack:
        bar = _Bar(label, _display_here() if show else None, DELAY if expected_seconds < 2 * DELAY else 0, stack)
        stack.callback(_outermost.reset, _outermost.set(bar))
        bar.redraw()
        yield bar.update


def counted(done: float, total: float, things: str) -> tuple[float, str]:
    """The arguments of an `Update`, for work whose size is known."""
    return done / total if total else 1.0, f"{done:,.0f} of {total:,.0f} {things}"


def say(text: str) -> None:
    """Explain a pause, wherever a bar would show."""
    if _display_here():
        print(text, file=sys.stderr, flush=True)


def _display_here() -> _Display | None:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _in_notebook
    return _in_terminal if sys.stderr and sys.stderr.isatty() else None


@contextlib.contextmanager
def _in_terminal(label: str) -> Iterator[_Draw]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = TextColumn(label, markup=False), BarColumn(20), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1.0)
        yield lambda share, words: bar.update(task, completed=share, description=words)


@contextlib.contextmanager
def _in_notebook(label: str) -> Iterator[_Draw]:
    from IPython.display import HTML, display

    handle = display(HTML(""), display_id=True)

    def draw(share: float, words: str) -> None:
        handle.update(HTML(f'{html.escape(label)} <progress value="{share:.3f}"></progress> {html.escape(words)}'))

    try:
        yield draw
    finally:
        handle.update(HTML(""))
