"""What the speed benchmarks share."""

from __future__ import annotations

import gc
import os
import time
import warnings
from collections.abc import Callable
from typing import TypeVar

import queuesim as qs

Answer = TypeVar("Answer")
ROUNDS = 5


def timed(work: Callable[[], Answer]) -> tuple[Answer, float]:
    """The answer, and the CPU seconds that it took."""
    gc.collect()
    gc.freeze()  # No simulator should pay for collecting among what the others have loaded.
    began = time.process_time()
    return work(), time.process_time() - began


def short(speed: float) -> str:
    return f"{speed / 1e6:.1f}M" if speed >= 1e6 else f"{speed / 1e3:.{int(speed < 1e4)}f}k"


def on_one_core() -> None:
    """Keep to one core, and keep quiet about runs that are too short for their intervals."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    warnings.simplefilter("ignore", qs.SimulationWarning)
