"""What the author of a model family needs beyond `queuesim` itself: checks, inputs, lines and monitors."""

from queuesim.basics import checks, limits
from queuesim.basics.asked import number_in
from queuesim.basics.checks import Array
from queuesim.basics.description import Description, frozen, parts
from queuesim.basics.imports import missing_name
from queuesim.basics.marks import CannotCompile, marked
from queuesim.basics.names import checked_label
from queuesim.basics.records import Columns, join, length, part
from queuesim.engines.blueprint import Blueprint, StationPlan, StepPlan, TurnPlan
from queuesim.engines.compiled import Kernel
from queuesim.inputs.arrivals import Arrivals, RenewalProcess, as_arrivals
from queuesim.inputs.balking import as_balking, balking_chance
from queuesim.inputs.breakdowns import check_breakdowns, failure_draws
from queuesim.inputs.capacity import capacity_for
from queuesim.inputs.classes import as_classes, draw_classes, draw_kinds
from queuesim.inputs.conversion import as_count, as_distribution
from queuesim.inputs.distribution import Law, PhaseType
from queuesim.inputs.rates import RateCurve
from queuesim.inputs.resampled import arrival_blocks, rows_of
from queuesim.inputs.service import Service, as_service, draw_lengths, length_moment
from queuesim.inputs.shifts import as_servers, most_servers
from queuesim.inputs.steps import steps_from
from queuesim.inputs.streams import one_by_one
from queuesim.inputs.supply import Supply
from queuesim.inputs.varying import poisson_curve
from queuesim.modelling.companions import ALWAYS_STABLE
from queuesim.modelling.one_station import POOL_HOOKS, compiled_hooks, general_kernel
from queuesim.modelling.reading import option
from queuesim.modelling.routed import RoutedModel
from queuesim.monitors.blocking import Blocking
from queuesim.monitors.standard import Abandonment, ByClass, MemoryUse, NumberPresent, Occupancy
from queuesim.resources import lines
from queuesim.resources.memory import SLACK
from queuesim.resources.pool import PreemptivePool
from queuesim.resources.timer import Timer
from queuesim.results.chart import Chart, ChartLink, ChartNode
from queuesim.results.describe import describe
from queuesim.results.network import by_node

__all__ = [
    "ALWAYS_STABLE",
    "Abandonment",
    "Array",
    "Arrivals",
    "Blocking",
    "Blueprint",
    "CannotCompile",
    "ByClass",
    "Chart",
    "ChartLink",
    "ChartNode",
    "Columns",
    "Description",
    "Kernel",
    "Law",
    "MemoryUse",
    "NumberPresent",
    "Occupancy",
    "POOL_HOOKS",
    "PhaseType",
    "PreemptivePool",
    "RateCurve",
    "RenewalProcess",
    "RoutedModel",
    "SLACK",
    "Service",
    "StationPlan",
    "StepPlan",
    "Supply",
    "Timer",
    "TurnPlan",
    "arrival_blocks",
    "as_arrivals",
    "as_balking",
    "as_classes",
    "as_count",
    "as_distribution",
    "as_servers",
    "as_service",
    "balking_chance",
    "by_node",
    "capacity_for",
    "check_breakdowns",
    "checked_label",
    "checks",
    "compiled_hooks",
    "describe",
    "draw_classes",
    "draw_kinds",
    "draw_lengths",
    "failure_draws",
    "frozen",
    "general_kernel",
    "join",
    "length",
    "length_moment",
    "limits",
    "lines",
    "marked",
    "missing_name",
    "most_servers",
    "number_in",
    "one_by_one",
    "option",
    "part",
    "parts",
    "poisson_curve",
    "rows_of",
    "steps_from",
]
