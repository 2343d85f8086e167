"""Describe a queue once. Then simulate it, solve it exactly, and check the one against the other."""

from typing import TYPE_CHECKING

from queuesim import plugins as _plugins
from queuesim.basics import checks as checks
from queuesim.basics import limits as limits
from queuesim.basics.errors import (
    Deadlock,
    InputError,
    LimitExceeded,
    NoExactSolution,
    NoReliableEstimate,
    QueuesimError,
    SimulationWarning,
    UnknownMeasure,
    UnstableSystem,
)
from queuesim.basics.imports import missing_name as _missing_name
from queuesim.basics.marks import compiled
from queuesim.basics.outcome import ABANDONED, INTERRUPTED, LOST, SERVED, UNFINISHED, Outcome
from queuesim.basics.version import __version__
from queuesim.engines.lives import Steps
from queuesim.engines.system import System
from queuesim.experiments.capacity import find_capacity
from queuesim.experiments.compare import compare
from queuesim.experiments.plan_shifts import plan_shifts
from queuesim.experiments.rare_event import rare_event
from queuesim.experiments.sensitivity import sensitivity
from queuesim.experiments.sweep import sweep
from queuesim.experiments.textbook import textbook_gap
from queuesim.files.account import LogWarning
from queuesim.files.counts import read_counts
from queuesim.files.logs import read_trace
from queuesim.files.model_file import read_model
from queuesim.inputs.arrivals import Poisson, Renewal, Slotted
from queuesim.inputs.breakdowns import Breakdowns
from queuesim.inputs.classes import CustomerClass
from queuesim.inputs.continuous import (
    Erlang,
    Exponential,
    Gamma,
    HyperExponential,
    LogNormal,
    Pareto,
    Triangular,
    Uniform,
    Weibull,
)
from queuesim.inputs.discrete import Deterministic, Discrete, Empirical, Geometric
from queuesim.inputs.distribution import Distribution
from queuesim.inputs.finite_source import FiniteSource
from queuesim.inputs.normal import TruncatedNormal
from queuesim.inputs.paired import Paired
from queuesim.inputs.service import Linear
from queuesim.inputs.shifts import Shifts
from queuesim.inputs.streams import Streams
from queuesim.inputs.trace import Trace
from queuesim.inputs.varying import VaryingPoisson
from queuesim.modelling.companions import Stability
from queuesim.modelling.model import Model
from queuesim.modelling.process_model import ProcessModel
from queuesim.monitors.block import Block
from queuesim.monitors.fairness import DiscriminationFrequency
from queuesim.monitors.monitor import Monitor, Ratio
from queuesim.numerics.chains import solve_chain
from queuesim.replication.replicate import replicate
from queuesim.resources.customer import Customer
from queuesim.resources.memory import Memory
from queuesim.resources.pool import ServerPool
from queuesim.resources.routers import LowestFree, RandomAny, RandomFree, RoundRobin, Router, ShortestQueue
from queuesim.resources.separate import SeparateServers
from queuesim.resources.sharing import ProcessorSharing
from queuesim.resources.station import Station
from queuesim.resources.time_average import TimeAverage
from queuesim.resources.visit import Visit
from queuesim.results.approximation import Approximation
from queuesim.results.estimate import Estimate
from queuesim.results.exact import Exact
from queuesim.results.network import NetworkExact, NetworkResult
from queuesim.results.result import Result
from queuesim.results.storage import load
from queuesim.results.transient import Transient

__all__ = [
    "Approximation",
    "ABANDONED",
    "INTERRUPTED",
    "LOST",
    "SERVED",
    "UNFINISHED",
    "Block",
    "Breakdowns",
    "Customer",
    "CustomerClass",
    "Deadlock",
    "Deterministic",
    "Discrete",
    "DiscriminationFrequency",
    "Distribution",
    "Empirical",
    "Erlang",
    "Estimate",
    "Exact",
    "Exponential",
    "FiniteSource",
    "Gamma",
    "Geometric",
    "HyperExponential",
    "InputError",
    "LimitExceeded",
    "Linear",
    "LogNormal",
    "LogWarning",
    "LowestFree",
    "Memory",
    "Model",
    "Monitor",
    "NetworkExact",
    "NetworkResult",
    "NoExactSolution",
    "NoReliableEstimate",
    "Outcome",
    "Paired",
    "Pareto",
    "Poisson",
    "ProcessModel",
    "ProcessorSharing",
    "QueuesimError",
    "RandomAny",
    "RandomFree",
    "Ratio",
    "Renewal",
    "Result",
    "RoundRobin",
    "Router",
    "SeparateServers",
    "ServerPool",
    "Shifts",
    "ShortestQueue",
    "SimulationWarning",
    "Slotted",
    "Stability",
    "Station",
    "Steps",
    "Streams",
    "System",
    "TimeAverage",
    "Trace",
    "Transient",
    "Triangular",
    "TruncatedNormal",
    "Uniform",
    "UnknownMeasure",
    "UnstableSystem",
    "VaryingPoisson",
    "Visit",
    "Weibull",
    "__version__",
    "compare",
    "compiled",
    "find_capacity",
    "load",
    "plan_shifts",
    "rare_event",
    "read_counts",
    "read_model",
    "read_trace",
    "replicate",
    "sensitivity",
    "solve_chain",
    "sweep",
    "textbook_gap",
]

if not TYPE_CHECKING:  # With it, they would accept any name.

    def __getattr__(name: str) -> object:
        raise _missing_name(__name__, name, lambda: [*_plugins.models(), *_plugins.parts()])
