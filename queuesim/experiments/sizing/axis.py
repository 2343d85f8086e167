"""The values that the parameter can take, and the steps that a search makes among them."""

from __future__ import annotations

import inspect
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from queuesim.basics import limits
from queuesim.basics.description import Description, parts
from queuesim.basics.errors import InputError
from queuesim.experiments.arguments import parameter_path
from queuesim.experiments.sizing import theory
from queuesim.inputs.streams import Streams
from queuesim.modelling.process_model import ProcessModel


@dataclass(frozen=True)
class Axis:
    """A numeric parameter, to be searched from `low` to `high`, beginning at `start`.

    Attributes:
        path: its dotted path in the model.
        bounded: whether the user chose those ends.
        whole: whether it is an int.
        unit: where only the multiples of a unit matter, that unit. It is 1 for an int.
    """

    path: str
    low: float
    high: float
    bounded: bool
    start: float
    whole: bool
    unit: Fraction | None

    @property
    def scale(self) -> float:
        """A typical size of the parameter."""
        return abs(self.start) or 1

    @property
    def end(self) -> float:
        """The largest value that is ever tried."""
        if math.isfinite(self.high):
            return self.high
        if self.whole and self.path != "waiting_room":
            return max(limits.SERVERS, self.start)
        return 10**9 * self.scale

    def above(self, value: float) -> float | None:
        """The next value on the way up, which is twice as large, or None at the end."""
        return min(self._snap(value + max(abs(value), self.scale)), self.end) if value < self.end else None

    def below(self, value: float) -> float | None:
        """The next value on the way down. The first steps are short, since an overloaded model is slow to run."""
        if value <= self.low:
            return None
        if value <= self.scale / 16 and not self.whole:
            return self.low
        step = min(max(self.start - value, self.scale / 8), abs(value) / 2 or self.scale)
        return max(self._snap(roundest(value - 1.1 * step, value - 0.9 * step)), self.low)

    def middle(self, one: float, other: float, precision: float) -> float | None:
        """A round value about halfway between two, or None if they are within the relative `precision`."""
        low, high = sorted((one, other))
        least = 1e-5 * self.scale if low <= 0 <= high else 0  # Beside 0, no gap is relatively small.
        if high - low <= precision * max(abs(low), abs(high), least) and not self.whole:
            return None
        middle = self._snap(roundest(*np.linspace(low, high, 6)[2:4]))
        if self.unit and middle <= low:
            middle = self._multiple(self._index(low) + 1)
        return middle if low < middle < high else None

    def count(self, low: float, high: float) -> float:
        """How many values that matter lie strictly between two."""
        if not self.unit or math.isinf(high):
            return math.inf if low < high else 0
        return max(-self._index(-high) - self._index(low) - 1, 0)

    def spread(self, low: float, high: float, most: int) -> list[float]:
        """From `low` to `high`, every value that matters, or an even choice if there are over `most`."""
        if self.count(low, high) <= most and self.unit:
            inside = [self._multiple(index) for index in range(self._index(low) + 1, self._index(high) + 1)]
        else:
            edges = np.linspace(low, high, 4 * most + 1)
            inside = [self._snap(roundest(*edges[index : index + 2])) for index in range(4, 4 * most, 4)]
        return sorted({low, high, *(value for value in inside if low < value < high)})

    def _snap(self, value: float) -> float:
        return self._multiple(self._index(value)) if self.unit else value

    def _index(self, value: float) -> int:
        """The number of whole units in `value`."""
        units = value / (self.unit or 1)
        return math.floor(units + 1e-14 * abs(units))

    def _multiple(self, index: int) -> float:
        return index if self.whole else float(index * (self.unit or 1))


def roundest(low: float, high: float) -> float:
    """The number from `low` to `high` with the fewest digits."""
    rounded = (float(f"{(low + high) / 2:.{digits}e}") for digits in range(17))
    return next(number for number in rounded if low <= number <= high)


def read_axis(model: ProcessModel, name: str, between: Sequence[float] | None, seed: int) -> Axis:
    """The axis of the parameter with this name or path."""
    if not isinstance(name, str):
        raise InputError(f'the parameter to size must be a name, such as "servers", not {name!r}')
    if theory.is_capacity(model, name):
        model.replace(**{name: getattr(model, name)})  # fails clearly if this is no parameter of the model
    path = parameter_path(model, name)
    held, annotation = parts(model)[path], _annotation(model, path)
    if held is None and annotation & {"int", "float"}:
        held = math.inf
    if isinstance(held, bool) or not isinstance(held, int | float | np.integer | np.floating):
        inside = [f"{path}.{inner}" for inner, part in parts(held).items() if type(part) in (int, float)]
        hint = f" Did you mean {' or '.join(map(repr, inside[:3]))}?" if inside else ""
        raise InputError(f"only a number can be sized, but {path} is {held!r}.{hint}")
    held = held.item() if isinstance(held, np.generic) else held
    whole = _is_whole(model, path, held, annotation)
    low, high = _ends(between, whole, least=1 if path.split(".")[-1] == "servers" else min(float(held), 0))
    start = _first_guess(model, path, seed)
    if start is None or not _accepts(model, path, start):
        start = float(held) if math.isfinite(held) and held else 1.0
    start = min(max(start, low), high)
    if whole:
        return Axis(path, low, high, between is not None, math.ceil(start), whole, Fraction(1))
    unit = theory.size_unit(model) if path == "memory" else None
    return Axis(path, low, high, between is not None, start, whole, unit)


def _annotation(model: ProcessModel, path: str) -> set[str]:
    """The words in the annotation of the parameter, or of the list or dict that holds it."""
    inside, names = {"": model} | parts(model), path.split(".")
    while not isinstance(owner := inside.get(".".join(names[:-1])), Description):
        names.pop()
    sources: list[Any] = [type(owner).__init__, *type(owner).__mro__]
    for source in sources:
        if names[-1] in (annotations := inspect.get_annotations(source)):
            return set(re.findall(r"\w+", str(annotations[names[-1]])))
    return set()


def _is_whole(model: ProcessModel, path: str, held: float, annotation: set[str]) -> bool:
    """Whether the parameter, which now has the value `held`, takes only whole numbers."""
    if path.split(".")[-1] in ("servers", "waiting_room"):
        return True
    if "float" not in annotation and ("int" in annotation or isinstance(held, int)):
        return True
    # A whole number that may also be math.inf is annotated float, but the model refuses its halves.
    near = math.floor(held) if math.isfinite(held) else 1000
    return any(
        _accepts(model, path, k) and _accepts(model, path, k + 1) and not _accepts(model, path, k + 0.5)
        for k in (near, near - 1)
    )


def _accepts(model: ProcessModel, path: str, value: float) -> bool:
    try:
        model.replace(**{path: value})
    except theory.REFUSALS:
        return False
    return True


def _ends(between: Sequence[float] | None, whole: bool, least: float) -> tuple[float, float]:
    if between is None:
        between = (least, math.inf)
    pair = isinstance(between, tuple | list) and len(between) == 2 and all(isinstance(end, Real) for end in between)
    if not pair or not math.isfinite(between[0]) or not between[0] <= between[1]:
        raise InputError(f"between must be (low, high), with low finite and at most high, not {between!r}")
    if not whole:
        return float(between[0]), float(between[1])
    low, high = math.ceil(between[0]), math.floor(between[1]) if math.isfinite(between[1]) else math.inf
    if low > high:
        raise InputError(f"between={between!r} holds no whole number")
    return low, high


def _first_guess(model: ProcessModel, path: str, seed: int) -> float | None:
    """For a station's own capacities, whose present value is often a mere default, a better place to begin."""
    if not theory.is_capacity(model, path):
        return None
    if path == "memory":
        sizes = next(model.customers(Streams(seed)))["size"]
        return roundest(sizes.max(), 2 * sizes.max()) if sizes.any() else 1.0
    if path == "servers" and model.service is not None and math.isfinite(load := model.offered_load):
        return math.floor(load) + 1
    return 2
