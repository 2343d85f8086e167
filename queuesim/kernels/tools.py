"""What kernels are built from: cached compilation, a binary heap, and arrays that grow."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.progress import say
from queuesim.basics.records import Columns
from queuesim.kernels.cache import enable_caching
from queuesim.resources import memory

# A heap's key is `customer << SERVER_BITS | server`, so that equal times leave in order of arrival.
SERVER_BITS = 23
SERVER_MASK = (1 << SERVER_BITS) - 1


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use, and cache beside the source or else in the user's cache folder.

    The cached code is used only while the function, and every helper and constant that it reads, is unchanged.
    """
    kernel = numba.njit(error_model="numpy", nogil=True)(function)
    enable_caching(kernel)
    return kernel


def slowly_compiled(function: Callable[..., Any]) -> Any:
    """The same for a large function. Whoever is watching is told why there is a pause."""
    kernel = compiled(function)
    enable_caching(kernel, lambda: say("queuesim is compiling its general kernel. That is needed only once."))
    return kernel


inlined = numba.njit(inline="always", error_model="numpy")
# For a helper that makes no array. Counting the references to those that it is given would take most of its time.
borrowing = numba.njit(_nrt=False, forceinline=True, no_cpython_wrapper=True, error_model="numpy")
add_exactly = inlined(memory.add_exactly)


@inlined
def push(times: Array, keys: Array, size: int, time: float, key: int) -> None:
    """Add (time, key) to a heap that has `size` entries."""
    place = size
    while place:
        parent = (place - 1) >> 1
        if times[parent] < time or (times[parent] == time and keys[parent] < key):
            break
        times[place], keys[place] = times[parent], keys[parent]
        place = parent
    times[place], keys[place] = time, key


@inlined
def pop(times: Array, keys: Array, size: int) -> None:
    """Drop the least entry of a heap that has `size` entries."""
    size -= 1
    time, key = times[size], keys[size]
    place, child = 0, 1
    while child < size:
        # The entry past the end is the one being placed, so it is safe to compare with.
        left, right = times[child], times[child + 1]
        child += (right < left) | ((right == left) & (keys[child + 1] < keys[child]))
        if time < times[child] or (time == times[child] and key <= keys[child]):
            break
        times[place], keys[place] = times[child], keys[child]
        place, child = child, 2 * child + 1
    times[place], keys[place] = time, key


def grown(array: Array, size: int) -> Array:
    """The array, lengthened with zeros if it has fewer than `size` rows."""
    if len(array) >= size:
        return array
    longer = np.zeros((2 * size, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


def fates(columns: Columns, *inputs: str) -> list[Array]:
    """The named input columns, followed by service, start, departure and server."""
    return [columns[name] for name in (*inputs, "service", "start", "departure", "server")]
