"""Turns the customers and visits of a SimPy run into columns."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from operator import attrgetter
from typing import Any, Generic, TypeVar

import numpy as np

from queuesim.basics import limits
from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError
from queuesim.basics.outcome import ABANDONED, LOST, UNFINISHED, Outcome
from queuesim.basics.records import Columns
from queuesim.engines.stretch import Extract
from queuesim.resources.customer import Customer
from queuesim.resources.logs import VisitRecord

Row = TypeVar("Row", Customer, VisitRecord)
Types = Mapping[str, Any]
# The columns that every run has. A name that is spelt out is read much faster than one that is looked up.
_READERS: dict[str, Callable[[Sequence[Any]], list[float]]] = {
    "arrival": lambda rows: [row.arrival for row in rows],
    "start": lambda rows: [row.start for row in rows],
    "departure": lambda rows: [row.departure for row in rows],
    "service": lambda rows: [row.service for row in rows],
    "size": lambda rows: [row.size for row in rows],
    "server": lambda rows: [row.server for row in rows],
}


def _reserve_attributes() -> None:
    """CPython lays out all instances of a class like its first few, and is slower with attributes that those lacked."""
    first = Customer(0.0, 0.0, 0.0)
    public = ("start", "departure", "server", "gone", "kind", "draw", "priority", "patience")
    for name in (*public, "_number", "_inside", "_process", "_waited", "_first_start", "_turned_back", "_outcome"):
        setattr(first, name, None)


_reserve_attributes()


class Backlog(Generic[Row]):
    """Hands rows over as `Extract`s, and keeps the `overdue` ones, each with the number of its cell."""

    def __init__(self, columns: Callable[[Sequence[Row]], Columns]) -> None:
        self._columns: Callable[[Sequence[Row]], Columns] = columns
        self.overdue: list[tuple[Row, int]] = []

    def extract(self, rows: Sequence[Row], cell: int, now: float) -> Extract:
        """`rows` began in this stretch. Those that have not ended are taken, for the time being, to end `now`."""
        late: dict[int, list[Row]] = defaultdict(list)
        for row, own_cell in self.overdue:
            if row.gone:
                late[own_cell].append(row)
        if late:
            self.overdue = [entry for entry in self.overdue if not entry[0].gone]
        if staying := [(row, cell) for row in rows if not row.gone]:
            self.overdue += staying
            rows = [row for row in rows if row.gone]
        unfinished = None
        if self.overdue:
            unfinished = self._columns([row for row, _ in self.overdue])
            unfinished["departure"][:] = now
            unfinished["outcome"][:] = UNFINISHED
        ended = [(cell, self._columns(own)) for cell, own in late.items()]
        return Extract(self._columns(rows), unfinished, ended, [cell for _, cell in self.overdue])


class Classes:
    """Numbers the classes. A customer's `kind` is a position in the model's classes, or any name that it is given."""

    def __init__(self, declared: Sequence[str]) -> None:
        self.names, self._declared = list(declared), len(declared)
        self._numbers: dict[object, int] = {None: -1}
        for number, name in enumerate(declared):
            self._numbers[number] = self._numbers[name] = number

    @property
    def are_declared(self) -> bool:
        """Whether every class so far is one of the model's own."""
        return len(self.names) == self._declared

    def numbers(self, kinds: Sequence[object]) -> Array:
        """The number of each kind, which is -1 for None."""
        try:
            distinct = set(kinds)
            for kind in sorted(distinct - self._numbers.keys(), key=str):
                self._add(kind)
        except TypeError:
            raise InputError("customer.kind is the customer's class, so it must be a name or a number") from None
        if len(distinct) == 1:
            return np.full(len(kinds), self._numbers[kinds[0]], np.int64)
        return np.fromiter(map(self._numbers.__getitem__, kinds), np.int64, len(kinds))

    def _add(self, kind: object) -> None:
        name = str(getattr(kind, "name", kind))
        if name not in self.names:
            if len(self.names) >= limits.CLASSES:
                raise InputError(
                    f"customer.kind is the customer's class, and took over {limits.CLASSES} values, which is the limit"
                )
            self.names.append(name)
        self._numbers[kind] = self.names.index(name)


def _column(rows: Sequence[object], attribute: str, dtype: Any = float) -> Array:
    read = _READERS.get(attribute)
    return np.fromiter(read(rows) if read else map(attrgetter(attribute), rows), dtype, len(rows))


def _outcomes(outcomes: list[Outcome]) -> Array:
    return np.frombuffer(bytearray(outcomes), np.int8)


def make_customers(block: Columns) -> list[Customer]:
    """A customer for each row, with an attribute for each column."""
    given = ("arrival", "size", "service") if "size" in block and "service" in block else ("arrival",)
    customers = list(map(Customer, *(block[name].tolist() for name in given)))
    for name in block:
        if name not in given:
            for customer, value in zip(customers, block[name].tolist()):
                setattr(customer, name, value)
    return customers


def stay_columns(customers: Sequence[Customer], types: Types) -> Columns:
    """The records of customers who each visit one station once. `types` has the type of each column."""
    return {name: _column(customers, name, dtype) for name, dtype in types.items()}


def whole_stay_columns(customers: Sequence[Customer], types: Types, classes: Classes | None) -> Columns:
    """The records of stays that are made up of any visits: also each one's `wait`, `outcome` and number."""
    columns = stay_columns(customers, {name: dtype for name, dtype in types.items() if name != "kind" or not classes})
    columns["wait"] = _column(customers, "_waited")
    columns["customer"] = _column(customers, "_number", np.int64)
    outcome = columns["outcome"] = _outcomes([customer._outcome for customer in customers])
    outcome[np.isnan(columns["start"]) & (outcome != LOST)] = ABANDONED
    outcome[np.isnan(columns["departure"])] = LOST
    if classes:
        columns["kind"] = classes.numbers([getattr(customer, "kind", None) for customer in customers])
    return columns


def visit_columns(visits: Sequence[VisitRecord], details: Types, classes: Classes | None) -> Columns:
    """The records of visits. At a station, `details` has the type of each attribute of the jobs to keep."""
    columns = {name: _column(visits, name) for name in ("arrival", "start", "departure")}
    outcome = columns["outcome"] = _outcomes([visit.outcome for visit in visits])
    columns["departure"][(outcome == LOST) & (columns["departure"] == columns["arrival"])] = math.nan
    columns["customer"] = np.array([-1 if visit.owner is None else visit.owner._number for visit in visits], np.int64)
    columns["service"] = columns["departure"] - columns["start"]
    for name, dtype in details.items():
        if name == "finish":
            columns[name] = _column(visits, name)
            continue
        missing = {"server": -1, "pauses": ()}.get(name, 0)
        found = (v.details[name] if name in v.details else getattr(v.owner, name, missing) for v in visits)
        columns[name] = np.fromiter(found, dtype, len(visits))
    if classes:
        columns["kind"] = classes.numbers([visit.kind for visit in visits])
    return columns
