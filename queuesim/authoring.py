"""What the author of a model family needs beyond `queuesim` itself: checks, inputs, lines and monitors."""

from queuesim.basics import checks, limits
from queuesim.basics.checks import Array
from queuesim.basics.records import Columns, length
from queuesim.engines.compiled import Kernel
from queuesim.inputs.arrivals import RenewalProcess
from queuesim.inputs.breakdowns import check_breakdowns
from queuesim.inputs.capacity import capacity_for
from queuesim.inputs.classes import as_classes, draw_classes
from queuesim.inputs.conversion import as_count, as_distribution
from queuesim.inputs.distribution import Law
from queuesim.inputs.service import Service, as_service, length_moment
from queuesim.inputs.shifts import as_servers, most_servers
from queuesim.inputs.supply import Supply
from queuesim.modelling.companions import ALWAYS_STABLE
from queuesim.modelling.reading import option
from queuesim.modelling.routed import RoutedModel
from queuesim.monitors.standard import Abandonment, ByClass
from queuesim.resources import lines
from queuesim.resources.memory import SLACK
from queuesim.resources.pool import PreemptivePool

__all__ = [
    "ALWAYS_STABLE",
    "Abandonment",
    "Array",
    "ByClass",
    "Columns",
    "Kernel",
    "Law",
    "PreemptivePool",
    "RenewalProcess",
    "RoutedModel",
    "SLACK",
    "Service",
    "Supply",
    "as_classes",
    "as_count",
    "as_distribution",
    "as_service",
    "as_servers",
    "capacity_for",
    "check_breakdowns",
    "checks",
    "draw_classes",
    "length",
    "length_moment",
    "limits",
    "lines",
    "most_servers",
    "option",
]
