"""Describe a queue once. Then simulate it, solve it exactly, and check the one against the other."""

from queuesim.errors import (
    InputError,
    LimitExceeded,
    NoExactSolution,
    QueuesimError,
    SimulationWarning,
    UnknownMeasure,
    UnstableSystem,
)
from queuesim.engines.system import System
from queuesim.inputs.arrivals import Poisson, Renewal, Slotted
from queuesim.inputs.classes import CustomerClass
from queuesim.inputs.continuous import (
    Erlang,
    Exponential,
    Gamma,
    HyperExponential,
    LogNormal,
    Pareto,
    Uniform,
)
from queuesim.inputs.discrete import Deterministic, Discrete, Empirical, Geometric
from queuesim.inputs.distribution import Distribution
from queuesim.inputs.service import Linear
from queuesim.inputs.streams import Streams
from queuesim.inputs.trace import Trace
from queuesim.inputs.varying import VaryingPoisson
from queuesim.model import Model, Stability
from queuesim.monitors.block import Block
from queuesim.monitors.fairness import DiscriminationFrequency
from queuesim.monitors.monitor import Monitor, Ratio
from queuesim.numerics.chains import solve_chain
from queuesim.resources.customer import Customer
from queuesim.resources.memory import Memory
from queuesim.resources.pool import ServerPool
from queuesim.resources.routers import LowestFree, RandomAny, RandomFree, RoundRobin, Router, ShortestQueue
from queuesim.resources.separate import SeparateServers
from queuesim.resources.sharing import ProcessorSharing
from queuesim.resources.station import Station
from queuesim.resources.time_average import TimeAverage
from queuesim.results.estimate import Estimate
from queuesim.results.exact import Exact
from queuesim.results.result import Result
from queuesim.results.storage import load
from queuesim.version import __version__
