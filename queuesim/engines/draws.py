"""Single draws from distributions, each on a random stream of its own."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from functools import cached_property

from queuesim.basics.description import Description, parts
from queuesim.inputs.conversion import as_distribution
from queuesim.inputs.distribution import Distribution
from queuesim.inputs.streams import Streams, draw_sizes

_MOST_LAWS = 1000  # Further laws, as when a mean changes with every draw, share one stream.


class Draws:
    """Values are drawn in blocks, and handed out one by one.

    A law that is a parameter of the model has the stream of that parameter's name, so that a changed copy of the
    model gets the same random numbers. Any other law has the stream of its own description.
    """

    def __init__(self, model: Description, streams: Streams) -> None:
        self._model, self._streams = model, streams
        self.stocks: dict[int, Iterator[float]] = {}  # by id(law), which is the quick way in
        self._laws: list[object] = []  # keeps those ids in use
        self._by_value: dict[tuple[Distribution, str | None], Iterator[float]] = {}
        self._purposes: set[str] = set()

    @cached_property
    def _paths(self) -> dict[int, str]:
        return {id(part): path for path, part in reversed(parts(self._model).items())}

    def draw(self, given: object, stream: str | None) -> float:
        """One value of a law that `stocks` does not have yet, or on a named stream."""
        law = as_distribution("the law to draw from", given)
        key = law, stream or self._paths.get(id(given))
        if key not in self._by_value:
            if len(self._by_value) >= _MOST_LAWS:
                return self._streams.draw("draws of further laws", law, 1).item()
            self._by_value[key] = self._stock(*key)
        if stream is None and len(self._laws) < 10 * _MOST_LAWS and not isinstance(given, dict):
            self._laws.append(given)
            self.stocks[id(given)] = self._by_value[key]
        return next(self._by_value[key])

    def _stock(self, law: Distribution, name: str | None) -> Iterator[float]:
        purpose = "draws of " + (name or re.sub(r" at 0x\w+", "", repr(law)))
        while purpose in self._purposes:  # Two laws must never share their random numbers.
            purpose += "'"
        self._purposes.add(purpose)
        blocks = (self._streams.draw(purpose, law, count).tolist() for count in draw_sizes(1024))
        return itertools.chain.from_iterable(blocks)
