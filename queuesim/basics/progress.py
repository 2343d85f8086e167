"""A progress bar that appears once work turns out to be long, in a terminal or a notebook only."""

from __future__ import annotations

import contextlib
import html
import sys
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar

DELAY = 1.5
_claimed: ContextVar[bool] = ContextVar("progress bar claimed", default=False)
Update = Callable[[float], None]


@contextlib.contextmanager
def progress(label: str, *, show: bool = True, expected_seconds: float = 0.0) -> Iterator[Update]:
    """Gives a function to call with the share of the work that is done. Only the outermost bar shows."""
    bar = None if _claimed.get() or not show else _bar_here()
    token = _claimed.set(True)
    next_draw = time.monotonic() + (DELAY if expected_seconds < 2 * DELAY else 0)
    draw: Update | None = None
    with contextlib.ExitStack() as stack:
        stack.callback(_claimed.reset, token)

        def update(share: float) -> None:
            nonlocal draw, next_draw
            if bar and time.monotonic() >= next_draw:
                draw = draw or stack.enter_context(bar(label))
                draw(min(share, 1.0))
                next_draw = time.monotonic() + 0.2

        update(0.0)
        yield update


def say(text: str) -> None:
    """Explain a pause, wherever a bar would show."""
    if _bar_here():
        print(text, file=sys.stderr, flush=True)


def _bar_here() -> Callable[[str], contextlib.AbstractContextManager[Update]] | None:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _notebook_bar
    return _terminal_bar if sys.stderr and sys.stderr.isatty() else None


@contextlib.contextmanager
def _terminal_bar(label: str) -> Iterator[Update]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(label), total=1.0)
        yield lambda share: bar.update(task, completed=share)


@contextlib.contextmanager
def _notebook_bar(label: str) -> Iterator[Update]:
    from IPython.display import HTML, display

    handle = display(HTML(""), display_id=True)
    try:
        yield lambda share: handle.update(HTML(f'{html.escape(label)} <progress value="{share:.3f}"></progress>'))
    finally:
        handle.update(HTML(""))
