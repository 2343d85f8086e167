"""What a user does with any model: simulate it, and check it against its exact values."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

from queuesim.basics.errors import SimulationWarning
from queuesim.modelling import over_time
from queuesim.modelling.companions import Companions
from queuesim.modelling.usual_calls import ExplainsCalls, explains_its_options
from queuesim.monitors.monitor import Monitor
from queuesim.results.result import Result
from queuesim.results.transient import Transient
from queuesim.results.validation import Validation
from queuesim.simulation.plan import make_plan
from queuesim.simulation.simulate import simulate

if TYPE_CHECKING:
    from queuesim.modelling.process_model import ProcessModel


class Runnable(Companions, ExplainsCalls):
    """The part of `ProcessModel` that is called, where the rest is overridden."""

    @explains_its_options
    def simulate(
        self,
        *,
        customers: float | None = None,
        until: float | None = None,
        seed: int | None = None,
        engine: str = "auto",
        warmup: float | None = None,
        records: bool = False,
        precision: Mapping[str, float] | None = None,
        replications: int = 1,
        windows: int | Sequence[float] | None = None,
        monitors: Sequence[Monitor] = (),
        measures: str | Sequence[str] | None = None,
        jobs: int | None = None,
    ) -> Result:
        """Run the model from empty, and estimate each measure with a 95% interval.

        Args:
            customers: the number of arrivals, warm-up included (200,000 by default). With `precision`, the cap.
            until: the time at which to stop, instead. A model with no arrivals needs it, also as that cap.
            seed: fixes the customers. Without it a fresh one is drawn, and kept in the result.
            engine: "simpy", "compiled", or "auto" for compiled where that is possible and pays.
            warmup: how much to drop, in customers or with `until` in time. By default it is automatic.
            records: keep every customer in `result.records`, and every visit in `result.visits`.
            precision: run until these measures have these relative half-widths.
            replications: the number of independent runs. With `warmup=0` they measure a finite horizon.
            windows: also measure this many equal windows of time, or the windows between these times.
            monitors: further monitors, such as `DiscriminationFrequency()`.
            measures: service levels and further quantiles, such as "service_level[20]" or "wait_quantile[0.8]".
            jobs: the number of workers for replications. By default, all cores once the work is long.

        Returns:
            A result in which `result["mean_wait"]` is that measure's `Estimate`. Print it to see them all.
        """
        options = {name: value for name, value in locals().items() if name in self._default_options}
        model = cast("ProcessModel", self)
        result = simulate(model, make_plan(model, **options), jobs)
        for message in result.warnings:
            warnings.warn(message, SimulationWarning, stacklevel=3)
        return result

    @property
    def _default_options(self) -> dict[str, Any]:
        """The options that shape a run. Sweeps, comparisons and searches take the same ones as `simulate`."""
        defaults = inspect.unwrap(Runnable.simulate).__kwdefaults__ or {}
        return {name: value for name, value in defaults.items() if name != "jobs"}

    def transient(self, times: Any, *, measures: str | Sequence[str] | None = None) -> Transient:
        """Solve the model exactly at given times, from its start at time 0.

        Args:
            times: one time, or a list or an array of them.
            measures: service levels to work out too, such as "service_level[20]".

        Returns:
            A result in which each measure is an array, with one value for each time.

        Raises:
            NoExactSolution: no solution over time is known for this model. The message says why.
        """
        return over_time.transient(cast("ProcessModel", self), times, measures)

    @explains_its_options
    def validate(self, **options: Any) -> Validation:
        """Simulate the model, and set each estimate beside its exact value.

        Args:
            **options: those of `simulate`. With `windows=` and `replications=`, each window is set beside its own
                exact average.

        Returns:
            The two side by side. Its `passed` says whether they agree.

        Raises:
            NoExactSolution: there is nothing exact to compare with.
        """
        if options.get("windows") is not None:
            return over_time.validate_windows(cast("ProcessModel", self), options)
        exact = self.exact()
        return Validation(self.simulate(**options), exact)
