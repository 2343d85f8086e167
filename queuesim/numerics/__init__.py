"""What exact solvers are built from: quadrature, Markov chains and the balance formulas."""

from queuesim.basics.progress import progress
from queuesim.numerics.chains import MOST_REPEATING_PHASES, check_states
from queuesim.numerics.elimination import stationary
from queuesim.numerics.joint import joint_moment, may_take_no_time, service_edges
from queuesim.numerics.measures import (
    erlang_levels,
    flow_measures,
    level_measures,
    mean_measures,
    normalised,
    numbered_measures,
    period_measures,
    ratio,
)
from queuesim.numerics.phases import phases_of
from queuesim.numerics.quadrature import LADDER, at_least, count_table, excess, points

__all__ = [
    "LADDER",
    "MOST_REPEATING_PHASES",
    "at_least",
    "check_states",
    "count_table",
    "erlang_levels",
    "excess",
    "flow_measures",
    "joint_moment",
    "level_measures",
    "may_take_no_time",
    "mean_measures",
    "normalised",
    "numbered_measures",
    "period_measures",
    "phases_of",
    "points",
    "progress",
    "ratio",
    "service_edges",
    "stationary",
]
