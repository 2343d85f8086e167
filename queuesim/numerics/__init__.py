"""What exact solvers are built from: quadrature, Markov chains and the balance formulas."""

from queuesim.basics.progress import Update, progress
from queuesim.basics.smoothness import gauss, halved, subdivided
from queuesim.numerics.counts import at_least, count_table, excess, solve_with_batches
from queuesim.numerics.delays import Chances, Delays, TimeLaw
from queuesim.numerics.elimination import stationary
from queuesim.numerics.joint import joint_moment, may_take_no_time, service_edges
from queuesim.numerics.measures import (
    MOST_LEVELS,
    erlang_levels,
    flow_measures,
    level_measures,
    mean_measures,
    normalised,
    numbered_measures,
    period_measures,
    ratio,
)
from queuesim.numerics.over_time import OverTime, Window
from queuesim.numerics.phases import Phases, phases_of
from queuesim.numerics.quadrature import LADDER, condensed, points, points_between, smooth_edges
from queuesim.numerics.reachable import MOST_REPEATING_PHASES, check_states
from queuesim.numerics.series import solve_long_renewal, solve_renewal
from queuesim.numerics.tails import Tails
from queuesim.numerics.time_laws import (
    NO_WAIT,
    delays_on_demand,
    exponential_delays,
    inverted,
    mixed,
    on_demand,
    poisson_table,
    stages_law,
    time_law,
)
from queuesim.numerics.uniformization import Course

__all__ = [
    "LADDER",
    "MOST_LEVELS",
    "MOST_REPEATING_PHASES",
    "Course",
    "OverTime",
    "Phases",
    "Update",
    "Chances",
    "Delays",
    "TimeLaw",
    "NO_WAIT",
    "exponential_delays",
    "mixed",
    "inverted",
    "delays_on_demand",
    "on_demand",
    "poisson_table",
    "stages_law",
    "Tails",
    "solve_long_renewal",
    "solve_renewal",
    "gauss",
    "halved",
    "time_law",
    "at_least",
    "check_states",
    "condensed",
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
    "points_between",
    "progress",
    "ratio",
    "service_edges",
    "smooth_edges",
    "solve_with_batches",
    "stationary",
    "subdivided",
    "Window",
]
