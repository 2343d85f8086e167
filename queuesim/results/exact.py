"""The measures that are known exactly."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from queuesim.basics.asked import number_in
from queuesim.basics.errors import InputError, NoExactSolution, UnknownMeasure
from queuesim.basics.names import WITH_A_NUMBER, split, standard_name
from queuesim.numerics.delays import Delays
from queuesim.results.report import Measures, unknown_measure
from queuesim.results.table import Table


@dataclass(repr=False, eq=False)
class Exact(Measures[float]):
    """The exact long-run values of a model, which `model.exact()` returns. `exact["mean_wait"]` is a float.

    Service levels and quantiles are worked out when they are looked up, from the laws that the solver gave to
    `with_delays`. From then on they are listed and saved like the others. The laws themselves are not saved.

    Attributes:
        measures: Each value by its name.
        notes: Which measures are missing, and why.
        model: The model's class and parameters as plain data.
        title: The same as text.
    """

    measures: dict[str, float]
    notes: list[str] = field(default_factory=list)
    model: dict[str, Any] = field(default_factory=dict)
    title: str = ""
    _delays: Mapping[str, Delays] = field(default_factory=dict)
    _tried: dict[str, float | str] = field(default_factory=dict, init=False)  # a value, or why there is none

    def with_delays(self, delays: Delays | Mapping[str, Delays]) -> Exact:
        """A copy that answers for service levels and quantiles.

        `delays` are those of all customers, or by name: "" for the whole, "gold", "doctor" or "doctor,gold".
        """
        return replace(self, _delays={**self._delays, **({"": delays} if isinstance(delays, Delays) else delays)})

    def delays(self, whose: str = "") -> Delays:
        """The laws that `with_delays` was given under this name, for a solver that builds on another."""
        return self._delays.get(whose, Delays())

    def adding(self, measures: Mapping[str, float], notes: Iterable[str] = ()) -> Exact:
        """A copy with further measures and notes, and with the same laws."""
        return replace(self, measures={**self.measures, **measures}, notes=[*self.notes, *notes])

    def including(self, names: Iterable[str]) -> Exact:
        """A copy that lists those of these service levels and quantiles that are known."""
        found = {standard_name(name): self._work_out(name) for name in names if self._is_open(name)}
        return self.adding({name: value for name, value in found.items() if isinstance(value, float)})

    def without_laws(self) -> Exact:
        """A copy with only the values that are listed, as it is saved."""
        return replace(self, _delays={})

    def __getstate__(self) -> dict[str, Any]:
        return vars(self.without_laws())

    @property
    def table(self) -> Table:
        return Table({"measure": name, "exact": value} for name, value in self.items())

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or (self._is_open(name) and isinstance(self._work_out(str(name)), float))

    def _is_open(self, name: object) -> bool:
        """Whether this is a service level or a quantile that is not listed yet."""
        return isinstance(name, str) and name.partition("[")[0] in WITH_A_NUMBER and not self._known(name)

    def _work_out(self, name: str) -> float | str:
        if name not in self._tried:
            stem, parts = split(standard_name(name))
            try:
                number, delays = number_in(name), self._delays.get(",".join(parts[:-1]))
                if delays is None or number is None:
                    raise NoExactSolution(
                        "its law is not known here. Use simulate(). An Exact that was saved, or is part of a sweep, "
                        "holds only the values that were asked for before."
                    )
                self._tried[name] = delays.measure(stem, number)
            except (NoExactSolution, InputError) as reason:
                self._tried[name] = str(reason)
        return self._tried[name]

    def _missing(self, name: str) -> float:
        if not self._is_open(name):
            remark = " ".join(["Only the measures that are known exactly are held.", *self.notes])
            raise unknown_measure(name, self.measures, remark)
        if isinstance(found := self._work_out(name), str):
            raise UnknownMeasure(f"there is no exact {name} here: {found}")
        self.measures = self.measures | {standard_name(name): found}  # A loop over the old names goes on undisturbed.
        return found

    def _heading(self) -> list[str]:
        return [self.title] if self.title else []

    def _remarks(self) -> list[str]:
        return self.notes
