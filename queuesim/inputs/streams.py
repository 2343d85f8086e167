"""Independent random streams, one for each purpose, all spawned from one seed."""

from __future__ import annotations

import copy
import itertools
import secrets
import zlib
from collections.abc import Iterable, Iterator

import numpy as np

from queuesim.basics import checks
from queuesim.basics.checks import Array
from queuesim.inputs.distribution import Distribution
from queuesim.inputs.service import checked_draws

LONGEST_DRAW = 32_768
LONGEST_STOCK = 4096


def choose_seed(seed: int | None) -> int:
    """The given seed, checked, or a fresh one."""
    return secrets.randbits(32) if seed is None else checks.whole("seed", seed)


def draw_sizes(longest: int = LONGEST_DRAW) -> Iterator[int]:
    """How many values each draw takes: few at first, so that a short run stays cheap."""
    size = 256
    while True:
        yield size
        size = min(2 * size, longest)


def one_by_one(blocks: Iterable[Array]) -> Iterator[float]:
    """The values in these blocks."""
    return itertools.chain.from_iterable(block.tolist() for block in blocks)


class Streams:
    """The random numbers of one run, with a separate stream for each purpose.

    `streams["gaps"]` is the numpy generator for that purpose. It depends on the seed, the replication and the name
    alone, so draws for one purpose never disturb those for another.

    Args:
        seed: The seed of the run.
        replication: The number of the replication, from 0.
    """

    def __init__(self, seed: int, replication: int = 0) -> None:
        self._seed, self._replication = seed, replication
        self._generators: dict[str, np.random.Generator] = {}
        self._prefix = ""

    def __getitem__(self, purpose: str) -> np.random.Generator:
        purpose = self._prefix + purpose
        if purpose not in self._generators:
            self._generators[purpose] = self._spawn(purpose)
        return self._generators[purpose]

    def _spawn(self, purpose: str) -> np.random.Generator:
        key = (self._replication, zlib.crc32(purpose.encode()))
        return np.random.Generator(np.random.SFC64(np.random.SeedSequence(self._seed, spawn_key=key)))

    def draw(self, purpose: str, law: Distribution, count: int) -> Array:
        """`count` checked values of `law`, from the stream of this purpose."""
        return checked_draws(purpose, law.sample(self[purpose], count), count)

    def blocks(self, purpose: str, law: Distribution) -> Iterator[Array]:
        """The values of `law` on this stream, a block at a time."""
        return (self.draw(purpose, law, count) for count in draw_sizes(LONGEST_STOCK))

    def values(self, purpose: str, law: Distribution) -> Iterator[float]:
        """The same values, one by one."""
        return one_by_one(self.blocks(purpose, law))

    def uniforms(self, purpose: str) -> Iterator[Array]:
        """Blocks of numbers from 0 to 1."""
        return (self[purpose].random(count) for count in draw_sizes(LONGEST_STOCK))

    def of(self, owner: str) -> Streams:
        """Streams for the same purposes that are apart from these, such as those for the arrivals of one class."""
        own = copy.copy(self)
        own._prefix += f"{owner}: "
        return own

    def untouched(self) -> bool:
        """Whether the run has used no randomness so far."""
        return all(
            np.array_equal(*(rng.bit_generator.state["state"]["state"] for rng in (used, self._spawn(purpose))))
            for purpose, used in self._generators.items()
        )
