"""Describes the stations of a run that keeps its records."""

from __future__ import annotations

import math
from itertools import takewhile, zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.records import Columns
from queuesim.engines.places import Place
from queuesim.engines.system import System
from queuesim.inputs.streams import Streams
from queuesim.resources.separate import SeparateServers
from queuesim.resources.station import Station
from queuesim.results.floor import Floor, FloorStation
from queuesim.simulation.run import Run

if TYPE_CHECKING:
    from queuesim.modelling.process_model import ProcessModel

_STEP = [("time", float), ("value", float)]
_PAUSE = [("customer", np.int64), ("arrival", float), ("stop", float), ("resumption", float)]


def floor_of(model: ProcessModel, run: Run) -> Floor:
    """The stations of a run that is over. A kernel has none to look at, so they are then built as SimPy has them."""
    system = run.live.system if run.live else System(model, Streams(0))
    # The requests to put into a container or store have a place of their own, which has neither servers nor a level.
    places = [place for place in system.places if place.shown and (place.serves or place.level)]
    stations = {place.name: _described(run, place.name, place.resource, place) for place in places}
    if hasattr(system, "station"):  # It is a one-station model.
        place = system.wiring.station
        name = place.name if place and place.shown else ""
        own = _described(run, name, system.station, place)
        own.room, own.memory = getattr(model, "waiting_room", math.inf), system.memory.capacity
        if used := _history(run, system.wiring.memory).get("level"):
            own.steps["level"] = np.array(used, _STEP)
        stations[name] = own
    end = run.time if run.exhausted else run.time * (1 - 1e-12)  # Whoever arrives just then is not in the records.
    return Floor(list(stations.values()), list(model._class_names), end)


def _described(run: Run, name: str, resource: Any, place: Place | None) -> FloorStation:
    history = _history(run, place)
    if place and not isinstance(resource, Station):
        form = "pool" if place.serves else "stock" if place.visits else "level"
        most = max((value for _, value in history.get("on_duty", [])), default=math.inf)
        return FloorStation(name, form, most, steps=_as_steps(history))
    history.pop("on_duty", None)
    if roster := getattr(getattr(resource, "_staff", None), "roster", None):
        changes = takewhile(lambda change: change[0] <= run.time, roster._shifts.changes())
        history["on_duty"] = [(0.0, roster._shifts.at(0)), *changes]
    is_shared = getattr(resource, "shares_processor", False)
    form = "shared" if is_shared else "separate" if isinstance(resource, SeparateServers) else "pool"
    servers = getattr(resource, "servers", None)  # A station of the user's own may have anything here.
    station = FloorStation(name, form, servers if isinstance(servers, int | float) else math.inf)
    station.steps = _as_steps(history)
    station.interrupts = bool(getattr(resource, "interrupts_service", False))
    if station.interrupts and run.live:
        ledger = run.live.accounts.of[place].ledger if place else run.stays
        station.pauses = _pauses(ledger.records() or {})
    return station


def _history(run: Run, place: Place | None) -> dict[str, list[tuple[float, float]]]:
    account = run.live.accounts.of.get(place) if run.live and place else None
    return dict(account.history) if account else {}


def _as_steps(history: dict[str, list[tuple[float, float]]]) -> dict[str, Array]:
    return {name: np.array(changes, _STEP) for name, changes in history.items() if changes}


def _pauses(visits: Columns) -> Array | None:
    if "pauses" not in visits:
        return None
    found = []
    for row in np.flatnonzero(visits["pauses"].astype(bool)):
        times = [time for time, _ in visits["pauses"][row]]
        visit = visits["customer"][row] if "customer" in visits else row, visits["arrival"][row]
        found += [(*visit, *pause) for pause in zip_longest(times[::2], times[1::2], fillvalue=math.inf)]
    return np.array(found, _PAUSE)
