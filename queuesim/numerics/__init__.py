"""What exact solvers are built from: quadrature, Markov chains and the balance formulas."""

from queuesim.basics.progress import Update, progress
from queuesim.basics.smoothness import gauss, halved, subdivided
from queuesim.numerics.counts import at_least, count_table, excess, solve_with_batches
from queuesim.numerics.delays import Chances, Delays, TimeLaw
from queuesim.numerics.elimination import stationary
from queuesim.numerics.joint import joint_moment, may_take_no_time, service_edges
from queuesim.numerics.level_laws import MOST_LEVELS, erlang_levels, geometric_tail, normalised
from queuesim.numerics.measures import (
    flow_measures,
    level_measures,
    mean_measures,
    numbered_measures,
    period_measures,
    ratio,
    without_periods,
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
    "Chances",
    "Course",
    "Delays",
    "LADDER",
    "MOST_LEVELS",
    "MOST_REPEATING_PHASES",
    "NO_WAIT",
    "OverTime",
    "Phases",
    "Tails",
    "TimeLaw",
    "Update",
    "Window",
    "at_least",
    "check_states",
    "condensed",
    "count_table",
    "delays_on_demand",
    "erlang_levels",
    "excess",
    "exponential_delays",
    "flow_measures",
    "gauss",
    "geometric_tail",
    "halved",
    "inverted",
    "joint_moment",
    "level_measures",
    "may_take_no_time",
    "mean_measures",
    "mixed",
    "normalised",
    "numbered_measures",
    "on_demand",
    "period_measures",
    "phases_of",
    "points",
    "points_between",
    "poisson_table",
    "progress",
    "ratio",
    "service_edges",
    "smooth_edges",
    "solve_long_renewal",
    "solve_renewal",
    "solve_with_batches",
    "stages_law",
    "stationary",
    "subdivided",
    "time_law",
    "without_periods",
]
