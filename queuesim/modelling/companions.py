"""A model's companions: its exact solution, its stability rule and its compiled kernel."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple, TypeVar

from queuesim.basics.description import Description, is_built_in
from queuesim.basics.errors import InputError, NoExactSolution, UnstableSystem
from queuesim.basics.marks import marked
from queuesim.engines.blueprint import Blueprint
from queuesim.engines.compiled import Kernel
from queuesim.inputs.finite_source import FiniteSource
from queuesim.inputs.streams import Streams
from queuesim.inputs.trace import Trace
from queuesim.modelling.altered_inputs import altered_input
from queuesim.modelling.inheritance import changes_since
from queuesim.numerics.over_time import OverTime
from queuesim.results.describe import describe
from queuesim.results.exact import Exact
from queuesim.results.report import Report, numbered

AnyReport = TypeVar("AnyReport", bound=Report)


class Stability(NamedTuple):
    """A system is stable while `load` is below `limit`. `name` says what the load is."""

    load: float
    limit: float
    name: str = "the load"


#: What `stability` returns for a model whose queue cannot grow for ever.
ALWAYS_STABLE = Stability(0.0, math.inf)


class Companions(Description):
    """Each companion applies only to the model that it was written for, and never to a subclass that differs."""

    _kernel_hooks: ClassVar[tuple[str, ...]] = ()  # the hooks that a class's own kernel calls, if they are compiled
    _kernel_values: ClassVar[frozenset[str]] = frozenset()  # and the attributes that it reads

    def __init_subclass__(cls, kw_only: bool = True) -> None:
        super().__init_subclass__(kw_only=kw_only)
        if "exact" in vars(cls):
            cls.exact = _guarded(vars(cls)["exact"], cls)  # type: ignore[method-assign, assignment]

    def exact(self) -> Exact:
        """Solve the model for its long run, without simulating. Values are good to a relative 1e-6.

        A subclass may override this, and return a plain dict of measures.

        Returns:
            A result in which `exact["mean_wait"]` is a number. It has only the measures that are known exactly.

        Raises:
            NoExactSolution: no exact answer is known for this model. The message says why.
            UnstableSystem: work arrives at least as fast as it can be done.
        """
        raise NoExactSolution(f"{type(self).__name__} has no exact companion. Use simulate().")

    def _over_time(self) -> OverTime:
        """The solver behind `transient`. Ask for it through `solver_for`, which knows whether it applies."""
        raise NoExactSolution(
            f"{type(self).__name__} has no exact solution over time. Use simulate(until=, windows=, replications=)."
        )

    def kernel(self, streams: Streams) -> Kernel | Blueprint | None:
        """A compiled kernel that gives every customer the same fate as the SimPy model, or None."""
        return None

    def stability(self) -> Stability | None:
        """The load and the limit that it must stay below, or None if that is not known."""
        return None

    def plain_discipline(self) -> str | None:
        """For `rare_event`: "fifo" or "sharing" if the station has no other rule but its limits, or else None."""
        return None

    def known_stability(self) -> Stability | None:
        """`stability()`, unless it was written for a parent that behaves differently."""
        if not self._stationary or self.changes_since("stability") or self._altered_input:
            return None
        known = self.stability()
        return None if known is None or math.isnan(known.load) else known

    def instability(self) -> str | None:
        """Why there is no steady state, if that is known to be so."""
        known = self.known_stability()
        if known is None or known.load < known.limit * (1 - 1e-12):
            return None
        return f"the system is unstable: {known.name} is {known.load:.6g}, and must be below {known.limit:.6g}."

    def changes_since(self, method: str | type) -> list[str]:
        """What has been changed since the class that defined `method`, and may change behaviour.

        :meta private:
        """
        owner = method if isinstance(method, type) else next(c for c in type(self).__mro__ if method in vars(c))
        return [] if owner is Companions else changes_since(self, owner, for_kernel=method == "kernel")

    def _presented(self, report: AnyReport) -> AnyReport:
        """A result or an exact solution as the user gets it, which may be a subclass that prints in its own way."""
        return report

    @property
    def _ignored_by_kernel(self) -> list[str]:
        """The changes since the kernel was written, apart from the hooks that it calls and the values that it reads."""
        owner = next(cls for cls in type(self).__mro__ if "kernel" in vars(cls))
        called = marked(self, vars(owner).get("_kernel_hooks", ()))
        given = vars(owner).get("_kernel_values", ())
        return [name for name in self.changes_since("kernel") if name not in (*called, *given)]

    @property
    def _stationary(self) -> bool:
        """Whether the inputs stay the same over time."""
        return True

    @functools.cached_property
    def _altered_input(self) -> str | None:
        return altered_input(self)


def _guarded(solve: Callable[[Any], object], owner: type) -> Callable[[Any], Exact]:
    """Makes `exact` refuse a model that it was not written for, or one that has no steady state."""

    @functools.wraps(solve)
    def exact(self: Any) -> Exact:
        if changed := self.changes_since(owner):
            raise NoExactSolution(
                f"{type(self).__name__} overrides {', '.join(changed)}, so the exact solution of "
                f"{owner.__name__} does not apply. Define its own exact(), or use simulate()."
            )
        if self._altered_input and is_built_in(owner):
            raise NoExactSolution(f"{self._altered_input}, so its parent's law may not describe it. Use simulate().")
        if not self._stationary:
            steady = self.arrivals is None or self.arrivals.stationary
            cause = "shifts that do not repeat" if steady else f"{type(self.arrivals).__name__} arrivals"
            instead = "simulate()" if isinstance(self.arrivals, Trace) else "transient() or simulate()"
            raise NoExactSolution(f"with {cause} there is no steady state to solve. Use {instead}.")
        if isinstance(self.arrivals, FiniteSource) and is_built_in(owner) and not vars(owner).get("_solves_sources"):
            raise NoExactSolution(f"{owner.__name__} is not solved for a FiniteSource. Use simulate().")
        if reason := self.instability():
            raise UnstableSystem(reason)
        solved = solve(self)
        if not isinstance(solved, Mapping):
            raise InputError(f"exact must return a dict of measures, not {solved!r}")
        known = {name: float(value) for name, value in solved.items() if not math.isnan(value)}
        # The numbered measures go last. Most are levels, of which there may be thousands.
        known = {name: 0.0 for name in known if not name.startswith("prob_in_system[") and not numbered(name)} | known
        notes, delays = list(getattr(solved, "notes", ())), getattr(solved, "_delays", {})
        return self._presented(Exact(known, notes, describe(self), repr(self), delays))

    return exact
