"""The exact companions of the dual servers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial

from queuesim import Distribution, solve_chain
from queuesim.authoring import Array, limits
from queuesim.numerics import (
    flow_measures,
    mean_measures,
    numbered_measures,
    period_measures,
    points,
    ratio,
    solve_with_batches,
)

# The content, the step of the slot, and the class of the eldest customer ("" until it has been looked at).
State = tuple[int, str, str]


def saturated_servers(a_after_a: float, a_after_b: float) -> dict[str, float]:
    """The paper's chain of section 3.1, through the class of the eldest customer."""
    a_to_b, b_to_a = (1 - a_after_a) * (1 - a_after_b), a_after_b * a_after_a
    eldest_a = b_to_a / (a_to_b + b_to_a) if a_to_b + b_to_a else 0.5
    both = eldest_a * (1 - a_after_a) + (1 - eldest_a) * a_after_b
    return {"A": eldest_a * a_after_a, "B": (1 - eldest_a) * (1 - a_after_b), "both": both}


def global_fcfs(count: Distribution, share_a: float) -> dict[str, float]:
    """The paper's chain, solved directly, which needs no roots and so has no trouble with a double one.

    A slot is taken in steps (one departure, perhaps a second, then the arrivals), so that the content falls
    by one at a time. The law at the slot marks is the law given the first step.
    """
    return solve_with_batches(count, partial(_global_fcfs, count.mean, share_a))


def _global_fcfs(rate: float, share_a: float, table: Array) -> dict[str, float]:
    shares = {"A": share_a, "B": 1 - share_a}

    def transitions(state: State) -> Iterator[tuple[State, float]]:
        content, step, eldest = state
        if step == "arrivals":
            for added, chance in enumerate(table.tolist()):
                is_a_new_eldest = not eldest and content + added > 0
                kinds = shares if is_a_new_eldest else {eldest: 1.0}
                for kind, share in kinds.items():
                    yield (content + added, "mark", kind), chance * share
        elif step == "second" or content < 2:
            yield (max(content - 1, 0), "arrivals", ""), 1.0
        else:
            yield (content - 1, "arrivals", eldest), shares[eldest]
            yield (content - 1, "second", ""), 1 - shares[eldest]

    law = solve_chain((0, "mark", ""), transitions, repeats_above=2)

    def at_mark(state: State) -> bool:
        return state[1] == "mark"

    def waiting(kind: str) -> float:
        """All but the first two wait, and so does the second if it is of the eldest one's class."""
        blocked = law.total(lambda state: state[0] > 1 and state[1:] == ("mark", kind))
        return shares[kind] * (law.mean_level(at_mark, above=2) + blocked) / marks

    marks = law.total(at_mark)
    levels = law.levels(at_mark, most=limits.REPORTED_LEVELS) / marks
    occupied = law.total(lambda state: at_mark(state) and state[0] > 0) / marks
    periods = period_measures(levels[0], occupied, levels[0] * table[1:].sum())
    return _means(rate, share_a, [waiting("A"), waiting("B")]) | periods | numbered_measures("prob_in_system", levels)


def individual_queues(count: Distribution, share_a: float) -> dict[str, float]:
    """Formulas (18) and (19)."""
    rate, pairs = count.mean, count.moment(2) - count.mean
    if pairs < 1e-6 * rate:  # The difference has lost its digits.
        values, chances = points(count)
        pairs = float(chances @ (values * (values - 1)))
    return _means(rate, share_a, [share**2 * pairs / (2 * (1 - share * rate)) for share in (share_a, 1 - share_a)])


def _means(rate: float, share_a: float, queues: list[float]) -> dict[str, float]:
    """The measures that follow from the mean number of each class that wait."""
    rates = [share_a * rate, (1 - share_a) * rate]
    measures = flow_measures(rate, rate, 2) | mean_measures(rate, sum(queues), rate)
    for name, own_rate, waiting in zip("AB", rates, queues):
        content = waiting + own_rate  # A service takes one slot.
        measures[f"mean_in_system[{name}]"] = content
        measures[f"mean_sojourn[{name}]"] = ratio(content, own_rate)
        measures[f"mean_wait[{name}]"] = ratio(waiting, own_rate)
    return measures | numbered_measures("utilization", rates)


def class_approximations(exact: Mapping[str, float], share_a: float) -> dict[str, float]:
    """(13), and the bounds from taking the eldest customer to be of the class never or always.

    The printed bounds take away an eldest customer even when the system is empty. They are lower by
    share * p_0, so the printed upper one fails under a light load.
    """
    content, empty = exact["mean_in_system"], exact["prob_in_system[0]"]
    values: dict[str, float] = {}
    for name, share in (("A", share_a), ("B", 1 - share_a)):
        lower = share * (content - (1 - empty))
        values |= {
            f"approximate_mean_in_system[{name}]": share * content,
            f"lower_bound[{name}]": lower,
            f"upper_bound[{name}]": lower + 1 - empty,
            f"printed_lower_bound[{name}]": share * (content - 1),
            f"printed_upper_bound[{name}]": share * (content - 1) + 1 - empty,
        }
    return values
