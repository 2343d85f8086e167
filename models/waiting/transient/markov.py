"""The measures over time of a queue whose times are all exponential."""

from __future__ import annotations

import copy
import math
from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np
from numpy.polynomial.polynomial import polyval

from queuesim import NoExactSolution, Shifts
from queuesim.authoring import Array, RateCurve, number_in
from queuesim.numerics import OverTime, Window, gauss, ratio
from queuesim_models.waiting.transient import line
from queuesim_models.waiting.transient.chain import Chain, Rules
from queuesim_models.waiting.transient.spread import Chains, Spread
from queuesim_models.waiting.transient.walk import Stretch, walk

_OF_WAITS = ("mean_wait", "mean_sojourn", "abandon_probability")
Totals = dict[str, float]


class MarkovQueue(OverTime):
    """M(t)/M/n(t)/m + M. Its state is a `Spread`. Waits are known only if the line is `in_order` of arrival."""

    def __init__(self, rules: Rules, curve: RateCurve, servers: float | Shifts, initial: int, in_order: bool) -> None:
        self._rules, self._chains, self._curve = rules, Chains(rules), curve
        self._servers, self._initial, self._in_order = servers, initial, in_order
        self.start = Spread(np.zeros(1, int), np.zeros(1, int), np.array([initial]), np.ones(1))
        interrupts = rules.failure_rate or (isinstance(servers, Shifts) and not rules.works_overtime)
        wanted = {
            "mean_in_system": True,
            "mean_in_queue": True,
            "mean_busy_servers": True,
            "utilization": servers != math.inf,
            "mean_on_duty": isinstance(servers, Shifts),
            "overtime": isinstance(servers, Shifts),
            "downtime": rules.failure_rate,
            "throughput": True,
            "loss_probability": True,
            "wait_probability": True,
            "mean_wait": in_order,
            "mean_sojourn": in_order and not interrupts,
            "abandon_probability": in_order and rules.abandon_rate,
        }
        self.measures = [name for name, is_known in wanted.items() if is_known]
        if not in_order:
            self.notes = ["The lengths of waits are known only for first come, first served."]

    def knows(self, name: str) -> bool:
        return super().knows(name) if self._in_order else name in self.measures

    def staffed(self, servers: Shifts) -> OverTime:
        other = copy.copy(self)
        other._servers = servers
        return other

    def distance(self, state: Spread, other: Spread) -> float:
        if state is other:
            return 0.0
        down, started, waiting, _ = map(np.append, state, other)
        keys = np.ravel_multi_index((down, started, waiting), (down.max() + 1, started.max() + 1, waiting.max() + 1))
        places = np.unique(keys, return_inverse=True)[1]
        return float(np.abs(np.bincount(places, np.append(state.mass, -other.mass))).sum())

    def advanced(self, state: Spread, begin: float, end: float) -> Spread:
        for stretch in self._stretches(state, begin, end):
            state = stretch.after
        return state

    # At an instant

    def values(self, state: Spread, time: float) -> dict[str, float]:
        chain, mass = self._placed(state, time)
        seen = mass * chain.demand
        totals = _time_totals(chain, mass) | _arrival_totals(chain, seen)
        if self._in_order:
            totals["waited"] = line.total_wait(self._chains, self._servers, line.arriving(chain, seen), time)[0]
        return self._averages(totals)

    def levels(self, state: Spread, time: float) -> Array:
        return np.bincount(state.started + state.waiting, state.mass)

    def service_level(self, state: Spread, time: float, within: float) -> float:
        if not self._in_order:
            raise NoExactSolution(" ".join([*self.notes, "Use simulate()."]))
        chain, mass = self._placed(state, time)
        seen = mass * chain.demand
        return min(ratio(self._answered(chain, seen[:, None], np.array([time]), within), seen.sum()), 1.0)

    # Over a window

    def window(self, state: Spread, begin: float, end: float, names: Collection[str]) -> Window:
        limits = {name: within for name in names if (within := number_in(name)) is not None}
        totals: Totals = defaultdict(float)
        earlier = line.each_in_line(*self._placed(state, begin))
        if begin == 0 and self._initial:
            totals |= self._initial_totals(earlier, limits)
            earlier = earlier.where(np.zeros(len(earlier.mass), bool))
        for left, right in self._spans(begin, end, limits.values()):
            middle = (left + right) / 2
            calm_until = next(line.duties(self._servers, middle)).end
            crossing = {name for name, within in limits.items() if middle + within >= calm_until}
            delayed = []
            for stretch in self._stretches(state, left, right, skips=not crossing):
                chain, course, state = stretch.chain, stretch.course, stretch.after
                seen = course.integral(stretch.rate) * chain.demand * stretch.repeats
                own = _time_totals(chain, course.integral() * stretch.repeats) | _arrival_totals(chain, seen)
                own |= {name: self._answered_across_changes(stretch, limits[name]) for name in crossing}
                own |= dict.fromkeys(limits.keys() - crossing, own["admitted"] - own["delayed"])
                for name, total in own.items():
                    totals[name] += total
                delayed.append(line.arriving(chain, seen[:, None]))
            for name in limits.keys() - crossing:  # With no change ahead, it does not matter when each one came.
                together = Spread(*map(np.concatenate, zip(*delayed)))
                totals[name] += line.answered(self._chains, self._servers, together, np.array([middle]), limits[name])

        horizon = end + max(limits.values(), default=0.0)
        if self._in_order and any(name in _OF_WAITS for name in names):
            # The window's arrivals do all its waiting, less that of the earlier ones, and more after its end.
            less, cleared = line.total_wait(self._chains, self._servers, earlier, begin)
            later = line.each_in_line(*self._placed(state, end))
            more, over = line.total_wait(self._chains, self._servers, later, end)
            waited = math.inf if math.isinf(less + more) else max(totals["waiting"] - less + more, 0.0)
            totals["waited"] = waited if totals["delayed"] else 0.0
            horizon = max(horizon, cleared, over)
        levels = {name: min(ratio(totals[name], totals["arrived"]), 1.0) for name in limits}
        return Window(self._averages(totals) | levels, state, horizon)

    def _initial_totals(self, in_line: Spread, limits: dict[str, float]) -> Totals:
        """Those who are there at time 0 count as arrivals, none of whom is lost."""
        delayed, column = in_line.mass.sum(), in_line._replace(mass=in_line.mass[:, None])
        totals: Totals = {"arrived": self._initial, "admitted": self._initial, "delayed": delayed}
        for name, within in limits.items():
            in_time = line.answered(self._chains, self._servers, column, np.zeros(1), within)
            totals[name] = self._initial - delayed + in_time
        return totals

    def _spans(self, begin: float, end: float, limits: Collection[float]) -> Iterator[tuple[float, float]]:
        """The window, cut where the staff changes, and where a change comes within reach of a service level."""
        cuts = {begin, end}
        for within in (0.0, *limits):
            for duty in line.duties(self._servers, begin + within):
                if duty.end - within >= end:
                    break
                cuts.add(duty.end - within)
        edges = sorted(cuts)
        return zip(edges, edges[1:])

    def _answered_across_changes(self, stretch: Stretch, within: float) -> float:
        """Here each arrival has its own time to wait for the change, so the arrivals are added up by Gauss's rule."""
        chain, course, rules = stretch.chain, stretch.course, self._rules
        most = int(chain.started.max())
        for duty in line.duties(self._servers, stretch.begin):
            if duty.begin > stretch.begin + course.duration + within:
                break
            most = max(most, int(min(duty.servers, chain.present.max())))
        pace = course.pace + most * rules.service_rate + chain.waiting.max() * rules.abandon_rate
        order = math.ceil(3 * math.sqrt(pace * course.duration)) + 8
        times, weights = (part[0] for part in gauss(np.zeros(1), np.array([course.duration]), order))
        seen = course.at(times) * np.outer(chain.demand, weights * polyval(times / course.duration, stretch.rate))
        return self._answered(chain, seen, stretch.begin + times, within)

    # What both need

    def _stretches(self, state: Spread, begin: float, end: float, *, skips: bool = True) -> Iterator[Stretch]:
        for duty in line.duties(self._servers, begin):
            stop = min(duty.end, end)
            for stretch in walk(self._chains, self._curve, duty.servers, state, begin, stop, skips=skips):
                state = stretch.after
                yield stretch
            if (begin := stop) >= end:
                return

    def _placed(self, state: Spread, time: float) -> tuple[Chain, Array]:
        """The probabilities after any change of staff at this time."""
        chain = self._chains.holding(state, next(line.duties(self._servers, time)).servers)
        return chain, state.on(chain)

    def _answered(self, chain: Chain, seen: Array, times: Array, within: float) -> float:
        """How many start in time, of the arrivals who find the masses `seen[:, j]` at `times[j]`."""
        at_once = float((1 - chain.refused) * ~chain.is_full @ seen.sum(axis=1))
        return at_once + line.answered(self._chains, self._servers, line.arriving(chain, seen), times, within)

    def _averages(self, totals: Totals) -> dict[str, float]:
        rules, time, admitted = self._rules, totals["time"], totals["admitted"]
        found = {
            "mean_in_system": totals["present"] / time,
            "mean_in_queue": totals["queued"] / time,
            "mean_busy_servers": totals["busy"] / time,
            "utilization": ratio(totals["busy"] - totals["overtime"], totals["on_duty"]),
            "mean_on_duty": totals["on_duty"] / time,
            "overtime": totals["overtime"] / time,
            "downtime": ratio(totals["down"], totals["on_duty"]),
            "throughput": totals["busy"] * rules.service_rate / time,
            "loss_probability": ratio(totals["lost"], totals["arrived"]),
            "wait_probability": ratio(totals["delayed"], admitted),
        }
        if "waited" in totals:
            abandoned = totals["waited"] * rules.abandon_rate if rules.abandon_rate else 0.0
            found["mean_wait"] = ratio(totals["waited"], admitted)
            found["mean_sojourn"] = ratio(totals["waited"] + (admitted - abandoned) / rules.service_rate, admitted)
            found["abandon_probability"] = ratio(abandoned, totals["arrived"])
        return {name: float(found[name]) for name in self.measures if name in found}


def _time_totals(chain: Chain, time_in: Array) -> Totals:
    """The totals over time, from the time that is spent in each state."""
    return {
        "time": time_in.sum(),
        "present": time_in @ chain.present,
        "queued": time_in @ (chain.present - chain.busy),
        "waiting": time_in @ chain.waiting,
        "busy": time_in @ chain.busy,
        "on_duty": time_in.sum() * chain.servers,
        "overtime": time_in @ np.maximum(chain.busy - chain.servers, 0),
        "down": time_in @ chain.down,
    }


def _arrival_totals(chain: Chain, seen: Array) -> Totals:
    """The totals over customers, from the number of arrivals who find each state."""
    admitted = seen * (1 - chain.refused)
    return {
        "arrived": seen.sum(),
        "lost": seen @ chain.refused,
        "admitted": admitted.sum(),
        "delayed": admitted @ chain.is_full,
    }
