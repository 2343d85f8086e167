"""Recorded arrivals: replayed as they were, summarised, or turned into textbook inputs."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from queuesim.basics import checks
from queuesim.basics.checks import Array, Numbers
from queuesim.basics.errors import InputError
from queuesim.basics.records import Columns
from queuesim.inputs.classes import CustomerClass
from queuesim.inputs.continuous import Exponential
from queuesim.inputs.dates import in_seconds
from queuesim.inputs.discrete import Empirical
from queuesim.inputs.distribution import Distribution
from queuesim.inputs.fitting import fit_arrivals, fit_service
from queuesim.inputs.patience import KaplanMeier, mean_if_exponential
from queuesim.inputs.recorded import Recorded
from queuesim.inputs.streams import Streams


class Trace(Recorded):
    """Customers who arrive at the given times, with whatever else is known of each. `read_trace` makes one from a log.

    Rows are put in order of time, and equal times keep their order. A column of dates or durations becomes seconds.

    Args:
        time: When each customer arrives.
        service: The length of each service. A model uses it if it is given no service of its own.
        size: Each customer's size, which is used in the same way.
        classes: The name of each customer's class.
        patience: How long each customer would wait, which is used as the service is.
        wait: How long each customer really waited, to set beside a replay and to estimate patience from.
        abandoned: Whether each customer really gave up, for the same uses.

    Example:
        >>> Trace(time=[0, 1, 4], service=[2, 2, 1]).customer_rate
        0.5
    """

    time: Numbers
    service: Numbers = None
    size: Numbers = None
    classes: Numbers = None
    patience: Numbers = None
    wait: Numbers = None
    abandoned: Numbers = None

    def check(self) -> None:
        time = _checked("time", self.time)
        order = _stable_order(time) if (time[1:] < time[:-1]).any() else slice(None)
        for name in ("time", "service", "size", "classes", "patience", "wait", "abandoned"):
            if getattr(self, name) is not None:
                column = time if name == "time" else _checked(name, getattr(self, name))
                if len(column) != len(time):
                    raise InputError(f"{name} has {len(column)} values, but time has {len(time)}")
                column = column[order]
                column.flags.writeable = False
                setattr(self, name, column)

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        return f"Trace({len(self):,} customers over {self.time[-1] - self.time[0]:.6g})"

    @property
    def customer_rate(self) -> float:
        span = float(self.time[-1] - self.time[0])
        return (len(self) - 1) / span if span else math.inf

    def times(self, streams: Streams) -> Iterator[Array]:
        yield self.time

    @functools.cached_property
    def class_names(self) -> list[str]:
        """The names of the classes, in alphabetical order."""
        return [] if self.classes is None else np.unique(self.classes).tolist()

    def check_classes(self, names: Sequence[str]) -> None:
        """Insist that a model's classes include all those of the trace.

        :meta private:
        """
        for name in self.class_names:
            if name not in names:
                raise InputError(
                    f"the trace has the class {name!r}, and the model has not. {checks.suggest(name, names)}"
                )

    def columns(self, class_names: Sequence[str]) -> Columns:
        """What a model's customers get from the trace. A `kind` is a position in `class_names`."""
        known = {"size": self.size, "service": self.service, "patience": self.patience}
        if self.classes is not None:
            kinds = np.array([class_names.index(name) for name in self.class_names])
            known["kind"] = kinds[np.searchsorted(self.class_names, self.classes)]
        return {name: column for name, column in known.items() if column is not None}

    def summary(self) -> dict[str, float]:
        """The rate, how bursty the arrivals are, and the means of size and service.

        `gap_cv2` is the squared coefficient of variation of the gaps. `burstiness` is the variance of the
        count in a window over its mean, for windows of about sqrt(n) customers. Both are 1 for Poisson
        arrivals. `peak_rate` is the highest rate over sqrt(n) successive customers. `mean_patience` is that
        of an exponential law. The measures of `observed` follow.
        """
        rate, span = self._rate(), float(self.time[-1] - self.time[0])
        gaps = np.diff(self.time)
        counts = np.histogram(self.time, bins=max(2, math.isqrt(len(self))))[0]
        stretch = math.isqrt(len(self))
        shortest = float((self.time[stretch:] - self.time[:-stretch]).min())
        facts = {
            "customers": len(self),
            "duration": span,
            "rate": rate,
            "peak_rate": stretch / shortest if shortest else math.inf,
            "gap_cv2": float(gaps.var() / gaps.mean() ** 2),
            "burstiness": float(counts.var(ddof=1) / counts.mean()),
        }
        for name, column in (("size", self.size), ("service", self.service)):
            if column is not None:
                facts[f"mean_{name}"] = float(column.mean())
                facts[f"{name}_cv2"] = float(column.var() / column.mean() ** 2) if column.any() else 0.0
        if self.size is not None and self.service is not None and np.ptp(self.size) and np.ptp(self.service):
            facts["size_service_correlation"] = float(np.corrcoef(self.size, self.service)[0, 1])
        if self.wait is not None and self.abandoned is not None and self.abandoned.any():
            facts["mean_patience"] = mean_if_exponential(self.wait, self.abandoned)
        if self.classes is not None:
            names, counts = np.unique(self.classes, return_counts=True)
            facts |= {f"share[{name}]": float(count / len(self)) for name, count in zip(names, counts)}
        return facts | self.observed()

    def observed(self) -> dict[str, float]:
        """The measures that the record itself shows, in all and for each class. Waits count those who gave up too."""
        columns: dict[str, Array] = {}
        if self.wait is not None:
            columns |= {"mean_wait": self.wait, "wait_probability": self.wait > 0}
        if self.abandoned is not None:
            columns["abandon_probability"] = self.abandoned
        if self.wait is not None and self.service is not None:
            served = self.service if self.abandoned is None else np.where(self.abandoned, 0, self.service)
            columns["mean_sojourn"] = self.wait + served
        measures = {name: float(column.mean()) for name, column in columns.items()}
        if self.classes is not None and columns:
            names, kind, counts = np.unique(self.classes, return_inverse=True, return_counts=True)
            for measure, column in columns.items():
                means = np.bincount(kind, column) / counts
                measures |= {f"{measure}[{name}]": float(mean) for name, mean in zip(names, means)}
        return measures

    def fit_patience(self, form: str = "kaplan-meier") -> Distribution:
        """The law of patience, with the served counted as censored: "kaplan-meier", or "exponential"."""
        form = checks.choice("form", form, ("kaplan-meier", "exponential"))
        if self.wait is None or self.abandoned is None:
            raise InputError("patience is estimated from wait and abandoned, and the trace lacks one of them")
        law = KaplanMeier(wait=self.wait, abandoned=self.abandoned)
        return law if form == "kaplan-meier" else Exponential(mean=mean_if_exponential(self.wait, self.abandoned))

    def fit(self, arrivals: str = "poisson") -> dict[str, Any]:
        """Textbook inputs with the trace's rate and laws, as arguments for `model.replace(**fitted)`.

        `arrivals` is "poisson", or "renewal" to resample the gaps. Customers with equal times become batches,
        unless a coarse clock explains them. Sizes and lengths are resampled, and keep their joint law. Each class
        gets its own share, lengths and patience. `replace` suits all this to the parameters that its model has.
        """
        form = checks.choice("arrivals", arrivals, ("poisson", "renewal"))
        process, fitted = fit_arrivals(self.time, self._rate(), form), self._laws(slice(None))
        if self.size is not None:
            fitted["size"] = Empirical(self.size)
        if self.size is not None and self.service is not None:
            fitted["service"] = fit_service(self.size, self.service)
        if self.classes is not None:
            own = {name: self.classes == name for name in self.class_names}
            fitted["classes"] = {
                name: CustomerClass(share=rows.mean(), **self._laws(rows)) for name, rows in own.items()
            }
        vars(process)["_fit"] = self, fitted  # No parameter: by this, `replace` knows what came from the fit.
        return {"arrivals": process} | fitted

    def _laws(self, rows: Array | slice) -> dict[str, Any]:
        """The laws of service and patience among some rows."""
        columns = {"service": self.service, "patience": self.patience}
        laws: dict[str, Any] = {name: Empirical(column[rows]) for name, column in columns.items() if column is not None}
        if "patience" in laws and self.wait is not None and self.abandoned is not None and self.abandoned[rows].any():
            laws["patience"] = KaplanMeier(wait=self.wait[rows], abandoned=self.abandoned[rows])
        return laws

    def _rate(self) -> float:
        if math.isinf(self.customer_rate):
            raise InputError("the trace needs at least two different times to have a rate")
        return self.customer_rate


def _stable_order(time: Array) -> Array:
    """What a stable `argsort` gives, several times faster, for times that are not all equal.

    A plain sort of whole numbers is the quickest. Each has a rounded time in its high bits, and the row in its low.
    """
    bits = len(time).bit_length()
    keys = ((time - time.min()) / np.ptp(time) * 2.0 ** (62 - bits)).astype(np.int64) << bits
    keys |= np.arange(len(time))
    keys.sort()
    order = keys & (2**bits - 1)
    nearly = time[order]  # Times that were rounded alike may still be out of order.
    return order[np.argsort(nearly, kind="stable")] if (nearly[1:] < nearly[:-1]).any() else order


def _checked(name: str, given: Any) -> Array:
    """A copy of one column, in its standard form."""
    if name == "classes":
        labels = np.asarray(given)
        if labels.ndim != 1:
            raise InputError("classes must be a flat sequence with the name of each customer's class")
        return labels.astype(str)
    column = checks.values(name, in_seconds(name, given))
    if name != "abandoned":
        return column
    if not np.isin(column, (0, 1)).all():
        raise InputError("abandoned must be True or False for each customer")
    return column.astype(bool)
